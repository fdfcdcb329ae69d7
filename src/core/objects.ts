/** Any class, abstract ones included. */
export type Class<T extends object = object> = abstract new (...args: never[]) => T;

export type Fields = Record<string, unknown>;

export type MaybePromise<T> = T | Promise<T>;

/** The application's GraphQL context. Its shape is the application's own, so callbacks may annotate it as they like. */
// eslint-disable-next-line @typescript-eslint/no-explicit-any
export type Context = any;

export function isFields(value: unknown): value is Fields {
  return (
    typeof value === "object" &&
    value !== null &&
    !Array.isArray(value) &&
    !(value instanceof Date) &&
    !ArrayBuffer.isView(value)
  );
}

/** An object literal or a GraphQL input object, as opposed to an instance of some class. */
export function isPlain(value: unknown): value is Fields {
  if (!isFields(value)) return false;
  const prototype: unknown = Object.getPrototypeOf(value);
  return prototype === null || Object.getPrototypeOf(prototype) === null;
}

export function isThenable(value: unknown): value is PromiseLike<unknown> {
  return typeof (value as PromiseLike<unknown> | undefined)?.then === "function";
}

export function isGiven<T>(value: T): value is NonNullable<T> {
  return value !== undefined && value !== null;
}

export function toList<T>(value: T | readonly T[]): readonly T[] {
  return Array.isArray(value) ? (value as readonly T[]) : [value as T];
}

export function valueAt(object: unknown, path: readonly string[]): unknown {
  let value = object;
  for (const step of path) value = (value as Fields | null | undefined)?.[step];
  return value;
}

/** The class, then its parent, and so on. */
export function ancestry(target: Class): Class[] {
  const chain: Class[] = [];
  for (let link = target; link?.prototype; link = Object.getPrototypeOf(link) as Class) chain.push(link);
  return chain;
}

export function namedClass(name: string): new () => object {
  return Object.defineProperty(class {}, "name", { value: name });
}

export function remember<K, V>(
  cache: { get(key: K): V | undefined; set(key: K, value: V): unknown },
  key: K,
  create: (key: K) => V,
): V {
  let value = cache.get(key);
  if (value === undefined) cache.set(key, (value = create(key)));
  return value;
}

export function groupBy<T, K>(items: Iterable<T>, keyOf: (item: T) => K): Map<K, T[]> {
  const groups = new Map<K, T[]>();
  const newGroup = (): T[] => [];
  for (const item of items) remember(groups, keyOf(item), newGroup).push(item);
  return groups;
}

/** Like `flatMap`, which V8 runs more slowly than a loop. For code that runs for every row. */
export function gather<T, R>(items: readonly T[], partsOf: (item: T) => readonly R[]): R[] {
  const all: R[] = [];
  for (const item of items) for (const part of partsOf(item)) all.push(part);
  return all;
}

export function chunks<T>(items: readonly T[], size: number): T[][] {
  return Array.from({ length: Math.ceil(items.length / size) }, (_, i) => items.slice(i * size, (i + 1) * size));
}

export function ignore(): undefined {
  return undefined;
}

export function once<T>(create: () => T): () => T {
  let made: { value: T } | undefined;
  return () => (made ??= { value: create() }).value;
}

/** Like `Promise.all`, but a failure waits for the others, so that nothing still runs when a transaction rolls back. */
export async function allFinished<T>(tasks: readonly MaybePromise<T>[]): Promise<T[]> {
  try {
    return await Promise.all(tasks);
  } catch {
    await Promise.allSettled(tasks);
    // Asked again, so that the error is that of the first task in the list, whichever failed first.
    return Promise.all(tasks);
  }
}
