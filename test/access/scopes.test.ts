import { execute, parse } from "graphql";
import { compileQuery } from "graphql-jit";
import { Ctx, Info, Int, Query, Resolver, Root, Subscription } from "type-graphql";
import { ChildEntity, Column, Entity, ManyToOne, PrimaryColumn, TableInheritance } from "typeorm";
import { applyQuery, createResolvers, FilterableEntity, repositoryFor } from "typeorm-graphql-mapper";
import { useApi } from "../support/api";
import { Client, fill, Sale, shop } from "./shop";

@Resolver()
class OwnResolver {
  @Query(() => [Client]) plain_clients(@Ctx() context) {
    return context.dataSource.manager.find(Client, { order: { id: "ASC" } });
  }

  /** As under Yoga's executor, which coerces a subscription's variables once. */
  @Subscription(() => Int, { subscribe: async function* () {} })
  async sale_count(@Root() variableValues, @Ctx() context, @Info() info) {
    return (await repositoryFor(Sale, { context, info: { ...info, variableValues } }).list()).total;
  }

  @Query(() => [Sale]) async every_sale(@Ctx() context, @Info() info) {
    return (await repositoryFor(Sale, { context: { dataSource: context.dataSource }, info }).list()).items;
  }
}

// Tenant 1 is the caller's. Client 2, sales 3 and 4, label 2 and card 1 are not.
const rows = () => ({
  client: [
    { id: 1, name: "mine", tenant: 1 },
    { id: 2, name: "theirs", tenant: 2 },
    { id: 3, name: "also mine", tenant: 1 },
  ],
  sale: [
    { id: 1, amount: 10, tenant: 1, clientId: 1, code: "a" },
    { id: 2, amount: 20, tenant: 1, clientId: 2, code: "b" },
    { id: 3, amount: 400, tenant: 2, clientId: 1, code: "c" },
    { id: 4, amount: 800, tenant: 2, clientId: 3, code: "d" },
  ],
  label: [1, 2, 3].map((id) => ({ id, tenant: id === 2 ? 2 : 1 })),
  card: [
    { id: 1, tenant: 2, client: { id: 1 } },
    { id: 2, tenant: 1, client: { id: 2 } },
  ],
  sale_labels_label: [
    [1, 1],
    [1, 2],
    [2, 2],
    [3, 3],
  ].map(([saleId, labelId]) => ({ saleId, labelId })),
});

const mine = { tenant: { eq: 1 } };
const everywhere = (scope) => ({ scopes: { Client: scope, Sale: scope, Label: scope, Card: scope } });
const later = (answer) => () => new Promise((resolve) => setImmediate(resolve, answer));
const ids = (...list) => list.map((id) => ({ id }));

const api = useApi({
  entities: shop,
  resolvers: [...createResolvers(shop, { operations: "all" }), OwnResolver],
  context: everywhere(mine),
  schemaOptions: { pubSub: {} },
  seed: (_, self) => fill(self, rows()),
});

