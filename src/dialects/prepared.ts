import { randomBytes } from "node:crypto";
import type { QueryRunner } from "typeorm";
import { remember } from "../core/objects";

const MOST_PER_CONNECTION = 100;

/** The statements prepared on one connection, least recently used first. */
export class PreparedStatements {
  private static readonly byConnection = new WeakMap<object, PreparedStatements>();
  private readonly names = new Map<string, string>();
  /** Behind a pooler, clients share a server's connection. A name used by two would run the other's statement. */
  private readonly prefix = `mapper_${randomBytes(8).toString("hex")}_`;
  private counted = 0;

  static on(connection: object): PreparedStatements {
    return remember(this.byConnection, connection, () => new PreparedStatements());
  }

  has(sql: string): boolean {
    return this.names.has(sql);
  }

  use(sql: string): string {
    const name = this.forget(sql) ?? `${this.prefix}${this.counted++}`;
    this.names.set(sql, name);
    return name;
  }

  forget(sql: string): string | undefined {
    const name = this.names.get(sql);
    this.names.delete(sql);
    return name;
  }

  /** The statement that must go before another can be prepared. */
  surplus(): string | undefined {
    return this.names.size < MOST_PER_CONNECTION ? undefined : this.names.keys().next().value;
  }
}

/** TypeORM cannot prepare a statement, so `send` goes to the driver; this tells the logger and subscribers as it would. */
export async function observed<T>(
  runner: QueryRunner,
  sql: string,
  values: unknown[],
  send: () => Promise<T>,
): Promise<T> {
  const { logger, options, subscribers } = runner.connection;
  logger.logQuery(sql, values, runner);
  if (subscribers.length) await runner.broadcaster.broadcast("BeforeQuery", sql, values);
  const started = performance.now();
  let rows: T;
  try {
    rows = await send();
  } catch (error) {
    logger.logQueryError(error as Error, sql, values, runner);
    await runner.broadcaster.broadcast("AfterQuery", sql, values, false, undefined, undefined, error);
    throw error;
  }
  const took = performance.now() - started;
  if (took > (options.maxQueryExecutionTime || Infinity)) logger.logQuerySlow(took, sql, values, runner);
  if (subscribers.length) await runner.broadcaster.broadcast("AfterQuery", sql, values, true, took, rows, undefined);
  return rows;
}
