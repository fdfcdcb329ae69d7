import { execute, parse } from "graphql";
import {
  Authorized,
  buildSchema,
  Ctx,
  Field,
  FieldResolver,
  Int,
  ObjectType,
  Query,
  Resolver,
  Root,
} from "type-graphql";
import { Column, Entity, ManyToOne, OneToMany, PrimaryColumn, VersionColumn } from "typeorm";
import {
  applyQuery,
  BadInputError,
  createCrudResolver,
  createListResolver,
  createResolvers,
  FilterableEntity,
  ForbiddenError,
  type ParsedQuery,
  ProxyRelation,
} from "typeorm-graphql-mapper";
import { useApi } from "../support/api";

const ids = (...list) => list.map((id) => ({ id }));

// Once any class has an @Authorized, type-graphql wants a checker for every schema.
const schemaOptions = { authChecker: (data, roles) => data.context.check?.(data, roles) ?? false };

describe("guards", () => {
  const isBoss = (context) => context.boss;

  class Bank {
    @Column("varchar", { length: 20, nullable: true }) iban: string;
    @Column("varchar", { length: 20, nullable: true }) city: string;
  }

  @FilterableEntity({ guards: { secrets: isBoss }, relations: { staff: { pagination: "cursor", nestedCreate: true } } })
  @Entity()
  class Team {
    @PrimaryColumn("int") id: number;
    @OneToMany(() => Worker, (worker) => worker.team) staff: Worker[];
    @OneToMany(() => Worker, (worker) => worker.secretTeam) secrets: Worker[];
    @ProxyRelation("staff", "mentor") mentors: Worker[];
  }

  @FilterableEntity({
    guards: {
      salary: isBoss,
      email: async (context) => context.boss,
      "bank.iban": isBoss,
      mentor: isBoss,
      deskId: isBoss,
      version: isBoss,
    },
    display: "email",
    defaultOrder: "-salary",
  })
  @Entity()
  class Worker {
    @PrimaryColumn("int") id: number;
    @Column("int", { nullable: true }) salary: number;
    @Column("varchar", { length: 40, nullable: true, unique: true }) email: string;
    @VersionColumn() version: number;
    @Column(() => Bank) bank: Bank;
    @ManyToOne(() => Team, (team) => team.staff) team: Team;
    @ManyToOne(() => Team, (team) => team.secrets) secretTeam: Team;
    @Column("int", { nullable: true }) mentorId: number;
    @ManyToOne(() => Worker) mentor: Worker;
    @Column("int", { nullable: true }) deskId: number;
    @ManyToOne(() => Team) desk: Team;
  }

  @Resolver()
  class OwnResolver {
    @Query(() => [Worker]) plain_workers(@Ctx() context) {
      return context.dataSource.manager.find(Worker);
    }
  }

  const api = useApi({
    entities: [Team, Worker],
    schemaOptions,
    resolvers: [...createResolvers([Team, Worker], { operations: "all" }), OwnResolver],
    async seed(manager) {
      await manager.insert(Team, { id: 1 });
      await manager.insert(Worker, [
        { id: 1, salary: 1234567, email: "first@example.com", team: { id: 1 }, bank: { iban: "XX1", city: "Oslo" } },
        { id: 2, salary: 7654321, email: "second@example.com", team: { id: 1 } },
      ]);
    },
  });

  test.each([
    `{ worker_item(id: 1) { salary } }`,
    `{ worker_item(id: 1) { ...pay } } fragment pay on Worker { id: email }`,
    `{ worker_item(id: 1) { bank { iban } } }`,
    `{ worker_item(id: 1) { mentor { id } } }`,
    `{ worker_item(id: 1) { desk { id } } }`,
    `{ plain_workers { salary } }`,
    `{ plain_workers { bank { iban } } }`,
    `{ plain_workers { mentor { id } } }`,
    `{ team_item(id: 1) { mentors { id } } }`,
    `{ team_item(id: 1) { secrets_aggregate { count } } }`,
    `{ team_item(id: 1) { staff { edges { node { salary } } } } }`,
    `{ team_item(id: 1) { staff(where: { salary: { gt: 1 } }) { total } } }`,
    `{ team_item(id: 1) { staff_aggregate { sum { salary } } } }`,
    `{ worker_list(where: { _not: { email: { startswith: "f" } } }) { total } }`,
    `{ worker_list(where: { bank: { iban: { is_null: true } } }) { total } }`,
    `{ worker_list(where: { mentor_exists: true }) { total } }`,
    `{ worker_list(where: { desk: { id: { eq: 1 } } }) { total } }`,
    `{ worker_list(filter: { path: "salary", op: "gt", value: 1 }) { total } }`,
    `{ worker_list(filter: { path: "mentor", op: "is_null" }) { total } }`,
    `{ worker_list(order_by: { salary: ASC }) { total } }`,
    `{ worker_list(sort: "bank.iban") { total } }`,
    `{ worker_list(sort: "mentor.id") { total } }`,
    `{ worker_list { aggregate { max { bank { iban } } } } }`,
    `{ worker_list { groups(by: [salary]) { aggregate { count } } } }`,
    `{ worker_list { groups(by: [id]) { aggregate { min { email } } } } }`,
    `{ worker_list { groups(by: [id], having: { max: { salary: { gt: 1 } } }) { key { id } } } }`,
    `{ team_list(where: { staff_every: { salary: { gt: 1 } } }) { total } }`,
    `{ team_list(where: { secrets_none: { id: { gt: 1 } } }) { total } }`,
    `{ team_list(where: { staff_aggregate: { avg: { salary: { gt: 1 } } } }) { total } }`,
    `{ team_list(where: { staff_aggregate: { where: { salary: { gt: 1 } }, count: { gt: 0 } } }) { total } }`,
    `{ team_list(order_by: { staff_aggregate: { max: { salary: ASC } } }) { total } }`,
    `{ team_list(order_by: { secrets_aggregate: { count: ASC } }) { total } }`,
    `mutation { worker_update(id: 1, data: { salary: 1234567 }) { id } }`,
    `mutation { worker_update(id: 1, data: {}, expected_version: 1) { id } }`,
    `mutation { worker_update(id: 1, data: { bank: { iban: "XX1" } }) { id } }`,
    `mutation { worker_update(id: 1, data: { mentor: { set: null } }) { id } }`,
    `mutation { worker_update(id: 1, data: { mentorId: 2 }) { id } }`,
    `mutation { worker_update(id: 1, data: { desk: { set: { id: 1 } } }) { id } }`,
    `mutation { worker_update(id: 1, data: { secretTeam: { set: { id: 1 } } }) { id } }`,
    `mutation { worker_update(id: 1, data: { bank: { city: "Oslo" } }) { salary } }`,
    `mutation { worker_delete_where(where: { salary: { lt: 0 } }) { id } }`,
    `mutation { worker_upsert(data: { id: 1, email: "first@example.com" }, on: [email]) { id } }`,
    `mutation { team_update(id: 1, data: { secrets: { set: [] } }) { id } }`,
    `mutation { team_create(data: { id: 2, staff: { create: [{ id: 3, salary: 1 }] } }) { id } }`,
  ])("refuse %s", async (source) => {
    const result = await api.execute(source);
    expect(result.errors?.[0].extensions.code).toBe("FORBIDDEN");
    expect(JSON.stringify(result)).not.toMatch(/1234567|first@|XX1/);
    expect(api.statements.filter((sql) => /^(INSERT|UPDATE|DELETE)/.test(sql))).toEqual([]);
    await api.query(source, undefined, { boss: true });
  });

  test("leave the rest alone, and are skipped by search and _display_value", async () => {
    const source = `{ worker_item(id: 1) { bank { city } _display_value } search(value: "first@") { id } }`;
    expect(await api.query(source)).toEqual({
      worker_item: { bank: { city: "Oslo" }, _display_value: "Worker 1" },
      search: [],
    });
    expect(await api.query(source, undefined, { boss: true })).toMatchObject({
      worker_item: { _display_value: "first@example.com" },
      search: ids("1"),
    });
  });

  test("a cursor does not show the guarded value of a default order", async () => {
    const page = async (args) =>
      (await api.query(`{ team_item(id: 1) { staff(first: 1 ${args}) { edges { cursor node { id } } } } }`)).team_item
        .staff.edges[0];
    const { cursor, node } = await page("");
    expect(Buffer.from(cursor, "base64url").toString("latin1")).not.toContain("7654321");
    expect([node, (await page(`after: "${cursor}"`)).node]).toEqual(ids(2, 1));
  });

  test("are asked anew for each caller of one parsed document", async () => {
    const document = parse(`{ team_item(id: 1) { staff(sort: "salary") { total } } }`);
    const contextValue = { dataSource: api.dataSource, boss: true };
    const codes = [];
    for (const boss of [true, false, true, undefined]) {
      contextValue.boss = boss;
      codes.push((await execute({ schema: api.schema, document, contextValue })).errors?.[0].extensions.code);
    }
    expect(codes).toEqual([undefined, "FORBIDDEN", undefined, "FORBIDDEN"]);
  });

  test("hold in applyQuery", async () => {
    const apply = async (query, options?) =>
      (await applyQuery(api.dataSource.manager.createQueryBuilder(Worker, "w"), query, options)).getCount();
    for (const query of [{ where: { email: { _like: "%@%" } } }, { order_by: { salary: "desc" } }]) {
      await expect(apply(query)).rejects.toThrow(/is guarded, so it needs a context/);
      await expect(apply(query, { context: {} })).rejects.toThrow(ForbiddenError);
      expect(await apply(query, { context: { boss: true } })).toBeGreaterThan(1);
    }
  });
});

