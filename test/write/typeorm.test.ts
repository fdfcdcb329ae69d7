import {
  AfterInsert,
  AfterRemove,
  AfterUpdate,
  BeforeInsert,
  BeforeRemove,
  BeforeUpdate,
  Column,
  CreateDateColumn,
  Entity,
  Generated,
  JoinTable,
  ManyToMany,
  ManyToOne,
  OneToMany,
  PrimaryGeneratedColumn,
  Tree,
  TreeChildren,
  TreeParent,
  UpdateDateColumn,
  VersionColumn,
} from "typeorm";
import { configure, createResolvers, CreateInput, ListResolver, UpdateInput } from "typeorm-graphql-mapper";
import { useApi } from "../support/api";
import { types } from "../support/database";

// The library writes its own statements. Here each write is done twice, by it and by TypeORM, and the two are compared.

configure({ nestedCreate: true });

let events = [];
const UUID = /^[0-9a-f]{8}(-[0-9a-f]{4}){3}-[0-9a-f]{12}$/;
const LONG_AGO = "2001-02-03 04:05:06";
const reversed = (text) => text && [...text].reverse().join("");

@Entity()
class Folder {
  @PrimaryGeneratedColumn() id: number;
  @Column("varchar") name: string;
  @OneToMany(() => Page, (page) => page.folder) pages;
}

@Entity()
class Label {
  @PrimaryGeneratedColumn() id: number;
  @Column("varchar") name: string;
}

@Entity()
class Page {
  @PrimaryGeneratedColumn("uuid") id: string;
  @Column("uuid") @Generated("uuid") token: string;
  @Column("varchar") title: string;
  @Column("varchar", { nullable: true }) slug: string;
  @Column("varchar", { default: "new" }) state: string;
  @Column("boolean", { default: true }) open: boolean;
  @Column("int", { default: () => "(6 * 7)" }) answer: number;
  @Column("varchar", { nullable: true }) kind: string = "plain";
  @Column("varchar", { nullable: true, transformer: { to: reversed, from: reversed } }) code: string;
  @Column("varchar", { nullable: true, transformer: { to: (text) => text?.toLowerCase(), from: (text) => text } })
  mail: string;
  @Column("simple-json", { nullable: true }) extra: object;
  @Column("simple-array", { nullable: true }) words: string[];
  @Column(types.timestamp, { nullable: true }) due: Date;
  @Column("int", { default: 0, update: false }) fixed: number;
  @CreateDateColumn() created: Date;
  @UpdateDateColumn() updated: Date;
  @VersionColumn({ type: "int" }) version: number;
  @ManyToOne(() => Folder, (folder) => folder.pages) folder;
  @ManyToMany(() => Label) @JoinTable() labels;

  @BeforeInsert()
  @BeforeUpdate()
  async makeSlug() {
    await new Promise(setImmediate);
    if (this.title === "refused") throw new Error("Refused before.");
    if (this.title) this.slug = this.title.toLowerCase();
  }

  @AfterInsert()
  @AfterUpdate()
  @AfterRemove()
  after() {
    events.push("listener after");
    if (this.title === "regretted") throw new Error("Refused after.");
  }

  @BeforeRemove()
  beforeRemove() {
    events.push(`listener before removing ${this.title}`);
  }
}

/** A row, with what differs from run to run put into words. */
function steady(row) {
  const word = (value) =>
    UUID.test(value)
      ? "a uuid"
      : value instanceof Date && Math.abs(+value - Date.now()) < 2 * 86_400_000
        ? "now"
        : value;
  return (
    row &&
    Object.fromEntries(Object.entries(row).flatMap(([key, value]) => (value === undefined ? [] : [[key, word(value)]])))
  );
}

