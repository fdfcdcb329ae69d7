import fc from "fast-check";
import { runs, some } from "../support/seeded";
import { MODEL, TABLES } from "./model";
import { TEXT_OPERATORS } from "./values";

export { runs, some };

// eslint-disable-next-line @typescript-eslint/no-explicit-any -- the cases are plain data of many shapes
type Untyped = any;

const pick = (values) => fc.constantFrom<Untyped>(...values);
const sometimes = (value, otherwise = null) => fc.oneof({ arbitrary: value, weight: 3 }, fc.constant(otherwise));
const tagged = (is, fields) => fc.record({ is: fc.constant(is), ...fields });

// Few values, so that there are ties and matches.
const LETTERS = [
  "a",
  "a",
  "A",
  "b",
  "é",
  "É",
  "e\u0301",
  "e",
  " ",
  "%",
  "_",
  "\\",
  "'",
  '"',
  "?",
  "$1",
  ":mq0",
  "*",
  "[",
  ".",
  "\n",
  "😀",
  "я",
  "Я",
];
const text = fc.oneof(
  pick(["", "a", "A", "a ", "ab", "é"]),
  some(pick(LETTERS), 1, 3).map((letters) => letters.join("")),
);
const pattern = some(
  fc.oneof(
    pick(["%", "%", "_"]),
    pick(LETTERS).map((letter) => letter.replace(/[%_\\]/, "\\$&")),
  ),
  1,
  3,
).map((parts) => parts.join(""));

const JSON_PATHS = [["a"], ["a"], ["a"], ["b", "0"], ["é"], ["b"]];
const jsonScalar = fc.oneof(pick([-1, 0, 0.1, 1, 10]), pick(["", "1", "a", "A", "a ", "é"]), fc.boolean());
const jsonValue = fc.oneof(jsonScalar, jsonScalar, jsonScalar, pick([null, [], { a: 1 }]));
const jsonDocument = fc.record(
  {
    a: jsonValue,
    é: jsonValue,
    b: fc.oneof(jsonValue, fc.tuple(jsonValue), fc.record({ 0: jsonValue }, { noNullPrototype: true })),
  },
  { requiredKeys: ["a"], noNullPrototype: true },
);

export const VALUES = {
  int: fc.integer({ min: -1, max: 4 }),
  text,
  note: text,
  decimal: pick(["-1.50", "0.00", "0.10", "0.30", "2.00", "10.00", "9999.99"]),
  boolean: fc.boolean(),
  date: pick(["1999-12-31", "2020-02-29", "2021-01-01", "2021-01-02"]),
  timestamp: pick([
    "1999-12-31T23:59:59.999Z",
    "2020-02-29T12:00:00.000Z",
    "2020-12-31T20:15:00.000Z",
    "2021-01-01T00:00:00.000Z",
    "2021-01-01T00:45:00.000Z",
    "2021-01-02T23:59:59.999Z",
    "2021-01-04T03:00:00.000Z",
  ]),
  json: jsonDocument,
};

const SIZES = { owner: 5, item: 12, tag: 4 };
export const idOf = (table) => fc.integer({ min: 1, max: SIZES[table] });

function rowsOf(table, further = {}) {
  const columns = Object.entries(MODEL[table].columns).map(([name, kind]) => [
    name,
    table === "tag" ? VALUES[kind] : sometimes(VALUES[kind]),
  ]);
  const row = fc.record({ ...Object.fromEntries(columns), secret: sometimes(VALUES.int), ...further });
  const ids = Array.from({ length: SIZES[table] }, (_, i) => i + 1);
  // Stored out of key order, so that a missing ORDER BY shows.
  return fc
    .tuple(fc.shuffledSubarray(ids, { minLength: ids.length }), some(row, ids.length, ids.length))
    .map(([order, rows]) => rows.map((one, i) => ({ ...one, id: order[i] })));
}

export const world = fc.record({
  owner: rowsOf("owner", { bossId: sometimes(idOf("owner")) }),
  item: rowsOf("item", { ownerId: sometimes(idOf("owner")) }),
  tag: rowsOf("tag"),
  links: fc.uniqueArray(fc.record({ itemId: idOf("item"), tagId: idOf("tag") }), {
    minLength: 8,
    maxLength: 20,
    selector: (link) => JSON.stringify(link),
  }),
});

