import { createHash } from "node:crypto";
import fc from "fast-check";
import { applyQuery } from "typeorm-graphql-mapper";
import { useApi } from "../support/api";
import { chosen, filtered, linked, listed, sorted } from "./evaluator";
import { CLASSES, Item, MODEL, setup, store } from "./model";
import * as random from "./random";
import { args, hasura, listArgs, listField, orderArgs, pgGraphql, rules, typed } from "./syntax";
import { TEXT_OPERATORS } from "./values";

const api = useApi(setup);
const idsOf = (rows) => rows.map(({ id }) => id);

/** Checks `count` random cases in each of several random worlds. `rows` are those of the case's table. */
function inRandomWorlds(worlds, count, fieldsFor, check) {
  const property = fc.asyncProperty(random.world, random.cases(count, fieldsFor), async (world, cases) => {
    await store(api, world);
    for (const one of cases) await check({ ...one, rows: linked(world)[one.table] });
  });
  // The cause holds the query and the difference. The whole world would bury them.
  return fc
    .check(property, random.runs(worlds))
    .then(({ failed, errorInstance }) => failed && Promise.reject(errorInstance));
}

async function expectIds(field, given, rows) {
  const text = args({ ...given, per_page: 100 });
  expect([field, text, await api.ids(field, text)]).toEqual([field, text, idsOf(rows)]);
}

test("filters, orders, pages and selections give what the evaluator gives", () =>
  inRandomWorlds(
    6,
    8,
    (table) => ({ list: random.list(table, 2) }),
    async ({ table, list, rows }) => {
      const source = `{ list: ${listField(table, list)} }`;
      // A repeat has a kept plan, and may count its total in the page.
      for (const run of ["first", "repeat"])
        expect({ source, run, ...(await api.query(source)) }).toEqual({ source, run, list: listed(table, rows, list) });
    },
  ));

test("one document gives what the evaluator gives, for any values in a filter of one shape", () =>
  inRandomWorlds(
    4,
    10,
    (table) => ({
      requests: random.filter(table, 2).chain((filter) => {
        const size = fc.integer({ min: 1, max: 12 });
        return random.some(fc.record({ filter: random.alike(filter), page: fc.constantFrom(1, 1, 2), size }), 5, 5);
      }),
    }),
    async ({ table, requests, rows }) => {
      const source = `query ($where: ${CLASSES[table].name}Filter, $page: Int, $size: Int) {
        list: ${table}_list(where: $where, page: $page, per_page: $size) { total items { id } } }`;
      for (const { filter, page, size } of requests) {
        const variables = { where: typed(filter), page, size };
        const { total, items } = (await api.query(source, variables)).list;
        const ids = idsOf(sorted(filtered(rows, filter), []));
        const expected = [ids.length, ids.slice((page - 1) * size, page * size)];
        expect([variables, total, idsOf(items)]).toEqual([variables, ...expected]);
      }
    },
  ));

test("each comparison, and each filter, splits the rows with its _not", () =>
  inRandomWorlds(
    6,
    25,
    (table) => ({ filter: fc.oneof(random.comparison(table), random.filter(table, 3)) }),
    async ({ table, filter, rows }) => {
      const matching = filtered(rows, filter);
      await expectIds(`${table}_list`, { where: typed(filter) }, matching);
      await expectIds(
        `${table}_list`,
        { where: { _not: typed(filter) } },
        rows.filter((row) => !matching.includes(row)),
      );
    },
  ));

test("the three syntaxes agree, through GraphQL and through applyQuery", () =>
  inRandomWorlds(
    4,
    6,
    (table) => ({ simple: random.ruleFilter(table), any: random.filter(table, 2), order: random.order(table) }),
    async ({ table, simple, any, order, rows }) => {
      const lower = orderArgs(order, (direction) => direction.toLowerCase());
      const expected = sorted(filtered(rows, simple), order);
      await expectIds(`${table}_list`, { where: typed(simple), ...orderArgs(order) }, expected);
      await expectIds(`${table}_list`, { filter: rules(simple), ...orderArgs(order) }, expected);
      await expectIds(`${table}_json`, { filter: pgGraphql(simple), ...lower }, expected);
      await expectIds(`${table}_json`, { where: hasura(any) }, filtered(rows, any));
      const query = { where: hasura(any), filter: rules(simple), ...lower };
      const builder = await applyQuery(
        api.dataSource.manager.createQueryBuilder(CLASSES[table], "row"),
        query as never,
        { context: {} },
      );
      expect([query, idsOf(await builder.getMany())]).toEqual([query, idsOf(filtered(expected, any))]);
    },
  ));

