const { connect, defineEntities } = require("../lib/entities");
const { mappedSchema } = require("../lib/mapped-schema");
const { operations } = require("../lib/operations");
const { SHOP } = require("../lib/shop");
const { PAGE_FIELDS, WANTED_CATEGORY, WIDE_FIELDS } = require("./selections");

const HEAVIEST = "order_by: [{ grams: DESC }, { id: ASC }]";

const QUERIES = {
  item: "{ product_item(id: 1000) { id name collection { title brand { name } } } }",
  page: `{ product_list(where: { grams: { gt: 2500 }, categoryId: { in: [1, 2, 3] } }, ${HEAVIEST}, per_page: 50) {
    totalCount: total nodes: items { ${PAGE_FIELDS} } } }`,
  tree: "{ brand_list(per_page: 40) { nodes: items { id name collections { id title products { id name category { name } } } } } }",
  top: `{ collection_list(per_page: 100) { nodes: items { id title products(${HEAVIEST}, per_page: 3) { id name grams } } } }`,
  deep: `{ customer_list(where: { purchases: { parcels: { product: { category: { name: { eq: "${WANTED_CATEGORY}" } } } } } }) {
    totalCount: total nodes: items { id name email } } }`,
  wide: `{ product_list(per_page: 1000) { nodes: items { ${WIDE_FIELDS} } } }`,
};

const MUTATIONS = {
  restock: "mutation ($id: Int!, $stock: Int!) { product_update(id: $id, data: { stock: $stock }) { id stock } }",
  buy: `mutation ($customer: Int!, $a: Int!, $b: Int!) {
    purchase_create(data: { customerId: $customer, parcels: { create: [{ productId: $a, quantity: 1 }, { productId: $b, quantity: 2 }] } }) {
      id parcels { quantity product { name } } } }`,
};

async function build({ database, tuned = false, poolSize = 4 }) {
  const entities = defineEntities(SHOP);
  const schema = await mappedSchema(entities, {
    perPage: { max: 1000 },
    nestedCreate: true,
    preparedStatements: tuned,
  });
  const dataSource = await connect(database, entities, { poolSize });
  return { schema, context: () => ({ dataSource }) };
}

async function setup(options) {
  const { schema, context } = await build(options);
  return operations(schema, QUERIES, context, { jit: options.tuned });
}

module.exports = { build, MUTATIONS, QUERIES, setup };
