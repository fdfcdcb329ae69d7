const { mkdtempSync, rmSync } = require("node:fs");
const os = require("node:os");
const path = require("node:path");
const { DataSource } = require("typeorm");

const ENGINES = { postgres: "PostgreSQL", mariadb: "MariaDB", sqlite: "SQLite" };

const SERVERS = {
  postgres: process.env.TEST_POSTGRES_URL ?? "postgres://postgres@127.0.0.1:5432/postgres",
  mariadb: process.env.TEST_MARIADB_URL ?? "mysql://root@127.0.0.1:3306/mysql",
};

let made = 0;

async function onServer(type, sql) {
  const admin = await new DataSource({ type, url: SERVERS[type] }).initialize();
  await admin.query(sql).finally(() => admin.destroy());
}

/** Gives `use` the connection options of a new, empty database, and drops it afterwards. */
async function withScratch(engine, use) {
  if (engine === "sqlite") {
    const folder = mkdtempSync(path.join(os.tmpdir(), "mapper-bench-"));
    const options = { type: "better-sqlite3", database: path.join(folder, "bench.sqlite"), enableWAL: true };
    return use(options).finally(() => rmSync(folder, { recursive: true }));
  }
  const name = `mapper_bench_${process.pid}_${made++}`;
  await onServer(engine, `CREATE DATABASE ${name}`);
  const url = Object.assign(new URL(SERVERS[engine]), { pathname: name }).href;
  const drop = `DROP DATABASE ${name}${engine === "postgres" ? " WITH (FORCE)" : ""}`;
  return use({ type: engine, url }).finally(() => onServer(engine, drop));
}

/** A table of the numbers from 1 to `count`, in a column `n`. */
function numbers(type, count) {
  if (type === "postgres") return `generate_series(1::bigint, ${count}) AS numbers(n)`;
  if (type === "mariadb") return `(SELECT seq AS n FROM seq_1_to_${count}) numbers`;
  return `(WITH RECURSIVE up(n) AS (SELECT 1 UNION ALL SELECT n + 1 FROM up WHERE n < ${count}) SELECT n FROM up)`;
}

/** Fills tables in the server. `contents` gives each table's row count, and each column as SQL over `n`. */
async function generate(dataSource, contents) {
  const { type } = dataSource.options;
  const quote = (name) => dataSource.driver.escape(name);
  for (const [table, { count, columns }] of Object.entries(contents)) {
    const names = Object.keys(columns).map(quote).join(", ");
    const values = Object.values(columns).join(", ");
    await dataSource.query(`INSERT INTO ${quote(table)} (${names}) SELECT ${values} FROM ${numbers(type, count)}`);
    const analyze = { postgres: "VACUUM ANALYZE", mariadb: "ANALYZE TABLE" }[type] ?? "ANALYZE";
    await dataSource.query(`${analyze} ${quote(table)}`);
  }
}

module.exports = { ENGINES, generate, withScratch };