describe.each([
  ["synchronous", everywhere(mine)],
  ["asynchronous", everywhere(later(mine))],
])("%s scopes hold in", (_, context) => {
  test.each([
    ["lists and totals", `sale_list { items { id } total page_count }`, { items: ids(1, 2), total: 2, page_count: 1 }],
    ["items", `sale_item(id: 3) { id }`, null],
    [
      "aggregates",
      `sale_list { aggregate { count max { amount } } }`,
      { aggregate: { count: 2, max: { amount: 20 } } },
    ],
    ["groups", `sale_list { groups(by: [tenant]) { key { tenant } } }`, { groups: [{ key: { tenant: 1 } }] }],
    ["to-one fields", `sale_item(id: 2) { client { id } }`, { client: null }],
    ["either side of a one-to-one", `client_item(id: 1) { card { id } }`, { card: null }],
    ["a required to-one field", `card_item(id: 2) { client { id } }`, { client: null }],
    ["to-many fields", `client_item(id: 1) { sales { id } }`, { sales: ids(1) }],
    ["their pages", `client_item(id: 1) { sales(sort: "-amount", per_page: 1) { id } }`, { sales: ids(1) }],
    ["their aggregates", `client_item(id: 3) { sales_aggregate { count } }`, { sales_aggregate: { count: 0 } }],
    [
      "connections",
      `sale_item(id: 1) { labels(first: 1) { total edges { node { id } } pageInfo { hasNextPage } } }`,
      { labels: { total: 1, edges: [{ node: { id: 1 } }], pageInfo: { hasNextPage: false } } },
    ],
    ["both steps of a proxy", `client_item(id: 1) { labels { id } }`, { labels: ids(1) }],
    [
      "the relations of the application's own rows",
      `plain_clients { sales { id } }`,
      [ids(1), ids(2), []].map((sales) => ({ sales })),
    ],
    ["search", `search(value: "theirs") { id }`, []],
  ])("%s", async (_, field, expected) => {
    expect((await api.query(`{ it: ${field} }`, undefined, context)).it).toEqual(expected);
  });

  test.each([
    ["sale_list", `where: { _or: [{ id: { eq: 1 } }, { id: { eq: 3 } }] }`, [1]],
    ["sale_list", `where: { _not: { id: { eq: 1 } } }`, [2]],
    ["sale_list", `where: { client: { name: { eq: "theirs" } } }`, []],
    ["sale_list", `filter: { path: "client.name", op: "eq", value: "theirs" }`, []],
    ["sale_list", `where: { client_exists: false }`, [2]],
    ["sale_list", `where: { labels_exists: true }`, [1]],
    ["sale_list", `sort: "-client.name"`, [1, 2]],
    ["client_list", `where: { sales: { amount: { gt: 100 } } }`, []],
    ["client_list", `where: { sales_every: { amount: { lt: 100 } } }`, [1, 3]],
    ["client_list", `where: { sales_none: { amount: { gt: 100 } } }`, [1, 3]],
    ["client_list", `where: { sales_exists: true }`, [1]],
    ["client_list", `where: { sales_aggregate: { count: { eq: 1 } } }`, [1]],
    ["client_list", `where: { labels: { id: { gt: 1 } } }`, []],
    ["client_list", `order_by: { sales_aggregate: { max: { amount: DESC } } }`, [1, 3]],
    ["label_list", `order_by: { sales_aggregate: { count: DESC } }`, [1, 3]],
  ])("%s(%s)", async (field, args, expected) => {
    expect(await api.ids(field, args, context)).toEqual(expected);
  });

  test("applyQuery, whatever the builder's own conditions", async () => {
    const builder = () => api.dataSource.manager.createQueryBuilder(Sale, "s").where("s.id = 3");
    const found = async (query) => {
      const applied = await applyQuery(builder(), query, { context });
      const [sales, count] = await applied.orWhere("s.id > 0").getManyAndCount();
      return [sales.map(({ id }) => id), count];
    };
    expect(await found({})).toEqual([[1, 2], 2]);
    expect(await found({ sort: "-client.name", per_page: 1 })).toEqual([[1], 2]);
    expect(await found({ where: { client: { name: { _eq: "theirs" } } } })).toEqual([[], 0]);
    expect(await found({ filter: [[{ path: "labels.id", op: "eq", value: 2 }]] })).toEqual([[], 0]);
  });
});

