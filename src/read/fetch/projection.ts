import { ancestry, type Class, isGiven, remember } from "../../core/objects";
import type { Expression } from "../../dialects/dialect";
import { type Column, isMasked } from "../../model/entity";
import {
  discriminatorTexts,
  findTable,
  hopsOf,
  type JoinStep,
  keyColumns,
  type Table,
  tableColumn,
  type TableColumn,
  tableOf,
  tableRelation,
  withSubclasses,
} from "../../model/tables";
import { maskedSubject } from "../../sql/compile/column-door";
import { Joins, type JoinStart } from "../../sql/compile/joins";
import { type AliasedTable, subjectOf } from "../../sql/compile/table-door";
import { fieldReader, heldReader } from "../../sql/decode";
import { storedKey, storedKeyReader } from "../../sql/row-keys";
import type { Statement } from "../../sql/statement";
import type { Converter } from "../../values/present";
import { INTEGER } from "../../values/value-type";
import { afterLoadReader } from "../hydrate/after-load";
import { batchPathOf } from "../hydrate/parents";
import {
  batchLoader,
  classReader,
  displayLoader,
  entityBuilder,
  joinedLoader,
  type JoinMarker,
  type NeededRelation,
  type ObjectBuilder,
  propertyAssigner,
  relationIdReader,
  rowBuilder,
  type RowReader,
  type SlotLoader,
  tracedBuilder,
  variantReader,
} from "../hydrate/readers";
import { forLoadListeners, withoutListeners } from "../plan/load-events";
import { type Selection, selectionsOf, type Slot, type TypeSelection } from "../plan/plan";

/** PostgreSQL selects 1,664 columns at most. Past this, a to-one relation gets a statement of its own. */
const MOST_JOINED_COLUMNS = 800;

/**
 * The columns and joins that some selections need, and the readers of the rows that these give. A reader outlives its
 * request, so none may be a closure of this class, which would keep the statement and its caller.
 */
export class Projection {
  readonly joins: Joins;
  private readonly positions = new Map<string, number>();

  constructor(
    private readonly statement: Statement,
    start?: JoinStart,
  ) {
    this.joins = new Joins(statement, start);
  }

  /** What to select, first in the statement and in this order. */
  columns(): string[] {
    return [...this.positions.keys()];
  }

  /** Selects what `selection` needs of `source`, and returns its reader. `attached` rows are put on another entity. */
  reader(source: AliasedTable, selection: Selection, attached = false): RowReader {
    const { dataSource } = this.statement;
    const table = tableOf(dataSource, selection.entity);
    const known = selection.variants.filter(({ entity }) => findTable(dataSource, entity.entityClass));
    const makers = new Map(
      known.map((variant) => [variant.entity.entityClass, this.variant(source, variant, attached)]),
    );
    const readerFor = (concrete: Table): RowReader => {
      const nearest = ancestry(concrete.target as Class).find((one) => makers.has(one));
      const make = nearest ? makers.get(nearest) : makers.values().next().value;
      return (make as (table: Table) => RowReader)(concrete);
    };
    const { discriminatorColumn, childEntityMetadatas } = table;
    if (!discriminatorColumn || !childEntityMetadatas.length) return readerFor(table);
    const byValue = new Map<string, RowReader>();
    for (const one of withSubclasses(table)) {
      const read = readerFor(one);
      for (const text of discriminatorTexts(one)) byValue.set(text, read);
    }
    return classReader(this.select(this.subject(source, discriminatorColumn)), byValue, readerFor(table));
  }

  private subject(source: AliasedTable, column: TableColumn): Expression {
    return subjectOf(this.statement, source, column);
  }

  private visible(source: AliasedTable, { entity }: TypeSelection, column: TableColumn): Expression {
    return maskedSubject(this.statement, source, entity, column);
  }

  private select(subject: Expression): number {
    return remember(this.positions, this.statement.dialect.readable(subject), () => this.positions.size);
  }

