// The heap over 100,000 requests, each a new document, with prepared statements on.
const { execute, parse } = require("graphql");
const { build } = require("../contestants/mapper");
const { dataOf } = require("../lib/operations");
const { table } = require("../lib/report");
const { withShop } = require("../lib/shop");
const { startWorker, withWorkers } = require("../lib/worker");

const [STEPS, STEP_SIZE, AT_ONCE] = [5, 20_000, 4];
const FIELDS = [
  "name",
  "note",
  "grams",
  "stock",
  "price",
  "collectionId",
  "categoryId",
  "category { name }",
  "collection { title }",
];
const OPERATORS = ["eq", "neq", "gt", "gte", "lt", "lte"];

/** The fields, the operator and the page size together give each `n` its own SQL. */
function requestNumber(n) {
  const fields = FIELDS.filter((_, bit) => (n >> bit) & 1).join(" ");
  const rest = n >> FIELDS.length;
  const where = `{ id: { eq: ${1 + (n % 4000)} }, grams: { ${OPERATORS[rest % OPERATORS.length]}: 100 } }`;
  return `{ product_list(where: ${where}, per_page: ${1 + Math.floor(rest / OPERATORS.length)}) { items { a${n}: id ${fields} } } }`;
}

exports.setup = async ({ database }) => {
  const { schema, context } = await build({ database, tuned: true });
  let sent = 0;
  const client = async (end) => {
    while (sent < end)
      dataOf(await execute({ schema, document: parse(requestNumber(sent++)), contextValue: context() }));
  };
  return {
    async step() {
      const end = sent + STEP_SIZE;
      await Promise.all(Array.from({ length: AT_ONCE }, () => client(end)));
      global.gc();
      return process.memoryUsage().heapUsed / 2 ** 20;
    },
  };
};

exports.report = () =>
  withShop((database) =>
    withWorkers([startWorker(__filename, { database })], async ([worker]) => {
      const sizes = [];
      while (sizes.length < STEPS) sizes.push((await worker.run("step")).toFixed(1));
      return table(
        ["Requests", ...sizes.map((_, i) => ((i + 1) * STEP_SIZE).toLocaleString("en"))],
        [["Heap, MB", ...sizes]],
      );
    }),
  );