const subscriber = { listenTo: () => Page };
for (const name of ["Insert", "Update", "Remove"].flatMap((what) => [`before${what}`, `after${what}`])) {
  subscriber[name] = ({ entity, databaseEntity, entityId, updatedColumns, updatedRelations, queryRunner }) => {
    // TypeORM takes the key off an entity that it has removed. The library leaves it, for `postResolve`.
    const { folder, id, ...columns } = entity;
    events.push({
      name,
      isPage: entity instanceof Page,
      inTransaction: queryRunner.isTransactionActive,
      columns: steady({ ...columns, labels: undefined, ...(name !== "afterRemove" && { id }), entityId }),
      folder: folder?.id,
      before: databaseEntity && [databaseEntity.title, databaseEntity.code, databaseEntity.version],
      folderBefore: updatedRelations?.length ? (databaseEntity.folder?.id ?? null) : undefined,
      changed:
        updatedColumns && [...new Set([...updatedColumns, ...updatedRelations].map((one) => one.propertyName))].sort(),
    });
  };
}

@Entity()
class Team {
  @PrimaryGeneratedColumn() id: number;
  @Column("varchar") name: string;
  @OneToMany(() => Player, (player) => player.team, { lazy: true }) players;
}

@CreateInput({ include: ["pin"] })
@UpdateInput({ include: ["pin"] })
@Entity()
class Player {
  @PrimaryGeneratedColumn() id: number;
  @Column("varchar") name: string;
  @Column("varchar", { nullable: true, select: false }) pin = null;
  @Column("int", { nullable: true }) teamId: number;
  @Column("int", { nullable: true }) rivalId: number;
  @ManyToOne(() => Team, (team) => team.players, { lazy: true }) team;
  @ManyToOne(() => Team) rival = null;

  @BeforeInsert()
  async greet() {
    events.push(`joins ${(await this.team)?.name}`);
  }
}

const trees = (["closure-table", "materialized-path", "nested-set"] as const).map((type, i) => {
  class Node {
    @PrimaryGeneratedColumn() id: number;
    @Column("varchar") name: string;
    @Column("int", { nullable: true }) parentId: number;
    @TreeParent() parent;
    @TreeChildren() children;
  }
  Object.defineProperty(Node, "name", { value: `Node${"ABC"[i]}` });
  Tree(type)(Node);
  Entity()(Node);
  return [type, `node_${"abc"[i]}`, Node] as const;
});

class Hooked extends ListResolver<object> {
  override authorize(step) {
    return step.context.authorize?.(step);
  }
}

const entities = [Folder, Label, Page, Team, Player, ...trees.map(([, , entity]) => entity)];
const api = useApi({
  entities,
  resolvers: createResolvers(entities, { operations: "all", base: Hooked }),
  async seed(manager) {
    manager.connection.subscribers.push(subscriber);
    await manager.insert(Folder, [{ name: "one" }, { name: "two" }]);
    await manager.insert(Label, [{ name: "one" }]);
  },
});

const mutate = async (field, context?) => Object.values(await api.query(`mutation { ${field} }`, {}, context))[0];

/** The events of a write, and the tables after it. */
async function observe(write) {
  const { manager } = api.dataSource;
  await api.sql("DELETE FROM page");
  const first = {
    title: "First",
    mail: "a@example.org",
    code: "abc",
    extra: { a: 1 },
    folder: { id: 1 },
    labels: [{ id: 1 }],
  };
  const { id } = await manager.save(manager.create(Page, first));
  await api.sql(`UPDATE page SET created = '${LONG_AGO}', updated = '${LONG_AGO}'`);
  events = [];
  await write(id, manager);
  const pages = await manager.find(Page, { relations: { folder: true, labels: true }, order: { title: "ASC" } });
  return {
    events: events.splice(0),
    pages: pages.map(steady),
    codes: await api.sql("SELECT code FROM page ORDER BY title"),
  };
}

const saveNew =
  (...rows) =>
  (_, manager) =>
    manager.save(rows.map((row) => Object.assign(new Page(), row)));
