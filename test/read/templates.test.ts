import { Column, Entity, ManyToOne, OneToMany, PrimaryColumn } from "typeorm";
import { createListResolver, FilterableEntity } from "typeorm-graphql-mapper";
import * as rowStatements from "../../src/read/fetch/row-statement";
import { Planner } from "../../src/read/plan/planner";
import { Statement } from "../../src/sql/statement";
import { Templates } from "../../src/sql/template";
import { Caller } from "../../src/access/caller";
import { openSession } from "../../src/sql/session";
import { useApi } from "../support/api";
import { types } from "../support/database";
import { idsOf } from "../support/shorthands";

@FilterableEntity({
  scope: ({ farms }) => (typeof farms === "function" ? farms() : farms),
  columns: { debt: { mask: ({ owner = 0, owned = [owner] }) => ({ id: { in: owned } }) } },
  guards: { size: ({ isBlind }) => !isBlind },
})
@Entity()
class Farm {
  @PrimaryColumn("int") id: number;
  @Column("int") debt: number;
  @Column("int") size: number;
  @OneToMany(() => Cow, (cow) => cow.farm) cows: Cow[];
}

@FilterableEntity({ scope: ({ hiddenCow = 0 }) => ({ id: { neq: hiddenCow } }) })
@Entity()
class Cow {
  @PrimaryColumn("int") id: number;
  @Column("varchar", { length: 20, nullable: true }) name: string;
  @Column("bigint") tag: string;
  @Column(types.timestamp) born: Date;
  @ManyToOne(() => Farm, (farm) => farm.cows) farm: Farm;
}

const day = (n) => new Date(Date.UTC(2020, 0, n, 12));

const api = useApi({
  entities: [Farm, Cow],
  resolvers: [createListResolver(Farm), createListResolver(Cow, { pagination: "cursor" })],
  context: { farms: true },
  async seed(manager) {
    await manager.insert(
      Farm,
      [1, 2, 3].map((id) => ({ id, debt: id * 10, size: id })),
    );
    const cow = (id) => ({
      id,
      name: id % 3 ? `c${id}` : null,
      tag: `${id}`,
      born: day(id),
      farm: { id: Math.ceil(id / 2) },
    });
    await manager.insert(Cow, [1, 2, 3, 4, 5, 6].map(cow));
  },
});

afterEach(() => jest.restoreAllMocks());

const FARMS = `query ($where: FarmFilter, $cows: CowFilter) { farm_list(where: $where) {
  items { id debt cows(where: $cows) { id } cows_aggregate(where: $cows) { count } } aggregate { count } } }`;

async function farms(variables, context) {
  const { items, aggregate } = (await api.query(FARMS, variables, context)).farm_list;
  expect(aggregate.count).toBe(items.length);
  for (const farm of items) expect(farm.cows_aggregate.count).toBe(farm.cows.length);
  return items.map(({ id, debt, cows }) => `${id} ${debt} ${idsOf(cows)}`);
}

test("new values in filters, nested arguments, scopes and masks need no new plan or statement", async () => {
  const ask = (above, cow, context) => farms({ where: { size: { gt: above } }, cows: { id: { lt: cow } } }, context);
  expect(await ask(0, 4, { farms: { id: { neq: 3 } }, owner: 1, hiddenCow: 2 })).toEqual(["1 10 1", "2 null 3"]);
  const work = [
    jest.spyOn(Planner.prototype, "list"),
    jest.spyOn(rowStatements, "rowStatement"),
    jest.spyOn(Statement.prototype, "finish"),
  ];
  expect(await ask(1, 7, { farms: { id: { neq: 1 } }, owner: 3, hiddenCow: 5 })).toEqual(["2 null 3,4", "3 30 6"]);
  for (const spy of work) expect(spy).not.toHaveBeenCalled();
});

test("a test of masked values holds each caller's mask, however many values either has", async () => {
  const source = `query ($debts: [Int!]) { farm_list {
    groups(by: [id], having: { max: { debt: { in: $debts } } }) { key { id } } } }`;
  const lists = [[1], [1, 2, 3], [2, 3], [3], [1, 3]];
  for (const owned of lists) {
    for (const asked of lists) {
      const debts = asked.map((id) => id * 10);
      const { groups } = (await api.query(source, { debts }, { farms: true, owned })).farm_list;
      expect([owned, asked, groups.map(({ key }) => key.id)]).toEqual([
        owned,
        asked,
        owned.filter((id) => asked.includes(id)),
      ]);
    }
  }
});

