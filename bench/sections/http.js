// Fifty clients on a pool of ten, reading and writing over HTTP on loopback.
const http = require("node:http");
const { json } = require("node:stream/consumers");
const { createYoga } = require("graphql-yoga");
const { connect } = require("../lib/entities");
const { ms, table } = require("../lib/report");
const { COUNTS, withShop } = require("../lib/shop");
const { startWorker, withWorkers } = require("../lib/worker");

const CLIENTS = 50;
const DURATION_S = Number(process.env.BENCH_HTTP_SECONDS ?? 60);
const CONTESTANTS = { mapper: "This library", "by-hand": "Resolvers by hand" };
/** Writes go to a few rows, so that they contend. */
const POPULAR_PRODUCTS = 20;
const MIX = ["item", "page", "item", "restock", "top", "item", "deep", "page", "buy", "item"];

exports.setup = async ({ database, contestant }) => {
  const { schema, context } = await require(`../contestants/${contestant}`).build({ database, poolSize: 10 });
  const server = http.createServer(createYoga({ schema, context }));
  await new Promise((resolve) => server.listen(0, "127.0.0.1", resolve));
  return { port: () => server.address().port };
};

function post(agent, port, body) {
  const options = {
    host: "127.0.0.1",
    port,
    path: "/graphql",
    method: "POST",
    agent,
    headers: { "content-type": "application/json" },
  };
  return new Promise((resolve, reject) =>
    http.request(options, resolve).on("error", reject).end(JSON.stringify(body)),
  ).then(json);
}

async function load(port, sources) {
  const agent = new http.Agent({ keepAlive: true });
  const [latencies, errors] = [[], []];
  const end = performance.now() + DURATION_S * 1000;
  const client = async (_, number) => {
    for (let n = number; performance.now() < end; n++) {
      const [a, b] = [n * 7 + number, n * 3].map((value) => 1 + (value % POPULAR_PRODUCTS));
      const variables = { id: a, stock: n, customer: 1 + (n % COUNTS.customer), a, b };
      const start = performance.now();
      const result = await post(agent, port, { query: sources[MIX[n % MIX.length]], variables });
      latencies.push(performance.now() - start);
      errors.push(...(result.errors ?? []));
    }
  };
  await Promise.all(Array.from({ length: CLIENTS }, client)).finally(() => agent.destroy());
  if (errors.length) console.error(errors[0]);
  latencies.sort((a, b) => a - b);
  const percentile = (share) => ms(latencies[Math.floor(latencies.length * share)]);
  return [Math.round(latencies.length / DURATION_S), percentile(0.5), percentile(0.99), errors.length];
}

/** The server's own count, which includes those that a retry has hidden. */
async function deadlocksIn(database) {
  const dataSource = await connect(database, {});
  const sql = "SELECT deadlocks FROM pg_stat_database WHERE datname = current_database()";
  return (await dataSource.query(sql).finally(() => dataSource.destroy()))[0].deadlocks;
}

exports.report = async () => {
  const rows = [];
  for (const [contestant, label] of Object.entries(CONTESTANTS)) {
    const { QUERIES, MUTATIONS } = require(`../contestants/${contestant}`);
    await withShop(async (database) => {
      const server = startWorker(__filename, { database, contestant });
      const figures = await withWorkers([server], async () =>
        load(await server.run("port"), { ...QUERIES, ...MUTATIONS }),
      );
      rows.push([label, ...figures, await deadlocksIn(database)]);
    });
  }
  return table(["", "Requests a second", "Median ms", "99th percentile ms", "Errors", "Deadlocks"], rows);
};