const saveChanged = (changes) => async (id, manager) =>
  manager.save(Object.assign(await manager.findOneBy(Page, { id }), changes));
const change = (data) => `page_update(id: ID, data: { ${data} }) { id }`;
const due = new Date("2020-01-02T03:04:05Z");

describe("as with save and remove", () => {
  test.each([
    [`page_create(data: { title: "New" }) { id }`, saveNew({ title: "New" })],
    [
      `page_create(data: { title: "New", state: "old", open: false, kind: null, code: "xyz", extra: { b: [1] }, words: ["a", "b"], due: "${due.toISOString()}", fixed: 3, folder: { set: { id: 2 } } }) { id }`,
      saveNew({
        title: "New",
        state: "old",
        open: false,
        kind: null,
        code: "xyz",
        extra: { b: [1] },
        words: ["a", "b"],
        due,
        fixed: 3,
        folder: { id: 2 },
      }),
    ],
    [change(`title: "Second", code: "xyz"`), saveChanged({ title: "Second", code: "xyz" })],
    [
      change(`title: "First", code: "abc", extra: { a: 1 }`),
      saveChanged({ title: "First", code: "abc", extra: { a: 1 } }),
    ],
    [change(`mail: "A@Example.org"`), saveChanged({ mail: "A@Example.org" })],
    [change(`mail: "B@Example.org"`), saveChanged({ mail: "B@Example.org" })],
    [change(`extra: null, due: "${due.toISOString()}"`), saveChanged({ extra: null, due })],
    [change(`folder: { set: { id: 2 } }`), saveChanged({ folder: { id: 2 } })],
    [change(`folder: { set: { id: 1 } }`), saveChanged({ folder: { id: 1 } })],
    [change(`folder: { set: null }`), saveChanged({ folder: null })],
    [change(`labels: { set: [] }`), saveChanged({ labels: [] })],
    [`page_delete(id: ID)`, async (id, manager) => manager.remove(await manager.findOneBy(Page, { id }))],
  ])("%s", async (field, byTypeorm) => {
    expect(await observe((id) => mutate(field.replace("ID", `"${id}"`)))).toEqual(await observe(byTypeorm));
  });

  test("in a batch each row gets its own defaults and generated values", async () => {
    const rows = [
      { title: "A", state: "old" },
      { title: "B", answer: 1 },
    ];
    const field = `page_create_many(data: [{ title: "A", state: "old" }, { title: "B", answer: 1 }]) { id token }`;
    let made;
    const observed = await observe(async () => (made = await mutate(field)));
    expect(observed.pages).toEqual((await observe(saveNew(...rows))).pages);
    expect(observed.events.filter(({ name }) => name === "afterInsert").map(({ columns }) => columns.answer)).toEqual([
      42, 1,
    ]);
    expect(new Set(made.flatMap(Object.values)).size).toBe(4);
  });

  test("a child that is unlinked from its parent's side is updated like any row", async () => {
    const observed = await observe(() => mutate(`folder_update(id: 1, data: { pages: { set: [] } }) { id }`));
    expect(observed).toEqual(await observe(saveChanged({ folder: null })));
  });

  test.each(["refused", "regretted"])("a listener that fails (%s) leaves nothing behind", async (title) => {
    const untouched = await observe(() => {});
    const { pages } = await observe(async () => {
      const data = `{ name: "three", pages: { create: [{ title: "Fine" }, { title: "${title}" }] } }`;
      expect((await api.error(`mutation { folder_create(data: ${data}) { id } }`)).message).toMatch(/^Refused/);
      await api.error(
        `mutation { page_update_where(all: true, data: { title: "${title}", labels: { set: [] } }) { id } }`,
      );
    });
    expect(pages).toEqual(untouched.pages);
    expect(await api.ids("folder_list")).toEqual([1, 2]);
  });
});