describe("@Authorized", () => {
  @FilterableEntity()
  @ObjectType()
  @Entity()
  class Patient {
    @Field(() => Int) @PrimaryColumn("int") id: number;
    @Authorized("doctor") @Field(() => String) @Column("varchar", { length: 20 }) illness: string;
    @Field(() => String) @Column("varchar", { length: 20 }) ward: string;
    @Authorized("doctor") @Field(() => [Patient]) @OneToMany(() => Patient, (one) => one.source) infected: Patient[];
    @Field(() => Patient, { nullable: true }) @ManyToOne(() => Patient, (one) => one.infected) source: Patient;
  }

  @Resolver(() => Patient)
  class WardResolver {
    @Authorized("doctor") @FieldResolver(() => String) ward(@Root() patient) {
      return patient.ward;
    }
  }

  const resolvers = [...createResolvers([Patient], { operations: "all" }), WardResolver];
  const api = useApi({
    entities: [Patient],
    resolvers,
    schemaOptions,
    seed: (manager) => manager.insert(Patient, { id: 1, illness: "flu", ward: "east" }),
  });
  const doctor = { check: async (_, roles) => roles.includes("doctor") };
  const byIllness = `{ patient_list(where: { illness: { eq: "flu" } }) { total } }`;

  test.each([
    byIllness,
    `{ patient_list(where: { ward: { eq: "east" } }) { total } }`,
    `{ patient_list(where: { source: { illness: { eq: "flu" } } }) { total } }`,
    `{ patient_list(where: { infected_exists: true }) { total } }`,
    `{ patient_list(filter: { path: "illness", op: "like", value: "f" }) { total } }`,
    `{ patient_list(sort: "illness") { total } }`,
    `{ patient_list(order_by: { infected_aggregate: { count: ASC } }) { total } }`,
    `{ patient_list { aggregate { max { illness } } } }`,
    `{ patient_list { groups(by: [illness]) { key { illness } } } }`,
    `{ patient_item(id: 1) { infected_aggregate { count } } }`,
    `mutation { patient_delete_where(where: { illness: { eq: "gout" } }) { id } }`,
  ])("refuses %s", async (source) => {
    expect((await api.error(source)).code).toBe("FORBIDDEN");
    await api.query(source, undefined, doctor);
  });

  test("still guards reading, and hides the column from search", async () => {
    for (const field of ["illness", "ward", "infected { id }"])
      expect((await api.error(`{ patient_item(id: 1) { ${field} } }`)).code).toBe("UNAUTHORIZED");
    expect(await api.query(`{ search(value: "flu") { id } }`)).toEqual({ search: [] });
    expect(await api.query(`{ search(value: "flu") { id } }`, undefined, doctor)).toEqual({ search: ids("1") });
  });

  test("a checker that decides by the row allows reading, but no filter", async () => {
    const own = { check: ({ root }) => root.id === 1 };
    expect(await api.query(`{ patient_item(id: 1) { illness } }`, undefined, own)).toEqual({
      patient_item: { illness: "flu" },
    });
    expect((await api.error(byIllness, undefined, own)).code).toBe("FORBIDDEN");
  });

  test("a checker that decides by the field is asked about that field", async () => {
    const byField = { check: ({ info }) => `${info.parentType.name}.${info.fieldName}` !== "Patient.illness" };
    expect((await api.error(byIllness, undefined, byField)).code).toBe("FORBIDDEN");
    expect(await api.ids("patient_list", `sort: "ward"`, byField)).toEqual([1]);
  });

  test("a checker may be a class", async () => {
    class Checker {
      check({ context }) {
        return context.allowed;
      }
    }
    const schema = await buildSchema({ resolvers, authChecker: Checker } as never);
    const run = (allowed) =>
      execute({ schema, document: parse(byIllness), contextValue: { dataSource: api.dataSource, allowed } });
    expect((await run(true)).data).toEqual({ patient_list: { total: 1 } });
    expect((await run(false)).errors[0].extensions.code).toBe("FORBIDDEN");
  });

  test("applyQuery has no checker to ask, so it refuses", () => {
    const builder = api.dataSource.manager.createQueryBuilder(Patient, "p");
    expect(() => applyQuery(builder, { sort: ["illness"] }, { context: doctor })).toThrow(ForbiddenError);
  });
});