describe("pages add up to the list", () => {
  const fields = (table) => ({
    filter: fc.option(random.filter(table, 1), { nil: undefined, freq: 2 }),
    order: random.order(table),
    distinct: random.distinct(table),
    size: fc.integer({ min: 2, max: 5 }),
  });

  test("by number", () =>
    inRandomWorlds(3, 5, fields, async ({ table, rows, size, ...list }) => {
      const found = [];
      for (let page = 1; page <= Math.ceil(rows.length / size); page++)
        found.push(...(await api.ids(`${table}_list`, args({ ...listArgs(list), page, per_page: size }))));
      expect([list, found]).toEqual([list, idsOf(chosen(rows, list))]);
    }));

  test.each([
    ["forward", "first", "after", "endCursor", "hasNextPage", "hasPreviousPage"],
    ["backward", "last", "before", "startCursor", "hasPreviousPage", "hasNextPage"],
  ])("by cursor, %s", (_, count, from, end, hasMore, hasBehind) =>
    inRandomWorlds(4, 6, fields, async ({ table, rows, size, ...list }) => {
      const rest = idsOf(chosen(rows, list));
      let cursor;
      do {
        const given = args({ ...listArgs(list), [count]: size, [from]: cursor });
        const { it } = await api.query(
          `{ it: ${table}_cursor(${given}) { edges { node { id } } pageInfo { ${end} ${hasMore} ${hasBehind} } } }`,
        );
        const page = count === "first" ? rest.splice(0, size) : rest.splice(-size);
        expect([given, it.edges.map(({ node }) => node.id), it.pageInfo[hasMore], it.pageInfo[hasBehind]]).toEqual([
          given,
          page,
          rest.length > 0,
          cursor !== undefined,
        ]);
        cursor = it.pageInfo[end];
      } while (rest.length);
    }),
  );
});

