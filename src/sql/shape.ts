import { type Fields, isPlain } from "../core/objects";

// The shape of what a statement is written from: everything in it but the values that are known to be bound.
// A property that is not named here counts towards the shape, so a new one can cost speed but never give wrong SQL.

/** These hold parts of the model, or lists of them, which are told apart by identity. */
const MODEL_PARTS = new Set(
  "entity column columns distinctOn relation proxy via over operator aggregate table from to".split(" "),
);

/** These hold a request's own values, apart from the properties listed. */
const HOLDERS = new Map<string, readonly string[]>([
  ["parents", ["link"]],
  ["page", ["cursors"]],
  ["after", []],
  ["before", []],
  ["codec", []],
]);

const COMPARISON = ["kind", "term", "operator"];
const FLAG_COMPARISON = [...COMPARISON, "operand"];

/** A shape larger than this is not worth keeping. */
const MOST_TOKENS = 1000;
const LONGEST_TOKEN = 200;

const [LIST, END] = [Symbol("list"), Symbol("end")];

/** For an object that holds a request's values: the properties that belong to the shape all the same. */
function fixedPartsOf(value: Fields, key: string): readonly string[] | undefined {
  if (value.kind !== "compare") return HOLDERS.get(key);
  return (value.operator as Fields).operand === "flag" ? FLAG_COMPARISON : COMPARISON;
}

export class Shape {
  readonly tokens: unknown[] = [];
  /** The objects that hold the values, in the order in which they were met. */
  readonly holders: object[] = [];
  /** False if it is too large, or holds something whose meaning cannot be compared, such as a function. */
  isKnown = true;

  constructor(input: unknown) {
    this.read(input, "");
  }

  equals(tokens: readonly unknown[]): boolean {
    if (!this.isKnown || tokens.length !== this.tokens.length) return false;
    for (let i = 0; i < tokens.length; i++) if (tokens[i] !== this.tokens[i]) return false;
    return true;
  }

  private read(value: unknown, key: string): void {
    const { tokens } = this;
    if (tokens.length > MOST_TOKENS || typeof value === "function") this.isKnown = false;
    else if (typeof value !== "object" || value === null) {
      if (typeof value === "string" && value.length > LONGEST_TOKEN) this.isKnown = false;
      tokens.push(value);
    } else if (Array.isArray(value) && !HOLDERS.has(key)) {
      tokens.push(LIST);
      for (const item of value) this.read(item, key);
      tokens.push(END);
    } else if (MODEL_PARTS.has(key)) tokens.push(value);
    else this.readObject(value as Fields, key);
  }

  private readObject(object: Fields, key: string): void {
    const fixed = fixedPartsOf(object, key);
    if (fixed) this.holders.push(object);
    else if (!isPlain(object)) this.isKnown = false;
    for (const name of fixed ?? Object.keys(object)) {
      if (!this.isKnown) return;
      this.tokens.push(name);
      this.read(object[name], name);
    }
    this.tokens.push(END);
  }
}

/**
 * A copy of `input` in which each holder is replaced by what `replace` makes of it. What has none is not copied. `fixed`
 * gets the holder's parts that belong to the shape, with the holders inside them replaced too.
 */
export function withHolders<T>(input: T, replace: (holder: object, fixed: Fields) => object, key = ""): T {
  if (typeof input !== "object" || input === null || MODEL_PARTS.has(key)) return input;
  const names = fixedPartsOf(input as Fields, key);
  if (names) {
    const fixed: Fields = {};
    const replaced = replace(input, fixed);
    for (const name of names) fixed[name] = withHolders((input as Fields)[name], replace, name);
    return replaced as T;
  }
  let copy = input as Fields;
  for (const [name, part] of Object.entries(input)) {
    const replaced: unknown = withHolders(part, replace, Array.isArray(input) ? key : name);
    if (replaced === part) continue;
    if (copy === input) copy = Array.isArray(input) ? ([...input] as unknown as Fields) : { ...copy };
    copy[name] = replaced;
  }
  return copy as T;
}
