import { Resolver } from "type-graphql";
import { Column, DataSource, Entity, PrimaryGeneratedColumn } from "typeorm";
import {
  configure,
  createCrudResolver,
  createListResolver,
  createResolvers,
  FilterableEntity,
} from "typeorm-graphql-mapper";
import { describeIf, sessionId } from "../sql/pantry.fixture";
import { useApi } from "../support/api";
import { engine } from "../support/database";
import { one } from "../support/shorthands";
import { INTERNAL, withRunner } from "./set-up.fixture";

configure({ preparedStatements: true });

@Entity()
@FilterableEntity({ queryHook: (builder, _, { sql }) => void (sql && builder.andWhere(sql)) })
class Letter {
  @PrimaryGeneratedColumn() id: number;
  @Column("text", { nullable: true }) body: string;
  @Column("varchar", { nullable: true, charset: "latin1" }) western: string;
  @Column("varchar", { nullable: true, charset: "utf8mb3" }) basic: string;
  @Column("json", { nullable: true }) extras: unknown;
  @Column("decimal", { nullable: true }) postage: string;
  @Column("float", { nullable: true }) weight: number;
  @Column("year", { nullable: true }) vintage: number;
  @Column("timestamp", { nullable: true }) due: Date;
  @Column("datetime", { nullable: true }) written: Date;
}

@Resolver()
class JoiningResolver extends createListResolver(Letter) {
  async buildQuery(params) {
    return (await super.buildQuery(params)).leftJoin(Letter, "other", "1 = 1");
  }
}

const resolvers = createResolvers([Letter]);
const create = (data, selection = "id") => `mutation { letter_create(data: { ${data} }) { ${selection} } }`;
const describeMariadb = describeIf(engine === "mariadb");

/** An API over one connection, on which `statements` have run. Each test starts with no rows. */
function useSession(statements: string[], options = {}) {
  const api = useApi({ entities: [Letter], resolvers, dataSourceOptions: { poolSize: 1, ...options } });
  beforeAll(async () => {
    for (const sql of statements) await api.sql(sql);
  });
  beforeEach(() => api.sql("TRUNCATE letter"));
  return api;
}

/** A second connection to the same database, with the server's own settings. */
function useRival(api) {
  const rival = { source: undefined as DataSource };
  beforeAll(async () => {
    rival.source = await new DataSource({ type: "mariadb", url: api.dataSource.options.url }).initialize();
  });
  afterAll(() => rival.source.destroy());
  return rival;
}

describeMariadb.each(["", "STRICT_ALL_TABLES"])("sql_mode '%s'", (mode) => {
  const api = useSession([`SET sql_mode = '${mode}'`, "ALTER TABLE letter MODIFY postage decimal(5, 2)"]);

  test.each([
    ["body", `"${"x".repeat(66_000)}"`],
    ["western", '"Ωmega"'],
    ["basic", '"🙂"'],
    ["due", '"2200-01-01T00:00:00Z"'],
    ["postage", '"1000"'],
    ["postage", '"1.005"'],
  ])("refuses a value that %s would change", async (column, value) => {
    await api.query(create(""));
    for (const source of [
      create(`${column}: ${value}`),
      `mutation { letter_update(id: 1, data: { ${column}: ${value} }) { id } }`,
    ])
      expect(await api.error(source)).toMatchObject({ code: "BAD_USER_INPUT", paths: [`data.${column}`] });
    expect(await api.sql(`SELECT ${column} AS value FROM letter`)).toEqual([{ value: null }]);
  });

  test("stores a decimal that fits the column which the migration made", async () => {
    expect(await one(api, create('postage: "999.95"', "postage"))).toEqual({ postage: "999.95" });
  });
});

