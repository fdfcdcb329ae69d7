// Six queries on the shop, against other libraries and against resolvers written by hand.
const { deepStrictEqual } = require("node:assert");
const { execFileSync } = require("node:child_process");
const fs = require("node:fs");
const os = require("node:os");
const path = require("node:path");
const { barChart, ms, table, times } = require("../lib/report");
const { withShop } = require("../lib/shop");
const { startWorker, timeInTurns, withWorkers } = require("../lib/worker");

const PROJECT = path.join(__dirname, "../..");

const QUERIES = {
  item: "Item, two parents",
  page: "Filter, sort, total",
  tree: "Three levels",
  top: "Top 3 of each",
  deep: "Deep filter",
  wide: "1,000 rows",
};

const CONTESTANTS = [
  { label: "nestjs-query", file: "nestjs-query" },
  { label: "Resolvers by hand", file: "by-hand" },
  { label: "PostGraphile", file: "postgraphile" },
  { label: "This library", file: "mapper", ours: true },
  { label: "This library, fast set-up", file: "mapper", ours: true, tuned: true },
];

/** The peers stay out of the project's own packages: they get a folder with a copy of the benchmark and the build. */
function install() {
  const folder = path.join(os.tmpdir(), "typeorm-graphql-mapper-peers");
  fs.cpSync(path.join(PROJECT, "bench"), folder, { recursive: true });
  const { dependencies } = require("../peers/package.json");
  const own = require("../../package.json").dependencies;
  fs.writeFileSync(path.join(folder, "package.json"), JSON.stringify({ dependencies: { ...own, ...dependencies } }));
  execFileSync("npm", ["install", "--silent", "--legacy-peer-deps"], { cwd: folder, stdio: "inherit" });
  for (const part of ["package.json", "dist"]) {
    fs.cpSync(path.join(PROJECT, part), path.join(folder, "node_modules/typeorm-graphql-mapper", part), {
      recursive: true,
    });
  }
  return folder;
}

/** An answer without the wrappers in which the libraries differ. */
function bare(value) {
  if (Array.isArray(value)) return value.map(bare);
  if (value === null || typeof value !== "object") return value;
  if (Object.keys(value).join() === "nodes") return bare(value.nodes);
  return Object.fromEntries(Object.entries(value).map(([key, item]) => [key, bare(item)]));
}

async function measure(workers) {
  const names = Object.keys(QUERIES);
  for (const name of names) {
    const answers = [];
    for (const worker of workers) answers.push(bare(Object.values(await worker.run(name))[0]));
    answers.forEach((answer, i) =>
      deepStrictEqual(answer, answers[0], `${CONTESTANTS[i].label} answers "${name}" otherwise`),
    );
  }
  return timeInTurns(workers, names, { durationMs: 500, warmUpMs: 1200 });
}

exports.report = async ({ write }) => {
  const folder = install();
  const host = { file: path.join(folder, "lib/worker.js"), node: path.join(folder, "node_modules/.bin/node") };
  const results = await withShop((database) => {
    const start = ({ file, tuned }) => startWorker(path.join(folder, "contestants", file), { database, tuned }, host);
    return withWorkers(CONTESTANTS.map(start), measure);
  });
  const rows = CONTESTANTS.map((contestant, i) => {
    const cells = Object.values(results[i]);
    return { ...contestant, cells, value: cells.reduce((product, cell) => product * cell) ** (1 / cells.length) };
  });
  const chart = barChart("Time for a query: geometric mean of six, lower is better", rows);
  if (write) fs.writeFileSync(path.join(PROJECT, "docs/performance.svg"), chart);
  const peers = rows.filter(({ ours }) => !ours);
  return [
    table(
      ["Median ms", ...Object.values(QUERIES)],
      rows.map(({ label, cells }) => [label, ...cells.map(ms)]),
    ),
    table(
      ["Speed, as a multiple of", ...peers.map(({ label }) => label)],
      rows
        .filter(({ ours }) => ours)
        .map(({ label, value }) => [label, ...peers.map((peer) => times(peer.value / value))]),
    ),
  ].join("\n\n");
};
