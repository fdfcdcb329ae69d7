// A small generated shop, for the comparisons with other resolvers.
const { generate, withScratch } = require("./database");
const { connect, defineEntities } = require("./entities");

const text = { type: "varchar", length: 120 };
const int = { type: "int" };

const SHOP = {
  Category: { columns: { name: text } },
  Brand: { columns: { name: text } },
  Collection: { columns: { title: text }, parents: { brand: ["Brand", "collections"] } },
  Product: {
    columns: {
      name: text,
      note: { ...text, nullable: true },
      grams: int,
      stock: int,
      price: { type: "decimal", precision: 10, scale: 2 },
    },
    parents: { collection: ["Collection", "products"], category: ["Category", "products"] },
  },
  Customer: { columns: { name: text, email: text } },
  Purchase: { parents: { customer: ["Customer", "purchases"] } },
  Parcel: {
    columns: { quantity: int },
    parents: { purchase: ["Purchase", "parcels"], product: ["Product", "parcels"] },
  },
};

const COUNTS = { category: 25, brand: 200, collection: 400, product: 4000, customer: 100, purchase: 500, parcel: 2500 };

const label = (word) => `'${word} number ' || n`;
const oneOf = (table, stride) => `1 + (n * ${stride}) % ${COUNTS[table]}`;

const COLUMNS = {
  category: { name: label("Category") },
  brand: { name: label("Brand") },
  collection: { title: label("Collection"), brandId: oneOf("brand", 7) },
  product: {
    name: label("Product"),
    note: `CASE WHEN n % 4 > 0 THEN ${label("A few words about product")} END`,
    grams: "(n * 7919) % 5000",
    stock: "1000000",
    price: "1 + ((n * 31) % 9000) / 100.0",
    collectionId: oneOf("collection", 13),
    categoryId: `1 + (n / 7) % ${COUNTS.category}`,
  },
  customer: { name: label("Customer"), email: "'customer' || n || '@example.com'" },
  purchase: { customerId: oneOf("customer", 3) },
  parcel: { quantity: "1 + n % 3", purchaseId: oneOf("purchase", 1), productId: oneOf("product", 37) },
};

/** Gives `use` the connection options of a filled shop on PostgreSQL. */
function withShop(use) {
  return withScratch("postgres", async (options) => {
    const dataSource = await connect(options, defineEntities(SHOP), { synchronize: true });
    const contents = Object.entries(COLUMNS).map(([table, columns]) => [table, { count: COUNTS[table], columns }]);
    await generate(dataSource, Object.fromEntries(contents)).finally(() => dataSource.destroy());
    return use(options);
  });
}

module.exports = { COUNTS, SHOP, withShop };