describe("queryHook and validateQuery", () => {
  const hookOf = (name) => (builder, alias, context) => context[name]?.(builder, alias);

  @FilterableEntity({
    queryHook: hookOf("shelf"),
    relations: { books: { queryHook: hookOf("books") }, sequels: { queryHook: hookOf("sequels") } },
  })
  @Entity()
  class Shelf {
    @PrimaryColumn("int") id: number;
    @OneToMany(() => Book, (book) => book.shelf) books: Book[];
    @ProxyRelation("books", "sequel") sequels: Book[];
  }

  @FilterableEntity({ queryHook: hookOf("book"), scope: () => ({ id: { neq: 4 } }) })
  @Entity()
  class Book {
    @PrimaryColumn("int") id: number;
    @Column("int", { name: "page_count" }) pages: number;
    @ManyToOne(() => Shelf, (shelf) => shelf.books, { nullable: false }) shelf: Shelf;
    @ManyToOne(() => Book) sequel: Book;
  }

  const seen = [];

  @Resolver(() => Shelf)
  class ShelfResolver extends createCrudResolver(Shelf, { operations: "all" }) {
    override validateQuery(query, step) {
      seen.push(query);
      if (step.context.refuses?.(query)) throw new ForbiddenError("Not that query.");
    }

    @FieldResolver(() => Shelf) itself(@Root() shelf) {
      return Object.assign(new Shelf(), { id: shelf.id });
    }
  }

  @Resolver(() => Book)
  class BookResolver extends createListResolver(Book) {}

  const api = useApi({
    entities: [Shelf, Book],
    schemaOptions,
    resolvers: [ShelfResolver, BookResolver],
    async seed(manager) {
      await manager.insert(Shelf, ids(1, 2));
      for (const id of [4, 3, 2, 1])
        await manager.insert(Book, {
          id,
          pages: id * 100,
          shelf: { id: id === 3 ? 2 : 1 },
          sequel: id < 4 ? { id: id + 1 } : null,
        });
    },
  });

  // Each would let in books 1 and 4, and the scope keeps out book 4.
  test.each([
    ["orWhere", (qb, alias) => qb.where(`${alias}.pages = :n`, { n: 100 }).orWhere(`${alias}.id = :m`, { m: 4 })],
    ["orWhere alone", (qb, alias) => qb.orWhere(`${alias}.id IN (:...n)`, { n: [1, 4] })],
    ["a raw OR", (qb, alias) => qb.andWhere(`${alias}.id = 1 OR ${alias}.id = 4`)],
    ["objects", (qb) => qb.where([{ pages: 100 }, { id: 4 }])],
    [
      "the library's own parameter names",
      (qb, alias) => qb.where(`${alias}.id IN (:mq1, :mapper_0)`, { mq1: 1, mapper_0: 4, mq0: 2 }),
    ],
    [
      "a join that repeats rows",
      (qb, alias) =>
        qb
          .innerJoin(`${alias}.shelf`, "t1")
          .innerJoin("t1.books", "t2")
          .where(`${alias}.id = :n AND t1.id = 1`, { n: 1 })
          .orWhere(`${alias}.id = 4`),
    ],
    [
      "a subquery",
      (qb, alias) =>
        qb.where(
          `${alias}.id IN ${qb
            .subQuery()
            .select("b.id")
            .from(Book, "b")
            .where("b.pages IN (:...n)", { n: [100, 400] })
            .getQuery()}`,
        ),
    ],
  ])("a hook with %s holds on every read, and widens no scope", async (_, book) => {
    const context = { book, shelf: (qb, alias) => qb.where(`${alias}.id < :n`, { n: 3 }) };
    const source = `{
      book_list(where: { pages: { gt: 0 } }) { total items { id sequel { id } shelf { id } } aggregate { sum { pages } } }
      book_item(id: 2) { id }
      shelf_list(where: { books_exists: true }, order_by: { books_aggregate: { count: ASC } }) {
        items { id books(per_page: 5) { id } books_aggregate { count } }
      }
    }`;
    expect(await api.query(source, undefined, context)).toEqual({
      book_list: { total: 1, items: [{ id: 1, sequel: null, shelf: { id: 1 } }], aggregate: { sum: { pages: 100 } } },
      book_item: null,
      shelf_list: { items: [{ id: 1, books: ids(1), books_aggregate: { count: 1 } }] },
    });
    const builder = api.dataSource.manager.createQueryBuilder(Book, "book").where("book.id < :n", { n: 99 });
    const applied = await applyQuery(builder, { where: { shelf_exists: true } }, { context });
    expect((await applied.getMany()).map(({ id }) => id)).toEqual([1]);
    const link = `mutation { shelf_update(id: 1, data: { books: { add: [{ id: 3 }] } }) { id } }`;
    expect((await api.error(link, undefined, context)).code).toBe("BAD_USER_INPUT");
  });

  const without = (id) => (qb, alias) => qb.where(`${alias}.id <> :id`, { id });

  test("an entity's hook hides rows from mutations too", async () => {
    expect((await api.error(`mutation { shelf_delete(id: 2) }`, undefined, { shelf: without(2) })).code).toBe(
      "NOT_FOUND",
    );
  });

  test("a relation's hook holds wherever that relation is followed, and nowhere else", async () => {
    const source = `{
      book_list { total }
      shelf_item(id: 1) { books { id } books_aggregate { count } sequels { id } }
      shelf_list(where: { books: { id: { eq: 1 } } }) { total }
    }`;
    expect(await api.query(source, undefined, { books: without(1) })).toEqual({
      book_list: { total: 3 },
      shelf_item: { books: ids(2), books_aggregate: { count: 1 }, sequels: ids(3) },
      shelf_list: { total: 0 },
    });
  });

  test("a proxy relation may have a hook of its own", async () => {
    const source = `{ shelf_item(id: 1) { sequels { id } } shelf_list(where: { sequels: { id: { eq: 3 } } }) { total } }`;
    expect(await api.query(source, undefined, { sequels: without(3) })).toEqual({
      shelf_item: { sequels: ids(2) },
      shelf_list: { total: 0 },
    });
  });

  test("an asynchronous hook is refused, since it would come too late", async () => {
    const { message } = await api.error(`{ book_list { total } }`, undefined, { book: async () => {} });
    expect(message).toMatch(/queryHook of Book returned a promise/);
  });

  const thick = { kind: "compare", path: "pages", operator: "gt", value: 150 };

  test("validateQuery sees every filter, order and page, in either syntax", async () => {
    seen.length = 0;
    await api.query(`{
      shelf_list(filter: { path: "books.pages", op: "gt", value: "150" }, sort: "-id", page: 2, per_page: 1) {
        items { ...books books_aggregate(where: { pages: { gt: 150 } }) { count } }
      }
    }
    fragment books on Shelf { big: books(where: { pages: { gt: 150 } }, order_by: { sequel: { pages: ASC_NULLS_FIRST } }, per_page: 3) { id } }`);
    expect(seen).toEqual([
      {
        entity: Shelf,
        path: [],
        filter: { kind: "some", relation: "books", filter: thick },
        order: [{ path: "id", direction: "DESC", nulls: "LAST" }],
        page: { limit: 1, offset: 1 },
      },
      {
        entity: Book,
        path: ["big"],
        filter: thick,
        order: [{ path: "sequel.pages", direction: "ASC", nulls: "FIRST" }],
        page: { limit: 3, offset: 0 },
      },
      { entity: Book, path: ["books_aggregate"], filter: thick, order: [], page: { offset: 0 } },
    ]);
  });

  test.each([
    `{ shelf_list(where: { books: { pages: { gt: 150 } } }) { total } }`,
    `{ shelf_item(id: 1) { books { shelf { books(where: { pages: { gt: 150 } }) { id } } } } }`,
    `{ shelf_item(id: 1) { itself { books(where: { pages: { gt: 150 } }) { id } } } }`,
    `{ shelf_list { groups(by: [id], having: { where: { books: { pages: { gt: 150 } } }, count: { gt: 0 } }) { key { id } } } }`,
    `mutation { shelf_update(id: 1, data: {}) { books(where: { pages: { gt: 150 } }) { id } } }`,
    `mutation { shelf_update_where(where: { books: { pages: { gt: 150 } } }, data: {}) { id } }`,
  ])("validateQuery can refuse %s", async (source) => {
    const refuses = ({ filter }) => JSON.stringify(filter).includes("pages");
    await api.query(source);
    expect((await api.error(source, undefined, { refuses })).message).toBe("Not that query.");
  });
});

