import type { Raw, SqlWriter } from "../../dialects/dialect";
import { layoutOf, tableOf } from "../../model/tables";
import type { Position } from "../../query/cursor";
import type { ListQuery } from "../../query/list-query";
import { pairwiseEqual, selectList, whereSql } from "../../sql/compile/clauses";
import { conditionSql, enter } from "../../sql/compile/conditions";
import { isFirstOfItsKind } from "../../sql/compile/distinct";
import { Joins, type JoinStart } from "../../sql/compile/joins";
import { betweenCursors, inFetchOrder, orderSql, sortedBy, type SortExpression } from "../../sql/compile/ordering";
import { enterUnchecked, type Restriction, type TableAccess } from "../../sql/compile/table-door";
import type { Statement } from "../../sql/statement";
import { isOneOf, type ValueType } from "../../values/value-type";
import type { ParentReader, Parents } from "../hydrate/parents";
import type { RowReader } from "../hydrate/readers";
import type { Selection } from "../plan/plan";
import { hasLimit, isPaged, mostRowsSql, pageSql, ranksSql } from "./page-clauses";
import { Projection } from "./projection";
import { batchSource, parentColumns, type RowSource, suitsLateral, tableSource } from "./row-source";

const MAIN_ALIAS = "mq_0";

/** Says which rows a statement is about: those that match `query`, for a batch of parents or in the whole table. */
export interface RowCriteria {
  query: ListQuery;
  parents?: Parents;
  access?: TableAccess;
  restrict?: Restriction;
}

/** How to read a statement's rows. */
export interface RowReading {
  readers: readonly RowReader[];
  /** Where the values for a cursor start. */
  positionAt: number;
  parentOf?: ParentReader;
  /** Whether each row ends with the number of all matching rows. */
  hasTotal?: boolean;
  /** For rows that come unsorted: where the integer is that puts them in order. */
  sortAt?: number;
}

export interface RowStatement extends RowReading {
  sql: string;
}

function matchingRows(
  statement: Statement,
  { query, parents, access, restrict }: RowCriteria,
  aliasName: string,
  wholeBatch: boolean,
): RowSource {
  const rows = parents?.link.relation
    ? batchSource(statement, parents, aliasName, wholeBatch)
    : tableSource(
        statement,
        enter(statement, query.entity, { withDeleted: query.withDeleted, ...access }, aliasName),
        parents,
      );
  if (restrict) rows.conditions.push(restrict(statement, rows.source));
  rows.conditions.push(conditionSql(statement, rows.source, query.where));
  return rows;
}

export function rowSource(statement: Statement, criteria: RowCriteria, wholeBatch = true): RowSource {
  const rows = matchingRows(statement, criteria, MAIN_ALIAS, wholeBatch);
  if (criteria.query.distinctOn) {
    const matching = matchingRows(statement, criteria, statement.aliasName(), true);
    rows.conditions.push(isFirstOfItsKind(statement, rows, matching, criteria.query));
  }
  return rows;
}

interface Projected {
  columns: string;
  selected: readonly string[];
  joins: string;
  mayRepeatRows: boolean;
  readers: RowReader[];
  aliases: number;
}

interface Kept {
  layout: object;
  count: number;
  start: JoinStart;
  projected: Projected;
}

const reusable = new WeakMap<Selection, Kept>();

/** For the rows of so few parents, a planner is quick to read all of a joined table where some lookups would do. */
const FEW_PARENTS = 20;

const isOneParent = (_: SqlWriter, { keys }: Parents): boolean => keys.length === 1;
const hasFewParents = (_: SqlWriter, { keys }: Parents): boolean => keys.length <= FEW_PARENTS;

function joinStart(statement: Statement, { query, parents }: RowCriteria): JoinStart {
  if (!statement.dialect.lookup) return "many rows";
  if (!parents) return query.byKey ? "one row" : "many rows";
  if (!parents.link.relation && statement.slot(parents, undefined, isOneParent)) return "one row";
  // A page is cut after the joins, so it says nothing of how many rows they start from.
  const isFew = !statement.slot(query.page, undefined, hasLimit) && statement.slot(parents, undefined, hasFewParents);
  return isFew ? "few rows" : "many rows";
}

function lateralKeys(
  out: SqlWriter,
  parents: Parents,
  { types, alias }: { types: ValueType[]; alias: string },
): string | undefined {
  return out.dialect.lateralKeys?.(types, parents.linkable(), alias, out);
}

/** Writes the selected columns and their joins. It runs first, so that its aliases are stable and it can be cached. */
function project(statement: Statement, criteria: RowCriteria, selections: readonly Selection[]): Projected {
  const { dataSource } = statement;
  const { query, parents } = criteria;
  const start = joinStart(statement, criteria);
  const [first] = selections;
  const kept = first && reusable.get(first);
  const layout = layoutOf(dataSource);
  if (kept?.layout === layout && kept.count === selections.length && kept.start === start) {
    statement.aliases = kept.projected.aliases;
    return kept.projected;
  }
  const projection = new Projection(statement, start);
  const main = enterUnchecked(statement, tableOf(dataSource, query.entity), MAIN_ALIAS);
  const readers = selections.map((selection) => projection.reader(main, selection, parents?.link.attached));
  // A selection of `__typename` alone still needs a column.
  const selected = projection.columns().length ? projection.columns() : ["1"];
  const { aliases } = statement;
  const projected = {
    columns: selectList(selected),
    selected,
    joins: projection.joins.sql(),
    mayRepeatRows: projection.joins.mayRepeatRows(),
    readers,
    aliases,
  };
  if (first && !statement.isVarying && !statement.hasValues)
    reusable.set(first, { layout, count: selections.length, start, projected });
  return projected;
}

