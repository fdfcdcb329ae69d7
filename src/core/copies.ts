import { type Fields, isPlain } from "./objects";

/** Anything deeper is refused later, by name. */
const DEEPEST_COPY = 100;

/** An own scalar may give a subclass, such as a date with a zone, which a copy would not be. */
const isBareDate = (value: unknown): value is Date => value instanceof Date && value.constructor === Date;

/** A deep copy of lists, dates and plain objects, which later changes to either do not reach. */
export function copyInput<T>(value: T, depth = 0): T {
  if (typeof value !== "object" || depth > DEEPEST_COPY) return value;
  if (Array.isArray(value)) return value.map((item: unknown) => copyInput(item, depth + 1)) as T;
  if (isBareDate(value)) return new Date(value) as T;
  if (!isPlain(value)) return value;
  // Spreading keeps a key such as `__proto__` as the copy's own, so assigning to it is safe.
  const copy: Fields = { ...value };
  for (const key of Object.keys(copy)) if (typeof copy[key] === "object") copy[key] = copyInput(copy[key], depth + 1);
  return copy as T;
}

/** A copy of the same class, with its getters and hidden properties. `changes` take the place of some. */
export function shallowCopy<T extends object>(object: T, changes?: PropertyDescriptorMap): T {
  const properties = { ...Object.getOwnPropertyDescriptors(object), ...changes };
  return Object.create(Object.getPrototypeOf(object) as object | null, properties) as T;
}
