import { enforce } from "../core/limits";
import { type Fields, isGiven, remember } from "../core/objects";
import { settings } from "../core/settings";
import { type Table, type TableColumn } from "../model/tables";
import { limitSql } from "../read/row-statement";
import { whereSql } from "../sql/conditions";
import { inTransaction } from "../sql/connection";
import { asDatabaseError } from "../sql/database-error";
import { enterUnchecked, subjectOf } from "../sql/door";
import { select } from "../sql/execute";
import type { Session } from "../sql/session";
import { among, receiver } from "./load";
import { deleteRows } from "./persist";
import { TrackedRow } from "./tracked-row";

export type ForeignKey = Table["foreignKeys"][number];
type Level = [table: Table, rows: TrackedRow[], secret: boolean][];

/** MariaDB gives up on a cascade through more tables than this. */
const DEEPEST_SURE_CASCADE = 14;

export const rootOf = (table: Table): Table => table.parentEntityMetadata ?? table;

/** Rows of several tables, each once. */
export class RowSet {
  readonly byTable = new Map<Table, Map<string, TrackedRow>>();

  /** False if the row was there already. */
  add(row: TrackedRow): boolean {
    const rows = remember(this.byTable, row.table, () => new Map<string, TrackedRow>());
    return rows.size < rows.set(row.identity(), row).size;
  }

  /** Takes out the rows of `other`, and says whether there were any. */
  subtract(other: RowSet): boolean {
    const found = [...other.byTable].flatMap(([table, rows]) =>
      [...rows.keys()].filter((key) => this.byTable.get(table)?.delete(key)),
    );
    return found.length > 0;
  }

  get isEmpty(): boolean {
    return [...this.byTable.values()].every((rows) => !rows.size);
  }
}

/** The rows that a delete would reach, before scopes are applied to them. */
export interface Consequences {
  canDelete: boolean;
  deleted: RowSet;
  prevented: RowSet;
  affected: RowSet;
}

class Rollback extends Error {}

/** Follows the foreign keys that point at a row, as the database would. */
class Walk {
  readonly deleted = new RowSet();
  readonly prevented = new RowSet();
  readonly affected = new RowSet();
  /** Rows reached through a link that the caller may not know of. */
  readonly secret = new RowSet();
  private readonly keys: ForeignKey[];
  private loaded = 0;

  constructor(
    private readonly session: Session,
    private readonly isSecret: (key: ForeignKey) => boolean,
  ) {
    const tables = session.dataSource.entityMetadatas.filter((table) => !table.parentEntityMetadata);
    const all = [...tables, ...tables.flatMap((table) => table.childEntityMetadatas)].flatMap(
      (table) => table.foreignKeys,
    );
    const signature = (key: ForeignKey): string =>
      [key.entityMetadata.tablePath, key.referencedTablePath, ...key.columnNames].join();
    this.keys = [...new Map(all.map((key) => [signature(key), key])).values()];
  }

  pointingAt(table: Table): ForeignKey[] {
    return this.keys.filter((key) => rootOf(key.referencedEntityMetadata) === table);
  }

  heldBy(table: Table): ForeignKey[] {
    return this.keys.filter((key) => rootOf(key.entityMetadata) === table);
  }

  /** The rows of `table` whose `columns` equal the `from` columns of one of `rows`, with all their key columns. */
  async find(
    table: Table,
    columns: readonly TableColumn[],
    rows: readonly TrackedRow[],
    from: readonly TableColumn[],
  ): Promise<TrackedRow[]> {
    const keys = rows.map((row) => row.key(from)).filter((key) => key.every(isGiven));
    if (!keys.length) return [];
    const linked = [
      ...this.pointingAt(table).flatMap((key) => key.referencedColumns),
      ...this.heldBy(table).flatMap((key) => key.columns),
    ];
    const wanted = [...new Set([...table.primaryColumns, ...linked])];
    const raws = await select(this.session, (statement) => {
      const source = enterUnchecked(statement, table);
      const list = wanted.map(
        (column, i) => `${statement.dialect.readable(subjectOf(statement, source, column))} AS c${i}`,
      );
      return `SELECT ${list.join(", ")} FROM ${source.from}${whereSql([among(columns, keys)(statement, source)])}${limitSql(settings.limits.rows + 1)}`;
    });
    enforce("rows", (this.loaded += raws.length), "the delete reaches too many rows to preview");
    const receive = receiver(this.session, wanted);
    return raws.map((raw: Fields) => {
      const row = new TrackedRow(table, {});
      receive(row, raw);
      return row;
    });
  }

