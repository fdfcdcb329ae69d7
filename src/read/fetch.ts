import { enforce } from "../core/limits";
import { allFinished } from "../core/objects";
import type { Raw } from "../dialects/dialect";
import type { TableColumn } from "../model/tables";
import { unordered } from "../query/list-query";
import type { Caller } from "../sql/caller";
import { send } from "../sql/execute";
import type { Session } from "../sql/session";
import { compose, type Finished } from "../sql/statement";
import { afterLoad } from "./after-load";
import { fetchAggregates, fetchGroups } from "./aggregates";
import { Harvest } from "./harvest";
import { listValue, type PageOfRows } from "./list-result";
import { Parents } from "./parents";
import type { ListOutput, RelationPlan, Selection } from "./plan";
import type { Reader } from "./readers";
import { mostRows, positionOf, type Reach, type RowReading, rowStatement } from "./row-statement";
import { countsInPage, noteTotal } from "./total-strategy";

interface Found {
  raws: Raw[];
  reading: RowReading;
}

/** Takes over parts of a list's work, for a resolver whose QueryBuilder steps are overridden. */
export interface ListOverrides {
  rows(selections: readonly Selection[]): Promise<Found>;
  total(): Promise<number>;
}

export interface ListReach extends Reach {
  overrides?: ListOverrides;
  /** Given by an owner that sends this same reach again: the page's statement, with and without the total. */
  written?: Map<boolean, { finished: Finished; reading: RowReading }>;
}

const attachedRows = new WeakMap<Caller, number>();

function chargeFetched({ caller }: Session, reach: Reach, rows: number): void {
  if (rows >= mostRows(reach)) caller.charge(Infinity);
  if (!reach.parents?.link.attached) return;
  // Rows loaded for `@Needs` are not in the response, but they take memory, so they have a budget of the same size.
  const total = (attachedRows.get(caller) ?? 0) + rows;
  attachedRows.set(caller, total);
  enforce("rows", total, "the computed fields would load too many rows");
}

/** Fetches what the rows that were just read still lack: one batch for each relation. */
async function complete(harvest: Harvest): Promise<void> {
  const { session, batches, assignments, entities, lastly } = harvest;
  await allFinished(
    [...batches].map(async ([plan, { parents, receivers }]) => {
      const fetched = await fetchRelation(session, plan, parents);
      for (const { place, values, slot } of receivers) values[slot] = fetched[place];
    }),
  );
  for (const assign of assignments) assign();
  if (entities.size) await afterLoad(session, entities);
  if (lastly.length) await Promise.all(lastly.map((task) => task()));
}

async function find(
  session: Session,
  reach: ListReach,
  selections: readonly Selection[],
  withTotal: boolean,
): Promise<Found> {
  const { parents, written } = reach;
  let ready = written?.get(withTotal);
  if (!ready) {
    const { statement, result } = await compose(session, (one) => rowStatement(one, reach, selections, withTotal));
    ready = { finished: statement.finish(result.sql), reading: result };
    if (!statement.isVarying) written?.set(withTotal, ready);
  }
  const raws = parents?.isEmpty ? [] : await send(session, ready.finished);
  return { raws, reading: ready.reading };
}

/** Turns raw rows into one page for each parent, or one in all. What they still lack is left in `harvest`. */
function readPages({ raws, reading }: Found, reach: Reach, harvest: Harvest): PageOfRows[] {
  const { query, parents } = reach;
  const { session } = harvest;
  const { readers, parentOf } = reading;
  chargeFetched(session, reach, raws.length);

  const { limit, cursors } = query.page;
  const pages = (parents && parentOf ? parents.distribute(raws, parentOf) : [raws]).map((found, place) => {
    const kept = cursors ? found.slice(0, limit) : found;
    if (cursors?.backward) kept.reverse();
    const weight = parents?.weights[place] ?? 1;
    session.caller.charge(kept.length * weight * Math.max(readers.length, cursors?.outside ? 0 : 1));
    return {
      objects: readers.map((read) => kept.map((raw) => read(raw, weight, harvest))),
      cursors: cursors ? kept.map((raw) => cursors.codec.write(positionOf(raw, reading, query))) : [],
      hasMore: found.length > kept.length,
    };
  });
  session.caller.charge(harvest.joinedObjects);
  return pages;
}

/** The pages, with everything that the selections lead to. `withTotal` is for the one page at the top. */
async function fetchPages(
  session: Session,
  reach: ListReach,
  selections: readonly Selection[],
  withTotal = false,
): Promise<PageOfRows[]> {
  const found = await (reach.overrides?.rows(selections) ?? find(session, reach, selections, withTotal));
  const harvest = new Harvest(session);
  const pages = readPages(found, reach, harvest);
  if (withTotal && found.raws[0]) (pages[0] as PageOfRows).total = Number(found.raws[0].at(-1));
  // They would otherwise stay alive while the levels below are fetched.
  found.raws.length = 0;
  if (!harvest.isDone) await complete(harvest);
  return pages;
}

