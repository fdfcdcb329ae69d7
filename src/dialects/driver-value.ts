import type { DataSource } from "typeorm";

/** The value as TypeORM would bind it: SQLite's driver, for one, takes no dates or booleans. */
export function asDriverValue(value: unknown, { driver }: DataSource): unknown {
  // TypeORM 0.3 needs the third argument, which 1.0 has dropped.
  const args = [":value", { value }, {}] as unknown as [string, object];
  const [, converted] = driver.escapeQueryWithParameters(...args);
  return converted.length ? converted[0] : value;
}
