// Does a request slow down, and the schema's build blow up, as the number of entities grows?
const { generate } = require("../lib/database");
const { connect, defineEntities } = require("../lib/entities");
const { mappedSchema } = require("../lib/mapped-schema");
const { operation } = require("../lib/operations");
const { ms, table, times } = require("../lib/report");
const { median, startWorker, timeInTurns, withWorkers } = require("../lib/worker");

const REQUEST = `{ thing0_list(where: { rank: { gt: 0 } }, per_page: 100) { total items { id
  children(where: { rank: { gte: 0 } }, order_by: { rank: DESC }) { id rank parent { id } } } } }`;

function chainOf(count) {
  const optional = (type) => ({ type, nullable: true });
  const columns = {
    rank: { type: "int" },
    name: optional("text"),
    price: optional("decimal"),
    since: optional("date"),
    active: optional("boolean"),
  };
  const thing = (_, i) => [`Thing${i}`, { columns, parents: i ? { parent: [`Thing${i - 1}`, "children"] } : {} }];
  return Object.fromEntries(Array.from({ length: count }, thing));
}

exports.setup = async ({ count, buildOnly }) => {
  const entities = defineEntities(chainOf(count));
  const start = performance.now();
  const schema = await mappedSchema(entities);
  const buildMs = performance.now() - start;
  if (buildOnly) return { buildMs: () => buildMs };
  // In memory, so that the database hides as little as possible of the library's own time.
  const dataSource = await connect({ type: "better-sqlite3", database: ":memory:" }, entities, { synchronize: true });
  await generate(dataSource, {
    thing0: { count: 100, columns: { rank: "n" } },
    thing1: { count: 300, columns: { rank: "n", parentId: "1 + n % 100" } },
  });
  return { request: operation(schema, REQUEST, () => ({ dataSource })) };
};

async function buildMs(count) {
  const samples = [];
  while (samples.length < 3)
    samples.push(
      await withWorkers([startWorker(__filename, { count, buildOnly: true })], ([one]) => one.run("buildMs")),
    );
  return median(samples);
}

exports.report = async () => {
  const workers = [10, 200].map((count) => startWorker(__filename, { count }));
  const [few, many] = await withWorkers(workers, async () => {
    for (const worker of workers) await worker.run("request");
    return timeInTurns(workers, ["request"], { rounds: 7, warmUpMs: 1500 });
  });
  const row = (label, small, large) => [label, ms(small), ms(large), times(large / small)];
  return table(
    ["ms", "Few entities", "200 entities", "Ratio"],
    [
      row("A request (few: 10)", few.request, many.request),
      row("Building the schema (few: 20)", await buildMs(20), await buildMs(200)),
    ],
  );
};