describe("a scope", () => {
  test("is asked once in a request for each action, and again in the next", async () => {
    const asked = [];
    const context = { scopes: { Sale: async (action) => (asked.push(action), mine) } };
    const source = `{ a: sale_list { total items { client { sales { id } } } } b: client_list(where: { sales_exists: true }) { total } }`;
    await api.query(source, undefined, context);
    await api.query(source, undefined, context);
    expect(asked.splice(0)).toEqual(["read", "read"]);
    const update = `sale_update(id: 1, data: { amount: 10 }) { id }`;
    await api.query(`mutation { a: ${update} b: ${update} }`, undefined, context);
    expect(asked.sort()).toEqual(["read", "update"]);
  });

  test("may be false", async () => {
    const data = await api.query(`{ sale_list { total } client_item(id: 1) { sales { id } } }`, undefined, {
      scopes: { Sale: false },
    });
    expect(data).toEqual({ sale_list: { total: 0 }, client_item: { sales: [] } });
  });

  test("may use hidden columns, and no other scope applies inside it", async () => {
    const context = { scopes: { Client: false, Sale: { client: { tenant: { eq: 2 } } } } };
    expect(await api.ids("sale_list", "", context)).toEqual([2]);
  });

  test("makes a required to-one field nullable", () => {
    expect(String(api.schema.getType("Card")["getFields"]().client.type)).toBe("Client");
  });

  const paths = [
    `{ sale_list { total } }`,
    `{ sale_item(id: 1) { id } }`,
    `{ client_item(id: 1) { sales { id } } }`,
    `{ client_list(where: { sales_none: { id: { eq: 1 } } }) { total } }`,
    `{ client_list(order_by: { sales_aggregate: { count: ASC } }) { items { id } } }`,
    `mutation { sale_delete(id: 1) }`,
    `mutation { sale_create(data: { id: 9 }) { id } }`,
  ];
  const expectRefused = async (scope, code) => {
    for (const source of paths) {
      const { data, errors } = await api.execute(source, undefined, { scopes: { Sale: scope } });
      expect([source, errors?.[0].extensions?.code, Object.values(data ?? {}).filter(Boolean)]).toEqual([
        source,
        code,
        [],
      ]);
      expect(errors[0].message).not.toContain("tenant");
    }
    expect(await api.ids("sale_list", "", {})).toEqual([1, 2, 3, 4]);
  };

  test.each([
    ["undefined", undefined],
    ["null", null],
    ["a number", 1],
    ["a list", [mine]],
    ["an empty filter", {}],
    ["an empty column", { tenant: {} }],
    ["an undefined value", { tenant: { eq: undefined } }],
    ["a null value", { tenant: { eq: null } }],
    ["an undefined beside a real condition", { id: { gt: 0 }, tenant: undefined }],
    ["an undefined in a list", { tenant: { nin: [undefined] } }],
    ["an empty branch", { _or: [mine, {}] }],
    ["an empty _and", { _and: [] }],
    ["an empty relation", { client: {} }],
    ["an unknown column", { tenants: { eq: 1 } }],
    ["a promise of undefined", later(undefined)],
  ])("that gives %s refuses the request", (_, scope) => expectRefused(scope, "FORBIDDEN"));

  test("that throws or rejects refuses the request", async () => {
    const nobody = undefined;
    await expectRefused(() => ({ id: { eq: nobody.id } }), undefined);
    await expectRefused(() => Promise.reject(new Error("Sign in")), undefined);
  });

  test("needs a context in applyQuery, and shows nothing until it is awaited", async () => {
    const builder = () => api.dataSource.manager.createQueryBuilder(Sale, "s");
    expect(() => applyQuery(builder(), {})).toThrow(/Sale has a scope, so it needs a context/);
    const early = builder();
    const applied = applyQuery(early, {}, { context: everywhere(later(mine)) });
    const tooSoon = early.clone().getMany();
    await applied;
    expect([await tooSoon, (await early.getMany()).length]).toEqual([[], 2]);
  });
});

