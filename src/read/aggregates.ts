import { spell } from "../core/naming";
import type { Fields } from "../core/objects";
import { settings } from "../core/settings";
import type { Subject } from "../dialects/dialect";
import { type Column, namePath } from "../model/entity";
import { tableColumn, tableOf } from "../model/tables";
import { distinguishable } from "../operators/aggregates";
import { type Term, valueColumn } from "../query/condition";
import { conditionSql, termSubject, whereSql } from "../sql/conditions";
import { apiReader, valueReader } from "../sql/decode";
import { columnOf, type Source } from "../sql/door";
import { execute } from "../sql/execute";
import { orderSql } from "../sql/ordering";
import type { Session } from "../sql/session";
import { compose, type Statement } from "../sql/statement";
import { byParent, parentColumns } from "./parents";
import type { GroupsPlan } from "./plan";
import { limitSql, type Reach, rowSource } from "./row-statement";

interface Output {
  subject: Subject;
  column?: Column;
  /** Where the value goes in the result. */
  path: readonly string[];
  whenEmpty?: number;
}

function termOutput(statement: Statement, source: Source, term: Term, prefix: string[] = []): Output {
  const { column, aggregate } = term;
  return {
    subject: termSubject(statement, source, term),
    column: valueColumn(term),
    path: [...prefix, ...(column && aggregate ? [spell(aggregate.name), ...namePath(column)] : ["count"])],
    whenEmpty: !aggregate || aggregate.neverNull ? 0 : undefined,
  };
}

/** Selects the outputs, each once, and builds their nested object from a raw row, or from none. */
function outputColumns(
  { dialect, dataSource }: Statement,
  outputs: readonly Output[],
): { selected: string[]; build(raw?: Fields): Fields } {
  const distinct = [...new Map(outputs.map((output) => [output.path.join("."), output])).values()];
  const readers = distinct.map(({ subject, column }) =>
    column
      ? apiReader(column, tableColumn(tableOf(dataSource, column.entity), column), dialect)
      : valueReader(subject.type, dialect),
  );
  const build = (raw: Fields | undefined): Fields => {
    const result: Fields = {};
    distinct.forEach(({ path, whenEmpty = null }, i) => {
      const holder = path.slice(0, -1).reduce((outer, step) => (outer[step] ??= {}) as Fields, result);
      const value = raw?.[`a${i}`] ?? null;
      holder[path.at(-1) as string] = value === null ? whenEmpty : readers[i]?.(value);
    });
    return result;
  };
  return { selected: distinct.map(({ subject }, i) => `${dialect.readable(subject)} AS a${i}`), build };
}

/** The aggregates over all the rows in reach: one result, or one for each parent. */
export async function fetchAggregates(session: Session, reach: Reach, terms: readonly Term[]): Promise<Fields[]> {
  const { parents } = reach;
  const { statement, result } = await compose(session, (statement) => {
    const rows = rowSource(statement, reach);
    const outputs = outputColumns(
      statement,
      (terms.length ? terms : [{}]).map((term) => termOutput(statement, rows.source, term)),
    );
    const parent = parentColumns(statement, rows);
    const grouping = parents ? ` GROUP BY ${rows.parentKey.map(({ sql }) => sql).join(", ")}` : "";
    const columns = [...outputs.selected, ...parent.selected].join(", ");
    return { sql: `SELECT ${columns} FROM ${rows.from}${whereSql(rows.conditions)}${grouping}`, ...outputs, ...parent };
  });
  const raws = await execute(statement, result.sql);
  return byParent(raws, parents, result.keyOf).map(([raw]) => result.build(raw));
}

/** The groups: one list, or one for each parent. */
export async function fetchGroups(session: Session, reach: Reach, plan: GroupsPlan): Promise<Fields[][]> {
  const { dialect } = session;
  const { statement, result } = await compose(session, (statement) => {
    const rows = rowSource(statement, reach);
    const { source, from, conditions, parentKey } = rows;
    const parent = parentColumns(statement, rows);
    const keys = plan.by.map((column): Output => {
      const subject = columnOf(statement, source, column);
      return {
        subject: { ...subject, sql: distinguishable(subject, dialect) },
        column,
        path: ["key", ...namePath(column)],
      };
    });
    const terms = plan.terms.map((term) => termOutput(statement, source, term, ["aggregate"]));
    const outputs = outputColumns(statement, [...keys, ...terms]);
    const sorted = keys.map(({ subject, column }) => ({
      ...dialect.sortable(subject, true, statement),
      descending: false,
      nullsFirst: false,
      nullable: column?.nullable ?? true,
    }));
    const sql =
      `SELECT ${[...outputs.selected, ...parent.selected].join(", ")} FROM ${from}` +
      whereSql([...conditions, conditionSql(statement, source, plan.where)]) +
      ` GROUP BY ${[...parentKey, ...keys.map(({ subject }) => subject)].map(({ sql }) => sql).join(", ")}` +
      ` HAVING ${conditionSql(statement, source, plan.having)} ${orderSql(sorted, dialect)}` +
      limitSql(settings.limits.rows + 1);
    return { sql, build: outputs.build, keyOf: parent.keyOf };
  });
  const raws = await execute(statement, result.sql);
  return byParent(raws, reach.parents, result.keyOf).map((found, place) => {
    session.caller.charge(found.length * (reach.parents?.weights[place] ?? 1));
    return found.map((raw) => ({ aggregate: {}, ...result.build(raw) }));
  });
}