/** An order by one selected integer is the same wherever it is made, so the server can be spared it. */
function placeOfOrder(
  { dialect }: Statement,
  sorted: readonly SortExpression[],
  { selected }: Projected,
): number | undefined {
  const [term, ...more] = sorted;
  if (!dialect.streamsUnsorted || !term || more.length || term.descending || term.nullable) return undefined;
  const place = selected.indexOf(term.sql);
  return place >= 0 && term.type.kind === "integer" && !term.type.isGuessed ? place : undefined;
}

/**
 * Counts the matches beside a page. With the page's order in the window, the server sorts first and then passes on only
 * the page. It sorts every match for that, which is worth it only where values compare quickly.
 */
function totalSql({ order }: ListQuery, sorted: readonly SortExpression[], orderClause: string): string {
  const sortsQuickly =
    order.every(({ via, over }) => !via.length && !over) &&
    sorted.every(({ type }) => isOneOf(type, ["integer", "bigint", "float", "timestamp"]));
  return sortsQuickly && orderClause
    ? `COUNT(*) OVER (${orderClause.trim()} ROWS BETWEEN UNBOUNDED PRECEDING AND UNBOUNDED FOLLOWING)`
    : "COUNT(*) OVER ()";
}

/**
 * A count reads every match, but under a LIMIT PostgreSQL picks a plan that is quick only for the first rows, such as a
 * walk through the whole table in the page's order. It plans a subquery for all its rows, if they are sorted outside it.
 */
function plannedWhole(
  statement: Statement,
  columns: string,
  width: number,
  from: string,
  sorted: readonly SortExpression[],
): string {
  const names = Array.from({ length: width }, (_, i) => `c${i}`).join(", ");
  const terms = sorted.map((term, i) => ({ ...term, sql: `c${width + i}` }));
  const inner = `SELECT ${[columns, ...sorted.map(({ sql }, i) => selectList([sql], width + i))].join(", ")}${from}`;
  return `SELECT ${names} FROM (${inner}) ${statement.alias()}${terms.length ? ` ${orderSql(terms, statement.dialect)}` : ""}`;
}

export function positionColumns({ dialect }: Statement, sorted: readonly SortExpression[]): string[] {
  return sorted.map((term) => dialect.exact(term));
}

export function positionOf(raw: Raw, { positionAt }: RowReading, { order }: ListQuery): Position {
  return raw.slice(positionAt, positionAt + order.length) as Position;
}

/** Writes the SELECT for one page, or for a page of each parent. `withTotal` counts the matches too, where it can. */
export function rowStatement(
  statement: Statement,
  criteria: RowCriteria,
  selections: readonly Selection[],
  withTotal = false,
): RowStatement {
  const { dialect } = statement;
  const { query, parents } = criteria;
  const { page } = query;
  const projected = project(statement, criteria, selections);

  const isPagedBatch = parents !== undefined && statement.slot(page, undefined, isPaged);
  const lateral = isPagedBatch && !query.distinctOn && dialect.lateralKeys !== undefined && suitsLateral(parents.link);
  const rows = rowSource(statement, criteria, !lateral);
  const orderJoins = new Joins(statement);
  const sorted = sortedBy(statement, rows.source, query.order, orderJoins);
  const width = projected.selected.length;
  const { selected, parentOf } = parentColumns(statement, rows, width);
  const positionAt = width + selected.length;
  if (page.cursors) selected.push(...positionColumns(statement, sorted));
  const hasTotal = withTotal && !projected.mayRepeatRows && !orderJoins.mayRepeatRows();
  const sortAt = parents && !isPagedBatch && !page.cursors ? placeOfOrder(statement, sorted, projected) : undefined;
  const order = sorted.length && sortAt === undefined ? ` ${orderSql(inFetchOrder(sorted, page), dialect)}` : "";
  if (hasTotal) selected.push(totalSql(query, sorted, order));
  const columns = selected.length ? `${projected.columns}, ${selectList(selected, width)}` : projected.columns;
  const conditions = [...rows.conditions, ...betweenCursors(statement, sorted, page)];
  const from = (more: string[] = []): string =>
    ` FROM ${rows.from}${projected.joins}${orderJoins.sql()}${whereSql([...more, ...conditions])}`;
  const result = (sql: string): RowStatement => ({
    sql,
    readers: projected.readers,
    positionAt,
    parentOf,
    hasTotal,
    sortAt,
  });
  if (hasTotal) {
    const counted = plannedWhole(statement, columns, width + selected.length, from(), inFetchOrder(sorted, page));
    return result(counted + statement.slot(page, true, pageSql));
  }
  if (!isPagedBatch) return result(`SELECT ${columns}${from()}${order}${statement.slot(page, true, pageSql)}`);

  const most = statement.slot(parents, page.cursors !== undefined, mostRowsSql);
  const parentKey = rows.parentKey.map(({ sql }) => sql);
  const paged = statement.alias();
  if (lateral) {
    const keys = statement.alias();
    const each = statement.slot(parents, { types: rows.parentKey.map(({ type }) => type), alias: keys }, lateralKeys);
    const own = pairwiseEqual(
      parentKey,
      parentKey.map((_, i) => `${keys}.k${i}`),
    );
    const one = `SELECT ${columns}${from([own])}${order}${statement.slot(page, false, pageSql)}`;
    return result(`SELECT ${paged}.* FROM ${each} CROSS JOIN LATERAL (${one}) ${paged}${most}`);
  }
  const ranked = `SELECT ${columns}, ROW_NUMBER() OVER (PARTITION BY ${parentKey.join(", ")}${order}) AS n${from()}`;
  return result(`SELECT * FROM (${ranked}) ${paged} WHERE ${statement.slot(page, "n", ranksSql)} ORDER BY n${most}`);
}
