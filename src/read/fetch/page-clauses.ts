import { settings } from "../../core/settings";
import type { SqlWriter } from "../../dialects/dialect";
import type { Page } from "../../query/page";
import { limitSql } from "../../sql/compile/clauses";
import type { Parents } from "../hydrate/parents";

// The parts of a statement that follow from its page. Each is a slot, so one kept statement serves every page.

/** One row more than a response may hold: enough to know that it is too much, without loading the rest. */
export function mostRows(hasCursors: boolean, parents?: Parents): number {
  return settings.limits.rows + 1 + (hasCursors ? (parents?.keys.length ?? 1) : 0);
}

/** A connection reads one row more, to learn whether another page follows. */
const fetched = ({ limit, cursors }: Page): number => limit + (cursors ? 1 : 0);

export const hasLimit = (_: SqlWriter, { limit }: Page): boolean => limit < Infinity;
export const isPaged = (_: SqlWriter, { limit, offset }: Page): boolean => limit < Infinity || offset > 0;

/** The clauses that cut a page. One that `isOutermost` also keeps to `mostRows`. */
export function pageSql(_: SqlWriter, page: Page, isOutermost: boolean): string {
  return limitSql(Math.min(fetched(page), isOutermost ? mostRows(page.cursors !== undefined) : Infinity), page.offset);
}

/** The condition that the row with this rank is on the page. */
export function ranksSql(_: SqlWriter, page: Page, rank: string): string {
  const start = `${rank} > ${page.offset}`;
  return page.limit < Infinity ? `${start} AND ${rank} <= ${page.offset + fetched(page)}` : start;
}

/** The clause that ends a statement with a page for each parent. */
export function mostRowsSql(_: SqlWriter, parents: Parents, hasCursors: boolean): string {
  return limitSql(mostRows(hasCursors, parents));
}