describe("random input gives an answer or a coded error", () => {
  const COLUMNS = Object.keys(MODEL.item.columns);
  const NAMES = [
    ...COLUMNS,
    "owner",
    "tags",
    "tags_every",
    "tags_aggregate",
    "owner_exists",
    "secret",
    "where",
    "count",
    "sum",
    "max",
  ];
  const OPERATORS = [
    "eq",
    "_neq",
    "in",
    "nin",
    "gt",
    "le",
    "is",
    "is_null",
    "regexp",
    "_iregex",
    "year",
    "week",
    "has_key",
    "at",
    "path",
    "date",
    ...TEXT_OPERATORS,
  ];
  const TRAPS = ["__proto__", "constructor", "toString", "", ".", "_", "0"];
  const word = (...lists) =>
    fc.oneof(...lists.map((list) => ({ arbitrary: fc.constantFrom(...list), weight: 6 })), fc.constantFrom(...TRAPS));
  const ODD = [
    null,
    "NULL",
    "desc",
    "\0",
    "\ud800",
    "(",
    "a{99999}",
    "\\",
    "1e400",
    "1,5",
    "0000-00-00",
    "2021-02-30",
    "9".repeat(70),
    2 ** 31,
    2 ** 63,
    -0,
    0.5,
    1e308,
    5e-324,
  ];
  const scalar = fc.oneof(
    fc.constantFrom(...ODD),
    fc.constantFrom(...ODD),
    fc.string(),
    ...Object.values(random.VALUES),
  );
  const value = fc.oneof(scalar, scalar, random.some(scalar, 0, 2), fc.jsonValue({ maxDepth: 2 }));
  const entry = (key, inner) => fc.tuple(key, inner).map((pair) => Object.fromEntries([pair]));
  const nearFilter = (depth) =>
    fc.oneof(
      { arbitrary: entry(word(COLUMNS), entry(word(OPERATORS), value)), weight: 3 },
      entry(
        word(NAMES, OPERATORS, ["_and", "or", "_not"]),
        depth ? fc.oneof(nearFilter(depth - 1), random.some(nearFilter(depth - 1), 0, 2)) : value,
      ),
      entry(word(NAMES), value),
    );
  const path = fc.oneof(
    word(COLUMNS),
    word(COLUMNS),
    random.some(word(NAMES, OPERATORS), 1, 3).map((steps) => steps.join(".")),
  );
  const rule = fc.record(
    { path, op: word(OPERATORS), value, not: fc.boolean() },
    { requiredKeys: ["path", "op"], noNullPrototype: true },
  );
  const CODES = ["answer", "BAD_USER_INPUT", "LIMIT_EXCEEDED", "FORBIDDEN"];

  beforeAll(() => store(api, fc.sample(random.world, { seed: 1, numRuns: 1 })[0]));

  async function expectCoded(input, count, outcomeOf) {
    const outcomes = new Set();
    const property = fc.asyncProperty(input, async (given) => {
      const outcome = await outcomeOf(given);
      outcomes.add(outcome);
      expect(CODES).toContain(outcome);
    });
    await fc.assert(property, random.runs(count));
    expect([...outcomes]).toEqual(expect.arrayContaining(["answer", "BAD_USER_INPUT"]));
  }

  const through = (source) => async (given) => {
    const [error] = (await api.execute(source, { given })).errors ?? [];
    return error ? (error.extensions?.code ?? `${error.message} ${api.warnings.at(-1)}`) : "answer";
  };

  test("in rules", () =>
    expectCoded(
      random.some(rule, 1, 1),
      200,
      through(`query ($given: [FilterItem!]!) { item_list(filter: [$given]) { total } }`),
    ));

  test("in JSON filters", () =>
    expectCoded(nearFilter(3), 200, through(`query ($given: JSON) { item_json(where: $given) { total } }`)));

  test("in JSON orders", () =>
    expectCoded(
      fc.oneof(nearFilter(2), path, entry(word(NAMES), fc.constantFrom("asc", "DescNullsFirst", 1, {}))),
      60,
      through(`query ($given: JSON) { item_json(order_by: $given) { items { id } } }`),
    ));

  test("in applyQuery, where no schema has checked it first", () => {
    const key = word([
      "where",
      "filter",
      "filter",
      "order_by",
      "sort",
      "distinct_on",
      "page",
      "per_page",
      "limit",
      "first",
      "offset",
    ]);
    return expectCoded(fc.oneof(entry(key, fc.oneof(value, nearFilter(2), rule, path)), value), 300, async (query) => {
      try {
        await (
          await applyQuery(api.dataSource.manager.createQueryBuilder(Item, "row"), query, { context: {} })
        ).getMany();
        return "answer";
      } catch (error) {
        return error.extensions?.code ?? String(error);
      }
    });
  });

  test.each(["id", "name", "price", "sold", "day", "meta.a", "tags_aggregate.avg.n"])(
    "in the cursors of an order by %s",
    async (sort) => {
      const list = `item_cursor(sort: "${sort}", after: $given)`;
      const { it } = await api.query(`query ($given: String) { it: ${list} { pageInfo { endCursor } } }`);
      const real = Buffer.from(it.pageInfo.endCursor, "base64url");
      // A plain cursor's checksum is no secret, so a client can put any values into one.
      const forged = (position) => {
        const content = Buffer.concat([real.subarray(0, 5), Buffer.from(JSON.stringify(position))]);
        return Buffer.concat([content, createHash("sha256").update(content).digest().subarray(0, 8)]);
      };
      const bytes = fc.oneof(
        fc.constant(real),
        fc.nat(real.length).map((length) => real.subarray(0, length)),
        fc.nat(real.length - 1).map((at) => Buffer.from(real.map((byte, i) => (i === at ? byte ^ 1 : byte)))),
        { arbitrary: value.map((one) => forged(sort === "id" ? [one] : [one, 1])), weight: 5 },
      );
      const cursor = fc.oneof(fc.string(), { arbitrary: bytes.map((one) => one.toString("base64url")), weight: 8 });
      await expectCoded(cursor, 30, through(`query ($given: String) { ${list} { edges { cursor } } }`));
    },
  );
});
