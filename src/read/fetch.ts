import { enforce } from "../core/limits";
import { allFinished } from "../core/objects";
import { type Table, type TableColumn, withOwnLoadListeners } from "../model/tables";
import { ALWAYS } from "../query/condition";
import type { ListQuery } from "../query/list-query";
import { EVERY_ROW } from "../query/page";
import type { Caller } from "../sql/caller";
import { ownTransaction } from "../sql/connection";
import { execute } from "../sql/execute";
import type { Session } from "../sql/session";
import { compose, type Written } from "../sql/statement";
import { fetchAggregates, fetchGroups } from "./aggregates";
import { Harvest } from "./harvest";
import { listValue, type PageOfRows } from "./list-result";
import { byParent, Parents } from "./parents";
import type { ListOutput, RelationPlan, Selection } from "./plan";
import { mostRows, positionOf, type Reach, type RowStatement, rowStatement } from "./row-statement";

/** Takes over parts of a list's work, for a resolver whose QueryBuilder steps are overridden. */
export interface ListOverrides {
  rows(selections: readonly Selection[]): Promise<Written<RowStatement>>;
  total(): Promise<number>;
}

export interface ListReach extends Reach {
  overrides?: ListOverrides;
}

export async function afterLoad(session: Session, entities: ReadonlyMap<Table, object[]>): Promise<void> {
  const given = ownTransaction(session)?.runner ?? session.manager.queryRunner;
  // It takes a connection only if a subscriber uses it.
  const runner = given ?? session.dataSource.createQueryRunner();
  try {
    for (const [table, loaded] of entities)
      await runner.broadcaster.broadcast("Load", withOwnLoadListeners(table), loaded);
  } finally {
    if (!given) await runner.release();
  }
}

const attachedRows = new WeakMap<Caller, number>();

/** Rows loaded for `@Needs` are not in the response, but they take memory, so they have a budget of the same size. */
function chargeAttached({ caller }: Session, rows: number): void {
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

/** One page for each parent, or one in all, with everything that the selections lead to. */
export async function fetchPages(
  session: Session,
  reach: ListReach,
  selections: readonly Selection[],
): Promise<PageOfRows[]> {
  const { query, parents, overrides } = reach;
  const { statement, result } = await (overrides?.rows(selections) ??
    compose(session, (one) => rowStatement(one, reach, selections)));
  const raws = parents && !parents.linkable().length ? [] : await execute(statement, result.sql);
  if (raws.length >= mostRows(reach)) session.caller.charge(Infinity);
  if (parents?.link.attached) chargeAttached(session, raws.length);

  const { limit, cursors } = query.page;
  const harvest = new Harvest(session);
  const pages = byParent(raws, parents, result.parentOf).map((found, place) => {
    const kept = cursors ? found.slice(0, limit) : found;
    if (cursors?.backward) kept.reverse();
    const weight = parents?.weights[place] ?? 1;
    session.caller.charge(kept.length * weight * Math.max(selections.length, cursors?.outside ? 0 : 1));
    return {
      objects: result.readers.map((read) => kept.map((raw) => read(raw, weight, harvest))),
      cursors: cursors ? kept.map((raw) => cursors.codec.write(positionOf(raw, query))) : [],
      hasMore: found.length > kept.length,
    };
  });
  session.caller.charge(harvest.joinedObjects);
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
  return fetchPages(session, { ...reach, overrides: undefined, query: { ...reach.query, page } }, []);
}

async function fetchTotals(session: Session, reach: ListReach): Promise<number[]> {
  if (reach.overrides) return [await reach.overrides.total()];
  return (await fetchAggregates(session, reach, [{}])).map(({ count }) => count as number);
}

/** The value of a list field: one for each parent, or one in all. Its statements run side by side. */
export async function fetchList(session: Session, reach: ListReach, output: ListOutput): Promise<unknown[]> {
  const needsRows = output.selections.length > 0 || output.views.length > 0 || output.pageInfo.size > 0;
  const tasks = [
    needsRows ? fetchPages(session, reach, output.selections) : undefined,
    output.total ? fetchTotals(session, reach) : undefined,
    fetchBehind(session, reach, output),
    ...output.aggregates.map(({ terms }) => fetchAggregates(session, reach, terms)),
    ...output.groups.map((plan) => fetchGroups(session, reach, plan)),
  ];
  const started = tasks.filter((task) => task !== undefined) as Promise<unknown[]>[];
  const finished = await allFinished(started);
  const [pages, totals, behind, ...rest] = tasks.map((task) => task && finished[started.indexOf(task)]);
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

export function unordered(entity: ListQuery["entity"], where = ALWAYS): ListQuery {
  return { entity, where, order: [], page: EVERY_ROW };
}

/** The row for each of the keys, in their order. */
export async function fetchByKeys(
  session: Session,
  reach: Omit<ListReach, "parents">,
  selection: Selection,
  columns: readonly TableColumn[],
  keys: readonly (readonly unknown[])[],
): Promise<(object | undefined)[]> {
  const parents = new Parents({ columns, hops: [] });
  const places = keys.map((key) => parents.add(key, 1));
  const pages = await fetchPages(session, { ...reach, parents }, [selection]);
  return places.map((place) => pages[place]?.objects[0]?.[0]);
}

export async function fetchRows(session: Session, reach: ListReach, selection: Selection): Promise<object[]> {
  const [page] = await fetchPages(session, reach, [selection]);
  return page?.objects[0] ?? [];
}

/** A relation field's value for each of the parents. */
export async function fetchRelation(session: Session, plan: RelationPlan, parents: Parents): Promise<unknown[]> {
  switch (plan.kind) {
    case "one": {
      const pages = await fetchPages(session, { query: unordered(plan.relation.target), parents }, [plan.selection]);
      return pages.map(({ objects }) => objects[0]?.[0] ?? null);
    }
    case "list":
      return fetchList(session, { query: plan.query, parents }, plan.output);
    case "aggregate":
      session.caller.charge(parents.weights.reduce((sum, weight) => sum + weight, 0));
      return fetchAggregates(session, { query: plan.query, parents }, plan.terms);
  }
}
