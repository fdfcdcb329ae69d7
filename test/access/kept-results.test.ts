import { Resolver, UseMiddleware } from "type-graphql";
import { Column, Entity, ManyToOne, OneToMany, PrimaryColumn } from "typeorm";
import { createListResolver, FilterableEntity } from "typeorm-graphql-mapper";
import { useApi } from "../support/api";
import { errorCode, one } from "../support/shorthands";

@FilterableEntity({ scope: ({ hidesDesks }) => !hidesDesks })
@Entity()
class Desk {
  @PrimaryColumn("int") id: number;
  @Column("int") floor: number;
}

@FilterableEntity({
  scope: async ({ team }) => team === undefined || { team: { eq: team } },
  columns: { pay: { mask: ({ hidesPay }) => !hidesPay } },
  guards: { note: ({ hidesNote }) => !hidesNote },
})
@Entity()
class Clerk {
  @PrimaryColumn("int") id: number;
  @Column("int") team: number;
  @Column("int") pay: number;
  @Column("int", { default: 0 }) note: number;
  @ManyToOne(() => Desk) desk: Desk;
}

const entities = [Desk, Clerk];
const seed = async (manager) => {
  await manager.insert(Desk, { id: 1, floor: 7 });
  await manager.insert(
    Clerk,
    [1, 2, 3].map((id) => ({ id, team: id < 3 ? 1 : 2, pay: id * 100, desk: { id: 1 } })),
  );
};

let kept;
const keep = async (_, next) => (kept ??= await next());
beforeEach(() => void (kept = undefined));

describe("a connection that a middleware has kept", () => {
  const resolvers = [createListResolver(Clerk, { pagination: "cursor", decorators: { list: UseMiddleware(keep) } })];
  const api = useApi({ entities, resolvers, seed });
  const list = (sort, parts) => `{ clerk_list(first: 2, sort: "${sort}") { ${parts} } }`;
  const PARTS = [
    "edges { cursor }",
    "a: edges { __typename } b: edges { cursor }",
    "pageInfo { endCursor hasNextPage }",
  ];

  describe.each([
    ["rows", "-pay", { team: 1 }],
    ["values", "pay", { hidesPay: true }],
    ["related rows", "desk.floor", { hidesDesks: true }],
  ])("for a caller who sees other %s", (_, sort, reader) => {
    test.each([...PARTS, "total pageInfo { startCursor }"])("refuses %s", async (parts) => {
      await api.query(list(sort, parts));
      expect(await errorCode(api, list(sort, parts), reader)).toBe("FORBIDDEN");
      expect(await api.execute(list(sort, parts))).not.toHaveProperty("errors");
    });
  });

  test("still shows its nodes under the reader's masks", async () => {
    const source = list("pay", "total edges { node { pay } }");
    await api.query(source);
    expect(await one(api, source, { hidesPay: true })).toEqual({
      total: 3,
      edges: [{ node: { pay: null } }, { node: { pay: null } }],
    });
  });

  test.each(PARTS)("shows %s to a caller under the same rules", async (parts) => {
    const source = list("desk.floor", parts);
    const first = await one(api, source, { team: 1 });
    expect(await one(api, source, { team: 1 })).toEqual(first);
  });
});

describe("a kept connection whose rows the library cannot compare", () => {
  @FilterableEntity({ queryHook: () => {} })
  @Entity()
  class Visitor {
    @PrimaryColumn("int") id: number;
  }
  const options = { pagination: "cursor", decorators: { list: UseMiddleware(keep) } } as const;
  @Resolver(() => Clerk)
  class OwnPage extends createListResolver(Clerk, options) {
    override applyPage(builder, step) {
      return super.applyPage(builder, step);
    }
  }
  const api = useApi({
    entities: [...entities, Visitor],
    resolvers: [OwnPage, createListResolver(Visitor, options)],
    seed: (manager) => seed(manager).then(() => manager.insert(Visitor, { id: 1 })),
  });

  test.each([
    ["a hook", "visitor_list"],
    ["a QueryBuilder step", "clerk_list"],
  ])("refuses its cursors under %s, even to the same caller", async (_, field) => {
    const source = `{ ${field}(first: 2) { edges { cursor } } }`;
    await api.query(source);
    expect(await errorCode(api, source)).toBe("FORBIDDEN");
  });
});

describe("a relation's connection that the application has kept", () => {
  @FilterableEntity({ relations: { guests: { pagination: "cursor" } } })
  @Entity()
  class Party {
    @PrimaryColumn("int") id: number;
    @OneToMany(() => Guest, (guest) => guest.party) guests;
  }
  @FilterableEntity({ scope: ({ hidden = [] }) => ({ id: { nin: hidden } }) })
  @Entity()
  class Guest {
    @PrimaryColumn("int") id: number;
    @ManyToOne(() => Party, (party) => party.guests) party;
  }
  // The list of guests answers with what was kept from a party's relation.
  const guests = createListResolver(Guest, { pagination: "cursor", decorators: { list: UseMiddleware(keep) } });
  const api = useApi({
    entities: [Party, Guest],
    resolvers: [createListResolver(Party), guests],
    schemaOptions: {
      globalMiddlewares: [(data, next) => (data.info.fieldName === "guests" ? keep(data, next) : next())],
    },
    async seed(manager) {
      await manager.insert(Party, { id: 1 });
      await manager.insert(
        Guest,
        [1, 2, 3].map((id) => ({ id, party: { id: 1 } })),
      );
    },
  });
  const readFirst = (parts) => api.query(`{ party_item(id: 1) { guests(first: 2) { ${parts} } } }`);

  describe.each([
    ["other rules", { hidden: [2] }],
    ["the same rules", {}],
  ])("for a caller under %s", (_, reader) => {
    test.each(["edges { cursor }", "pageInfo { endCursor hasNextPage }"])("refuses %s", async (parts) => {
      await readFirst(parts);
      expect(await api.error(`{ guest_list { ${parts} } }`, undefined, reader)).toMatchObject({
        code: "FORBIDDEN",
        message: "The cursors of Guest were read for another caller.",
      });
    });
  });

  test("still shows its nodes", async () => {
    await readFirst("edges { cursor node { id } }");
    expect(await one(api, "{ guest_list { edges { node { id } } } }")).toEqual({
      edges: [{ node: { id: 1 } }, { node: { id: 2 } }],
    });
  });
});

describe("a result that a global middleware has kept", () => {
  const globalMiddlewares = [(data, next) => (data.info.path.prev ? next() : keep(data, next))];
  const api = useApi({ entities, resolvers: [createListResolver(Clerk)], seed, schemaOptions: { globalMiddlewares } });

  test("is under the reader's guards", async () => {
    const source = "{ clerk_item(id: 3) { note } }";
    await api.query(source);
    expect(await errorCode(api, source, { hidesNote: true })).toBe("FORBIDDEN");
  });
});
