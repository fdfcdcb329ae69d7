import { isConnection, MODEL } from "./model";

// What the manual says that a query means, over arrays. It shares no code with the library.

/** The world's rows in key order, with their relations as properties. */
export function linked(world) {
  const copy = (rows) => rows.map((row) => ({ ...row })).sort((a, b) => a.id - b.id);
  const [owner, item, tag] = [copy(world.owner), copy(world.item), copy(world.tag)];
  const ownerWith = (id) => owner.find((row) => row.id === id) ?? null;
  const areLinked = (a, b) => world.links.some(({ itemId, tagId }) => itemId === a.id && tagId === b.id);
  for (const row of owner)
    Object.assign(row, { boss: ownerWith(row.bossId), items: item.filter((one) => one.ownerId === row.id) });
  for (const row of item)
    Object.assign(row, { owner: ownerWith(row.ownerId), tags: tag.filter((one) => areLinked(row, one)) });
  for (const row of tag) row.items = item.filter((one) => areLinked(one, row));
  return { owner, item, tag };
}

function compare(kind, a, b) {
  return kind === "text" || kind === "date" ? Buffer.compare(Buffer.from(a), Buffer.from(b)) : Number(a) - Number(b);
}

function isLike(text, pattern) {
  const parts = pattern.match(/\\.|./gsu) ?? [];
  const literally = (part) => `\\u{${[...part].at(-1).codePointAt(0).toString(16)}}`;
  return new RegExp(`^${parts.map((part) => ({ "%": ".*", _: "." })[part] ?? literally(part)).join("")}$`, "su").test(
    text,
  );
}

const TEXT_TESTS = {
  like: isLike,
  nlike: (text, pattern) => !isLike(text, pattern),
  contains: (text, part) => text.includes(part),
  startswith: (text, part) => text.startsWith(part),
  endswith: (text, part) => text.endsWith(part),
};
const IN_ANY_CASE = {
  ilike: "like",
  nilike: "nlike",
  icontains: "contains",
  istartswith: "startswith",
  iendswith: "endswith",
};
export const TEXT_OPERATORS = [...Object.keys(TEXT_TESTS), ...Object.keys(IN_ANY_CASE)];

function satisfies(kind, value, op, operand) {
  if (op === "is_null") return (value === null) === operand;
  if (op === "nin" && !operand.length) return true;
  if (value === null) return false;
  if (op in TEXT_TESTS) return TEXT_TESTS[op](value, operand);
  if (op in IN_ANY_CASE) return TEXT_TESTS[IN_ANY_CASE[op]](value.toLowerCase(), operand.toLowerCase());
  if (op === "in" || op === "nin") return operand.some((one) => compare(kind, value, one) === 0) === (op === "in");
  const order = compare(kind, value, operand);
  return { eq: order === 0, neq: order !== 0, gt: order > 0, gte: order >= 0, lt: order < 0, lte: order <= 0 }[op];
}

/** Every aggregate but `count` is over the column `n`. */
export function aggregate(rows, name) {
  const values = rows.map(({ n }) => n).filter((n) => n !== null);
  if (name === "count") return rows.length;
  if (name === "count_distinct") return new Set(values).size;
  if (!values.length) return null;
  const sum = values.reduce((a, b) => a + b);
  return { sum, avg: sum / values.length, min: Math.min(...values), max: Math.max(...values) }[name];
}

export function matches(row, filter) {
  const related = () => [row[filter.relation] ?? []].flat();
  const inner = (one) => matches(one, filter.filter);
  switch (filter.is) {
    case "compare":
      return satisfies(filter.kind, row[filter.column], filter.op, filter.value);
    case "and":
      return filter.filters.every((part) => matches(row, part));
    case "or":
      return filter.filters.some((part) => matches(row, part));
    case "not":
      return !inner(row);
    case "some":
      return related().some(inner);
    case "every":
      return related().every(inner);
    case "none":
      return !related().some(inner);
    case "exists":
      return related().length > 0 === filter.value;
    case "aggregate":
      return satisfies("int", aggregate(filtered(related(), filter.filter), filter.name), filter.op, filter.value);
  }
}

export const filtered = (rows, filter) => rows.filter((row) => !filter || matches(row, filter));

function sortValue(row, { via, column, relation, name }) {
  const end = via.reduce((from, step) => from?.[step], row);
  if (!end) return null;
  return column ? end[column] : aggregate(end[relation], name);
}

export function sorted(rows, order) {
  const key = { via: [], column: "id", direction: order.at(-1)?.direction ?? "ASC" };
  return [...rows].sort((a, b) => {
    for (const term of [...order, key]) {
      const [left, right] = [sortValue(a, term), sortValue(b, term)];
      const difference =
        left === null || right === null
          ? (Number(left === null) - Number(right === null)) * (term.direction.endsWith("FIRST") ? -1 : 1)
          : compare(term.kind, left, right) * (term.direction.startsWith("DESC") ? -1 : 1);
      if (difference) return difference;
    }
    return 0;
  });
}

function paged(rows, page) {
  return page ? rows.slice((page.number - 1) * page.size, page.number * page.size) : rows;
}

function aggregates(rows) {
  const of = (name) => ({ n: aggregate(rows, name) });
  return { count: rows.length, count_distinct: of("count_distinct"), sum: of("sum"), min: of("min"), max: of("max") };
}

export function selected(table, row, { columns, relations }) {
  const result = Object.fromEntries(["id", ...columns].map((column) => [column, row[column]]));
  relations.forEach(({ relation, selection, list }, i) => {
    const target = MODEL[table].one[relation] ?? MODEL[table].many[relation];
    if (!list) return void (result[`r${i}`] = row[relation] && selected(target, row[relation], selection));
    const rows = sorted(filtered(row[relation], list.filter), list.order);
    const shown = (some) => some.map((one) => selected(target, one, list.selection));
    const size = list.page?.size ?? 10;
    result[`a${i}`] = aggregates(rows);
    result[`r${i}`] = isConnection(table, relation)
      ? { edges: shown(rows.slice(0, size)).map((node) => ({ node })), pageInfo: { hasNextPage: rows.length > size } }
      : shown(paged(rows, list.page));
  });
  return result;
}

/** The answer to `listField`. */
export function listed(table, all, { filter, order, page, selection }) {
  const rows = sorted(filtered(all, filter), order);
  const keys = [...new Set(sorted(rows, [{ via: [], column: "n", direction: "ASC" }]).map(({ n }) => n))];
  return {
    items: paged(rows, page ?? { number: 1, size: 10 }).map((row) => selected(table, row, selection)),
    total: rows.length,
    aggregate: aggregates(rows),
    groups: keys.map((n) => ({ key: { n }, aggregate: { count: rows.filter((row) => row.n === n).length } })),
  };
}
