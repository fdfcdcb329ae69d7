import { allFinished } from "../../core/objects";
import type { TableColumn } from "../../model/tables";
import { ambiguousKey } from "../../query/keys";
import { unordered } from "../../query/list-query";
import type { Session } from "../../sql/session";
import { afterLoad, DeferredWork } from "../hydrate/deferred-work";
import { listValue, type PageOfRows } from "../hydrate/list-result";
import { Parents } from "../hydrate/parents";
import { argumentsFor } from "../plan/nested-arguments";
import type { ListOutput, RelationPlan, Selection } from "../plan/plan";
import { fetchAggregates, fetchCounts } from "./aggregates";
import { fetchGroups } from "./groups";
import { findRows, readOneEach, readPages, type ResultSet } from "./result-set";
import type { RowCriteria } from "./row-statement";
import { countsInPage, noteTotal } from "./total-strategy";

/** Takes over parts of a list's work, for a resolver whose QueryBuilder steps are overridden. */
export interface ListOverrides {
  rows(selections: readonly Selection[]): Promise<ResultSet>;
  total(): Promise<number>;
}

export interface ListCriteria extends RowCriteria {
  overrides?: ListOverrides;
}

/** Fetches what the rows that were just read still lack: one batch for each relation. */
async function complete(deferred: DeferredWork): Promise<void> {
  const { session, batches, assignments, entities, finalTasks } = deferred;
  await allFinished(
    [...batches].map(async ([plan, { parents, receivers }]) => {
      const fetched = await fetchRelation(session, plan, parents);
      for (const { place, values, slot } of receivers) values[slot] = fetched[place];
    }),
  );
  for (const assign of assignments) assign();
  if (entities.size) await afterLoad(session, entities);
  if (finalTasks.length) await Promise.all(finalTasks.map((task) => task()));
}

/** The pages, with everything that the selections lead to. `withTotal` is for the one page at the top. */
async function fetchPages(
  session: Session,
  criteria: ListCriteria,
  selections: readonly Selection[],
  withTotal = false,
): Promise<PageOfRows[]> {
  const found = await (criteria.overrides?.rows(selections) ?? findRows(session, criteria, selections, withTotal));
  // A page without rows cannot carry its total. The first one, though, is empty only where nothing matches.
  const total = found.reading.hasTotal
    ? (found.raws[0]?.at(-1) ?? (criteria.query.page.offset ? undefined : 0))
    : undefined;
  const deferred = new DeferredWork(session);
  const pages = readPages(found, criteria, deferred);
  if (total !== undefined) (pages[0] as PageOfRows).total = Number(total);
  if (!deferred.isDone) await complete(deferred);
  return pages;
}

/** For `pageInfo`: whether the cursor that a page starts from has rows behind it. */
function fetchBehind(
  session: Session,
  criteria: ListCriteria,
  { pageInfo }: ListOutput,
): Promise<PageOfRows[]> | undefined {
  const { cursors } = criteria.query.page;
  const start = cursors?.backward ? { before: cursors.before } : { after: cursors?.after };
  if (!cursors || !(start.before ?? start.after) || !pageInfo.has(cursors.backward ? "hasNextPage" : "hasPreviousPage"))
    return undefined;
  const page = {
    limit: 0,
    offset: 0,
    cursors: { codec: cursors.codec, backward: cursors.backward, outside: true, ...start },
  };
  const { query, parents, access, restrict } = criteria;
  return fetchPages(session, { query: { ...query, page }, parents, access, restrict }, []);
}

/** Counts the matches of each parent, unless the page in `counting` has managed to count them itself. */
async function fetchTotals(
  session: Session,
  criteria: ListCriteria,
  output: ListOutput,
  counting?: Promise<PageOfRows[]>,
): Promise<number[]> {
  if (criteria.overrides) return [await criteria.overrides.total()];
  const total = counting && (await counting)[0]?.total;
  return total === undefined ? fetchCounts(session, criteria, output.selections[0] ?? output) : [total];
}

/** The value of a list field: one for each parent, or one in all. Its statements run side by side. */
export async function fetchList(session: Session, criteria: ListCriteria, output: ListOutput): Promise<unknown[]> {
  if (output.shape === "array")
    return (await fetchPages(session, criteria, output.selections)).map(({ objects }) => objects[0] ?? []);

  const needsRows = output.selections.length > 0 || output.views.length > 0 || output.pageInfo.size > 0;
  const withTotal = needsRows && !criteria.overrides && countsInPage(session.dialect, criteria, output);
  const paging = needsRows ? fetchPages(session, criteria, output.selections, withTotal) : undefined;
  const [pages, totals, behind, ...rest] = await allFinished<unknown[] | undefined>([
    paging,
    output.total ? fetchTotals(session, criteria, output, withTotal ? paging : undefined) : undefined,
    fetchBehind(session, criteria, output),
    ...output.aggregates.map(({ terms }) => fetchAggregates(session, criteria, terms)),
    ...output.groups.map((plan) => fetchGroups(session, criteria, plan)),
  ]);
  if (totals) noteTotal(output, totals[0] as number);
  return (criteria.parents?.keys ?? [undefined]).map((_, place) =>
    listValue(session.caller, criteria.query, output, {
      page: pages?.[place] as PageOfRows | undefined,
      total: totals?.[place] as number | undefined,
      counted: criteria.overrides || criteria.parents ? undefined : criteria,
      hasBehind: (behind?.[place] as PageOfRows | undefined)?.hasMore,
      aggregates: output.aggregates.map(({ key }, i) => [key, rest[i]?.[place]]),
      groups: output.groups.map(({ key }, i) => [key, rest[output.aggregates.length + i]?.[place]]),
    }),
  );
}

/** The one row of each parent, or null. */
async function fetchOneEach(
  session: Session,
  criteria: RowCriteria & { parents: Parents },
  selection: Selection,
): Promise<(object | null)[]> {
  const deferred = new DeferredWork(session);
  const rows = readOneEach(await findRows(session, criteria, [selection]), criteria.parents, deferred);
  if (!deferred.isDone) await complete(deferred);
  return rows;
}

/** The row for each of the keys, in their order. */
export async function fetchByKeys(
  session: Session,
  criteria: Omit<RowCriteria, "parents">,
  selection: Selection,
  columns: readonly TableColumn[],
  keys: readonly (readonly unknown[])[],
): Promise<(object | undefined)[]> {
  const parents = new Parents({ columns, hops: [] });
  const places = keys.map((key) => parents.add(key, 1));
  const rows = await fetchOneEach(session, { ...criteria, parents }, selection);
  return places.map((place) => rows[place] ?? undefined);
}

export async function fetchRows(session: Session, criteria: ListCriteria, selection: Selection): Promise<object[]> {
  const [page] = await fetchPages(session, criteria, [selection]);
  const rows = page?.objects[0] ?? [];
  if (criteria.query.byKey && rows.length > 1) throw ambiguousKey(criteria.query.entity, []);
  return rows;
}

/** A relation field's value for each of the parents. */
export async function fetchRelation(session: Session, plan: RelationPlan, parents: Parents): Promise<unknown[]> {
  switch (plan.kind) {
    case "one":
      return fetchOneEach(session, { query: unordered(plan.relation.target), parents }, plan.selection);
    case "list":
      return fetchList(session, { query: argumentsFor(session.caller, plan.query), parents }, plan.output);
    case "aggregate":
      session.caller.budget.charge(
        "rows",
        parents.weights.reduce((sum, weight) => sum + weight, 0),
      );
      return fetchAggregates(session, { query: argumentsFor(session.caller, plan.query), parents }, plan.terms);
  }
}
