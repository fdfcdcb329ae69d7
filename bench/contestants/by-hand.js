// What a careful team writes with type-graphql, TypeORM's repositories and DataLoader.
const DataLoader = require("dataloader");
const {
  Arg,
  buildSchema,
  Ctx,
  Field,
  FieldResolver,
  Int,
  Mutation,
  ObjectType,
  Query,
  Resolver,
  Root,
} = require("type-graphql");
const { In, MoreThan } = require("typeorm");
const { connect, defineEntities } = require("../lib/entities");
const { operations } = require("../lib/operations");
const { SHOP } = require("../lib/shop");
const { PAGE_FIELDS, WANTED_CATEGORY, WIDE_FIELDS } = require("./selections");

const QUERIES = {
  item: "{ product(id: 1000) { id name collection { title brand { name } } } }",
  page: `{ heavyProducts(over: 2500, categories: [1, 2, 3]) { totalCount nodes { ${PAGE_FIELDS} } } }`,
  tree: "{ brands(take: 40) { id name collections { id title products { id name category { name } } } } }",
  top: "{ collections(take: 100) { id title products: heaviest { id name grams } } }",
  deep: `{ buyersOf(category: "${WANTED_CATEGORY}") { totalCount nodes { id name email } } }`,
  wide: `{ products(take: 1000) { ${WIDE_FIELDS} } }`,
};

const MUTATIONS = {
  restock: "mutation ($id: Int!, $stock: Int!) { restock(id: $id, stock: $stock) { id stock } }",
  buy: "mutation ($customer: Int!, $a: Int!, $b: Int!) { buy(customer: $customer, products: [$a, $b]) { id parcels { quantity product { name } } } }",
};

const HEAVIEST = { grams: "DESC", id: "ASC" };

/** Adds a method whose parameters are the context and then those given. */
function method(owner, name, decorator, parameters, body) {
  owner.prototype[name] = body;
  [Ctx(), ...parameters].forEach((decorate, i) => decorate(owner.prototype, name, i));
  decorator(owner.prototype, name);
}

function loader(context, name, load) {
  return (context.loaders[name] ??= new DataLoader(load));
}

function childrenOf(context, entity, foreignKey, order) {
  return loader(context, `${entity.name} by ${foreignKey} ${Object.keys(order)}`, async (ids) => {
    const lists = new Map(ids.map((id) => [id, []]));
    const rows = await context.manager.find(entity, { where: { [foreignKey]: In(ids) }, order });
    for (const row of rows) lists.get(row[foreignKey]).push(row);
    return ids.map((id) => lists.get(id));
  });
}

function byId(context, entity) {
  return loader(context, entity.name, async (ids) => {
    const rows = new Map((await context.manager.findBy(entity, { id: In(ids) })).map((row) => [row.id, row]));
    return ids.map((id) => rows.get(id));
  });
}

function entityResolvers(entities) {
  const resolvers = Object.fromEntries(Object.keys(entities).map((name) => [name, class {}]));
  for (const [name, { columns = {}, parents = {} }] of Object.entries(SHOP)) {
    const entity = entities[name];
    const keys = ["id", ...Object.keys(parents).map((parent) => `${parent}Id`)].map((key) => [key, { type: "int" }]);
    for (const [property, { type, nullable }] of [...keys, ...Object.entries(columns)]) {
      Field(() => (type === "int" ? Int : String), { nullable })(entity.prototype, property);
    }
    for (const [property, [target, back]] of Object.entries(parents)) {
      method(
        resolvers[name],
        property,
        FieldResolver(() => entities[target]),
        [Root()],
        (context, row) => byId(context, entities[target]).load(row[`${property}Id`]),
      );
      method(
        resolvers[target],
        back,
        FieldResolver(() => [entity]),
        [Root()],
        (context, row) => childrenOf(context, entity, `${property}Id`, { id: "ASC" }).load(row.id),
      );
    }
    ObjectType(name)(entity);
    Resolver(() => entity)(resolvers[name]);
  }
  method(
    resolvers.Collection,
    "heaviest",
    FieldResolver(() => [entities.Product]),
    [Root()],
    async (context, row) =>
      (await childrenOf(context, entities.Product, "collectionId", HEAVIEST).load(row.id)).slice(0, 3),
  );
  return Object.values(resolvers);
}

function pageOf(entity) {
  const page = class {};
  Field(() => Int)(page.prototype, "totalCount");
  Field(() => [entity])(page.prototype, "nodes");
  ObjectType(`${entity.name}Page`)(page);
  return page;
}

function rootResolver({ Brand, Collection, Customer, Parcel, Product, Purchase }) {
  const root = class {};
  const int = (name) => Arg(name, () => Int);
  const ints = (name) => Arg(name, () => [Int]);
  const counted = ([nodes, totalCount]) => ({ nodes, totalCount });
  const [productPage, customerPage] = [pageOf(Product), pageOf(Customer)];
  method(
    root,
    "product",
    Query(() => Product),
    [int("id")],
    ({ manager }, id) => manager.findOneBy(Product, { id }),
  );
  for (const [name, entity] of Object.entries({ brands: Brand, collections: Collection, products: Product })) {
    method(
      root,
      name,
      Query(() => [entity]),
      [int("take")],
      ({ manager }, take) => manager.find(entity, { take, order: { id: "ASC" } }),
    );
  }
  method(
    root,
    "heavyProducts",
    Query(() => productPage),
    [int("over"), ints("categories")],
    ({ manager }, over, ids) =>
      manager
        .findAndCount(Product, { where: { grams: MoreThan(over), categoryId: In(ids) }, order: HEAVIEST, take: 50 })
        .then(counted),
  );
  method(
    root,
    "buyersOf",
    Query(() => customerPage),
    [Arg("category", () => String)],
    ({ manager }, name) => {
      const where = { purchases: { parcels: { product: { category: { name } } } } };
      return manager.findAndCount(Customer, { where, order: { id: "ASC" }, take: 10 }).then(counted);
    },
  );
  method(
    root,
    "restock",
    Mutation(() => Product),
    [int("id"), int("stock")],
    async ({ manager }, id, stock) =>
      manager.save(Object.assign(await manager.findOneByOrFail(Product, { id }), { stock })),
  );
  method(
    root,
    "buy",
    Mutation(() => Purchase),
    [int("customer"), ints("products")],
    (context, customerId, ids) =>
      context.manager.transaction(async (manager) => {
        await manager.findOneByOrFail(Customer, { id: customerId });
        if ((await manager.countBy(Product, { id: In(ids) })) < new Set(ids).size) throw new Error("No such product");
        const purchase = await manager.save(manager.create(Purchase, { customerId }));
        await manager.save(
          ids.map((productId, i) => manager.create(Parcel, { purchaseId: purchase.id, productId, quantity: i + 1 })),
        );
        return purchase;
      }),
  );
  Resolver()(root);
  return root;
}

async function build({ database, poolSize = 4 }) {
  const entities = defineEntities(SHOP);
  const schema = await buildSchema({ resolvers: [...entityResolvers(entities), rootResolver(entities)] });
  const { manager } = await connect(database, entities, { poolSize });
  return { schema, context: () => ({ manager, loaders: {} }) };
}

async function setup(options) {
  const { schema, context } = await build(options);
  return operations(schema, QUERIES, context);
}

module.exports = { build, MUTATIONS, QUERIES, setup };
