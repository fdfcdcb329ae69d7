// nestjs-query's generated resolvers, in a Nest application without a server.
const { defineEntities } = require("../lib/entities");
const { Module } = require("@nestjs/common");
const { NestFactory } = require("@nestjs/core");
const { AbstractGraphQLDriver, GraphQLModule, GraphQLSchemaHost, Int, ObjectType } = require("@nestjs/graphql");
const { TypeOrmModule } = require("@nestjs/typeorm");
const query = require("@ptc-org/nestjs-query-graphql");
const { NestjsQueryTypeOrmModule } = require("@ptc-org/nestjs-query-typeorm");
const { operations } = require("../lib/operations");
const { SHOP } = require("../lib/shop");
const { PAGE_FIELDS, WANTED_CATEGORY, WIDE_FIELDS } = require("./selections");

const BY_ID = "sorting: [{ field: id, direction: ASC }]";
const HEAVIEST = "sorting: [{ field: grams, direction: DESC }, { field: id, direction: ASC }]";
const first = (limit) => `${BY_ID}, paging: { limit: ${limit} }`;

const QUERIES = {
  item: "{ product(id: 1000) { id name collection { title brand { name } } } }",
  page: `{ products(filter: { grams: { gt: 2500 }, categoryId: { in: [1, 2, 3] } }, ${HEAVIEST}, paging: { limit: 50 }) {
    totalCount nodes { ${PAGE_FIELDS} } } }`,
  tree: `{ brands(${first(40)}) { nodes { id name collections(${BY_ID}) { id title products(${BY_ID}) { id name category { name } } } } } }`,
  // Its nested page limits the whole batch and not each parent, so this fetches all and keeps three.
  top: `{ collections(${first(100)}) { nodes { id title products(${HEAVIEST}) { id name grams } } } }`,
  deep: `{ customers(filter: { purchases: { parcels: { product: { category: { name: { eq: "${WANTED_CATEGORY}" } } } } } }, ${first(10)}) {
    totalCount nodes { id name email } } }`,
  wide: `{ products(${first(1000)}) { nodes { ${WIDE_FIELDS} } } }`,
};

const PAGING = { pagingStrategy: query.PagingStrategies.OFFSET, enableTotalCount: true, maxResultsSize: -1 };

function decorate(entities) {
  for (const [name, { columns = {}, parents = {} }] of Object.entries(SHOP)) {
    const entity = entities[name];
    const field = (decorator, property, { type, nullable }) => {
      Reflect.defineMetadata("design:type", type === "int" ? Number : String, entity.prototype, property);
      decorator(() => (type === "int" ? Int : String), { nullable })(entity.prototype, property);
    };
    field(query.IDField, "id", { type: "int" });
    for (const [property, options] of Object.entries(columns)) field(query.FilterableField, property, options);
    for (const [property, [target, back]] of Object.entries(parents)) {
      field(query.FilterableField, `${property}Id`, { type: "int" });
      query.FilterableRelation(property, () => entities[target])(entity);
      query.FilterableUnPagedRelation(back, () => entity)(entities[target]);
    }
    query.QueryOptions({ ...PAGING, filterDepth: name === "Customer" ? 4 : 1 })(entity);
    ObjectType(name)(entity);
  }
}

exports.setup = async ({ database }) => {
  const entities = defineEntities(SHOP);
  decorate(entities);
  const classes = Object.values(entities);
  const readOnly = Object.fromEntries(["create", "update", "delete"].map((name) => [name, { disabled: true }]));
  class SchemaOnly extends AbstractGraphQLDriver {
    start() {}
    stop() {}
  }
  class Application {}
  Module({
    imports: [
      TypeOrmModule.forRoot({ ...database, entities: classes, poolSize: 4 }),
      GraphQLModule.forRoot({ driver: SchemaOnly, autoSchemaFile: true }),
      query.NestjsQueryGraphQLModule.forRoot({}),
      query.NestjsQueryGraphQLModule.forFeature({
        imports: [NestjsQueryTypeOrmModule.forFeature(classes)],
        resolvers: classes.map((one) => ({ DTOClass: one, EntityClass: one, ...PAGING, ...readOnly })),
      }),
    ],
  })(Application);
  const application = await NestFactory.createApplicationContext(Application, { logger: ["error"] });
  const tasks = operations(application.get(GraphQLSchemaHost).schema, QUERIES, () => ({}));
  const top = async () => {
    const data = await tasks.top();
    for (const collection of data.collections.nodes) collection.products.length = 3;
    return data;
  };
  return { ...tasks, top };
};
