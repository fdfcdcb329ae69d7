import { execFile } from "node:child_process";
import { join } from "node:path";
import { promisify } from "node:util";
import { FieldResolver, Int, Resolver, Root } from "type-graphql";
import { Column, Entity, JoinTable, ManyToMany, ManyToOne, OneToMany, PrimaryColumn } from "typeorm";
import {
  applyQuery,
  configure,
  createCrudResolver,
  createListResolver,
  FilterableEntity,
  Needs,
  ProxyRelation,
} from "typeorm-graphql-mapper";
import { useApi } from "../support/api";
import { engine } from "../support/database";

configure({
  limits: { filterDepth: 4, conditions: 5, listValues: 6, relationDepth: 3, rows: 30, batch: 4 },
  nestedCreate: true,
});

@FilterableEntity({ scope: (context) => context.scope ?? true })
@Entity()
class Part {
  @PrimaryColumn("int") id: number;
  @Column("simple-json", { nullable: true }) notes: unknown;
  @ManyToOne(() => Part, (part) => part.parts) whole: Part;
  @OneToMany(() => Part, (part) => part.whole) parts: Part[];
  @ManyToMany(() => Part) @JoinTable() spares: Part[];
  @ProxyRelation("whole", "parts") siblings: Part[];
}

@Resolver(() => Part)
class PartResolver extends createCrudResolver(Part, { operations: "all" }) {
  @FieldResolver(() => Part) itself(@Root() part) {
    return Object.assign(new Part(), { id: part.id });
  }
  @FieldResolver(() => Int) @Needs("parts.id") partCount(@Root() part) {
    return part.parts.length;
  }
  @FieldResolver(() => Int) @Needs("siblings.id") siblingCount(@Root() part) {
    return part.siblings.length;
  }
}

@Resolver(() => Part)
class JsonResolver extends createListResolver(Part, {
  filters: ["json"],
  names: { item: "json_item", list: "json_list" },
}) {}

const range = (count, from = 1) => Array.from({ length: count }, (_, i) => from + i);
const each = (count, write, from = 1) => range(count, from).map(write).join(" ");
const nest = (count, wrap, core) => range(count).reduce((inner, i) => wrap(inner, i), core);
const literal = (value) => JSON.stringify(value).replace(/"(\w+)":/g, "$1:");

// Parts 2 to 6 are in part 1, and are its spares. Parts 7 to 40 are in part 7.
const api = useApi({
  entities: [Part],
  resolvers: [PartResolver, JsonResolver],
  async seed(manager) {
    await manager.insert(
      Part,
      range(40).map((id) => ({ id, whole: id > 1 ? { id: id < 7 ? 1 : 7 } : null })),
    );
    await manager.createQueryBuilder().relation(Part, "spares").of(1).add(range(5, 2));
  },
});

async function expectLimit(limit, source, variables?) {
  const { code, message } = await api.error(source, variables);
  expect([code, message]).toEqual(["LIMIT_EXCEEDED", expect.stringContaining(limit)]);
}