describe("lazy relations and initializers", () => {
  const team = async (name) => (await mutate(`team_create(data: { name: "${name}" }) { id }`)).id;

  test("a listener gets the parent that is being created", async () => {
    events = [];
    const made = await mutate(
      `team_create(data: { name: "Reds", players: { create: [{ name: "Al" }] } }) { players { team { name } } }`,
    );
    expect(made).toEqual({ players: [{ team: { name: "Reds" } }] });
    expect(events).toEqual(["joins Reds"]);
  });

  test.each(["teamId: ID", "team: { set: { id: ID } }"])(
    "a relation that a step has loaded does not overrule %s",
    async (data) => {
      const [from, to] = [await team("from"), await team("to")];
      const { id } = await mutate(`player_create(data: { name: "Bo", teamId: ${from} }) { id }`);
      let loaded;
      const authorize = async ({ row, manager }) => {
        await manager.update(Team, from, { name: "seen inside" });
        loaded = await row.team;
      };
      const field = `player_update(id: ${id}, data: { ${data.replace("ID", to)} }) { team { name } }`;
      expect(await mutate(field, { authorize })).toEqual({ team: { name: "to" } });
      expect(loaded).toMatchObject({ id: from, name: "seen inside" });
    },
  );

  test("children that a step has loaded do not undo the input's links", async () => {
    const id = await team("Blues");
    const player = await mutate(`player_create(data: { name: "Cy", teamId: ${id} }) { id }`);
    const data = `{ name: "Greens", players: { remove: [{ id: ${player.id} }], create: [{ name: "Di" }] } }`;
    const changed = await mutate(`team_update(id: ${id}, data: ${data}) { name players { name } }`, {
      authorize: ({ row }) => row.players,
    });
    expect(changed).toEqual({ name: "Greens", players: [{ name: "Di" }] });
  });

  test("an initializer's null does not pass for the stored value", async () => {
    const rival = await team("Rivals");
    const { id, rivalId } = await mutate(
      `player_create(data: { name: "Ed", pin: "1", rivalId: ${rival} }) { id rivalId }`,
    );
    expect(rivalId).toBe(rival);
    await mutate(`player_update(id: ${id}, data: { pin: null, rival: { set: null } }) { id }`);
    expect(await api.sql(`SELECT pin, "rivalId" FROM player WHERE id = ${id}`)).toEqual([{ pin: null, rivalId: null }]);
  });
});

test.each(trees)("a %s tree stays whole", async (_, prefix, entity) => {
  const repository = api.dataSource.getTreeRepository(entity);
  const below = async (name) =>
    (await repository.findDescendants(await repository.findOneBy({ name })))
      .map((node) => node.name)
      .sort()
      .join("");
  const idOf = async (name) => (await repository.findOneBy({ name })).id;
  const children = `[{ name: "b", children: { create: [{ name: "d" }] } }, { name: "c" }]`;
  await mutate(`${prefix}_create(data: { name: "a", children: { create: ${children} } }) { id }`);
  await mutate(`${prefix}_create(data: { name: "e", parentId: ${await idOf("d")} }) { id }`);
  expect([await below("a"), await below("b")]).toEqual(["abcde", "bde"]);

  const update = async (name, data) => mutate(`${prefix}_update(id: ${await idOf(name)}, data: { ${data} }) { id }`);
  await update("d", `parent: { set: { id: ${await idOf("c")} } }`);
  expect([await below("b"), await below("c")]).toEqual(["b", "cde"]);
  await update("e", `parentId: ${await idOf("b")}`);
  await update("b", `children: { add: [{ id: ${await idOf("c")} }] }`);
  await update("d", `name: "f"`);
  expect([await below("a"), await below("b"), await below("c")]).toEqual(["abcef", "bcef", "cf"]);
  await mutate(`${prefix}_delete(id: ${await idOf("f")})`);
  expect([await below("a"), await below("c")]).toEqual(["abce", "c"]);
  await mutate(`${prefix}_delete_where(all: true) { id }`);
  expect(await repository.count()).toBe(0);
});