describeMariadb("a float column with a size", () => {
  @FilterableEntity({ columns: { declared: { inc: true } } })
  @Entity()
  class Parcel {
    @PrimaryGeneratedColumn() id: number;
    @Column("double", { precision: 5, scale: 2, default: 0 }) declared: number;
    @Column("float", { precision: 12, scale: 2, default: 0 }) single: number;
    @Column("double", { default: 0 }) migrated: number;
    @Column("double", { default: 0 }) free: number;
  }
  const api = useApi({
    entities: [Parcel],
    resolvers: createResolvers([Parcel]),
    seed: async (_, api) => {
      await api.sql("ALTER TABLE parcel MODIFY migrated double(5, 1) NOT NULL DEFAULT 0");
      await api.sql("INSERT INTO parcel (id) VALUES (1)");
    },
  });
  const update = (data, as = "data") =>
    `mutation { parcel_update(id: 1, ${as}: { ${data} }) { declared single migrated free } }`;

  test.each([
    ["declared", 1.005],
    ["declared", 1000],
    ["single", 0.001],
    ["single", 12345678.91],
    ["single", 16777217],
    ["migrated", 0.25],
  ])("refuses what %s would change: %d", async (column, value) => {
    for (const source of [
      update(`${column}: ${value}`),
      `mutation { parcel_create(data: { ${column}: ${value} }) { id } }`,
    ])
      expect(await api.error(source)).toMatchObject({ code: "BAD_USER_INPUT", paths: [`data.${column}`] });
    expect(await api.sql(`SELECT ${column} AS value FROM parcel`)).toEqual([{ value: 0 }]);
  });

  test("stores what fits, and adds to it", async () => {
    const fits = { declared: 0.1, single: 19.99, migrated: -999.9, free: 1.005 };
    const data = Object.entries(fits).map(([name, value]) => `${name}: ${value}`);
    expect(await one(api, update(data.join()))).toEqual(fits);
    expect(await api.ids("parcel_list", `where: { ${data.map((one) => one.replace(/ (.*)/, "{ eq: $1 }"))} }`)).toEqual(
      [1],
    );
    expect((await one(api, update("declared: 0.2", "inc"))).declared).toBe(0.3);
    expect((await api.error(update("declared: 0.001", "inc"))).code).toBe("BAD_USER_INPUT");
  });

  test("takes more digits once a migration has made room", async () => {
    await api.sql("ALTER TABLE parcel MODIFY migrated double NOT NULL DEFAULT 0");
    expect((await one(api, update("migrated: 0.25"))).migrated).toBe(0.25);
  });
});

describeMariadb("a lax sql_mode", () => {
  const api = useSession(["SET sql_mode = ''", "ALTER TABLE letter ADD legacy int NOT NULL"]);

  test("still gives its implicit default to a column that the entity lacks", async () => {
    await api.query(create('body: "a"'));
    expect(await api.sql("SELECT legacy FROM letter")).toEqual([{ legacy: 0 }]);
  });

  test("refuses a write whose warnings the server did not keep", async () => {
    const forgetful = await new DataSource({ ...api.dataSource.options, synchronize: false }).initialize();
    await forgetful.query("SET sql_mode = '', max_error_count = 0");
    const error = await api
      .error(create('western: "Ω"'), {}, { dataSource: forgetful })
      .finally(() => forgetful.destroy());
    expect([error.message, await api.ids("letter_list")]).toEqual([expect.stringContaining("max_error_count"), []]);
  });
});

describeMariadb("NO_AUTO_VALUE_ON_ZERO and ONLY_FULL_GROUP_BY", () => {
  const api = useSession(["SET sql_mode = 'NO_AUTO_VALUE_ON_ZERO,ONLY_FULL_GROUP_BY'"]);

  test("counts up the keys of rows without values", async () => {
    expect([await one(api, create("")), await one(api, create(""))]).toEqual([{ id: 1 }, { id: 2 }]);
  });

  test.each([
    ["weight", "0.1", 0.1],
    ["written", "'2020-01-01 00:00:00'", new Date(2020, 0, 1).toISOString()],
  ])("groups by %s", async (column, stored, shown) => {
    await api.sql(`INSERT INTO letter (${column}) VALUES (NULL), (${stored}), (${stored})`);
    const { groups } = await one(
      api,
      `{ letter_list { groups(by: [${column}]) { key { value: ${column} } aggregate { count } } } }`,
    );
    expect(groups.map(({ key, aggregate }) => [key.value, aggregate.count])).toEqual([
      [shown, 2],
      [null, 1],
    ]);
  });
});