describe("the limits on a filter", () => {
  const one = { id: { eq: 1 } };
  const rule = (path, op = "eq", value: unknown = 1) => ({ path, op, value });
  const objects: [string, number, (size: number) => object][] = [
    ["filterDepth", 4, (n) => nest(n - 1, (inner) => ({ _not: inner }), one)],
    ["filterDepth", 4, (n) => nest(n - 1, (inner) => ({ _or: [inner] }), one)],
    ["filterDepth", 4, (n) => nest(n - 1, (inner) => ({ parts_every: inner }), one)],
    ["conditions", 5, (n) => ({ _or: range(n).map((id) => ({ id: { eq: id } })) })],
    ["conditions", 5, (n) => ({ parts: { _and: range(n).map(() => ({ whole_exists: true })) } })],
    ["conditions", 5, (n) => ({ _and: range(n).map((gt) => ({ parts_aggregate: { count: { gt } } })) })],
    ["listValues", 6, (n) => ({ id: { in: range(n) } })],
    ["listValues", 6, (n) => ({ whole: { id: { nin: range(n) } } })],
  ];
  const rules: typeof objects = [
    ["filterDepth", 4, (n) => [[rule(`${"whole.".repeat(n - 1)}id`)]]],
    ["conditions", 5, (n) => range(n).map(() => [rule("id")])],
    ["conditions", 5, (n) => [[rule("id", "gt", range(n))]]],
    ["listValues", 6, (n) => [[rule("id", "in", range(n))]]],
    ["listValues", 6, (n) => [[rule("id", "eq", range(n))]]],
  ];
  const apply = (query) => applyQuery(api.dataSource.manager.createQueryBuilder(Part, "p"), query, { context: {} });

  test.each([...objects.map((row) => ["where", ...row] as const), ...rules.map((row) => ["filter", ...row] as const)])(
    "%s: %s allows %i and no more, wherever it stands (%#)",
    async (argument, limit, most, make) => {
      const places = [
        (given) => `{ part_list(${given}) { total } }`,
        (given) => `{ part_item(id: 2) { ...f } } fragment f on Part { other: parts(${given}) { id } }`,
        ...(argument === "where" ? [(given) => `{ json_list(${given}) { total } }`] : []),
      ];
      for (const place of places) {
        await api.query(place(`${argument}: ${literal(make(most))}`));
        await expectLimit(limit, place(`${argument}: ${literal(make(most + 1))}`));
        expect(api.statements).toEqual([]);
      }
      await apply({ [argument]: make(most) });
      expect(() => apply({ [argument]: make(most + 1) })).toThrow(limit);
      if (argument === "where")
        await expectLimit(limit, `mutation { part_delete_where(where: ${literal(make(most + 1))}) { id } }`);
    },
  );

  test("where and filter count together", () =>
    expectLimit(
      "conditions",
      `{ part_list(where: { id: { gt: 1, lt: 9, neq: 3 } }, filter: ${literal([range(3).map(() => rule("id"))])}) { total } }`,
    ));

  test("a scope is not held to them", async () => {
    const scope = nest(6, (inner, i) => ({ _and: [inner, { id: { neq: i } }] }), { id: { in: range(8) } });
    expect(await api.ids("part_list", "", { scope })).toEqual([7, 8]);
  });

  test.each([
    [`query ($v: JSON) { json_list(where: $v) { total } }`, (inner) => ({ not: inner })],
    [`query ($v: JSON) { json_list(where: $v) { total } }`, (inner) => ({ and: [inner] })],
    [`query ($v: JSON) { json_list(where: $v) { total } }`, (inner) => [inner]],
    [`query ($v: JSON) { json_list(order_by: $v) { total } }`, (inner) => ({ whole: inner })],
    [`query ($v: JSON) { part_list(where: { notes: { contains: $v } }) { total } }`, (inner) => ({ a: inner })],
    [`query ($v: JSON) { part_item(id: 1) { parts(where: { notes: { eq: $v } }) { id } } }`, (inner) => [inner]],
    [`query ($v: JSON) { part_list(filter: [[{ path: "id", op: "in", value: $v }]]) { total } }`, (inner) => [inner]],
    [
      `query ($v: JSON) { part_list(filter: [[{ path: "notes", op: "eq", value: $v }]]) { total } }`,
      (inner) => [inner],
    ],
    [`mutation ($v: JSON) { part_update(id: 1, data: { notes: $v }) { id } }`, (inner) => ({ a: inner })],
  ])("a JSON value nested 50,000 deep is refused in %s (%#)", async (source, wrap) => {
    const { code } = await api.error(source, { v: nest(50_000, wrap, one) });
    expect(["LIMIT_EXCEEDED", "BAD_USER_INPUT"]).toContain(code);
  });
});

