import { settings } from "../../core/settings";
import type { SqlWriter } from "../../dialects/dialect";
import type { Page } from "../../query/page";
import { RowCount } from "../../sql/statement";
import type { Parents } from "../hydrate/parents";

// The parts of a statement that follow from its page. Each is a slot, so one kept statement serves every page.

/** One row more than a response may hold: enough to know that it is too much, without loading the rest. */
export function mostRows(hasCursors: boolean, parents?: Parents): number {
  return settings.limits.rows + 1 + (hasCursors ? (parents?.keys.length ?? 1) : 0);
}

function count(out: SqlWriter, rows: number): string {
  return out.bind(new RowCount(Math.min(rows, Number.MAX_SAFE_INTEGER)));
}

/** A connection reads one row more, to learn whether another page follows. */
const fetched = ({ limit, cursors }: Page): number => limit + (cursors ? 1 : 0);

export const hasLimit = (_: SqlWriter, { limit }: Page): boolean => limit < Infinity;
export const isPaged = (_: SqlWriter, { limit, offset }: Page): boolean => limit < Infinity || offset > 0;

/** The clauses that cut a page. One that `isOutermost` also keeps to `mostRows`. */
export function pageSql(out: SqlWriter, page: Page, isOutermost: boolean): string {
  const limit = Math.min(fetched(page), isOutermost ? mostRows(page.cursors !== undefined) : Infinity);
  if (limit === Infinity && !page.offset) return "";
  return ` LIMIT ${count(out, limit)}${page.offset ? ` OFFSET ${count(out, page.offset)}` : ""}`;
}

/** The condition that the row with this rank is on the page. */
export function ranksSql(out: SqlWriter, page: Page, rank: string): string {
  const start = `${rank} > ${count(out, page.offset)}`;
  return page.limit < Infinity ? `${start} AND ${rank} <= ${count(out, page.offset + fetched(page))}` : start;
}

/** The clause that ends a statement with a page for each parent. */
export function mostRowsSql(out: SqlWriter, parents: Parents, hasCursors: boolean): string {
  const most = mostRows(hasCursors, parents);
  return most === Infinity ? "" : ` LIMIT ${count(out, most)}`;
}
