import { Arg, Ctx, Int, Query, Resolver } from "type-graphql";
import { Column, Entity, ManyToOne, OneToMany, PrimaryColumn } from "typeorm";
import {
  configure,
  createListResolver,
  createSearchResolver,
  FilterableEntity,
  repositoryFor,
} from "typeorm-graphql-mapper";
import { Alternatives } from "../../src/core/alternatives";
import * as rowStatements from "../../src/read/fetch/row-statement";
import { FieldCollector } from "../../src/read/plan/collect-fields";
import { useApi } from "../support/api";
import { idsOf } from "../support/shorthands";

// One document is sent again and again, with other variables. It is planned, and its SQL written, once for each shape.

configure({ limits: { bytes: 20_000 } });

@FilterableEntity({
  relations: { hens: { pagination: "offset" }, flock: { pagination: "cursor" }, coop: { pagination: "page" } },
})
@Entity()
class Yard {
  @PrimaryColumn("int") id: number;
  @Column("text") story: string;
  @Column("simple-json") plan: unknown;
  @OneToMany(() => Hen, (hen) => hen.yard) hens: Hen[];
  @OneToMany(() => Hen, (hen) => hen.yard) flock: Hen[];
  @OneToMany(() => Hen, (hen) => hen.yard) coop: Hen[];
}

@FilterableEntity({
  scope: ({ hidden = [0] }) => ({ id: { nin: hidden } }),
  guards: { eggs: ({ isBlind }) => !isBlind },
  display: "name",
})
@Entity()
class Hen {
  @PrimaryColumn("int") id: number;
  @Column("varchar", { length: 20 }) name: string;
  @Column("int") eggs: number;
  @Column("int") yardId: number;
  @ManyToOne(() => Yard, (yard) => yard.hens) yard: Yard;
  @ManyToOne(() => Hen, (hen) => hen.mates) mate: Hen;
  @OneToMany(() => Hen, (hen) => hen.mate) mates: Hen[];
}

@Resolver()
class Reports {
  @Query(() => [Int]) async layers(@Arg("above", () => Int) above: number, @Ctx() context) {
    const { items, total } = await repositoryFor(Hen, { context }).list({ where: { eggs: { gt: above } } });
    return [total, ...idsOf(items)];
  }
}

const range = (first, last) => Array.from({ length: Math.max(last - first + 1, 0) }, (_, i) => first + i);

/** Each of three yards has twelve hens in a row, and a hen has as many eggs as its id and is its own mate. */
const api = useApi({
  entities: [Yard, Hen],
  resolvers: [createListResolver(Yard), createListResolver(Hen), createSearchResolver([Hen]), Reports],
  async seed(manager) {
    await manager.insert(
      Yard,
      range(1, 3).map((id) => ({ id, story: "s".repeat(2000), plan: range(0, 20).map((n) => n * id) })),
    );
    await manager.insert(
      Hen,
      range(1, 36).map((id) => ({ id, name: `hen ${id}.`, eggs: id, yardId: Math.ceil(id / 12), mate: { id } })),
    );
  },
});

afterEach(() => jest.restoreAllMocks());

/** Checks every case, and that those after the first `warmUp` collect no fields and write no statement. */
async function expectCompiledOnce<T>(cases: T[], warmUp: number, check: (one: T) => Promise<void>) {
  // A list counts its total in another way once it has seen one.
  for (let round = 0; round < 2; round++) for (const one of cases.slice(0, warmUp)) await check(one);
  const work = [
    jest.spyOn(FieldCollector.prototype, "nodesByKey"),
    jest.spyOn(rowStatements, "rowStatement"),
    jest.spyOn(rowStatements, "rowSource"),
  ];
  for (const one of [...cases.slice(warmUp), ...cases]) await check(one);
  expect(work.map((spy) => spy.mock.calls.length)).toEqual([0, 0, 0]);
}

test("the pages of a list and their total", () =>
  expectCompiledOnce(
    range(1, 14).map((page) => ({ page, size: 2 + (page % 3) })),
    1,
    async ({ page, size }) => {
      const source = "query ($page: Int, $size: Int) { hen_list(page: $page, per_page: $size) { total items { id } } }";
      const { total, items } = (await api.query(source, { page, size })).hen_list;
      expect([total, idsOf(items)]).toEqual([36, range((page - 1) * size + 1, Math.min(page * size, 36))]);
    },
  ));

test("the pages of each parent", () =>
  expectCompiledOnce(
    range(0, 13).map((offset) => ({ offset, limit: 1 + (offset % 4) })),
    2,
    async ({ offset, limit }) => {
      const source = `query ($offset: Int, $limit: Int) { yard_list { items {
        hens(offset: $offset, limit: $limit) { id } rest: hens(offset: $offset) { id } } } }`;
      const { items } = (await api.query(source, { offset, limit })).yard_list;
      expect(items.map(({ hens, rest }) => [idsOf(hens), idsOf(rest)])).toEqual(
        [0, 12, 24].map((before) => [
          range(before + offset + 1, before + Math.min(offset + limit, 12)),
          range(before + offset + 1, before + 12),
        ]),
      );
    },
  ));

test("a relation's connections, for any number of parents", () =>
  expectCompiledOnce(
    [1, ...range(0, 13)].map((first) => ({ first, yards: 1 + (first % 3) })),
    1,
    async ({ first, yards }) => {
      const source = `query ($first: Int, $yards: Int) { yard_list(per_page: $yards) { items {
        flock(first: $first) { edges { node { id } } pageInfo { hasNextPage } } } } }`;
      const { items } = (await api.query(source, { first, yards })).yard_list;
      expect(items.map(({ flock }) => [flock.edges.map(({ node }) => node.id), flock.pageInfo.hasNextPage])).toEqual(
        [0, 12, 24].slice(0, yards).map((before) => [range(before + 1, before + Math.min(first, 12)), first < 12]),
      );
    },
  ));