describe("relationDepth", () => {
  const inItem = (selection) => `{ part_item(id: 7) { ${selection} } }`;

  test.each([
    ["a selection", (n) => inItem(nest(n, (inner) => `whole { ${inner} }`, "id"))],
    ["aliases that look like a list's parts", (n) => inItem(nest(n, (inner) => `items: whole { ${inner} }`, "id"))],
    [
      "an aggregate at the end",
      (n) => inItem(nest(n - 1, (inner) => `whole { ${inner} }`, "parts_aggregate { count }")),
    ],
    [
      "fragments",
      (n) =>
        `${inItem("...f1")} ${each(n, (i) => `fragment f${i} on Part { whole { ${i < n ? `...f${i + 1}` : "id"} } }`)}`,
    ],
    [
      "fields of the application's own",
      (n) =>
        `{ part_list(where: { id: { eq: 7 } }) { items { itself { ${nest(n - 1, (inner) => `whole { ${inner} }`, "id")} } } } }`,
    ],
    [
      "an order",
      (n) => `{ part_list(order_by: ${nest(n, (inner) => `{ whole: ${inner} }`, "{ id: ASC }")}) { items { id } } }`,
    ],
    [
      "a mutation's answer",
      (n) => `mutation { part_update(id: 7, data: {}) { ${nest(n, (inner) => `whole { ${inner} }`, "id")} } }`,
    ],
  ])("counts through %s", async (_, source) => {
    await api.query(source(3));
    await expectLimit("relationDepth", source(4));
  });

  test("counts nested writes", async () => {
    const data = nest(4, (inner, i) => ({ id: 100 + i, whole: { create: inner } }), { id: 100 });
    await expectLimit("relationDepth", `mutation { part_create(data: ${literal(data)}) { id } }`);
  });

  test("fragments that multiply into millions of fields are refused unplanned", async () => {
    const level = (i) =>
      `fragment f${i} on Part { ${each(150, (n) => `a${n}: whole { ${i < 3 ? `...f${i + 1}` : "id"} }`)} }`;
    await expectLimit("rows", `${inItem("...f1")} ${each(3, level)}`);
    expect(api.statements).toEqual([]);
  });
});