describeMariadb("ONLY_FULL_GROUP_BY and a step that joins several rows to each", () => {
  const dataSourceOptions = { poolSize: 1, enableQueryTimeout: true, maxQueryExecutionTime: 20_000 };
  const api = useApi({ entities: [Letter], resolvers: [JoiningResolver], dataSourceOptions });

  test("gives each row once, and leaves the mode as it is", async () => {
    await api.sql("SET sql_mode = 'ONLY_FULL_GROUP_BY'");
    await api.sql("INSERT INTO letter (body) VALUES ('a'), ('b')");
    expect(await one(api, "{ letter_list(order_by: { body: DESC }) { total items { body } } }")).toEqual({
      total: 2,
      items: [{ body: "b" }, { body: "a" }],
    });
    expect(await api.sql("SELECT @@sql_mode AS mode")).toEqual([{ mode: "ONLY_FULL_GROUP_BY" }]);
  });
});

describeMariadb.each([undefined, "Z", "+05:30"])("with timezone %s", (timezone) => {
  const api = useSession([], { timezone });

  test.each(["0001-02-03", "0050-02-03", "0099-02-03"])("keeps the day %s", async (day) => {
    const written = `${day}T04:05:06.000Z`;
    expect(await one(api, create(`written: "${written}"`, "written"))).toEqual({ written });
    expect(await api.ids("letter_list", `where: { written: { eq: "${written}" } }`)).toEqual([1]);
  });
});

describeMariadb.each(["utf8mb4", "utf8_general_ci", "latin1_swedish_ci"])("a connection in %s", (charset) => {
  const api = useSession([], { charset });
  const found = (where) => api.ids("letter_list", `where: { ${where} }`);

  test("writes, reads and finds any text, and keeps its own character set", async () => {
    const variables = () => api.sql("SELECT @@collation_connection, @@character_set_results");
    const before = await variables();
    await api.query(create('body: "? ?? é"'));
    const text = "🙂 Ως é";
    expect(await one(api, create(`body: "${text}", extras: ["${text}"]`, "body extras"))).toEqual({
      body: text,
      extras: [text],
    });
    expect(await api.sql("SELECT HEX(body) AS hex FROM letter WHERE id = 2")).toEqual([
      { hex: Buffer.from(text).toString("hex").toUpperCase() },
    ]);
    expect([await found(`body: { eq: "${text}" }`), await found('body: { icontains: "ωΣ" }')]).toEqual([[2], [2]]);
    expect(await variables()).toEqual(before);
  });

  test.each([
    ['western: { eq: "日本" }', []],
    ['western: { neq: "日本" }', [1, 2]],
    ['western: { in: ["CAFÉ", "日本", "🙂"] }', [1]],
    ['western: { nin: ["café", "日本"] }', [2]],
    ['western: { contains: "日" }', []],
    ['basic: { eq: "🙂" }', []],
    ['basic: { in: ["日本", "🙂"] }', [1]],
  ])("answers %s on a narrow column", async (where, ids) => {
    await api.query(create('western: "café", basic: "日本"'));
    await api.query(create('western: "??", basic: "?"'));
    expect(await found(where)).toEqual(ids);
  });
});

