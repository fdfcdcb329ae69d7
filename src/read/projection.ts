import { ancestry, type Class, type Fields, isGiven, remember, toList, valueAt } from "../core/objects";
import type { Subject } from "../dialects/dialect";
import type { Column } from "../model/entity";
import {
  type Hop,
  hopsOf,
  type Table,
  type TableColumn,
  tableColumn,
  tableOf,
  tableRelation,
  withSubclasses,
} from "../model/tables";
import { ownTransaction } from "../sql/connection";
import { apiReader, heldReader, keyReader } from "../sql/decode";
import { type Source, subjectOf } from "../sql/door";
import { Joins } from "../sql/joins";
import type { Statement } from "../sql/statement";
import { displayValue } from "./display";
import type { Deliver, Harvest } from "./harvest";
import { linkOf } from "./parents";
import type { RelationPlan, Selection, Slot, Variant } from "./plan";
import { Row, setAhead } from "./row";

/** PostgreSQL selects 1,664 columns at most. Past this, a to-one relation gets a statement of its own. */
const MOST_JOINED_COLUMNS = 800;

/** `weight` is how often the row appears in the response. */
export type Reader = (raw: Fields, weight: number, harvest: Harvest) => object;
type Filler = (raw: Fields, weight: number, harvest: Harvest, deliver: Deliver) => void;
type Builder = (raw: Fields, harvest: Harvest, table: Table) => object;

/** The columns and joins of some selections, and the functions that turn a raw row into their objects. */
export class Projection {
  readonly joins: Joins;
  private readonly names = new Map<string, string>();

  constructor(private readonly statement: Statement) {
    this.joins = new Joins(statement);
  }

  /** Pairs of SQL and the name that it is selected as. */
  columns(): [string, string][] {
    return [...this.names];
  }

  select(subject: Subject): string {
    return remember(this.names, this.statement.dialect.readable(subject), () => `c${this.names.size}`);
  }

  /** `attached` is for rows that are put on another entity, whose `@AfterLoad` event then reaches them. */
  reader(source: Source, selection: Selection, attached = false): Reader {
    const { dataSource } = this.statement;
    const table = tableOf(dataSource, selection.entity);
    const known = selection.variants.filter(({ entity }) => dataSource.entityMetadatasMap.has(entity.entityClass));
    const readers = new Map(
      known.map((variant) => [variant.entity.entityClass, this.variantReader(source, variant, attached)]),
    );
    const readerFor = (concrete: Table): Reader => {
      const nearest = ancestry(concrete.target as Class).find((one) => readers.has(one));
      const read = nearest ? readers.get(nearest) : readers.values().next().value;
      return (read as (table: Table) => Reader)(concrete);
    };
    const base = readerFor(table);
    const { discriminatorColumn, childEntityMetadatas } = table;
    if (!discriminatorColumn || !childEntityMetadatas.length) return base;
    const name = this.select(subjectOf(this.statement, source, discriminatorColumn));
    const byValue = new Map(withSubclasses(table).map((one) => [String(one.discriminatorValue), readerFor(one)]));
    return (raw, weight, harvest) => (byValue.get(String(raw[name])) ?? base)(raw, weight, harvest);
  }

  private variantReader(source: Source, variant: Variant, attached: boolean): (table: Table) => Reader {
    const build = variant.instance ? this.entityBuilder(source, variant, attached) : this.rowBuilder(source, variant);
    const fillers = variant.slots.map(({ plan }) => this.filler(source, variant, plan, false));
    const needed = variant.needed.map((need) => ({
      fill: this.filler(source, variant, need.plan, true),
      assign: this.assigner(need),
    }));
    const isTagged = fillers.length > 0 || variant.entity.inheritsTable || variant.entity.isTableRoot;
    return (table) => (raw, weight, harvest) => {
      const object = build(raw, harvest, table);
      for (const { fill, assign } of needed) fill(raw, 0, harvest, (value) => assign(object, value));
      if (isTagged) {
        const values: unknown[] = [];
        setAhead(object, { layout: variant, values, caller: harvest.session.caller });
        fillers.forEach((fill, slot) => fill(raw, weight, harvest, (value) => (values[slot] = value)));
      }
      return object;
    };
  }

