// Requests on the shop, against other libraries and against resolvers written by hand.
const { deepStrictEqual } = require("node:assert");
const fs = require("node:fs");
const path = require("node:path");
const { startAmongPeers } = require("../lib/peers-folder");
const { barChart, ms, table, times } = require("../lib/report");
const { withShop } = require("../lib/shop");
const { timeInTurns, withWorkers } = require("../lib/worker");

const CHART = path.join(__dirname, "../../docs/performance.svg");

const QUERIES = {
  item: "Item, two parents",
  page: "Filter, sort, total",
  tree: "Three levels",
  top: "Top 3 of each",
  deep: "Deep filter",
  wide: "1,000 rows",
};

/** These run on a schema with a computed field and a scope, which would change the answers of the six above. */
const FURTHER = { computed: "Computed field", scoped: "Scoped list", create: "Create", update: "Update" };

const CONTESTANTS = [
  { label: "nestjs-query", file: "nestjs-query" },
  { label: "Resolvers by hand", file: "by-hand" },
  { label: "PostGraphile", file: "postgraphile" },
  { label: "This library", file: "mapper", ours: true },
  { label: "This library, fast set-up", file: "mapper", ours: true, tuned: true },
  { label: "This library, fast and guarded", file: "mapper", ours: true, tuned: true, guarded: true },
];

const CHECKED_REQUESTS = 3;

/** An answer without the wrappers in which the libraries differ. */
function bare(value) {
  if (Array.isArray(value)) return value.map(bare);
  if (value === null || typeof value !== "object") return value;
  if (Object.keys(value).join() === "nodes") return bare(value.nodes);
  return Object.fromEntries(Object.entries(value).map(([key, item]) => [key, bare(item)]));
}

async function checkAnswers(workers, name) {
  const answers = [];
  for (const worker of workers) answers.push(bare(Object.values(await worker.run(name))[0]));
  answers.forEach((answer, i) =>
    deepStrictEqual(answer, answers[0], `${CONTESTANTS[i].label} answers "${name}" otherwise`),
  );
}

/** For each contestant, the median ms of each request. */
function measure(requests, options = {}) {
  const names = Object.keys(requests);
  return withShop((database) => {
    const start = ({ file, tuned, guarded }) =>
      startAmongPeers(`contestants/${file}`, { database, tuned, guarded, names, ...options });
    return withWorkers(CONTESTANTS.map(start), async (workers) => {
      for (const name of names) for (let i = 0; i < CHECKED_REQUESTS; i++) await checkAnswers(workers, name);
      const results = await timeInTurns(workers, names, { durationMs: 300, warmUpMs: 1000 });
      return CONTESTANTS.map((contestant, i) => ({ ...contestant, cells: Object.values(results[i]) }));
    });
  });
}

const timesTable = (requests, rows) =>
  table(
    ["Median ms", ...Object.values(requests)],
    rows.map(({ label, cells }) => [label, ...cells.map(ms)]),
  );

exports.report = async ({ write }) => {
  const geometricMean = (cells) => cells.reduce((product, cell) => product * cell) ** (1 / cells.length);
  const rows = (await measure(QUERIES)).map((row) => ({ ...row, value: geometricMean(row.cells) }));
  const further = await measure(FURTHER, { hasOwnCode: true });
  if (write) fs.writeFileSync(CHART, barChart("Time for a query: geometric mean of six, lower is better", rows));
  const peers = rows.filter(({ ours }) => !ours);
  return [
    timesTable(QUERIES, rows),
    table(
      ["Speed, as a multiple of", ...peers.map(({ label }) => label)],
      rows
        .filter(({ ours }) => ours)
        .map(({ label, value }) => [label, ...peers.map((peer) => times(peer.value / value))]),
    ),
    timesTable(FURTHER, further),
  ].join("\n\n");
};