describeMariadb("a latin1 column that tells case apart", () => {
  const api = useSession(["ALTER TABLE letter MODIFY western varchar(255) COLLATE latin1_bin"]);

  test("is never compared without case", async () => {
    await api.query(create('western: "ab"'));
    expect(await api.ids("letter_list", 'where: { western: { in: ["AB", "🙂"] } }')).toEqual([]);
    expect((await api.error('{ letter_list(where: { western: { eq: "ĀB" } }) { total } }')).code).toBe(
      "BAD_USER_INPUT",
    );
  });

  test("is no fault of the client's where a hook's collations clash", async () => {
    const sql = "western COLLATE latin1_bin = western COLLATE latin1_general_ci";
    expect(await api.error("{ letter_list { total } }", {}, { sql })).toMatchObject(INTERNAL);
  });
});

describeMariadb("autocommit = 0", () => {
  const rivalsCount = async () => (await rival.source.query("SELECT id FROM letter")).length;
  const api = useSession(["SET autocommit = 0"]);
  const rival = useRival(api);

  async function readAndWrite(context) {
    expect(await api.ids("letter_list", "", context)).toEqual([]);
    await rival.source.query("INSERT INTO letter () VALUES ()");
    expect(await api.ids("letter_list", "", context)).toEqual([1]);
    await api.query(create('body: "a"'), {}, context);
    expect(await rivalsCount()).toBe(2);
  }

  test("reads fresh rows and commits, on the pool", () => readAndWrite({}));
  test("reads fresh rows and commits, on a given connection", () =>
    withRunner(api, (_, context) => readAndWrite(context)));

  test("ends the transaction that another read has left on a pooled connection", async () => {
    await api.sql("SELECT * FROM letter");
    await rival.source.query("INSERT INTO letter () VALUES ()");
    expect(await api.ids("letter_list")).toEqual([1]);
    await api.sql("SELECT * FROM letter");
    await api.query(create('body: "a"'));
    expect(await rivalsCount()).toBe(2);
  });

  test("refuses a mutation that nobody might commit", () =>
    withRunner(api, async (runner, context) => {
      await runner.query("INSERT INTO letter () VALUES ()");
      expect((await api.error(create('body: "a"'), {}, context)).message).toContain("autocommit = 0");
      expect([await api.ids("letter_list", "", context), await rivalsCount()]).toEqual([[1], 0]);
      await runner.query("ROLLBACK");
    }));
});

describeMariadb("a row that a rival holds", () => {
  const api = useSession(["SET innodb_lock_wait_timeout = 0"]);
  const rival = useRival(api);
  const update = 'mutation { letter_update(id: 1, data: { body: "b" }) { body } }';

  test("is tried again after a lock wait has timed out, and then is a CONFLICT", async () => {
    await api.query(create(""));
    await rival.source.transaction(async (manager) => {
      await manager.query("SELECT * FROM letter FOR UPDATE");
      expect((await api.error(update)).code).toBe("CONFLICT");
      expect(api.statements.filter((sql) => sql === "ROLLBACK")).toHaveLength(6);
    });
    expect(await one(api, update)).toEqual({ body: "b" });
  });

  test("is a CONFLICT where it has changed since the caller's snapshot", async () => {
    await api.query(create(""));
    await withRunner(api, async (runner, context) => {
      await runner.query("SET innodb_snapshot_isolation = ON");
      await runner.query("START TRANSACTION WITH CONSISTENT SNAPSHOT");
      await rival.source.query("UPDATE letter SET body = 'a'");
      const { code } = await api.error(update, {}, context);
      await runner.query("ROLLBACK");
      expect(code).toBe("CONFLICT");
    });
  });
});