describe("writes", () => {
  const snapshot = () =>
    Promise.all(Object.keys(rows()).map((table) => api.sql(`SELECT * FROM "${table}" ORDER BY 1, 2`)));
  const write = (field, context?) => api.query(`mutation { it: ${field} }`, undefined, context).then(({ it }) => it);
  const refused = async (field, context?) => {
    const before = await snapshot();
    const error = await api.error(`mutation { ${field} }`, undefined, context);
    expect(await snapshot()).toEqual(before);
    return error;
  };
  const asAnyone = async (field) => (await api.query(`{ it: ${field} }`, undefined, {})).it;
  afterEach(() => fill(api, rows()));

  test.each([
    [`sale_update(id: $, data: { amount: 1 }) { id }`, 3, "NOT_FOUND"],
    [`sale_delete(id: $)`, 3, "NOT_FOUND"],
    [
      `sale_update_many(updates: [{ id: 1, data: { amount: 1 } }, { id: $, data: { amount: 1 } }]) { id }`,
      3,
      "NOT_FOUND",
    ],
    [`sale_create(data: { id: 9, clientId: $ }) { id }`, 2, "BAD_USER_INPUT"],
    [`sale_create_many(data: [{ id: 8 }, { id: 9, client: { set: { id: $ } } }]) { id }`, 2, "BAD_USER_INPUT"],
    [`sale_update(id: 1, data: { client: { set: { id: $ } } }) { id }`, 2, "BAD_USER_INPUT"],
    [`sale_update_where(all: true, data: { clientId: $ }) { id }`, 2, "BAD_USER_INPUT"],
    [`sale_upsert(data: { id: 1, clientId: $ }, on: [id]) { id }`, 2, "BAD_USER_INPUT"],
    [`sale_update(id: 1, data: { labels: { add: [{ id: $ }] } }) { id }`, 2, "BAD_USER_INPUT"],
    [`sale_update(id: 1, data: { labels: { remove: [{ id: $ }] } }) { id }`, 2, "BAD_USER_INPUT"],
    [`client_update(id: 3, data: { sales: { add: [{ id: $ }] } }) { id }`, 3, "BAD_USER_INPUT"],
    [`client_update(id: 1, data: { sales: { remove: [{ id: $ }] } }) { id }`, 3, "BAD_USER_INPUT"],
    [`client_update(id: 3, data: { card: { set: { id: $ } } }) { id }`, 1, "BAD_USER_INPUT"],
    [
      `client_update(id: 1, data: { sales: { create: [{ id: 9, labels: { set: [{ id: $ }] } }] } }) { id }`,
      2,
      "BAD_USER_INPUT",
    ],
  ])("%s: a hidden row is like an absent one", async (field, hidden, code) => {
    const ofHidden = await refused(field.replace("$", `${hidden}`), everywhere(later(mine)));
    const ofAbsent = await refused(field.replace("$", "77"));
    expect(ofHidden.code).toBe(code);
    expect(JSON.stringify(ofAbsent).replaceAll("77", `${hidden}`)).toBe(JSON.stringify(ofHidden));
  });

  test.each([
    `sale_create(data: { id: 9, tenant: 2 }) { id }`,
    `sale_create_many(data: [{ id: 8 }, { id: 9, tenant: 2 }]) { id }`,
    `sale_update(id: 1, data: { tenant: 2 }) { id }`,
    `sale_update_many(updates: [{ id: 1, data: { amount: 1 } }, { id: 2, data: { tenant: 2 } }]) { id }`,
    `sale_update_where(all: true, data: { tenant: 2 }) { id }`,
    `sale_upsert(data: { id: 9, tenant: 2 }, on: [id]) { id }`,
    `sale_upsert(data: { id: 1, tenant: 2 }, on: [id]) { id }`,
    `client_update(id: 1, data: { sales: { create: [{ id: 9, tenant: 2 }] } }) { id }`,
    `sale_update(id: 1, data: { labels: { create: [{ id: 9, tenant: 2 }] } }) { id }`,
  ])("%s would leave a row outside the scope", async (field) => {
    expect((await refused(field)).code).toBe("FORBIDDEN");
  });

  const allBut = (denied) => ({ scopes: { Sale: (action) => action !== denied } });

  test.each([
    ["create", `sale_create(data: { id: 9 }) { id }`, "FORBIDDEN"],
    ["create", `sale_upsert(data: { id: 9 }, on: [id]) { id }`, "FORBIDDEN"],
    ["create", `client_update(id: 1, data: { sales: { create: [{ id: 9 }] } }) { id }`, "FORBIDDEN"],
    ["update", `sale_update(id: 1, data: { amount: 1 }) { id }`, "NOT_FOUND"],
    ["update", `sale_upsert(data: { id: 1, amount: 1 }, on: [id]) { id }`, "BAD_USER_INPUT"],
    ["update", `client_update(id: 3, data: { sales: { add: [{ id: 1 }] } }) { id }`, "BAD_USER_INPUT"],
    ["update", `client_update(id: 1, data: { sales: { remove: [{ id: 1 }] } }) { id }`, "BAD_USER_INPUT"],
    ["update", `client_update(id: 1, data: { sales: { set: [] } }) { id }`, "FORBIDDEN"],
    ["delete", `sale_delete(id: 2)`, "NOT_FOUND"],
    ["read", `sale_delete(id: 2)`, "NOT_FOUND"],
  ])("without the %s scope, %s is %s", async (action, field, code) => {
    expect((await refused(field, allBut(action))).code).toBe(code);
    await write(field, {});
  });

  test("a link may not move a child out of its scope", async () => {
    const context = { scopes: { Sale: { clientId: { eq: 1 } } } };
    for (const change of [`id: 3, data: { sales: { add: [{ id: 1 }] } }`, `id: 1, data: { sales: { set: [] } }`])
      expect((await refused(`client_update(${change}) { id }`, context)).code).toBe("FORBIDDEN");
  });

  test("a nested create may rely on the link to its new parent", async () => {
    const context = { scopes: { Sale: { client: { name: { eq: "new" } } } } };
    const field = `client_create(data: { id: 9, name: "new", sales: { create: [{ id: 9 }] } }) { sales { id } }`;
    expect(await write(field, context)).toEqual({ sales: ids(9) });
  });

  test("_where mutations reach only rows in scope, and their filters see only such rows", async () => {
    expect(await write(`sale_delete_where(where: { client: { name: { eq: "theirs" } } }) { id }`)).toEqual([]);
    expect(await write(`sale_update_where(all: true, data: { amount: 1 }) { id }`, allBut("update"))).toEqual([]);
    expect(await write(`sale_update_where(all: true, data: { amount: 1 }) { id }`)).toEqual(ids(1, 2));
    expect(await write(`sale_delete_where(all: true) { id }`)).toEqual(ids(1, 2));
    expect((await asAnyone(`sale_list { items { amount } }`)).items).toEqual([{ amount: 400 }, { amount: 800 }]);
  });

  test("set leaves alone the links that the caller cannot see", async () => {
    expect(await write(`client_update(id: 1, data: { sales: { set: [] } }) { sales { id } }`)).toEqual({ sales: [] });
    await write(`sale_update(id: 1, data: { labels: { set: [{ id: 3 }] } }) { id }`);
    expect(await asAnyone(`client_item(id: 1) { sales { id } }`)).toEqual({ sales: ids(3) });
    expect(await api.ids("label_list", "where: { sales: { id: { eq: 1 } } }", {})).toEqual([2, 3]);
  });

  test("an upsert does not take over a hidden row; it learns only that the value is taken", async () => {
    const { code, issues } = await refused(`sale_upsert(data: { id: 9, code: "c", amount: 1 }, on: [code]) { id }`);
    expect([code, issues.map((issue) => issue.code)]).toEqual(["BAD_USER_INPUT", ["unique"]]);
  });
});