describe("the manual's example", () => {
  @FilterableEntity<Invoice>({
    scope: ({ user }, action) => user.isAdmin || (action !== "delete" && { customerId: { eq: user.id } }),
    guards: { margin: ({ user }) => user.isAdmin },
    queryHook: (builder, alias) => builder.andWhere(`${alias}.archived = :archived`, { archived: false }),
  })
  @Entity()
  class Invoice {
    @PrimaryColumn("int") id: number;
    @Column("int") customerId: number;
    @Column("int") margin: number;
    @Column("boolean") archived: boolean;
  }

  @Resolver(() => Invoice)
  class InvoiceResolver extends createCrudResolver(Invoice) {
    override validateQuery({ order }: ParsedQuery) {
      if (order.length > 1) throw new BadInputError("Sort by one column at a time.");
    }
  }

  const api = useApi({
    entities: [Invoice],
    resolvers: [InvoiceResolver],
    schemaOptions,
    context: { user: { id: 7 } },
    seed: (manager) =>
      manager.insert(
        Invoice,
        [7, 8, 7].map((customerId, i) => ({ id: i + 1, customerId, margin: 5, archived: i === 2 })),
      ),
  });

  test("does what the page says", async () => {
    expect(await api.ids("invoice_list")).toEqual([1]);
    expect(await api.ids("invoice_list", `sort: "margin"`, { user: { isAdmin: true } })).toEqual([1, 2]);
    expect((await api.error(`{ invoice_item(id: 1) { margin } }`)).code).toBe("FORBIDDEN");
    expect((await api.error(`mutation { invoice_delete(id: 1) }`)).code).toBe("NOT_FOUND");
    expect((await api.error(`{ invoice_list { total } }`, undefined, { user: {} })).code).toBe("FORBIDDEN");
    expect((await api.error(`{ invoice_list(sort: ["archived", "id"]) { total } }`)).code).toBe("BAD_USER_INPUT");
  });
});
