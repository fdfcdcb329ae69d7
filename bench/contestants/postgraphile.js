// PostGraphile with its connection filter plugin. It prepares statements by default.
const { parse } = require("graphql");
const { Pool } = require("pg");
const { makeSchema } = require("postgraphile");
const { PostGraphileConnectionFilterPreset } = require("postgraphile-plugin-connection-filter");
const { makePgService } = require("postgraphile/adaptors/pg");
const { execute, hookArgs } = require("postgraphile/grafast");
const { PostGraphileAmberPreset } = require("postgraphile/presets/amber");
const { dataOf } = require("../lib/operations");
const { PAGE_FIELDS, WANTED_CATEGORY, WIDE_FIELDS } = require("./selections");

const HEAVIEST = "orderBy: [GRAMS_DESC, ROW_ID_ASC]";

const QUERIES = {
  item: "{ productByRowId(rowId: 1000) { id name collection: collectionByCollectionId { title brand: brandByBrandId { name } } } }",
  page: `{ allProducts(filter: { grams: { greaterThan: 2500 }, categoryId: { in: [1, 2, 3] } }, ${HEAVIEST}, first: 50) {
    totalCount nodes { ${PAGE_FIELDS} } } }`,
  tree: `{ allBrands(first: 40) { nodes { id name collections: collectionsByBrandId { nodes { id title
    products: productsByCollectionId { nodes { id name category: categoryByCategoryId { name } } } } } } } }`,
  top: `{ allCollections(first: 100) { nodes { id title products: productsByCollectionId(${HEAVIEST}, first: 3) { nodes { id name grams } } } } }`,
  deep: `{ allCustomers(first: 10, filter: { purchasesByCustomerId: { some: { parcelsByPurchaseId: { some: {
    productByProductId: { categoryByCategoryId: { name: { equalTo: "${WANTED_CATEGORY}" } } } } } } } }) { totalCount nodes { id name email } } }`,
  wide: `{ allProducts(first: 1000) { nodes { ${WIDE_FIELDS} } } }`,
};

exports.setup = async ({ database }) => {
  const { schema, resolvedPreset } = await makeSchema({
    extends: [PostGraphileAmberPreset, PostGraphileConnectionFilterPreset],
    pgServices: [makePgService({ pool: new Pool({ connectionString: database.url, max: 4 }), pubsub: false })],
    schema: { connectionFilterRelations: true },
    // It would offer filters and orders on indexed columns only.
    disablePlugins: ["PgIndexBehaviorsPlugin"],
  });
  const task = (source) => {
    // Its own `id` is Relay's global one.
    const document = parse(source.replace(/\bid\b/g, "id: rowId"));
    return async () =>
      dataOf(await execute(await hookArgs({ schema, document, resolvedPreset, requestContext: {}, contextValue: {} })));
  };
  return Object.fromEntries(Object.entries(QUERIES).map(([name, source]) => [name, task(source)]));
};
