import type { Raw } from "../../dialects/dialect";
import { send } from "../../sql/connection/execute";
import type { Session } from "../../sql/session";
import { Templates } from "../../sql/template";
import type { DeferredWork } from "../hydrate/deferred-work";
import type { PageOfRows } from "../hydrate/list-result";
import { byParent, type Parents } from "../hydrate/parents";
import type { RowReader } from "../hydrate/readers";
import type { Selection } from "../plan/plan";
import { mostRows } from "./page-clauses";
import { positionOf, type RowCriteria, type RowReading, rowStatement, type RowStatement } from "./row-statement";

// One statement's rows: finding them, counting them towards the limit, and making objects of them.

/** A statement's raw rows and the way to read them. Reading empties `raws`, to free them before the next level. */
export interface ResultSet {
  raws: Raw[];
  reading: RowReading;
}

export function chargeFound({ caller: { budget } }: Session, { query, parents }: RowCriteria, rows: number): void {
  if (rows >= mostRows(query.page.cursors !== undefined, parents)) budget.charge("rows", Infinity);
  // Rows loaded for `@Needs` are not in the response, but they take memory, so they have a budget of the same size.
  if (parents?.weights.every((weight) => weight === 0)) budget.charge("neededRows", rows);
}

const templates = new Templates<RowStatement>();

export async function findRows(
  session: Session,
  criteria: RowCriteria,
  selections: readonly Selection[],
  withTotal = false,
): Promise<ResultSet> {
  const { query, result } = await templates.compile(
    session,
    selections[0] ?? criteria.query.entity,
    { criteria, withTotal, selections: selections.length },
    (statement, input) => rowStatement(statement, input.criteria, selections, withTotal),
  );
  const raws = criteria.parents?.isEmpty ? [] : await send(session, query);
  chargeFound(session, criteria, raws.length);
  return { raws, reading: result };
}

function sortByInteger(raws: Raw[], at: number): void {
  // They mostly are in order, and looking is cheaper than sorting.
  for (let i = 1; i < raws.length; i++) {
    if (Number((raws[i - 1] as Raw)[at]) > Number((raws[i] as Raw)[at]))
      return void raws.sort((a, b) => Number(a[at]) - Number(b[at]));
  }
}

/** One page for each parent, or one in all. What the objects still lack is left in `deferred`. */
export function readPages(
  { raws, reading }: ResultSet,
  { query, parents }: RowCriteria,
  deferred: DeferredWork,
): PageOfRows[] {
  const { budget } = deferred;
  const { readers, parentOf, sortAt } = reading;
  const { limit, cursors } = query.page;
  // A cursor spells its values out, selected or not, and may be many times their size.
  const charged = (cursor: string): string => {
    budget.charge("loadedBytes", cursor.length);
    budget.noteValue(cursor);
    return cursor;
  };
  const pages = byParent(raws, parents, parentOf).map((found, place) => {
    if (sortAt !== undefined) sortByInteger(found, sortAt);
    const kept = cursors ? found.slice(0, limit) : found;
    if (cursors?.backward) kept.reverse();
    const weight = parents?.weights[place] ?? 1;
    budget.charge("rows", kept.length * weight * Math.max(readers.length, cursors?.outside ? 0 : 1));
    return {
      objects: readers.map((read) => kept.map((raw) => read(raw, weight, deferred))),
      cursors: cursors ? kept.map((raw) => charged(cursors.codec.write(positionOf(raw, reading, query)))) : [],
      hasMore: found.length > kept.length,
    };
  });
  raws.length = 0;
  return pages;
}

/** The one row of each parent, or null. */
export function readOneEach({ raws, reading }: ResultSet, parents: Parents, deferred: DeferredWork): (object | null)[] {
  const { budget } = deferred;
  const rows = parents.keys.map((): object | null => null);
  for (const raw of raws) {
    const place = parents.placeOf(reading.parentOf?.(raw)) ?? -1;
    if (rows[place] !== null) continue;
    const weight = parents.weights[place] as number;
    budget.charge("rows", weight);
    rows[place] = (reading.readers[0] as RowReader)(raw, weight, deferred);
  }
  raws.length = 0;
  return rows;
}
