type Leaf = string | number | bigint | boolean | Date | Uint8Array;
type Held<V> = NonNullable<Awaited<V>>;
type Shorter = [never, 0, 1, 2];

/** The names of an entity's properties, without its methods. */
export type Property<T> = {
  [P in keyof T & string]: T[P] extends (...args: never[]) => unknown ? (unknown extends T[P] ? P : never) : P;
}[keyof T & string];

/** A property's name, or a dotted path into an embedded object. */
export type PropertyPath<T, Depth extends number = 2> = [Depth] extends [never]
  ? never
  : {
      [P in Property<T>]:
        | P
        | (NonNullable<T[P]> extends Leaf | readonly unknown[] | PromiseLike<unknown>
            ? never
            : `${P}.${PropertyPath<NonNullable<T[P]>, Shorter[Depth]>}`);
    }[Property<T>];

/** Operators added with `registerOperator`. Augment this interface to make them known to `Where<T>`. */
// eslint-disable-next-line @typescript-eslint/no-empty-object-type
export interface CustomOperators {}

interface Equality<V> extends CustomOperators {
  eq?: V;
  neq?: V;
  in?: readonly V[];
  nin?: readonly V[];
  is_null?: boolean;
}

interface Range<V> extends Equality<V> {
  gt?: V;
  gte?: V;
  lt?: V;
  lte?: V;
}

type TextOperator =
  | `${"" | "n" | "i" | "ni"}like`
  | `${"" | "n" | "i" | "in"}regexp`
  | `${"" | "i"}${"contains" | "startswith" | "endswith"}`;
type DatePart = "year" | "month" | "day" | "quarter" | "week" | "week_day" | "iso_year" | "iso_week_day";
type TimePart = "hour" | "minute" | "second" | "days" | "hours" | "minutes" | "seconds";
type Parts = { [P in DatePart | TimePart]?: Range<number> };

interface ArrayOperators<V> extends Equality<readonly V[]> {
  contains?: readonly V[];
  contained_in?: readonly V[];
  overlap?: readonly V[];
}

interface DocumentOperators extends Equality<unknown> {
  contains?: unknown;
  contained_in?: unknown;
  has_key?: string;
  has_key_all?: readonly string[];
  has_key_any?: readonly string[];
  contains_geometry?: object;
  within_geometry?: object;
  intersects_geometry?: object;
}

// A string property may be text, a decimal, a date, a time or a uuid: the compiler cannot tell which.
type PropertyFilter<V> = [V] extends [string]
  ? Range<string extends V ? string | number : V> & { [O in TextOperator]?: string } & Parts
  : [V] extends [number | bigint]
    ? Range<V | number | string>
    : [V] extends [Date]
      ? Range<Date | string> & Parts
      : [V] extends [boolean]
        ? Equality<boolean>
        : [V] extends [Uint8Array]
          ? Equality<Uint8Array | string>
          : [V] extends [readonly (infer Item)[]]
            ? [Item] extends [Leaf]
              ? ArrayOperators<Item>
              : Where<Item> | DocumentOperators
            : Where<V> | DocumentOperators;

type ItemOf<V> = Held<V> extends readonly (infer Item)[] ? ([Item] extends [Leaf] ? never : Item) : never;
type ToMany<T> = { [P in Property<T>]: [ItemOf<T[P]>] extends [never] ? never : P }[Property<T>];
type Related<T> = { [P in Property<T>]: Held<T[P]> extends Leaf ? never : P }[Property<T>];
type Statistic = "count_distinct" | "sum" | "avg" | "stddev" | "variance" | "stddev_pop" | "variance_pop";

type AggregateWhere<T> = { where?: Where<T>; count?: Range<number> } & {
  [F in Statistic]?: { [P in Property<T>]?: Range<number | string> };
} & { [F in "min" | "max"]?: { [P in Property<T>]?: PropertyFilter<Held<T[P]>> } };

/** A filter in the typed syntax, by property names. A misspelt property is a compile error. */
export type Where<T> = {
  _and?: readonly Where<T>[];
  _or?: readonly Where<T>[];
  _not?: Where<T>;
} & { [P in Property<T>]?: PropertyFilter<Held<T[P]>> } & {
  [P in ToMany<T> as `${P}_${"every" | "none"}`]?: Where<ItemOf<T[P]>>;
} & { [P in ToMany<T> as `${P}_aggregate`]?: AggregateWhere<ItemOf<T[P]>> } & {
  [P in Related<T> as `${P}_exists`]?: boolean;
};

/** NULLs come last in both directions unless asked. */
export type Direction = `${"ASC" | "DESC"}${"" | "_NULLS_FIRST" | "_NULLS_LAST"}`;

type AggregateOrder<T> = { count?: Direction } & {
  [F in Statistic | "min" | "max"]?: { [P in Property<T>]?: Direction };
};

/** One term of an order in the typed syntax, by property names. A misspelt property is a compile error. */
export type Order<T> = {
  [P in Exclude<Property<T>, ToMany<T>>]?: Held<T[P]> extends Leaf ? Direction : Order<Held<T[P]>>;
} & { [P in ToMany<T> as `${P}_aggregate`]?: AggregateOrder<ItemOf<T[P]>> };
