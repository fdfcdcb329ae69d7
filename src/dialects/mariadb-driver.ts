import type { QueryRunner } from "typeorm";
import type { Fields } from "../core/objects";
import { settings } from "../core/settings";
import { type Driver, type Failure, REGEXP_TIME_LIMIT_MS } from "./dialect";
import { observed, PreparedStatements } from "./prepared";

const MOST_PREPARED_VALUES = 200;

interface Connection {
  promise(): { execute(sql: string, values: unknown[]): Promise<[Fields[]]> };
  unprepare(sql: string): void;
}

const ERRORS: Record<Failure["kind"], number[]> = {
  unique: [1062, 1586],
  foreignKey: [1216, 1217, 1451, 1452],
  notNull: [1048, 1364],
  check: [3819, 4025],
  value: [1139, 1264, 1265, 1267, 1270, 1271, 1292, 1366, 1406, 1416, 3140, 4079],
  timeout: [1969, 3024, 3699],
  deadlock: [1213],
};

function failure({ errno, sqlMessage }: Fields): Failure | undefined {
  const kind = (Object.keys(ERRORS) as Failure["kind"][]).find((name) => ERRORS[name].includes(errno as number));
  const message = String(sqlMessage);
  const constraint = /for key '(?:[^']*\.)?([^'.]+)'$/.exec(message)?.[1] ?? /CONSTRAINT `([^`]+)`/.exec(message)?.[1];
  const column = /(?:[Cc]olumn|Field) (?:`.*\.)?['`]([^'`]+)['`]/.exec(message)?.[1];
  return kind && { kind, constraint, columns: column && kind !== "unique" ? [column] : undefined };
}

async function runPrepared(runner: QueryRunner, sql: string, values: unknown[]): Promise<Fields[]> {
  const connection = (await runner.connect()) as Connection;
  const statements = PreparedStatements.on(connection);
  const surplus = statements.has(sql) ? undefined : statements.surplus();
  if (surplus) {
    statements.forget(surplus);
    connection.unprepare(surplus);
  }
  statements.use(sql);
  return observed(runner, sql, values, async () => (await connection.promise().execute(sql, values))[0]);
}

function driver(limited: (sql: string, timeoutMs: number) => string, variable: string, unitMs: number): Driver {
  return {
    sharesConnection: false,
    isolationLevel: "READ COMMITTED",
    async run(runner, sql, values, { timeoutMs, prepared }) {
      const limit = timeoutMs ?? (sql.includes(" REGEXP ") && (settings.timeoutMs ?? REGEXP_TIME_LIMIT_MS));
      const text = limit ? limited(sql, limit) : sql;
      // Each length of a list is another statement, so a long one would be prepared only to run once.
      if (prepared && values.length <= MOST_PREPARED_VALUES) return runPrepared(runner, text, values);
      const result = (await runner.query(text, values)) as Fields[] | Fields;
      return Array.isArray(result) ? result : [result];
    },
    async limitTime(runner, timeoutMs) {
      const [before] = (await runner.query(`SELECT @@session.${variable} AS setting`)) as Fields[];
      const set = (value: number): Promise<unknown> => runner.query(`SET SESSION ${variable} = ?`, [value]);
      await set(timeoutMs / unitMs);
      return () => set(Number(before?.setting));
    },
    failure,
  };
}

export const mariadbDriver = driver(
  (sql, timeoutMs) => `SET STATEMENT max_statement_time = ${timeoutMs / 1000} FOR ${sql}`,
  "max_statement_time",
  1000,
);

export const mysqlDriver = driver(
  (sql, timeoutMs) => sql.replace("SELECT", `SELECT /*+ MAX_EXECUTION_TIME(${timeoutMs}) */`),
  "max_execution_time",
  1,
);
