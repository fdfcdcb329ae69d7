import { TRUE } from "../../dialects/common";

/** Rows are read by position. The names only let an outer query select them again. */
export function selectList(expressions: readonly string[], first = 0): string {
  return expressions.map((sql, i) => `${sql} AS c${first + i}`).join(", ");
}

export function pairwiseEqual(left: readonly string[], right: readonly string[]): string {
  return left.map((sql, i) => `${sql} = ${right[i]}`).join(" AND ");
}

export function whereSql(conditions: readonly string[]): string {
  const real = conditions.filter((condition) => condition !== TRUE);
  return real.length ? ` WHERE ${real.join(" AND ")}` : "";
}

/** The sizes are whole numbers that the library has checked or computed. Bound, they would spoil a prepared plan. */
export function limitSql(limit: number, offset = 0): string {
  if (limit === Infinity && !offset) return "";
  return ` LIMIT ${Math.min(limit, Number.MAX_SAFE_INTEGER)}${offset ? ` OFFSET ${offset}` : ""}`;
}
