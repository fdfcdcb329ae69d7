import { Entity, JoinColumn, ManyToOne, OneToMany, PrimaryColumn, Unique, VersionColumn } from "typeorm";
import { configure, createResolvers, FilterableEntity } from "typeorm-graphql-mapper";
import { entity, int, optional, text } from "../model/classes.fixture";
import { useApi } from "../support/api";
import { one, withIds } from "../support/shorthands";
import { emptyTree, expectWhole, KINDS, treeEntity } from "./trees.fixture";

// Whether a row can take the unique value of one that the same mutation deletes.

configure({ nestedWrites: true });

const key = () => PrimaryColumn("int");
const Customer = entity(
  "Customer",
  {
    id: key(),
    version: VersionColumn({ default: 1 }),
    favouriteId: int(optional),
    favourite: ManyToOne(() => Address),
    addresses: OneToMany(() => Address, "customer"),
    parcels: OneToMany(() => Parcel, "customer"),
  },
  [Entity(), FilterableEntity({ relations: { addresses: { cascade: true } } } as never)],
);
const Address = entity("Address", {
  id: key(),
  label: text({ unique: true }),
  customer: ManyToOne(() => Customer, "addresses", { orphanedRowAction: "delete" }),
  bells: OneToMany(() => Bell, "address"),
});
const Bell = entity("Bell", {
  id: key(),
  address: ManyToOne(() => Address, "bells", { onDelete: "CASCADE" }),
  chimes: OneToMany(() => Chime, "bell"),
});
const Chime = entity("Chime", { id: key(), bell: ManyToOne(() => Bell, "chimes", { onDelete: "CASCADE" }) });
const Parcel = entity("Parcel", {
  id: key(),
  customer: ManyToOne(() => Customer, "parcels"),
  address: ManyToOne(() => Address, { nullable: false }),
});

const entities = [Customer, Address, Bell, Chime, Parcel];
const api = useApi({ entities, resolvers: createResolvers(entities, { operations: "all" }) });

beforeEach(async () => {
  await api.sql('UPDATE customer SET "favouriteId" = NULL');
  for (const table of ["parcel", "chime", "bell", "address", "customer"]) await api.sql(`DELETE FROM ${table}`);
  for (const rows of [
    "customer (id) VALUES (1)",
    `address (id, label, "customerId") VALUES (1, 'home', 1), (2, 'work', 1)`,
    'bell (id, "addressId") VALUES (1, 1)',
    'chime (id, "bellId") VALUES (1, 1)',
  ])
    await api.sql(`INSERT INTO ${rows}`);
});

const edit = (data) =>
  `mutation { customer_update(id: 1, data: { ${data} }) { version favouriteId addresses { id label } } }`;
const labels = ({ addresses }) => addresses.map(({ id, label }) => `${id} ${label}`);
const NEW_HOME = 'create: [{ id: 3, label: "home" }]';
const REPLACE = `addresses: { delete: [{ id: 1 }], ${NEW_HOME} }`;

async function expectTaken(data, path) {
  expect(await api.error(edit(data))).toMatchObject({ paths: [path], issues: [{ code: "unique" }] });
  expect(await api.ids("address_list")).toEqual([1, 2]);
}

test("an orphan frees its value", async () => {
  expect(labels(await one(api, edit(`addresses: { remove: [{ id: 1 }], ${NEW_HOME} }`)))).toEqual(["2 work", "3 home"]);
});

describe("a row that the input turns a link away from", () => {
  beforeEach(() => api.sql('UPDATE customer SET "favouriteId" = 1'));

  test.each([
    [`favourite: { set: { id: 2 } }, ${REPLACE}`, 2, ["2 work", "3 home"]],
    [`favouriteId: null, ${REPLACE}`, null, ["2 work", "3 home"]],
    [`favouriteId: 2, addresses: { remove: [{ id: 1 }], ${NEW_HOME} }`, 2, ["2 work", "3 home"]],
    [`favourite: { delete: true }, addresses: { ${NEW_HOME} }`, null, ["2 work", "3 home"]],
    ['favourite: { create: { id: 3, label: "home" } }, addresses: { delete: [{ id: 1 }] }', 3, ["2 work"]],
    ['favouriteId: 2, addresses: { delete: [{ id: 1 }], update: [{ id: 2, data: { label: "home" } }] }', 2, ["2 home"]],
    [
      'favouriteId: 2, addresses: { delete: [{ id: 1 }], upsert: [{ data: { id: 3, label: "home" }, on: [label] }] }',
      2,
      ["2 work", "3 home"],
    ],
  ])("frees its value in %s", async (data, favouriteId, left) => {
    const customer = await one(api, edit(data));
    expect({ ...customer, addresses: labels(customer) }).toEqual({ version: 2, favouriteId, addresses: left });
  });

  test("stays where the link is only given again", async () => {
    expect((await api.error(edit(`favouriteId: 1, ${REPLACE}`))).code).toBe("CONFLICT");
    expect(await api.sql('SELECT "favouriteId" FROM customer')).toEqual([{ favouriteId: 1 }]);
  });

  test("keeps its value where that link cannot be null", async () => {
    await api.sql('INSERT INTO parcel (id, "customerId", "addressId") VALUES (1, 1, 1)');
    const parcels = "parcels: { update: [{ id: 1, data: { address: { set: { id: 2 } } } }] }";
    await expectTaken(`favouriteId: 2, ${parcels}, ${REPLACE}`, "data.addresses.create.0.label");
  });
});

