const { Field } = require("type-graphql");
const { execute, FilterableEntity, Needs } = require("typeorm-graphql-mapper");
const { connect, defineEntities } = require("../lib/entities");
const { mappedSchema } = require("../lib/mapped-schema");
const { requestTasks } = require("../lib/operations");
const { SHOP } = require("../lib/shop");
const { labelOf, PAGE_FIELDS, valuesOf, WIDE_FIELDS } = require("./requests");

const HEAVIEST = "order_by: [{ grams: DESC }, { id: ASC }]";

const list = (type, more, selection) =>
  `query ($where: ${type}Filter) { ${type.toLowerCase()}_list(where: $where, ${more}) { ${selection} } }`;
const fromId = ({ after }) => ({ where: { id: { gt: after } } });

const REQUESTS = {
  item: [
    "query ($id: Int!) { product_item(id: $id) { id name collection { title brand { name } } } }",
    ({ product }) => ({ id: product }),
  ],
  page: [
    list("Product", `${HEAVIEST}, per_page: 50`, `totalCount: total nodes: items { ${PAGE_FIELDS} }`),
    ({ grams, categories }) => ({ where: { grams: { gt: grams }, categoryId: { in: categories } } }),
  ],
  tree: [
    list(
      "Brand",
      "per_page: 40",
      "nodes: items { id name collections { id title products { id name category { name } } } }",
    ),
    fromId,
  ],
  top: [
    list(
      "Collection",
      "per_page: 100",
      `nodes: items { id title products(${HEAVIEST}, per_page: 3) { id name grams } }`,
    ),
    fromId,
  ],
  deep: [
    list("Customer", "per_page: 10", "totalCount: total nodes: items { id name email }"),
    ({ category }) => ({ where: { purchases: { parcels: { product: { category: { name: { eq: category } } } } } } }),
  ],
  wide: [list("Product", "per_page: 1000", `nodes: items { ${WIDE_FIELDS} }`), fromId],
  computed: [list("Product", "per_page: 200", "nodes: items { id name price label }"), fromId],
  scoped: [list("Purchase", "per_page: 10", "nodes: items { id parcels { quantity product { name } } }"), fromId],
  create: [
    "mutation ($data: CustomerCreateInput!) { customer_create(data: $data) { name email } }",
    ({ customer }) => ({ data: customer }),
  ],
  update: [
    "mutation ($id: Int!, $data: ProductUpdateInput!) { product_update(id: $id, data: $data) { id stock } }",
    ({ popular, stock }) => ({ id: popular, data: { stock } }),
  ],
};

function addOwnCode({ Product, Purchase }) {
  const label = {
    get() {
      return labelOf(this.name, this.grams);
    },
  };
  Object.defineProperty(Product.prototype, "label", label);
  for (const decorate of [Field(() => String), Needs("name", "grams")]) decorate(Product.prototype, "label", label);
  FilterableEntity({ scope: ({ caller }) => ({ customerId: { eq: caller } }) })(Purchase);
}

/** Each caller has a value of their own in the scope. None is a row's key, so the answers stay the same. */
function addScopes(entities) {
  for (const entity of entities) FilterableEntity({ scope: ({ caller }) => ({ id: { neq: -caller } }) })(entity);
}

async function build({ database, tuned = false, guarded = false, hasOwnCode = false, poolSize = 4 }) {
  const entities = defineEntities(SHOP);
  if (hasOwnCode) addOwnCode(entities);
  if (guarded) addScopes(Object.values(entities).filter((entity) => !hasOwnCode || entity !== entities.Purchase));
  const settings = { perPage: { max: 1000 }, preparedStatements: tuned, timeoutMs: guarded ? 5000 : undefined };
  const schema = await mappedSchema(entities, { ...settings, audit: "off" });
  const dataSource = await connect(database, entities, { poolSize });
  return { schema, context: ({ caller } = {}) => ({ dataSource, caller }), execute: tuned ? execute : undefined };
}

const setup = async (options) => requestTasks(await build(options), REQUESTS, options.names, valuesOf);

module.exports = { build, REQUESTS, setup };