  async noteParents(table: Table, rows: readonly TrackedRow[], except?: ForeignKey): Promise<void> {
    for (const key of this.heldBy(table).filter((one) => one !== except && !this.isSecret(one))) {
      for (const parent of await this.find(
        rootOf(key.referencedEntityMetadata),
        key.referencedColumns,
        rows,
        key.columns,
      ))
        this.affected.add(parent);
    }
  }

  /** Notes what deleting `rows` does to the rows that point at them. Returns those that are newly deleted too. */
  async step(table: Table, rows: readonly TrackedRow[], inSecret: boolean, top?: Table): Promise<Level> {
    const next: Level = [];
    const isSoft = top?.deleteDateColumn !== undefined;
    for (const key of this.pointingAt(table)) {
      const holder = rootOf(key.entityMetadata);
      const found = await this.find(holder, key.columns, rows, key.referencedColumns);
      const isOwnLink = top?.manyToManyRelations.some(
        (relation) => (relation.isOwning ? relation : relation.inverseRelation)?.junctionEntityMetadata === holder,
      );
      const secret = inSecret || this.isSecret(key);
      if (secret) for (const row of found) this.secret.add(row);
      const clears = key.onDelete === "SET NULL" && key.columns.every((column) => column.isNullable);
      if (holder.isJunction && (isSoft || isOwnLink || key.onDelete === "CASCADE"))
        await this.noteParents(holder, secret ? [] : found, key);
      else if (isSoft || clears) for (const row of found) this.affected.add(row);
      else if (key.onDelete === "CASCADE") next.push([holder, found.filter((row) => this.deleted.add(row)), secret]);
      else for (const row of found) this.prevented.add(row);
    }
    return next.filter(([, found]) => found.length);
  }
}

/** Deletes the row and rolls back, to learn what the database does where that depends on the order of its checks. */
async function wouldSucceed(session: Session, table: Table, row: TrackedRow): Promise<boolean> {
  try {
    return await inTransaction(session, async (inside) => {
      await deleteRows(inside, table, [row]);
      throw new Rollback();
    });
  } catch (error) {
    const failed = asDatabaseError(error, session);
    if (error instanceof Rollback || (failed && failed.failure?.kind !== "timeout")) return error instanceof Rollback;
    throw error;
  }
}

/** `table` is that of the row's own class. */
export async function previewDelete(
  session: Session,
  table: Table,
  target: TrackedRow,
  isSecret: (key: ForeignKey) => boolean,
): Promise<Consequences> {
  const walk = new Walk(session, isSecret);
  const root = rootOf(table);
  const { deleted, prevented, affected } = walk;
  const rows = await walk.find(root, root.primaryColumns, [target], root.primaryColumns);
  const itself = new RowSet();
  for (const row of rows) if (deleted.add(row)) itself.add(row);
  await walk.noteParents(root, rows);
  let depth = 0;
  for (let level = await walk.step(root, rows, false, table); level.length; depth++) {
    const next: Level = [];
    for (const [holder, found, secret] of level) next.push(...(await walk.step(holder, found, secret)));
    level = next;
  }
  affected.subtract(deleted);
  // A row may block the delete and be cascaded away by it. Each database settles that in its own order.
  const outside = new RowSet();
  for (const blockers of prevented.byTable.values()) for (const row of blockers.values()) outside.add(row);
  const hasDoomedBlocker = outside.subtract(deleted);
  const isUnsure = outside.isEmpty && (hasDoomedBlocker || depth >= DEEPEST_SURE_CASCADE);
  const canDelete = isUnsure ? await wouldSucceed(session, table, rows[0] as TrackedRow) : outside.isEmpty;
  const blocking = isUnsure && !canDelete ? prevented : outside;
  for (const set of [deleted, blocking, affected]) for (const unnamed of [itself, walk.secret]) set.subtract(unnamed);
  return { canDelete, deleted, prevented: blocking, affected };
}