describe("a row whose cascade the input moves another out of", () => {
  test("frees its value if that one points at it", async () => {
    await api.query(
      edit('addresses: { delete: [{ id: 1 }], create: [{ id: 3, label: "home", bells: { add: [{ id: 1 }] } }] }'),
    );
    expect(await one(api, "{ address_item(id: 3) { bells { chimes { id } } } }")).toEqual({
      bells: [{ chimes: withIds(1) }],
    });
  });

  test("keeps its value if that one is further down", () =>
    expectTaken(
      `addresses: {
        delete: [{ id: 1 }]
        create: [{ id: 3, label: "home", bells: { create: [{ id: 2, chimes: { add: [{ id: 1 }] } }] } }]
      }`,
      "data.addresses.create.0.label",
    ));
});

test("a row that only a cascade deletes keeps its value", () =>
  expectTaken(
    "addresses: { delete: [{ id: 1 }], update: [{ id: 2, data: { bells: { create: [{ id: 1 }] } } }] }",
    "data.addresses.update.0.data.bells.create.0.id",
  ));

describe("a composite link", () => {
  const to = (first) => [
    ManyToOne(() => Desk),
    JoinColumn([
      { name: first, referencedColumnName: "site" },
      { name: `${first}Desk`, referencedColumnName: "id" },
    ]),
  ];
  const Desk = entity("Desk", { site: key(), id: key(), label: text({ unique: true }), room: ManyToOne(() => Room) });
  const Room = entity("Room", {
    id: key(),
    site: int(),
    near: to("site"),
    far: to("farSite"),
    desks: OneToMany(() => Desk, "room"),
  });
  const api = useApi({
    entities: [Desk, Room],
    resolvers: createResolvers([Desk, Room], { operations: "all" }),
    async seed(_, api) {
      await api.sql("INSERT INTO room (id, site) VALUES (1, 1)");
      await api.sql(
        `INSERT INTO desk (site, id, label, "roomId") VALUES (1, 1, 'near', 1), (1, 2, 'far', 1), (1, 3, 'spare', 1)`,
      );
      await api.sql('UPDATE room SET "siteDesk" = 1, "farSite" = 1, "farSiteDesk" = 2');
    },
  });
  const replace = (link, id) => `mutation { room_update(id: 1, data: {
    ${link}: { set: { site: 1, id: 3 } }
    desks: { delete: [{ site: 1, id: ${id} }], create: [{ site: 1, id: ${id + 10}, label: "${link}" }] }
  }) { ${link} { id } } }`;

  test("lets go of a row by its one nullable column", async () => {
    expect(await one(api, replace("near", 1))).toEqual({ near: { id: 3 } });
  });

  test("holds on to it with several", async () => {
    expect((await api.error(replace("far", 2))).issues).toMatchObject([{ code: "unique" }]);
  });
});

describe.each(
  KINDS.flatMap((kind) => [
    [kind, "NO ACTION"],
    [kind, "CASCADE"],
  ]),
)("a parent in a %s tree, ON DELETE %s", (kind, onDelete) => {
  const tree = treeEntity("Topic", kind, { onDelete });
  Unique(["title"])(tree.entity);
  const api = useApi({ entities: [tree.entity], resolvers: createResolvers([tree.entity], { operations: "all" }) });
  const editRoot = (children) =>
    `mutation { topic_update(id: "root", data: { title: "edited", children: { ${children} } }) { id } }`;
  const parents = async () => Object.fromEntries(await expectWhole(api, tree));
  const stored = () => api.sql("SELECT * FROM topic ORDER BY id");
  const ADOPT = 'children: { add: [{ id: "leaf" }] }';
  const replace = (title) => editRoot(`delete: [{ id: "old" }], create: [{ id: "new", title: "${title}", ${ADOPT} }]`);

  beforeEach(async () => {
    await emptyTree(api, tree);
    await api.query(`mutation { topic_create(data: { id: "root", children: { create: [
      { id: "old", title: "taken", children: { create: [{ id: "leaf" }] } }
      { id: "other", title: "spare" }
    ] } }) { id } }`);
  });

  test.each([
    ["create", replace("taken"), "data.children.create.0.title"],
    [
      "update",
      editRoot(`delete: [{ id: "old" }], update: [{ id: "other", data: { title: "taken", ${ADOPT} } }]`),
      "data.children.update.0.data.title",
    ],
  ])("keeps its value from the %s that takes its child, and nothing is written", async (_, source, path) => {
    const before = [await stored(), await parents()];
    expect(await api.error(source)).toMatchObject({ paths: [path], issues: [{ code: "unique" }] });
    expect([await stored(), await parents()]).toEqual(before);
  });

  test("gives up its child in one mutation, and its value in a second", async () => {
    await api.query(replace("fresh"));
    await api.query('mutation { topic_update(id: "new", data: { title: "taken" }) { id } }');
    expect(await parents()).toEqual({ root: null, new: "root", leaf: "new", other: "root" });
  });

  test("frees its value where no child points at it", async () => {
    await api.query(editRoot('delete: [{ id: "other" }], create: [{ id: "new", title: "spare" }]'));
    expect(await parents()).toEqual({ root: null, old: "root", leaf: "old", new: "root" });
  });
});
