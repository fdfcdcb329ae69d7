import type { QueryRunner } from "typeorm";
import type { Fields } from "../core/objects";
import type { Driver, Failure } from "./dialect";
import { observed, PreparedStatements } from "./prepared";

interface Client {
  query(query: { name: string; text: string; values: unknown[] }): Promise<{ rows: Fields[] }>;
  connection?: { parsedStatements?: Fields };
}

const FAILURES = new Map<string, Failure["kind"]>([
  ["23505", "unique"],
  ["23503", "foreignKey"],
  ["23001", "foreignKey"],
  ["23502", "notNull"],
  ["23514", "check"],
  ["23P01", "check"],
  ["57014", "timeout"],
  ["40P01", "deadlock"],
  ["40001", "deadlock"],
  ...["22001", "22003", "22007", "22008", "22009", "22015", "2201B", "22021", "22023", "22P02", "22P05", "54000"].map(
    (code) => [code, "value"] as const,
  ),
]);

/** What a prepared statement answers once a migration has changed its tables, or a reset has dropped it. */
const OUTDATED = /^(0A000|26000|42|22P02)/;

async function discard(runner: QueryRunner, client: Client, sql: string): Promise<void> {
  const name = PreparedStatements.on(client).forget(sql) as string;
  const parsed = client.connection?.parsedStatements;
  if (parsed && !(name in parsed)) return;
  if (parsed) Reflect.deleteProperty(parsed, name);
  // It may be gone already, which is as good.
  await runner.query(`DEALLOCATE ${name}`).catch(() => undefined);
}

async function runPrepared(runner: QueryRunner, sql: string, values: unknown[]): Promise<Fields[]> {
  const client = (await runner.connect()) as Client;
  const statements = PreparedStatements.on(client);
  const known = statements.has(sql);
  const surplus = known ? undefined : statements.surplus();
  if (surplus) await discard(runner, client, surplus);
  try {
    const name = statements.use(sql);
    return await observed(runner, sql, values, async () => (await client.query({ name, text: sql, values })).rows);
  } catch (error) {
    if (!known || !OUTDATED.test(String((error as Fields).code))) throw error;
    await discard(runner, client, sql);
    return runPrepared(runner, sql, values);
  }
}

async function runPlain(runner: QueryRunner, sql: string, values: unknown[]): Promise<Fields[]> {
  return (await runner.query(sql, values, true)).records as Fields[];
}

/** The limit is local to a transaction or savepoint, so it never outlives the statement, even behind a pooler. */
async function runLimited(runner: QueryRunner, sql: string, values: unknown[], timeoutMs: number): Promise<Fields[]> {
  const [open, close] = runner.isTransactionActive
    ? ["SAVEPOINT time_limit", "ROLLBACK TO time_limit; RELEASE time_limit"]
    : ["BEGIN", "ROLLBACK"];
  await runner.query(`${open}; SET LOCAL statement_timeout = ${timeoutMs}`);
  const rows = runPlain(runner, sql, values);
  const closed = rows.catch(() => undefined).then(() => runner.query(close));
  await closed.catch(() => undefined);
  return rows;
}

export const postgresDriver: Driver = {
  sharesConnection: false,
  run(runner, sql, values, { timeoutMs, prepared }) {
    if (timeoutMs) return runLimited(runner, sql, values, timeoutMs);
    // Inside a transaction an outdated statement could not be tried again.
    return (prepared && !runner.isTransactionActive ? runPrepared : runPlain)(runner, sql, values);
  },
  async limitTime(runner, timeoutMs) {
    const set = "set_config('statement_timeout', $1, true)";
    const [before] = await runPlain(runner, `SELECT current_setting('statement_timeout') AS setting, ${set}`, [
      timeoutMs,
    ]);
    return () => runner.query(`SELECT ${set}`, [before?.setting]);
  },
  failure({ code, constraint, column }) {
    const kind = FAILURES.get(code as string);
    return (
      kind && { kind, constraint: constraint as string | undefined, columns: column ? [column as string] : undefined }
    );
  },
};