describe("one parsed document", () => {
  /** Keeps the parsed document, or the compiled query, as a server does. */
  function kept(source) {
    const document = parse(source);
    const compiled = process.env.TEST_EXECUTOR === "jit" && compileQuery(api.schema, document);
    return async (contextValue, variableValues?) => {
      const result = await (compiled
        ? compiled["query"](undefined, contextValue, variableValues)
        : execute({ schema: api.schema, document, contextValue, variableValues }));
      return JSON.parse(JSON.stringify(result));
    };
  }

  const source = `query ($least: Int) {
    sale_list { total items { id client { id card { id } sales(where: { amount: { gte: $least } }) { id } } labels { total } } }
    plain_clients { sales { client { id } } }
  }`;
  const callers = [true, mine, { tenant: { eq: 2 } }, false, undefined, later(mine), true].map(everywhere);

  test("answers each caller as a fresh one would: in turn, at once, and through one reused context", async () => {
    const run = kept(source);
    const requests = callers.flatMap((caller) =>
      [{}, { least: 15 }, { least: 15 }].map((variables) => ({ caller, variables })),
    );
    const expected = [];
    for (const { caller, variables } of requests)
      expected.push((await kept(source)({ dataSource: api.dataSource, ...caller }, variables)).data);
    expect(new Set(expected.map((one) => JSON.stringify(one))).size).toBeGreaterThan(5);

    const reused = { dataSource: api.dataSource };
    const inTurn = [];
    for (const { caller, variables } of requests)
      inTurn.push((await run(Object.assign(reused, caller), variables)).data);
    const atOnce = await Promise.all(requests.map(({ caller, variables }) => run({ ...reused, ...caller }, variables)));
    expect(inTurn).toEqual(expected);
    expect(atOnce.map(({ data }) => data)).toEqual(expected);
  });

  test("without variables asks the scope anew through a reused context", async () => {
    const run = kept(`{ sale_list { total } }`);
    const context = { dataSource: api.dataSource, scopes: {} };
    expect((await run(context)).data.sale_list.total).toBe(4);
    context.scopes = { Sale: mine };
    expect((await run(context)).data.sale_list.total).toBe(2);
  });

  test("follows a JSON variable that was changed in place", async () => {
    const run = kept(
      `query ($ids: JSON) { client_item(id: 1) { sales(filter: [[{ path: "id", op: "in", value: $ids }]]) { id } } }`,
    );
    const variables = { ids: [1] };
    const sales = async () => (await run({ dataSource: api.dataSource }, variables)).data.client_item.sales;
    expect(await sales()).toEqual(ids(1));
    variables.ids[0] = 3;
    expect(await sales()).toEqual(ids(3));
  });

  test("asks the scope anew for each event of a subscription, where the executor keeps the variables", async () => {
    const context = { dataSource: api.dataSource, scopes: {} };
    const kept = {};
    const event = async () => {
      const result = await execute({
        schema: api.schema,
        document: parse("subscription { sale_count }"),
        contextValue: context,
        rootValue: kept,
      });
      return result.data.sale_count;
    };
    expect(await event()).toBe(4);
    context.scopes = { Sale: mine };
    expect(await event()).toBe(2);
  });

  test("a resolver that reads under another context does not lend it to the rest of the request", async () => {
    expect(await api.query(`{ every_sale { client { id } } sale_list { total } }`)).toEqual({
      every_sale: [{ id: 1 }, null, { id: 1 }, { id: 3 }].map((client) => ({ client })),
      sale_list: { total: 2 },
    });
  });
});