function tests(kind, withPatterns = true) {
  const test = (ops, value) => fc.record({ op: pick(ops), value });
  const operand = kind === "json" ? jsonScalar : VALUES[kind];
  const equality = [test(["eq", "neq"], operand), test(["in", "nin"], some(operand, 0, 3))];
  const patterns = TEXT_OPERATORS.filter((op) => op.endsWith("like"));
  const textual = [
    test(
      TEXT_OPERATORS.filter((op) => !patterns.includes(op)),
      fc.oneof(pick(LETTERS), text),
    ),
    test(
      patterns.filter((op) => withPatterns || op !== "like"),
      pattern,
    ),
  ];
  const ordered = [
    ...equality,
    test(
      ["gt", "gte", "lt", "lte"],
      operand.filter((value) => kind !== "json" || typeof value !== "boolean"),
    ),
  ];
  const ofKind =
    { boolean: equality, note: textual, text: [...ordered, ...textual], json: [...ordered, ...ordered, ...textual] }[
      kind
    ] ?? ordered;
  return fc.oneof(test(["is_null"], fc.boolean()), ...ofKind);
}

/** What a filter or an order can read of a table's columns. */
function subjects(table): Untyped[] {
  return Object.entries(MODEL[table].columns).flatMap(([column, kind]): object[] => {
    if (kind === "json") return JSON_PATHS.map((path) => ({ column, kind, path }));
    return [{ column, kind }, ...(kind === "timestamp" ? [{ column, kind: "date", part: "date" }] : [])];
  });
}

export function comparison(table, withPatterns = true) {
  return fc.oneof(
    ...subjects(table).map((subject) =>
      tests(subject.kind, withPatterns).map((test: object) => ({ is: "compare", ...subject, ...test })),
    ),
  );
}

/** Builds each arbitrary once: the recursive ones would otherwise multiply. */
function memoized(make) {
  const made = new Map();
  return (table, depth) => made.get(table + depth) ?? made.set(table + depth, make(table, depth)).get(table + depth);
}

const AGGREGATES = ["count", "count_distinct", "sum", "avg", "min", "max"];

export const filter = memoized((table, depth) => {
  if (!depth) return comparison(table);
  const { one, many } = MODEL[table];
  const inner = filter(table, depth - 1);
  const related = Object.entries({ ...one, ...many }).map(([name, target]) => {
    const [relation, beyond] = [fc.constant(name), filter(target, depth - 1)];
    const forAny = [tagged("some", { relation, filter: beyond }), tagged("exists", { relation, value: fc.boolean() })];
    const aggregate = tagged("aggregate", {
      relation,
      filter: fc.option(beyond, { nil: undefined, freq: 2 }),
      name: pick(AGGREGATES),
      op: pick(["eq", "neq", "gt", "lte"]),
      value: VALUES.int,
    });
    const forMany = [...["every", "none"].map((is) => tagged(is, { relation, filter: beyond })), aggregate];
    return fc.oneof(...forAny, ...(name in many ? forMany : []));
  });
  return fc.oneof(
    comparison(table),
    tagged("and", { filters: some(inner, 1, 2) }),
    tagged("or", { filters: some(inner, 0, 3) }),
    tagged("not", { filter: inner }),
    ...related,
  );
});

/** Filters of the same shape as the given one, with other values. */
export function alike(given) {
  const { is, kind, op } = given;
  const parts: Untyped = {};
  if (given.filters) parts.filters = fc.tuple(...given.filters.map(alike));
  if (given.filter) parts.filter = alike(given.filter);
  if (is === "aggregate") parts.value = VALUES.int;
  if (is === "compare")
    parts.value = tests(kind)
      .filter((test) => test.op === op)
      .map(({ value }) => value);
  return fc.record(parts).map((changed) => ({ ...given, ...changed }));
}

