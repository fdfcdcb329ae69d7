import { type Fields, isFields, isGiven, isPlain, isThenable, valueAt } from "../core/objects";
import { declaredPath, type Table, type TableColumn, type TableRelation } from "../model/tables";
import { keyOfHeld } from "../sql/decode";
import { keyText } from "../values/present";

function copyOf(value: unknown, embedded: ReadonlySet<unknown>): unknown {
  if (value instanceof Date) return new Date(value);
  if (Array.isArray(value)) return value.map((item) => copyOf(item, embedded));
  if (!isPlain(value) && !(isFields(value) && embedded.has(value.constructor))) return value;
  const copy = Object.create(Object.getPrototypeOf(value) as object | null) as Fields;
  for (const [key, item] of Object.entries(value)) {
    Object.defineProperty(copy, key, {
      value: copyOf(item, embedded),
      writable: true,
      enumerable: true,
      configurable: true,
    });
  }
  return copy;
}

/** An entity that a mutation reads or writes, and what the database holds for it. */
export class TrackedRow {
  /** What was loaded, by column name: also foreign keys without a property, and `select: false` columns. */
  readonly loaded = new Map<string, unknown>();
  /** The entity as it was loaded, for subscribers. Absent until the row is in the database. */
  original?: Fields;
  private prints = new Map<TableColumn, string | undefined>();

  constructor(
    readonly table: Table,
    readonly entity: Fields = table.create() as Fields,
  ) {}

  /** A column's value as the entity holds it. As in TypeORM, a related entity that is set decides its foreign key. */
  held(column: TableColumn): unknown {
    const related: unknown = column.relationMetadata?.getEntityValue(this.entity);
    if (isFields(related) && !isThenable(related)) {
      const value: unknown = column.referencedColumn?.getEntityValue(related);
      if (value !== undefined) return value;
    }
    if (related === null && column.isNullable) return null;
    if (column.isVirtual)
      return isGiven(related) && !isFields(related) ? related : this.loaded.get(column.databaseName);
    const value = valueAt(this.entity, declaredPath(column));
    return value === undefined ? this.loaded.get(column.databaseName) : value;
  }

  /** The columns' values, in the form that finds the row. */
  key(columns: readonly TableColumn[] = this.table.primaryColumns): unknown[] {
    return columns.map((column) => keyOfHeld(column, this.held(column)));
  }

  identity(): string {
    return keyText(this.key());
  }

  /** Takes a value from the database. */
  receive(column: TableColumn, held: unknown): void {
    this.loaded.set(column.databaseName, held);
    if (!column.isVirtual && column.isSelect) column.setEntityValue(this.entity, held);
  }

  /** Points the relation, whose foreign key this row holds, at `target`. */
  link(relation: TableRelation, target: TrackedRow | null): void {
    const reference: Fields = {};
    for (const column of relation.joinColumns) {
      const referenced = column.referencedColumn as TableColumn;
      const value = target && target.held(referenced);
      if (target) referenced.setEntityValue(reference, value);
      if (!column.isVirtual && (target || column.isNullable)) column.setEntityValue(this.entity, value);
    }
    relation.setEntityValue(this.entity, target && reference);
  }

  copy(): Fields {
    const classes = [this.entity.constructor, ...this.table.allEmbeddeds.map((embedded) => embedded.type)];
    return copyOf(this.entity, new Set(classes)) as Fields;
  }

  /** The value as TypeORM would send it. */
  persistent(column: TableColumn): unknown {
    const held = this.held(column);
    return typeof held === "function" ? held : this.table.connection.driver.preparePersistentValue(held, column);
  }

  /** From here on, `changes` compares with the entity as it is now. */
  remember(): void {
    this.original = this.copy();
    this.prints = new Map(this.table.columns.map((column) => [column, this.print(column)]));
  }

  changes(): TableColumn[] {
    return this.table.columns.filter(
      (column) =>
        column.isUpdate && !column.isPrimary && !column.asExpression && this.print(column) !== this.prints.get(column),
    );
  }

  /** Of the held value, since a transformer that encrypts gives another result each time. */
  private print(column: TableColumn): string | undefined {
    const held = this.held(column);
    const value = column.transformer && isFields(held) && !isPlain(held) ? this.persistent(column) : held;
    return JSON.stringify(value, (_, item: unknown) =>
      typeof item === "bigint" || typeof item === "function" ? String(item) : item,
    );
  }
}
