// Does an indexed query stay flat from 100,000 to 1,000,000 rows?
const { ENGINES, generate, withScratch } = require("../lib/database");
const { connect, defineEntities } = require("../lib/entities");
const { mappedSchema } = require("../lib/mapped-schema");
const { operation } = require("../lib/operations");
const { ms, table, times } = require("../lib/report");
const { startWorker, timeInTurns, withWorkers } = require("../lib/worker");

const MOST_SCORE = 1_000_003;

const MODEL = {
  Player: { columns: { level: { type: "int" } } },
  Game: {
    columns: { score: { type: "int" }, session: { type: "int" } },
    parents: { player: ["Player", "games"] },
    indexes: [["session"], ["score", "id"], ["playerId", "score", "id"]],
  },
};

const NODES = "edges { node { id score session } }";
const page = (direction) =>
  `query ($after: String) { list: game_list(order_by: { score: ${direction} }, first: 20, after: $after) { ${NODES} } }`;

const QUERIES = {
  Item: { source: "{ game_item(id: 54321) { id score player { level } } }" },
  "Indexed filter": { source: `{ game_list(where: { session: { eq: 77 } }, first: 20) { ${NODES} } }` },
  "First page, ascending": { source: page("ASC") },
  "First page, descending": { source: page("DESC") },
  "Deep page, ascending": { source: page("ASC"), from: ["ASC", `gte: ${Math.round(MOST_SCORE * 0.9)}`] },
  "Deep page, descending": { source: page("DESC"), from: ["DESC", `lte: ${Math.round(MOST_SCORE * 0.1)}`] },
  "Top 3 of each parent": {
    source: `{ player_list(first: 20) { edges { node { games(order_by: { score: DESC }, first: 3) { ${NODES} } } } } }`,
    only: "postgres",
  },
};

/** Whether a plan reaches the games through an index, without reading or sorting them all. */
const USES_INDEX = {
  postgres: (plan) => /Index.* Scan/.test(plan) && !/Seq Scan on game/.test(plan),
  mariadb: (plan) => /"key":"/.test(plan) && !/"type":"ALL"|filesort/.test(plan),
  "better-sqlite3": (plan) => /USING/.test(plan) && !/SCAN mq_0"|TEMP B-TREE/.test(plan),
};

exports.setup = async ({ database, count }) => {
  const entities = defineEntities(MODEL);
  const schema = await mappedSchema(entities, { pagination: "cursor" });
  const dataSource = await connect(database, entities, { synchronize: true });
  await generate(dataSource, {
    player: { count: 1000, columns: { level: "n % 50" } },
    game: {
      count,
      columns: { score: `(n * 618031) % ${MOST_SCORE}`, session: `n % ${count / 10}`, playerId: "1 + n % 1000" },
    },
  });
  let latest;
  dataSource.logger.logQuery = (...statement) => (latest = statement);
  const context = () => ({ dataSource });
  const tasks = {};
  for (const [name, { source, from }] of Object.entries(QUERIES)) {
    const start =
      from &&
      `{ list: game_list(order_by: { score: ${from[0]} }, where: { score: { ${from[1]} } }, first: 1) { pageInfo { endCursor } } }`;
    const after = start && (await operation(schema, start, context)()).list.pageInfo.endCursor;
    const run = operation(schema, source, context);
    tasks[name] = () => run({ after });
    tasks[`explain ${name}`] = async () => {
      await tasks[name]();
      const explain = database.type === "better-sqlite3" ? "EXPLAIN QUERY PLAN" : "EXPLAIN";
      return USES_INDEX[database.type](JSON.stringify(await dataSource.query(`${explain} ${latest[0]}`, latest[1])));
    };
  }
  return tasks;
};

async function measure(engine, workers) {
  const names = Object.keys(QUERIES).filter((name) => (QUERIES[name].only ?? engine) === engine);
  const indexed = {};
  for (const name of names)
    indexed[name] = (await workers[0].run(`explain ${name}`)) && (await workers[1].run(`explain ${name}`));
  const [small, large] = await timeInTurns(workers, names, { durationMs: 100, warmUpMs: 300 });
  const cell = (name) => `${ms(large[name])} (${times(large[name] / small[name])})${indexed[name] ? "" : " NO INDEX"}`;
  return Object.fromEntries(names.map((name) => [name, cell(name)]));
}

exports.report = async () => {
  const columns = [];
  for (const engine of Object.keys(ENGINES)) {
    const sized = (small, large) => [
      startWorker(__filename, { database: small, count: 1e5 }),
      startWorker(__filename, { database: large, count: 1e6 }),
    ];
    columns.push(
      await withScratch(engine, (small) =>
        withScratch(engine, (large) => withWorkers(sized(small, large), (workers) => measure(engine, workers))),
      ),
    );
  }
  const rows = Object.keys(QUERIES).map((name) => [name, ...columns.map((column) => column[name] ?? "")]);
  return table(["ms at 1,000,000 rows (against 100,000)", ...Object.values(ENGINES)], rows);
};