  private variant(source: AliasedTable, selected: TypeSelection, attached: boolean): (table: Table) => RowReader {
    const variant = forLoadListeners(this.statement.dataSource, selected);
    if (variant !== selected && !selected.instance) return this.throughEntity(source, selected, variant);
    const build = this.traced(source, variant, this.builder(source, variant, attached));
    const loaders = variant.slots.map(({ plan }) => this.slotLoader(source, variant, plan, false));
    const needs = variant.needed.map(({ property, keysOnly, plan }): NeededRelation => {
      const { relation } = plan;
      if (keysOnly && relation.holdsKey) {
        const { dataSource, dialect } = this.statement;
        const cells = tableRelation(dataSource, relation).joinColumns.map((column) => ({
          at: this.select(this.visible(source, variant, column)),
          read: heldReader(column, dialect),
          referenced: (column.referencedColumn as TableColumn).propertyName,
        }));
        return relationIdReader(property, cells);
      }
      if (keysOnly) for (const { variants } of selectionsOf(plan)) variants.forEach(withoutListeners);
      const link = keysOnly || relation.through ? undefined : tableRelation(this.statement.dataSource, relation);
      return {
        load: this.slotLoader(source, variant, plan, !relation.through),
        assign: link ? link.setEntityValue.bind(link) : propertyAssigner(property, relation, keysOnly),
      };
    });
    return (table) => variantReader(variant, table, build, loaders, needs);
  }

  /** Reads the row's entity beside it, and gives the row the values that the entity's load listeners have left. */
  private throughEntity(
    source: AliasedTable,
    selected: TypeSelection,
    loaded: TypeSelection,
  ): (table: Table) => RowReader {
    const row = this.variant(source, withoutListeners({ ...selected }), false);
    const entity = this.variant(source, withoutListeners({ ...loaded, slots: [], slotOf: new Map() }), false);
    return (table) => afterLoadReader(row(table), entity(table), [...selected.columns]);
  }

  /** Notes who has read the row, where the application may hand it on. */
  private traced(source: AliasedTable, { entity, instance }: TypeSelection, build: ObjectBuilder): ObjectBuilder {
    if (!instance && !entity.isSeenByApplication) return build;
    const { dataSource, dialect } = this.statement;
    const cells = (instance ? [] : keyColumns(tableOf(dataSource, entity), entity))
      .map((column) => this.subject(source, column))
      .map((subject) => ({
        at: this.select(storedKey(subject, dialect)),
        read: storedKeyReader(subject.type, dialect),
      }));
    return tracedBuilder(build, entity, instance ? undefined : cells);
  }

  private builder(source: AliasedTable, variant: TypeSelection, attached: boolean): ObjectBuilder {
    const { dataSource, dialect } = this.statement;
    const cells = [...variant.columns].map((column) => {
      const stored = tableColumn(tableOf(dataSource, column.entity), column);
      return { column, stored, at: this.select(this.visible(source, variant, stored)) };
    });
    if (!variant.instance) {
      return rowBuilder(
        cells.map(({ column, stored, at }) => ({
          column,
          at,
          read: underMask(column, fieldReader(column, stored, dialect)),
        })),
      );
    }
    const held = cells.map(({ column, stored, at }) => ({
      column: stored,
      at,
      read: underMask(column, heldReader(stored, dialect)),
    }));
    return entityBuilder(held, attached);
  }

  /** Picks the value that shows whether a join found a row: its key if that is selected anyway, or else a flag. */
  private joinMarker(source: AliasedTable, key: TableColumn): JoinMarker {
    const subject = this.subject(source, key);
    const at = this.positions.get(this.statement.dialect.readable(subject));
    if (at !== undefined) return { at, isGivenIfFound: true };
    const sql = `CASE WHEN ${subject.sql} IS NULL THEN 1 END`;
    return { at: this.select({ sql, type: INTEGER }), isGivenIfFound: false };
  }

  private slotLoader(source: AliasedTable, variant: TypeSelection, plan: Slot["plan"], attached: boolean): SlotLoader {
    const { dataSource, dialect } = this.statement;
    if (plan.kind === "display") return displayLoader(variant.entity, this.reader(source, plan.selection));
    const joined =
      plan.kind === "one" && this.positions.size < MOST_JOINED_COLUMNS && this.joins.follow(source, plan.relation);
    if (joined) {
      const { to } = hopsOf(dataSource, plan.relation).at(-1) as JoinStep;
      const read = this.reader(joined, plan.selection, attached);
      return joinedLoader(this.joinMarker(joined, to[0] as TableColumn), read);
    }
    const link = { ...batchPathOf(dataSource, plan.relation), attached };
    const key = link.columns.map((column) => this.visible(source, variant, column));
    return batchLoader(
      plan,
      link,
      key.map((subject) => ({
        at: this.select(storedKey(subject, dialect)),
        read: storedKeyReader(subject.type, dialect),
      })),
    );
  }
}

/** Keeps a mask's NULL from the transformer of a column that never stores one. */
function underMask(column: Column, read: Converter): Converter {
  return isMasked(column) && !column.nullable ? (raw) => (isGiven(raw) ? read(raw) : null) : read;
}