describe("under single-table inheritance", () => {
  @FilterableEntity({ scope: () => ({ id: { lt: 10 } }) })
  @Entity()
  @TableInheritance({ column: { type: "varchar", name: "kind" } })
  class Paper {
    @PrimaryColumn("int") id: number;
    @Column("simple-json", { nullable: true }) marks: unknown;
    @ManyToOne(() => Paper) parent: Paper;
  }

  @FilterableEntity({ scope: (context) => context.memos })
  @ChildEntity()
  class Memo extends Paper {}

  const papers = useApi({
    entities: [Paper, Memo],
    resolvers: createResolvers([Paper, Memo]),
    context: { memos: { id: { neq: 2 } } },
    async seed(manager) {
      await manager.insert(Memo, ids(2, 3, 11));
      await manager.insert(Paper, [{ id: 1, parent: { id: 2 } }]);
    },
  });

  test("a subclass has its parent's scope, and its own holds in its parent's paths", async () => {
    expect(await papers.ids("memo_list")).toEqual([3]);
    expect(await papers.ids("paper_list")).toEqual([1, 3]);
    expect(await papers.query(`{ paper_item(id: 1) { parent { id } } }`)).toEqual({ paper_item: { parent: null } });
    expect((await papers.error(`mutation { paper_delete(id: 2) }`)).code).toBe("NOT_FOUND");
  });

  test("an undefined inside a JSON operand refuses the request too", async () => {
    const context = { memos: { marks: { contains: { owner: undefined } } } };
    expect((await papers.error(`{ memo_list { total } }`, undefined, context)).code).toBe("FORBIDDEN");
  });
});