describeMariadb("a row that has changed since the mutation's own snapshot", () => {
  let [attempts, lostAttempts] = [0, 0];

  @Resolver(() => Letter)
  class OvertakenResolver extends createCrudResolver(Letter) {
    async preResolve({ manager }) {
      // The first read fixes the snapshot.
      await manager.query("SELECT * FROM letter");
      if (attempts++ < lostAttempts) await rival.source.query("UPDATE letter SET weight = weight + 1");
    }
  }

  // Under the library's own READ COMMITTED, no snapshot outlasts its statement.
  const dataSourceOptions = { poolSize: 1, isolationLevel: "REPEATABLE READ" };
  const api = useApi({ entities: [Letter], resolvers: [OvertakenResolver], dataSourceOptions });
  const rival = useRival(api);
  const update = 'mutation { letter_update(id: 1, data: { body: "b" }) { body weight } }';
  const stored = () => rival.source.query("SELECT body, weight FROM letter");

  beforeEach(async () => {
    attempts = 0;
    await api.sql("SET SESSION innodb_snapshot_isolation = ON");
    await api.sql("REPLACE INTO letter (id, body, weight) VALUES (1, 'a', 0)");
  });

  test("makes the mutation run again, on the rival's row", async () => {
    lostAttempts = 1;
    expect(await one(api, update)).toEqual({ body: "b", weight: 1 });
    expect([attempts, await stored()]).toEqual([2, [{ body: "b", weight: 1 }]]);
  });

  test("is a CONFLICT at the sixth time, with nothing written", async () => {
    lostAttempts = Infinity;
    expect((await api.error(update)).code).toBe("CONFLICT");
    expect([attempts, await stored()]).toEqual([6, [{ body: "a", weight: 6 }]]);
  });
});

describeMariadb("enableQueryTimeout", () => {
  const api = useSession([], { enableQueryTimeout: true });
  // The limit is set late, since on a busy machine making a table or committing may take longer.
  function limitTo(maxQueryExecutionTime?: number) {
    for (const { options } of [api.dataSource, api.dataSource.driver])
      Object.assign(options, { maxQueryExecutionTime });
  }

  test.each(["{ letter_list { total } }", 'mutation { letter_update(id: 1, data: { body: "b" }) { id } }'])(
    "stops %s on the server too",
    async (source) => {
      await api.query(create(""));
      const session = await sessionId(api.dataSource);
      limitTo(2000);
      // Longer than a test may take.
      expect(await api.error(source, {}, { sql: "SLEEP(90) = 0" }).finally(() => limitTo())).toMatchObject(INTERNAL);
      expect([await api.ids("letter_list"), await sessionId(api.dataSource)]).toEqual([[1], session]);
    },
  );
});

describeMariadb("completion_type = CHAIN", () => {
  const api = useSession(["SET completion_type = 'CHAIN'"]);

  test("refuses a mutation by name, and still reads", async () => {
    expect((await api.error(create(""))).message).toMatch("completion_type");
    expect(await api.ids("letter_list")).toEqual([]);
  });
});

describeMariadb.each([
  ["query", "use ?"],
  ["query", "/*!40000USE ?*/"],
  ["query", "EXECUTE IMMEDIATE 'USE ?'"],
  ["execute", "USE ?"],
])("a database for each tenant, by the driver's %s of %s", (method, use) => {
  const api = useSession([]);

  test("is the one that the latest USE has chosen", async () => {
    const [{ home }] = await api.sql("SELECT DATABASE() AS home");
    await api.sql(`CREATE DATABASE ${home}_other`);
    try {
      await api.sql(`CREATE TABLE ${home}_other.letter LIKE letter`);
      await api.sql(`INSERT INTO ${home}_other.letter (id) VALUES (7)`);
      const seen = [await api.ids("letter_list")];
      for (const database of [`${home}_other`, home, `${home}_other`]) {
        await withRunner(api, async (runner) => (await runner.connect()).promise()[method](use.replace("?", database)));
        seen.push(await api.ids("letter_list"));
      }
      expect(seen).toEqual([[], [7], [], [7]]);
    } finally {
      await api.sql(`DROP DATABASE ${home}_other`);
    }
  });
});

describeMariadb("a year column", () => {
  const api = useSession([]);

  test("refuses a year that the server would add a century to", async () => {
    expect((await api.error(create("vintage: 50"))).paths).toEqual(["data.vintage"]);
  });
});