describe("rows", () => {
  test.each([
    ["a relation", "part_item(id: 1) { count: partCount }"],
    ["a proxy", "part_item(id: 2) { count: siblingCount }"],
  ])("that @Needs loads through %s have a budget for the whole request", async (_, field) => {
    const source = (n) => `{ ${each(n, (i) => `a${i}: ${field}`)} }`;
    expect(Object.values(await api.query(source(6)))).toEqual(Array(6).fill({ count: 5 }));
    await expectLimit("rows", source(7));
  });

  test.each([
    ["a list", (n) => `{ part_list(per_page: ${n}) { items { id } } }`, 30],
    ["a relation", (n) => `{ part_item(id: 7) { parts(per_page: ${n}) { id } } }`, 29],
    [
      "a row as often as it appears",
      (n) => `{ part_list(where: { id: { gt: 6 } }, per_page: ${n}) { items { whole { id } } } }`,
      15,
    ],
    [
      "the children of a repeated parent",
      (n) => `{ part_list(where: { whole: { id: { eq: 1 } } }, per_page: ${n}) { items { whole { parts { id } } } } }`,
      4,
    ],
    ["aliases of a query", (n) => `{ ${each(n, (i) => `a${i}: part_list { items { id } }`)} }`, 3],
    ["aliases of items", (n) => `{ part_list { ${each(n, (i) => `a${i}: items { id }`)} } }`, 3],
    [
      "aliases in a fragment",
      (n) => `{ part_item(id: 1) { ...f } } fragment f on Part { ${each(n, (i) => `a${i}: parts { id }`)} }`,
      5,
    ],
    ["groups", (n) => `{ part_list(where: { id: { lte: ${n} } }) { groups(by: [id]) { key { id } } } }`, 30],
    [
      "rows under the application's own field",
      (n) => `{ part_item(id: 7) { itself { parts(per_page: ${n}) { id } } } }`,
      29,
    ],
  ])("counts %s", async (_, source, most) => {
    await api.query(source(most));
    await expectLimit("rows", source(most + 1));
  });

  test("an oversized answer undoes its mutation", async () => {
    await expectLimit("rows", `mutation { part_update(id: 7, data: { notes: 1 }) { parts { id } } }`);
    expect(await api.ids("part_list", "where: { notes: { is_null: false } }")).toEqual([]);
  });

  test("holds for the many-to-many links that a set must load", async () => {
    await api.dataSource.createQueryBuilder().relation(Part, "spares").of(40).add(range(31));
    await expectLimit("rows", `mutation { part_update(id: 40, data: { spares: { set: [] } }) { id } }`);
  });

  test("once it is passed, the request stops asking the database", async () => {
    await expectLimit("rows", `{ part_item(id: 7) { ${each(60, (i) => `a${i}: parts { id }`)} } }`);
    expect(api.statements.length).toBeLessThan(12);
  });

  test("stops a request for a million children under a 512 MB heap", async () => {
    const { stdout } = await promisify(execFile)(
      process.execPath,
      ["--max-old-space-size=512", "--import", "tsx", join(__dirname, "million.ts")],
      { env: { ...process.env, TEST_ENGINE: engine, TSX_TSCONFIG_PATH: join(__dirname, "../tsconfig.json") } },
    );
    const { bees, results } = JSON.parse(stdout);
    expect([bees, results.length]).toEqual([1_000_000, 2]);
    for (const { extensions, statements } of results) {
      expect(extensions).toEqual({ code: "LIMIT_EXCEEDED", limit: "rows" });
      expect(statements.length).toBeLessThan(12);
      expect(new Set(statements.map((sql) => sql.match(/LIMIT \d+$/)?.[0]))).toEqual(new Set(["LIMIT 100001"]));
    }
  }, 180_000);
});

describe("batch", () => {
  const keys = (count, from) => `[${each(count, (id) => `{ id: ${id} }`, from)}]`;

  test.each([
    `part_create_many(data: ${keys(5, 101)})`,
    `part_update_many(updates: [${each(5, (id) => `{ id: ${id}, data: { notes: 1 } }`)}])`,
    `part_update_where(where: { id: { lte: 5 } }, data: { notes: 1 })`,
    `part_delete_where(where: { id: { gt: 35 } })`,
    `part_create(data: { id: 100, parts: { create: ${keys(4, 101)} } })`,
    `part_create_many(data: [${each(2, (i) => `{ id: ${i}00, parts: { create: ${keys(2, i * 100 + 1)} } }`)}])`,
    `part_update(id: 1, data: { parts: { add: ${keys(5, 8)} } })`,
    `part_update(id: 1, data: { spares: { add: ${keys(5, 8)} } })`,
    `part_update(id: 1, data: { parts: { set: [] } })`,
    `part_update_where(where: { id: { in: [2, 3] } }, data: { spares: { add: ${keys(3, 8)} } })`,
  ])("refuses %s before it writes", async (field) => {
    await expectLimit("batch", `mutation { ${field} { id } }`);
    expect(api.statements.filter((sql) => /^(INSERT|UPDATE|DELETE)/.test(sql))).toEqual([]);
  });

  test("allows as many rows as it says, to each mutation", async () => {
    const data = await api.query(`mutation {
      a: part_create_many(data: ${keys(4, 101)}) { id }
      b: part_create(data: { id: 200, parts: { create: ${keys(3, 201)} } }) { parts { id } }
      c: part_delete_where(where: { id: { gt: 100, lt: 200 } }) { id }
    }`);
    expect([data.a.length, data.b.parts.length, data.c.length]).toEqual([4, 3, 4]);
  });
});
