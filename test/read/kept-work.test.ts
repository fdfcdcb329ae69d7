import { setTimeout as sleep } from "node:timers/promises";
import { setFlagsFromString } from "node:v8";
import { runInNewContext } from "node:vm";
import { Ctx, Field, Info, Int, Query, Resolver } from "type-graphql";
import { Column, Entity, ManyToOne, OneToMany, PrimaryColumn, RelationId } from "typeorm";
import {
  BadInputError,
  configure,
  createFederationResolver,
  createListResolver,
  createResolvers,
  createSearchResolver,
  FilterableEntity,
  registerOperator,
  repositoryFor,
} from "typeorm-graphql-mapper";
import * as rowStatements from "../../src/read/fetch/row-statement";
import { watch } from "../live/subscriber";
import { useApi } from "../support/api";
import { idsOf } from "../support/shorthands";

// What is kept between requests holds nothing of them, and changes no answer.

configure({ limits: { values: 200_000 }, live: { throttleMs: 1, pollMs: 600_000 } });

registerOperator({
  name: "any_of",
  kinds: ["text"],
  sql: ({ column, value, bind }) =>
    `(${String(value)
      .split(" ")
      .map((word) => `${column} = ${bind(word)}`)
      .join(" OR ")})`,
});

@FilterableEntity({ relations: { geese: { pagination: "cursor" } } })
@Entity()
class Pond {
  @PrimaryColumn("int") id: number;
  @Column("int") depth: number;
  @OneToMany(() => Goose, (goose) => goose.pond) geese: Goose[];
}

@FilterableEntity({ columns: { name: { mask: ({ named }) => named === undefined || { id: { in: named } } } } })
@Entity()
class Goose {
  @PrimaryColumn("int") id: number;
  @Column("varchar", { length: 20 }) name: string;
  @Column("int") pondId: number;
  @ManyToOne(() => Pond, (pond) => pond.geese) pond: Pond;
}

@FilterableEntity({ scope: async ({ hidden = 0 }) => ({ id: { neq: hidden } }), display: "name" })
@Entity()
class Swan {
  @PrimaryColumn("int") id: number;
  @Column("varchar", { length: 20 }) name: string;
}

@FilterableEntity({ queryHook: (builder, alias) => builder.andWhere(`${alias}.id > 0`) })
@Entity()
class Coot {
  @PrimaryColumn("int") id: number;
  @ManyToOne(() => Pond) pond: Pond;
  @RelationId((coot: Coot) => coot.pond) @Field(() => Int, { nullable: true }) home: number;
}

@FilterableEntity({ scope: ({ hidden = 0 }) => ({ id: { neq: hidden } }) })
@Entity()
class Teal {
  @PrimaryColumn("int") id: number;
}

@Resolver()
class Reports {
  @Query(() => Int) async swans(@Ctx() context) {
    return (await repositoryFor(Swan, { context }).list()).total;
  }

  @Query(() => Int) async coots(@Ctx() context) {
    return (await repositoryFor(Coot, { context }).list()).total;
  }

  @Query(() => Int) async teals(@Ctx() context) {
    return (await repositoryFor(Teal, { context }).list()).total;
  }

  @Query(() => Pond) firstPond(@Ctx() context, @Info() info) {
    return repositoryFor(Pond, { context, info }).getById(1);
  }

  @Query(() => Pond) ownPond(@Ctx() { dataSource }) {
    return dataSource.manager.findOneBy(Pond, { id: 1 });
  }
}

@Resolver()
class Geese extends createListResolver(Goose) {
  override validateQuery({ page }) {
    if (page.limit === 7) throw new BadInputError("Not seven.");
  }
}

const range = (first, last) => Array.from({ length: last - first + 1 }, (_, i) => first + i);

/** The names look like placeholders, or like the patterns of `replace`. */
const NAMES = [":mq0", ":mq1", "$1", "$&", "?", "plain"];

const api = useApi({
  entities: [Pond, Goose, Swan, Coot, Teal],
  resolvers: [
    ...createResolvers([Pond], { operations: ["all", "live"], search: false }),
    createFederationResolver([Pond]),
    createSearchResolver([Swan]),
    createListResolver(Swan),
    createListResolver(Coot),
    Geese,
    Reports,
  ],
  async seed(manager) {
    await manager.insert(Pond, { id: 1, depth: 1 });
    await manager.insert(
      Goose,
      NAMES.map((name, i) => ({ id: i + 1, name, pondId: 1 })),
    );
    await manager.insert(Swan, { id: 1, name: "mute" });
    await manager.insert(Coot, { id: 1 });
    await manager.insert(Teal, { id: 1 });
  },
});

afterEach(() => jest.restoreAllMocks());

