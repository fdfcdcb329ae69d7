import { COSTS } from "../../access/budget";
import { spell } from "../../core/naming";
import type { Fields } from "../../core/objects";
import { type Column, mayShowNull, namePath } from "../../model/entity";
import { distinguishable } from "../../operators/aggregates";
import type { Term } from "../../query/condition";
import type { Grouping } from "../../query/grouping";
import type { Page } from "../../query/page";
import { limitSql, selectList, whereSql } from "../../sql/compile/clauses";
import { columnOf, sortKey } from "../../sql/compile/column-door";
import { conditionSql } from "../../sql/compile/conditions";
import { orderSql, sortedBy, type SortExpression } from "../../sql/compile/ordering";
import type { AliasedTable } from "../../sql/compile/table-door";
import { send } from "../../sql/connection/execute";
import { requireZone } from "../../sql/connection/time-zones";
import type { Session } from "../../sql/session";
import type { Statement } from "../../sql/statement";
import { Templates } from "../../sql/template";
import { firstInstant, type Period, type TimeZone } from "../../values/periods";
import { FLOAT } from "../../values/value-type";
import { byParent } from "../hydrate/parents";
import { argumentsFor } from "../plan/nested-arguments";
import type { GroupsPlan } from "../plan/plan";
import { type AggregateStatement, hollowAggregate, type Output, outputColumns, termOutput } from "./aggregate-outputs";
import { hasLimit, mostRows, pageSql, ranksSql } from "./page-clauses";
import { parentColumns } from "./row-source";
import { type RowCriteria, rowSource } from "./row-statement";

/** One column of the key. */
interface GroupedColumn {
  column: Column;
  truncated?: { period: Period; zone: TimeZone };
}

/** All of a groups statement that a request decides, as plain data. */
interface GroupsInput extends Pick<Grouping, "where" | "having" | "order"> {
  criteria: RowCriteria;
  page: Page;
  by: GroupedColumn[];
}

const templates = new Templates<AggregateStatement>();

/** What the rows are grouped by, for one column of the key. */
function keyOutput(statement: Statement, source: AliasedTable, { column, truncated }: GroupedColumn): Output {
  const { dialect } = statement;
  const subject = columnOf(statement, source, column, "aggregate");
  const key = { column, path: ["key", ...namePath(column)] };
  if (!truncated) return { ...key, subject: { ...subject, sql: distinguishable(subject, dialect) } };
  const isDate = subject.type.kind === "date";
  const { period } = truncated;
  const zone = isDate ? 0 : truncated.zone;
  return {
    ...key,
    subject: { sql: dialect.periodStart(subject, period, zone, statement), type: FLOAT },
    asColumnValue(start) {
      const instant = firstInstant(Number(start), period, zone);
      return isDate ? instant.toISOString().slice(0, 10) : instant;
    },
  };
}

/** The first groups of each parent. They are ranked outside the grouped query, where MariaDB gets that right. */
function firstOfEachParent(
  statement: Statement,
  select: (more: readonly string[]) => string,
  width: number,
  parentKey: readonly string[],
  sorted: readonly SortExpression[],
  page: Page,
): string {
  const [grouped, ranked] = [statement.alias(), statement.alias()];
  const inner = select([...parentKey, ...sorted.map(({ sql }) => sql)]);
  const partition = parentKey.map((_, i) => `c${width + i}`).join(", ");
  const order = sorted.map((term, i) => ({ ...term, sql: `c${width + parentKey.length + i}` }));
  const rank = `ROW_NUMBER() OVER (PARTITION BY ${partition} ${orderSql(order, statement.dialect)})`;
  const isOnPage = statement.slot(page, "n", ranksSql);
  return `SELECT * FROM (SELECT ${grouped}.*, ${rank} AS n FROM (${inner}) ${grouped}) ${ranked} WHERE ${isOnPage} ORDER BY n`;
}

function groupsStatement(
  statement: Statement,
  selected: readonly Term[],
  { criteria, by, where, having, order, page }: GroupsInput,
): AggregateStatement {
  const { dialect } = statement;
  const rows = rowSource(statement, criteria);
  const { source, from, conditions } = rows;
  const keys = by.map((grouped) => keyOutput(statement, source, grouped));
  const shown = keys.map((key) => ({ ...key, subject: { ...key.subject, sql: dialect.groupKey(key.subject.sql) } }));
  const terms = selected.map((term) => termOutput(statement, source, term, ["aggregate"]));
  const { selected: outputs, build } = outputColumns(statement, [...shown, ...terms]);
  const { selected: parent, parentOf } = parentColumns(statement, rows, outputs.length);
  const byKey = shown.map(({ subject, column }) => ({
    ...sortKey(statement, subject, column, true),
    descending: false,
    nullsFirst: false,
    nullable: !column || mayShowNull(column),
  }));
  const sorted = [...sortedBy(statement, source, order), ...byKey];
  const parentKey = rows.parentKey.map(({ sql }) => sql);
  const select = (more: readonly string[]): string =>
    `SELECT ${selectList([...outputs, ...parent, ...more])} FROM ${from}` +
    whereSql([...conditions, conditionSql(statement, source, where)]) +
    ` GROUP BY ${[...parentKey, ...keys.map(({ subject }) => subject.sql)].join(", ")}` +
    ` HAVING ${conditionSql(statement, source, having)}`;
  const sql =
    criteria.parents && statement.slot(page, undefined, hasLimit)
      ? firstOfEachParent(statement, select, outputs.length + parent.length, parentKey, sorted, page) +
        limitSql(mostRows(false))
      : `${select([])} ${orderSql(sorted, dialect)}${statement.slot(page, true, pageSql)}`;
  return { sql, build, parentOf };
}

/** The groups: one list, or one for each parent. */
export async function fetchGroups(session: Session, criteria: RowCriteria, plan: GroupsPlan): Promise<Fields[][]> {
  const { by, truncation, limit, ...grouping } = argumentsFor(session.caller, plan.grouping);
  session.caller.budget.charge("memory", (criteria.parents?.keys.length ?? 1) * COSTS.part);
  if (truncation && [...truncation.periods.keys()].some(({ stored }) => stored.kind === "timestamp"))
    await requireZone(session, truncation.zone, [...plan.path, spell("time_zone")]);
  const grouped = by.map((column): GroupedColumn => {
    const period = truncation?.periods.get(column);
    return { column, truncated: truncation && period && { period, zone: truncation.zone } };
  });
  const { query, result } = await templates.compile(
    session,
    plan,
    { ...grouping, criteria, by: grouped, page: { limit, offset: 0 } },
    (statement, input) => groupsStatement(statement, plan.terms, input),
  );
  const raws = await send(session, query);
  const hollow = { aggregate: hollowAggregate(criteria.query.entity) };
  return byParent(raws, criteria.parents, result.parentOf).map((found, place) => {
    session.caller.budget.charge("rows", found.length * plan.objects * (criteria.parents?.weights[place] ?? 1));
    return found.map((raw) => result.build(raw, hollow));
  });
}