test("callers whose rules have other shapes get statements of their own, also at the same time", async () => {
  const later = (answer) => () => new Promise((resolve) => setImmediate(resolve, answer));
  const cases: [unknown, number[]][] = [
    [true, [1, 2, 3]],
    [false, []],
    [{ id: { eq: 1 } }, [1]],
    [{ id: { neq: 1 } }, [2, 3]],
    [{ debt: { eq: 20 } }, [2]],
    [{ id: { in: [3] } }, [3]],
    [{ id: { in: [1, 3] } }, [1, 3]],
    [{ id: { in: [] } }, []],
    [{ id: { is_null: true } }, []],
    [{ id: { is_null: false } }, [1, 2, 3]],
    [{ cows: { name: { eq: "c4" } } }, [2]],
    [{ cows: { name: { eq: "c5" } } }, [3]],
  ];
  const ids = async (scope) =>
    idsOf((await api.query("{ farm_list { items { id } } }", {}, { farms: scope })).farm_list.items);
  for (const [scope, expected] of [...cases, ...cases.toReversed()]) expect(await ids(scope)).toEqual(expected);
  expect(await Promise.all(cases.map(([scope]) => ids(later(scope))))).toEqual(cases.map(([, expected]) => expected));
  for (const scope of [undefined, { id: { eq: undefined } }])
    expect((await api.error("{ farm_list { items { id } } }", {}, { farms: scope })).code).toBe("FORBIDDEN");
});

test("a guard is asked for each caller, also about a nested argument", async () => {
  const source = "query ($cows: CowFilter) { farm_list { items { cows(where: $cows) { id } } } }";
  const bySize = { cows: { farm: { size: { gt: 1 } } } };
  await api.query(source, bySize);
  expect((await api.error(source, bySize, { farms: true, isBlind: true })).code).toBe("FORBIDDEN");
  await api.query(source, { cows: { id: { gt: 1 } } }, { farms: true, isBlind: true });
});

test("SQL whose text depends on a value is right for each value", async () => {
  const source = "query ($where: CowFilter) { cow_list(where: $where) { edges { node { id } } } }";
  const cases: [object, number[]][][] = [
    [
      [{ tag: { lt: "3" } }, [1, 2]],
      [{ tag: { lt: "99999999999999999999" } }, [1, 2, 3, 4, 5, 6]],
    ],
    [
      [{ id: { in: [1, 2] } }, [1, 2]],
      [{ id: { in: [3] } }, [3]],
      [{ id: { in: [4, 5, 6] } }, [4, 5, 6]],
      [{ id: { in: [5, 6] } }, [5, 6]],
    ],
    [
      [{ born: { gt: day(5) } }, [6]],
      [{ born: { gt: "9999-12-31T23:59:59.999Z" } }, []],
      [{ born: { gt: day(4) } }, [5, 6]],
    ],
    [
      [{ name: { contains: "1" } }, [1]],
      [{ name: { contains: "" } }, [1, 2, 4, 5]],
      [{ name: { contains: "%" } }, []],
    ],
  ];
  for (const [where, expected] of cases.flatMap((alike) => [...alike, ...alike])) {
    const { edges } = (await api.query(source, JSON.parse(JSON.stringify({ where })))).cow_list;
    expect([where, edges.map(({ node }) => node.id)]).toEqual([where, expected]);
  }
});

test("the pages after cursors share a statement, also those after a NULL", async () => {
  const source = `query ($after: String) { cow_list(first: 1, after: $after, order_by: { name: ASC }) {
    edges { cursor node { id } } } }`;
  const written = jest.spyOn(rowStatements, "rowStatement");
  const ids = [];
  for (let edge, after; ([edge] = (await api.query(source, { after })).cow_list.edges).length; after = edge.cursor)
    ids.push(edge.node.id);
  expect(ids).toEqual([1, 2, 4, 5, 3, 6]);
  expect(written).toHaveBeenCalledTimes(2);
});

describe("a template", () => {
  const comparison = (operand) => ({ kind: "compare", term: {}, operator, operand });
  const operator = { operand: "value" };
  const bind = (out, { operand }) => out.bind(operand);

  async function writes(write, operands, inputOf: (operand) => object = comparison) {
    const [templates, owner, counted] = [new Templates(), {}, jest.fn(write)];
    for (const operand of operands) {
      const session = openSession(new Caller({}), api.dataSource.manager, false);
      const { query } = await templates.compile(session, owner, inputOf(operand), counted);
      expect(query.values).toEqual([operand]);
    }
    return counted.mock.calls.length;
  }

  test("is kept only if the values and the session are read nowhere but in slots", async () => {
    expect(await writes((statement, given) => ({ sql: statement.slot(given, 0, bind) }), [1, 2, 3])).toBe(1);
    expect(await writes((statement, given) => ({ sql: bind(statement, given) }), [1, 2, 3])).toBe(3);
    expect(await writes((statement, given) => ({ sql: statement.slot({ ...given }, 0, bind) }), [1, 2, 3])).toBe(3);
    expect(
      await writes((statement, given) => ({ sql: statement.session && statement.slot(given, 0, bind) }), [1, 2]),
    ).toBe(2);
  });

  test("takes a property that it does not know as part of the shape, and only a few shapes are kept", async () => {
    const write = (statement, { novel }) => ({ sql: statement.bind(novel) });
    expect(await writes(write, [1, 2, 1, 2], (novel) => ({ novel }))).toBe(2);
    expect(await writes(write, [...Array(20).keys(), 19, 0], (novel) => ({ novel }))).toBe(21);
  });
});
