import { badInput, ConflictError, type Path } from "../core/errors";
import { enforce } from "../core/limits";
import { spell } from "../core/naming";
import { type Fields, isGiven, toList } from "../core/objects";
import { settings } from "../core/settings";
import { type Column, type Entity, flatName } from "../model/entity";
import { keyColumns, type TableColumn, tableColumn, tableOf, uniqueKeysOf } from "../model/tables";
import { ALWAYS, type Condition } from "../query/condition";
import { notFound, parseKey } from "../query/keys";
import { whereStyle } from "../query/list-query";
import { argument } from "../query/page";
import { WhereParser } from "../query/parse-where";
import type { Usage } from "../query/usage";
import { conditionSql } from "../sql/conditions";
import { keyOfHeld } from "../sql/decode";
import type { Session } from "../sql/session";
import { type Loading, loadRows, matchRows } from "./load";
import type { WriteRules } from "./operations";
import type { TrackedRow } from "./tracked-row";
import type { RowWrite } from "./write-plan";

// Finds and locks the rows that a mutation is about.

export async function rowsByKey(
  session: Session,
  loading: Loading,
  sources: readonly { args: Fields; path: Path }[],
): Promise<TrackedRow[]> {
  const { entity } = loading;
  enforce("batch", sources.length);
  const keys = sources.map(({ args, path }) => parseKey(entity, args, path));
  const columns = keyColumns(tableOf(session.dataSource, entity), entity);
  const rows = await matchRows(
    session,
    loading,
    columns,
    keys.map((key) => key.stored),
  );
  const seen = new Set<TrackedRow>();
  return keys.map((key, i) => {
    const row = rows[i];
    if (!row) throw notFound(entity, key);
    if (seen.has(row)) throw badInput(sources[i]?.path ?? [], `This ${entity.name} is in the list twice.`, "duplicate");
    seen.add(row);
    return row;
  });
}

export function checkVersion(entity: Entity, row: TrackedRow, args: Fields): void {
  const expected = argument(args, "expected_version", "expectedVersion");
  const { versionColumn } = row.table;
  if (isGiven(expected) && versionColumn && Number(row.held(versionColumn)) !== Number(expected)) {
    throw new ConflictError(`This ${entity.name} has changed since version ${Number(expected)}. Read it again.`);
  }
}

/** A `_where` mutation's filter. It must be real, or else be replaced by `all: true`. */
export function parseTargetFilter(rules: WriteRules, { where, all }: Fields, usage: Usage): Condition {
  const parser = new WhereParser({ ...whereStyle(rules), empty: "refused" }, usage);
  const condition = (isGiven(where) ? parser.parse(rules.filter, where, ["where"]) : undefined) ?? ALWAYS;
  if (condition !== ALWAYS || all === true) return condition;
  throw badInput(["where"], "Give a where with a real condition, or all: true to reach every row.", "empty");
}

export async function rowsWhere(session: Session, loading: Loading, where: Condition): Promise<TrackedRow[]> {
  const limit = settings.limits.batch + 1;
  const rows = await loadRows(session, { ...loading, limit }, (statement, source) =>
    conditionSql(statement, source, where),
  );
  enforce("batch", rows.length);
  return rows;
}

export function columnsNamed(entity: Entity, given: unknown, name: string): Column[] {
  return toList(given).map((path, i) => {
    const column = entity.columns.find((one) => one.propertyPath === path);
    if (!column) throw badInput([name, i], `${entity.name} has no column "${String(path)}".`, "unknown");
    return column;
  });
}

/** The row that an upsert's `on` finds, if the caller may change it. */
export async function rowToUpsert(
  session: Session,
  loading: Loading,
  draft: RowWrite,
  on: readonly Column[],
): Promise<TrackedRow | undefined> {
  const { entity, row, links } = draft;
  const signature = (columns: readonly TableColumn[]): string =>
    [...new Set(columns.map((column) => column.databaseName))].sort().join();
  const columns = [...new Set(on)].map((column) => tableColumn(row.table, column));
  const keys = uniqueKeysOf(row.table);
  if (!keys.some((key) => signature(key.columns) === signature(columns))) {
    const named = keys.map((key) => entity.columns.filter((one) => key.columns.includes(tableColumn(row.table, one))));
    const usable = named.filter(
      (key, i) => key.length === keys[i]?.columns.length && key.every((one) => one.exposed && draft.shape.has(one)),
    );
    const choices = usable.map((key) => `[${key.map(flatName).join(", ")}]`).join(" or ");
    throw badInput(["on"], `These columns are not a unique key of ${entity.name}. Use ${choices}.`);
  }
  const key = columns.map((column, i) => {
    const link = links.find((one) => one.relation.holdsKey && one.link.joinColumns.includes(column));
    const position = link?.relation.target.key.findIndex(
      (one) => one.propertyPath === column.referencedColumn?.propertyPath,
    );
    const held = row.held(column) ?? (typeof column.default === "function" ? undefined : column.default);
    const value = link?.add[0]?.key.stored[position ?? -1] ?? (isGiven(held) ? keyOfHeld(column, held) : undefined);
    const source = [...new Set(on)][i] as Column;
    if (isGiven(value) || draft.refused.has(source)) return value;
    throw badInput(
      [...draft.path, source.name],
      `"${spell("on")}" names this column, so it needs a value.`,
      "required",
    );
  });
  return key.every(isGiven) ? (await matchRows(session, loading, columns, [key]))[0] : undefined;
}