describe("the first request's context is let go", () => {
  setFlagsFromString("--expose-gc");
  const collectGarbage = runInNewContext("gc");

  async function userOf(source: string) {
    const user = { token: "secret" };
    await api.query(source, {}, { user });
    return new WeakRef(user);
  }

  test.each([
    ["the repository, under a scope", "{ teals }"],
    ["the repository, under an asynchronous scope", "{ swans }"],
    ["the repository, under a query hook", "{ coots }"],
    ["a list with a @RelationId, under a query hook", "{ coot_list { items { home } } }"],
    ["search, under an asynchronous scope", `{ search(value: "mute") { value } }`],
    ["a list, under an asynchronous scope", "{ swan_list { items { id } } }"],
    ["a list of display values, under an asynchronous scope", "{ swan_list { items { _display_value } } }"],
  ])("by %s", async (_, source) => {
    const first = await userOf(source);
    for (let i = 0; i < 3; i++) {
      await userOf(source);
      await sleep(10);
      collectGarbage();
    }
    expect(first.deref()).toBeUndefined();
  });
});

test("groups with their limit in a variable are written once", async () => {
  const source = "query ($limit: Int) { goose_list { groups(by: [id], limit: $limit) { key { id } } } }";
  await api.query(source, { limit: 1 });
  const written = jest.spyOn(rowStatements, "rowSource");
  for (const limit of range(2, 6)) expect((await api.query(source, { limit })).goose_list.groups).toHaveLength(limit);
  expect(written.mock.calls.length).toBe(0);
});

test("a selection under a directive that needs too much memory is refused each time", async () => {
  const ponds = range(1, 250).map((n) => `p${n}: pond { ...Depths }`);
  const depths = range(1, 250).map((n) => `d${n}: depth @include(if: $deep)`);
  const source = `query ($deep: Boolean!) { goose_list(per_page: 1) { items { ${ponds.join(" ")} } } }
    fragment Depths on Pond { id ${depths.join(" ")} }`;
  const codes = [];
  for (let i = 0; i < 3; i++) codes.push((await api.execute(source, { deep: false })).errors?.[0].extensions.code);
  expect(codes).toEqual(Array(3).fill("LIMIT_EXCEEDED"));
});

test("an own operator on a masked column, with any number of values that look like placeholders", async () => {
  const source = `query ($words: String) { goose_list(where: { name: { any_of: $words } }, order_by: { name: ASC },
    distinct_on: [name]) { total items { id } groups(by: [name]) { key { name } } } }`;
  const lists = [[1], [1, 2, 3, 4, 5], [2, 4], [3, 5, 6], [1, 2]];
  for (const named of lists) {
    for (const asked of lists) {
      const words = asked.map((id) => NAMES[id - 1]).join(" ");
      const { total, items, groups } = (await api.query(source, { words }, { named })).goose_list;
      const ids = named.filter((id) => asked.includes(id));
      const grouped = groups.map(({ key }) => NAMES.indexOf(key.name) + 1);
      expect([named, asked, total, idsOf(items).sort(), grouped.sort()]).toEqual([named, asked, ids.length, ids, ids]);
    }
  }
});

describe("groups with variables", () => {
  const GROUPS = "geese { groups(by: [id], having: { max: { id: { gt: $above } } }) { key { id } } }";
  const idsIn = (pond) => pond.geese.groups.map(({ key }) => key.id);

  test.each([
    ["a mutation's answer", `mutation ($above: Int) { pond: pond_update(id: 1, data: { depth: 2 }) { ${GROUPS} } }`],
    ["a row from the repository", `query ($above: Int) { pond: firstPond { ${GROUPS} } }`],
    ["a row from the application", `query ($above: Int) { pond: ownPond { ${GROUPS} } }`],
    [
      "a gateway's entities",
      `query ($above: Int) { pond: _entities(representations: [{ __typename: "Pond", id: 1 }]) {
        ... on Pond { ${GROUPS} } } }`,
    ],
  ])("in %s", async (_, source) => {
    for (const above of [4, 1, 5]) {
      const { pond } = await api.query(source, { above });
      expect(idsIn([pond].flat()[0])).toEqual(range(above + 1, 6));
    }
  });

  test("in live queries", async () => {
    const source = `subscription ($above: Int) { pond_list {
      items { depth ${GROUPS} } groups(by: [id], having: { count: { gt: $above } }) { key { id } } } }`;
    const subscribers = await Promise.all([0, 4].map((above) => watch(api, source, {}, { above })));
    for (const depth of [8, 9]) {
      const answers = await Promise.all(subscribers.map((subscriber) => subscriber.next()));
      expect(answers.map(({ items, groups }) => [idsIn(items[0]), groups.length])).toEqual([
        [range(1, 6), 1],
        [[5, 6], 0],
      ]);
      await api.dataSource.manager.update(Pond, 1, { depth });
    }
  });

  test("are shown to validateQuery for each request", async () => {
    const source = "query ($limit: Int) { goose_list { groups(by: [id], limit: $limit) { key { id } } } }";
    for (const limit of [undefined, 7, 2, 7]) {
      const { errors } = await api.execute(source, { limit });
      expect([limit, errors?.[0].message]).toEqual([limit, limit === 7 ? "Not seven." : undefined]);
    }
  });
});