/** A filter that rules can say. There `like` means something else, so it is left out. */
export function ruleFilter(table) {
  const path = (from, depth) =>
    fc.oneof(
      comparison(from, false),
      ...Object.entries(depth ? { ...MODEL[from].one, ...MODEL[from].many } : {}).map(([relation, target]) =>
        tagged("some", { relation: fc.constant(relation), filter: path(target, depth - 1) }),
      ),
    );
  const rule = fc.oneof(path(table, 2), tagged("not", { filter: path(table, 2) }));
  return tagged("or", { filters: some(tagged("and", { filters: some(rule, 1, 2) }), 1, 2) });
}

function orderTerms(table, via) {
  const { one, many } = MODEL[table];
  const own = subjects(table).flatMap((subject) =>
    subject.kind === "note" || subject.part ? [] : [{ via, ...subject }],
  );
  const aggregates = Object.keys(many).flatMap((relation) =>
    ["count", "avg", "max"].map((name) => ({ via, relation, name })),
  );
  const beyond = Object.entries(via.length < 2 ? one : {}).flatMap(([relation, target]) =>
    orderTerms(target, [...via, relation]),
  );
  return [...own, ...own, ...aggregates, ...beyond];
}

const DIRECTIONS = ["ASC", "DESC", "ASC_NULLS_FIRST", "ASC_NULLS_LAST", "DESC_NULLS_FIRST", "DESC_NULLS_LAST"];

export const order = (table) =>
  some(
    fc.tuple(pick(orderTerms(table, [])), pick(DIRECTIONS)).map(([term, direction]) => ({ ...term, direction })),
    0,
    3,
  ).map((terms) =>
    // A path into JSON is written with `sort`, which cannot place NULLs.
    terms.some(({ path }) => path)
      ? terms.map((term) => ({ ...term, direction: term.direction.split("_")[0] }))
      : terms,
  );

const groupable = (table) =>
  Object.entries(MODEL[table].columns).flatMap(([column, kind]) => (["note", "json"].includes(kind) ? [] : [column]));

export const distinct = (table) =>
  fc.option(fc.shuffledSubarray(groupable(table), { minLength: 1, maxLength: 2 }), { nil: undefined, freq: 2 });

const groups = (table) =>
  fc
    .record({
      by: fc.oneof(
        fc.shuffledSubarray(groupable(table), { minLength: 1, maxLength: 2 }),
        pick(table === "item" ? [["at"], ["n", "at"], ["day"]] : [["n"]]),
      ),
      period: sometimes(pick(["HOUR", "DAY", "WEEK", "MONTH", "QUARTER", "YEAR"])),
      zone: pick(["+00:00", "+05:30", "-08:00"]),
      order: some(fc.record({ name: pick(AGGREGATES), direction: pick(DIRECTIONS) }), 0, 2),
      limit: fc.option(fc.integer({ min: 1, max: 3 }), { nil: undefined, freq: 2 }),
    })
    .filter(({ by, period }) => period !== "HOUR" || !by.includes("day"));

export const selection = memoized((table, depth) => {
  const { columns, one, many } = MODEL[table];
  const relations = () => [
    ...Object.entries(one).map(([name, target]) =>
      fc.record({ relation: fc.constant(name), selection: selection(target, depth - 1) }),
    ),
    ...Object.entries(many).map(([name, target]) =>
      fc.record({ relation: fc.constant(name), list: list(target, depth - 1) }),
    ),
  ];
  return fc.record({
    columns: fc.subarray(Object.keys(columns)),
    relations: depth ? some(fc.oneof(...relations()), 0, 2) : fc.constant([]),
  });
});

export const list = memoized((table, depth) =>
  fc.record({
    filter: fc.option(filter(table, 2), { nil: undefined, freq: 2 }),
    order: order(table),
    distinct: distinct(table),
    groups: groups(table),
    page: fc.option(fc.record({ number: pick([1, 1, 2, 3]), size: fc.integer({ min: 1, max: 4 }) }), { freq: 2 }),
    selection: selection(table, depth),
  }),
);

/** `count` cases, each on a table of its own. */
export function cases(count, fieldsFor) {
  return some(
    fc.oneof(...[...TABLES, "item"].map((table) => fc.record({ table: fc.constant(table), ...fieldsFor(table) }))),
    count,
    count,
  );
}
