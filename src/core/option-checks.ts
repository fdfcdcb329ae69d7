import { quoted } from "./errors";
import { isFields } from "./objects";
import { suggest } from "./suggest";

/** Returns what is wrong with an option's value, each as a sentence that starts with `name`. */
export type Check = (value: unknown, name: string) => string[];

export function satisfying(test: (value: unknown) => boolean, expected: string): Check {
  return (value, name) => (test(value) ? [] : [`${name} must be ${expected}, not ${quoted(value)}.`]);
}

export const anything: Check = () => [];
export const aBoolean = satisfying((value) => typeof value === "boolean", "true or false");
export const aFunction = satisfying((value) => typeof value === "function", "a function");
export const aString = satisfying((value) => typeof value === "string" && value !== "", "a string");
export const aName = satisfying(
  (value) => typeof value === "string" && /^(?!__)[_A-Za-z]\w*$/.test(value),
  "a valid GraphQL name",
);
export const aCount = satisfying(
  (value) => value === Infinity || (Number.isSafeInteger(value) && (value as number) > 0),
  "a positive whole number",
);

export function oneOf(...choices: readonly string[]): Check {
  return satisfying((value) => choices.includes(value as string), `one of ${choices.map(quoted).join(", ")}`);
}

export function listOf(check: Check): Check {
  return (value, name) =>
    Array.isArray(value) ? value.flatMap((item, i) => check(item, `${name}[${i}]`)) : [`${name} must be a list.`];
}

export function either(test: (value: unknown) => boolean, otherwise: Check): Check {
  return (value, name) => (test(value) ? [] : otherwise(value, name));
}

/** An object whose keys are free, and whose values all pass one check. */
export function recordOf(check: Check): Check {
  return (value, name) =>
    isFields(value)
      ? Object.entries(value).flatMap(([key, item]) => check(item, `${name}.${key}`))
      : [`${name} must be an object.`];
}

/** An object with optional, known keys. */
export function shaped(checks: Record<string, Check>): Check {
  return (value, name) => {
    if (!isFields(value)) return [`${name} must be an object.`];
    return Object.entries(value).flatMap(([key, item]) => {
      const check = Object.hasOwn(checks, key) ? checks[key] : undefined;
      if (!check) return [`${name} has no option "${key}".${suggest(key, Object.keys(checks))}`];
      return item === undefined ? [] : check(item, `${name}.${key}`);
    });
  };
}
