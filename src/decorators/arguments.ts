import { SetupError } from "../core/errors";
import type { Class } from "../core/objects";

/** Reads `(options)` or `(() => Entity, options)`. */
export function decoratorArguments(
  decorator: string,
  first?: (() => Class) | object,
  second?: object,
): { entity?: () => Class; options: object } {
  if (typeof first !== "function") return { options: first ?? {} };
  if (Function.prototype.toString.call(first).startsWith("class")) {
    throw new SetupError(
      `${decorator} was given the class ${first.name}. Write ${decorator}() on an entity, or ${decorator}(() => Entity) on another class.`,
    );
  }
  return { entity: first as () => Class, options: second ?? {} };
}