  private tableColumn(column: Column): TableColumn {
    return tableColumn(tableOf(this.statement.dataSource, column.entity), column);
  }

  private rowBuilder(source: Source, variant: Variant): Builder {
    const fields = [...variant.columns].map((column) => ({
      name: this.select(subjectOf(this.statement, source, this.tableColumn(column))),
      read: apiReader(column, this.tableColumn(column), this.statement.dialect),
      holders: column.path.slice(0, -1),
      property: column.property,
    }));
    return (raw) => {
      const row = new Row();
      for (const { name, read, holders, property } of fields) {
        let holder = row;
        for (const step of holders) holder = (holder[step] ??= new Row()) as Row;
        holder[property] = read(raw[name]);
      }
      return row;
    };
  }

  private entityBuilder(source: Source, variant: Variant, attached: boolean): Builder {
    const fields = [...variant.columns]
      .map((column) => this.tableColumn(column))
      .map((column) => ({
        column,
        name: this.select(subjectOf(this.statement, source, column)),
        read: heldReader(column, this.statement.dialect),
      }));
    return (raw, { session, entities }, table) => {
      // A lazy relation may be read after the library's own transaction has ended.
      const runner = table.lazyRelations.length && !ownTransaction(session) ? session.manager.queryRunner : undefined;
      const entity = table.create(runner, { fromDeserializer: true }) as object;
      for (const { column, name, read } of fields) column.setEntityValue(entity, read(raw[name]));
      if (!attached) remember(entities, table, () => []).push(entity);
      return entity;
    };
  }

  private assigner({
    property,
    keysOnly,
    plan: { relation },
  }: Variant["needed"][number]): (entity: object, value: unknown) => void {
    if (!keysOnly && !relation.through) {
      const link = tableRelation(this.statement.dataSource, relation);
      return (entity, value) => link.setEntityValue(entity, value);
    }
    const { key } = relation.target;
    const idOf = (row: unknown): unknown =>
      key.length === 1
        ? valueAt(row, key[0]?.path ?? [])
        : Object.fromEntries(key.map((column) => [column.property, valueAt(row, column.path)]));
    return (entity, value) => {
      const ids = (): unknown => (relation.many ? toList(value).map(idOf) : value && idOf(value));
      (entity as Fields)[property] = keysOnly ? ids() : value;
    };
  }

  private filler(source: Source, variant: Variant, plan: Slot["plan"], attached: boolean): Filler {
    if (plan.kind === "display") {
      const read = this.reader(source, plan.selection);
      return (raw, _, harvest, deliver) => {
        const entity = read(raw, 0, harvest);
        harvest.lastly.push(async () => deliver(await displayValue(harvest.session.caller, variant.entity, entity)));
      };
    }
    const joined =
      plan.kind === "one" && this.names.size < MOST_JOINED_COLUMNS && this.joins.follow(source, plan.relation);
    return joined ? this.joinedFiller(joined, plan, attached) : this.batchFiller(source, plan, attached);
  }

  private joinedFiller(source: Source, plan: RelationPlan & { kind: "one" }, attached: boolean): Filler {
    const { to } = hopsOf(this.statement.dataSource, plan.relation).at(-1) as Hop;
    const found = this.select(subjectOf(this.statement, source, to[0] as TableColumn));
    const read = this.reader(source, plan.selection, attached);
    return (raw, weight, harvest, deliver) => {
      if (!isGiven(raw[found])) return deliver(null);
      harvest.joinedObjects += weight;
      deliver(read(raw, weight, harvest));
    };
  }

  private batchFiller(source: Source, plan: RelationPlan, attached: boolean): Filler {
    const link = { ...linkOf(this.statement.dataSource, plan.relation), attached };
    const key = link.columns.map((column) => {
      const subject = subjectOf(this.statement, source, column);
      return { name: this.select(subject), read: keyReader(subject.type, this.statement.dialect) };
    });
    return (raw, weight, harvest, deliver) =>
      harvest.await(
        plan,
        link,
        key.map(({ name, read }) => read(raw[name])),
        weight,
        deliver,
      );
  }
}