/** For `pageInfo`: whether the cursor that a page starts from has rows behind it. */
function fetchBehind(session: Session, reach: ListReach, { pageInfo }: ListOutput): Promise<PageOfRows[]> | undefined {
  const { cursors } = reach.query.page;
  const start = cursors?.backward ? { before: cursors.before } : { after: cursors?.after };
  if (!cursors || !(start.before ?? start.after) || !pageInfo.has(cursors.backward ? "hasNextPage" : "hasPreviousPage"))
    return undefined;
  const page = {
    limit: 0,
    offset: 0,
    cursors: { codec: cursors.codec, backward: cursors.backward, outside: true, ...start },
  };
  return fetchPages(
    session,
    { ...reach, overrides: undefined, written: undefined, query: { ...reach.query, page } },
    [],
  );
}

async function fetchTotals(session: Session, reach: ListReach): Promise<number[]> {
  if (reach.overrides) return [await reach.overrides.total()];
  return (await fetchAggregates(session, reach, [{}])).map(({ count }) => count as number);
}

/** A page without rows cannot carry its total. The first one, though, is empty only where nothing matches. */
async function totalsIn(pages: Promise<PageOfRows[]>, session: Session, reach: ListReach): Promise<number[]> {
  const total = (await pages)[0]?.total;
  return total === undefined && reach.query.page.offset ? fetchTotals(session, reach) : [total ?? 0];
}

/** The value of a list field: one for each parent, or one in all. Its statements run side by side. */
export async function fetchList(session: Session, reach: ListReach, output: ListOutput): Promise<unknown[]> {
  if (output.shape === "array")
    return (await fetchPages(session, reach, output.selections)).map(({ objects }) => objects[0] ?? []);

  const needsRows = output.selections.length > 0 || output.views.length > 0 || output.pageInfo.size > 0;
  const withTotal = needsRows && !reach.overrides && countsInPage(session.dialect, reach, output);
  const paging = needsRows ? fetchPages(session, reach, output.selections, withTotal) : undefined;
  const counting =
    withTotal && paging ? totalsIn(paging, session, reach) : output.total ? fetchTotals(session, reach) : undefined;
  const [pages, totals, behind, ...rest] = await allFinished<unknown[] | undefined>([
    paging,
    counting,
    fetchBehind(session, reach, output),
    ...output.aggregates.map(({ terms }) => fetchAggregates(session, reach, terms)),
    ...output.groups.map((plan) => fetchGroups(session, reach, plan)),
  ]);
  if (totals) noteTotal(output, totals[0] as number);
  return (reach.parents?.keys ?? [undefined]).map((_, place) =>
    listValue(session.caller, reach.query, output, {
      page: pages?.[place] as PageOfRows | undefined,
      total: totals?.[place] as number | undefined,
      hasBehind: (behind?.[place] as PageOfRows | undefined)?.hasMore,
      aggregates: output.aggregates.map(({ key }, i) => [key, rest[i]?.[place]]),
      groups: output.groups.map(({ key }, i) => [key, rest[output.aggregates.length + i]?.[place]]),
    }),
  );
}

/** The one row of each parent, or null. */
async function fetchOneEach(
  session: Session,
  reach: Reach & { parents: Parents },
  selection: Selection,
): Promise<(object | null)[]> {
  const { parents } = reach;
  const { raws, reading } = await find(session, reach, [selection], false);
  chargeFetched(session, reach, raws.length);
  const harvest = new Harvest(session);
  const rows = parents.keys.map((): object | null => null);
  for (const raw of raws.splice(0)) {
    const place = parents.placeOf(reading.parentOf?.(raw)) ?? -1;
    if (rows[place] !== null) continue;
    const weight = parents.weights[place] as number;
    session.caller.charge(weight);
    rows[place] = (reading.readers[0] as Reader)(raw, weight, harvest);
  }
  session.caller.charge(harvest.joinedObjects);
  if (!harvest.isDone) await complete(harvest);
  return rows;
}

/** The row for each of the keys, in their order. */
export async function fetchByKeys(
  session: Session,
  reach: Omit<Reach, "parents">,
  selection: Selection,
  columns: readonly TableColumn[],
  keys: readonly (readonly unknown[])[],
): Promise<(object | undefined)[]> {
  const parents = new Parents({ columns, hops: [] });
  const places = keys.map((key) => parents.add(key, 1));
  const rows = await fetchOneEach(session, { ...reach, parents }, selection);
  return places.map((place) => rows[place] ?? undefined);
}

export async function fetchRows(session: Session, reach: ListReach, selection: Selection): Promise<object[]> {
  const [page] = await fetchPages(session, reach, [selection]);
  return page?.objects[0] ?? [];
}

/** A relation field's value for each of the parents. */
export async function fetchRelation(session: Session, plan: RelationPlan, parents: Parents): Promise<unknown[]> {
  switch (plan.kind) {
    case "one":
      return fetchOneEach(session, { query: unordered(plan.relation.target), parents }, plan.selection);
    case "list":
      return fetchList(session, { query: plan.query, parents }, plan.output);
    case "aggregate":
      session.caller.charge(parents.weights.reduce((sum, weight) => sum + weight, 0));
      return fetchAggregates(session, { query: plan.query, parents }, plan.terms);
  }
}
