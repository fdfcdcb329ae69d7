import type { MaybePromise } from "../../core/objects";
import { ALWAYS } from "../../query/condition";
import type { ListQuery } from "../../query/list-query";
import { sortedBy } from "../../sql/compile/ordering";
import { QueryBuilderWriter } from "../../sql/compile/query-builder";
import { selectedBy } from "../../sql/compile/table-door";
import { execute } from "../../sql/connection/execute";
import type { Session } from "../../sql/session";
import { type AnyQueryBuilder, compose, Statement } from "../../sql/statement";
import type { Selection } from "../plan/plan";
import type { ListCriteria } from "./fetch";
import { oneRowEach } from "./one-row-each";
import { Projection } from "./projection";
import { chargeFound } from "./result-set";
import { mostRows } from "./page-clauses";
import { positionColumns, rowStatement, type RowStatement } from "./row-statement";

export interface ListSteps {
  /** The filtered builder, sorted and paged, and under the caller's scopes. */
  page(): Promise<AnyQueryBuilder>;
  count(): MaybePromise<number>;
}

/** Selects the plan's columns on the builder, in place of its own. */
function selectOnto(
  session: Session,
  builder: AnyQueryBuilder,
  query: ListQuery,
  selections: readonly Selection[],
): RowStatement & { width: number } {
  const { statement, source } = new QueryBuilderWriter(session, builder, query);
  const map = builder.expressionMap;
  const projection = new Projection(statement);
  const readers = selections.map((selection) => projection.reader(source, selection));
  const positions = query.page.cursors ? positionColumns(statement, sortedBy(statement, source, query.order)) : [];
  // Its own named columns stay, since its order may use them.
  map.selects = map.selects.filter((select) => select.aliasName);
  oneRowEach(builder, [source, ...projection.joins.all.map((join) => join.source)]);
  const selected = [...projection.columns(), ...positions, "1"];
  selected.forEach((sql, i) => builder.addSelect(sql, `mapper_c${i}`));
  for (const join of projection.joins.all) builder.leftJoin(join.source.table.target, join.source.aliasName, join.on);
  builder
    .limit(
      Math.min(map.limit ?? map.take ?? Infinity, mostRows(query.page.cursors !== undefined), Number.MAX_SAFE_INTEGER),
    )
    .offset(map.offset ?? map.skip);
  return { sql: builder.getQuery(), readers, positionAt: projection.columns().length, width: selected.length };
}

/** The rows that the builder selects, in place of those that the query's filter does. */
export function criteriaOf(query: ListQuery, builder: AnyQueryBuilder): ListCriteria {
  return {
    query: { ...query, where: ALWAYS, distinctOn: undefined },
    restrict: (statement, source) => selectedBy(statement, source, query.entity, builder),
  };
}

/** A list whose rows are those of `filtered`, a QueryBuilder that the resolver's own steps have shaped. */
export function overriddenCriteria(
  session: Session,
  query: ListQuery,
  filtered: AnyQueryBuilder,
  steps: ListSteps,
): ListCriteria {
  return {
    ...criteriaOf(query, filtered),
    overrides: {
      async rows(selections) {
        // Written once the plain way, to settle the scopes of what it joins.
        await compose(session, (statement) => rowStatement(statement, { query }, selections));
        const builder = await steps.page();
        const { sql, width, ...reading } = selectOnto(session, builder, query, selections);
        const statement = new Statement(session);
        const raws = await execute(statement, statement.adopt(sql, builder.getParameters()));
        chargeFound(session, { query }, raws.length);
        // The builder's own columns come first.
        return { raws: raws.map((raw) => raw.slice(-width)), reading };
      },
      total: async () => steps.count(),
    },
  };
}