test("lists of any length, in a filter, in a scope and as the parents of a batch", () =>
  expectCompiledOnce([1, 30, ...range(2, 36)], 2, async (length) => {
    const source = `query ($ids: [Int!]) { hen_list(where: { id: { in: $ids } }, per_page: 40) {
      items { id mates(per_page: 1) { id } mates_aggregate { count } } } }`;
    const hidden = range(37, 36 + length);
    const { items } = (await api.query(source, { ids: range(1, length) }, { hidden })).hen_list;
    expect(items).toEqual(range(1, length).map((id) => ({ id, mates: [{ id }], mates_aggregate: { count: 1 } })));
  }));

describe("groups", () => {
  const source = `query ($having: HenAggregateFilter, $by: [HenColumn!]! = [yardId]) {
    hen_list { items { id } groups(by: $by, having: $having) { key { yardId } aggregate { count } } } }`;
  const counts = async (variables, context?) =>
    (await api.query(source, variables, context)).hen_list.groups.map(({ aggregate }) => aggregate.count);

  test("with a condition in a variable, under each caller's scope", () =>
    expectCompiledOnce(range(1, 30), 1, async (least) => {
      const having = { max: { eggs: { gte: least } } };
      const expected = [11, 12, 12].filter((_, i) => (i + 1) * 12 >= least);
      expect(await counts({ having }, { hidden: [1 + (least % 11)] })).toEqual(expected);
    }));

  test("ask the guards about each request's variables", async () => {
    expect(await counts({}, { isBlind: true })).toEqual([12, 12, 12]);
    for (const variables of [{ by: ["eggs"] }, { having: { max: { eggs: { gt: 1 } } } }]) {
      await counts(variables);
      expect((await api.error(source, variables, { isBlind: true })).code).toBe("FORBIDDEN");
    }
    expect(await counts({}, { isBlind: true })).toEqual([12, 12, 12]);
  });

  test("keep the variables of requests apart that run at the same time", async () => {
    const answers = [1, 13, 25, 37].map((least) => counts({ having: { max: { eggs: { gte: least } } } }));
    expect((await Promise.all(answers)).map(({ length }) => length)).toEqual([3, 2, 1, 0]);
  });
});

test("a JSON column's path, which is still checked each time", async () => {
  const source = "query ($path: [String!]) { yard_item(id: 2) { plan(path: $path) } }";
  await expectCompiledOnce(range(0, 12), 1, async (n) =>
    expect((await api.query(source, { path: [`${n}`] })).yard_item.plan).toBe(n * 2),
  );
  expect((await api.error(source, { path: Array(200).fill("a") })).code).toBe("LIMIT_EXCEEDED");
  expect(api.statements).toEqual([]);
});

test("search", () =>
  expectCompiledOnce(range(1, 12), 1, async (id) => {
    const source = "query ($text: String!, $limit: Int) { search(value: $text, limit: $limit) { value } }";
    expect((await api.query(source, { text: `n ${id}.`, limit: id })).search).toEqual([{ value: `hen ${id}.` }]);
  }));

test("a resolver's own reads through the repository", () =>
  expectCompiledOnce(range(26, 35), 1, async (above) => {
    const { layers } = await api.query("query ($above: Int!) { layers(above: $above) }", { above });
    expect(layers).toEqual([36 - above, ...range(above + 1, 36)]);
  }));

describe("@skip and @include", () => {
  test("each choice of fields is planned once", () =>
    expectCompiledOnce(
      [true, false].flatMap((named) => [true, false].map((bare) => ({ named, bare }))),
      4,
      async ({ named, bare }) => {
        const source = `query ($named: Boolean!, $bare: Boolean!) {
          hen_item(id: 13) { id name @include(if: $named) ...Home @skip(if: $bare) } }
          fragment Home on Hen { yard { id coop(per_page: 1) { id name @skip(if: $named) } } }`;
        const name = { name: "hen 13." };
        expect((await api.query(source, { named, bare })).hen_item).toEqual({
          id: 13,
          ...(named && name),
          ...(!bare && { yard: { id: 2, coop: [{ id: 13, ...(!named && name) }] } }),
        });
      },
    ));

  test("a choice that passes a limit is refused, whatever was asked before", async () => {
    const copies = range(1, 12).map((n) => `copy${n}: story`);
    const source = `query ($id: Int!, $many: Boolean!) {
      hen_item(id: $id) { yard { story ... @include(if: $many) { ${copies.join(" ")} } } } }`;
    // The first answer has no row, and so never meets the directive.
    expect(await api.query(source, { id: 0, many: false })).toEqual({ hen_item: null });
    for (const many of [false, false, true, true, false, true]) {
      const { errors } = await api.execute(source, { id: 1, many });
      expect([many, errors?.[0].extensions.code]).toEqual([many, many ? "LIMIT_EXCEEDED" : undefined]);
    }
  });

  test("only a few choices are kept, and of large ones only the latest", () => {
    const alternatives = new Alternatives<{ id: number; weight: number }>(({ weight }) => weight);
    const has = (id) => alternatives.find((one) => one.id === id) !== undefined;
    for (const id of range(1, 8)) alternatives.add({ id, weight: 1 });
    expect(has(1)).toBe(true);
    alternatives.add({ id: 9, weight: 1 });
    expect(range(1, 9).filter(has)).toEqual([1, ...range(3, 9)]);
    for (const id of [10, 11]) alternatives.add({ id, weight: 20_000 });
    expect([has(10), has(11)]).toEqual([false, true]);
  });
});
