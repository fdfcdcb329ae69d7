import { type Fields, isGiven, remember, toList, valueAt } from "../core/objects";
import type { Raw } from "../dialects/dialect";
import type { Column, Entity, Relation } from "../model/entity";
import type { Table, TableColumn } from "../model/tables";
import { ownTransaction } from "../sql/connection";
import type { Converter } from "../values/present";
import { displayValue } from "./display";
import type { Harvest } from "./harvest";
import type { Link } from "./parents";
import type { RelationPlan, Variant } from "./plan";
import { AHEAD, Row, setAhead } from "./row";

// The functions that turn raw rows into objects. They are kept with a plan, so they hold nothing of any request.

/** `weight` is how often the row appears in the response. */
export type Reader = (raw: Raw, weight: number, harvest: Harvest) => object;

/** Puts a relation's value into `values[slot]`, now or once its batch is fetched. */
export type Filler = (raw: Raw, weight: number, harvest: Harvest, values: unknown[], slot: number) => void;

export type Builder = (raw: Raw, harvest: Harvest, table: Table) => object;

/** One selected value: its position in the raw row, and how it is read. */
export interface Cell {
  at: number;
  read: Converter;
}

export interface Need {
  fill: Filler;
  assign(entity: object, value: unknown): void;
}

export function rowBuilder(cells: readonly (Cell & { column: Column })[]): Builder {
  const fields = cells.map(({ at, read, column: { path, property } }) => ({
    at,
    read,
    property,
    holders: path.length > 1 ? path.slice(0, -1) : undefined,
  }));
  return (raw) => {
    const row = new Row();
    for (const { at, read, holders, property } of fields)
      (holders ? holderIn(row, holders) : row)[property] = read(raw[at]);
    return row;
  };
}

function holderIn(row: Row, path: readonly string[]): Row {
  return path.reduce((outer, step) => (outer[step] ??= new Row()) as Row, row);
}

/** `attached` is for rows that are put on another entity, whose `@AfterLoad` event then reaches them. */
export function entityBuilder(cells: readonly (Cell & { column: TableColumn })[], attached: boolean): Builder {
  return (raw, { session, entities }, table) => {
    // A lazy relation may be read after the library's own transaction has ended.
    const runner = table.lazyRelations.length && !ownTransaction(session) ? session.manager.queryRunner : undefined;
    const entity = table.create(runner, { fromDeserializer: true }) as object;
    for (const { column, at, read } of cells) column.setEntityValue(entity, read(raw[at]));
    if (!attached) remember(entities, table, () => []).push(entity);
    return entity;
  };
}

export function variantReader(
  variant: Variant,
  table: Table,
  build: Builder,
  fillers: readonly Filler[],
  needs: readonly Need[],
): Reader {
  const { inheritsTable, isTableRoot, typeClass, entityClass } = variant.entity;
  const isTagged = fillers.length > 0 || inheritsTable || isTableRoot || typeClass !== entityClass;
  if (!isTagged && !needs.length) return (raw, _, harvest) => build(raw, harvest, table);
  return (raw, weight, harvest) => {
    const object = build(raw, harvest, table);
    if (needs.length) {
      const related: unknown[] = [];
      needs.forEach(({ fill }, i) => fill(raw, 0, harvest, related, i));
      harvest.assignments.push(() => needs.forEach(({ assign }, i) => assign(object, related[i])));
    }
    if (!isTagged) return object;
    const ahead = { layout: variant, values: new Array<unknown>(fillers.length), caller: harvest.session.caller };
    if (variant.instance) setAhead(object, ahead);
    else (object as Row)[AHEAD] = ahead;
    for (let slot = 0; slot < fillers.length; slot++)
      (fillers[slot] as Filler)(raw, weight, harvest, ahead.values, slot);
    return object;
  };
}

/** Picks the reader of a row's own class by its discriminator. */
export function classReader(at: number, byValue: ReadonlyMap<string, Reader>, otherwise: Reader): Reader {
  return (raw, weight, harvest) => (byValue.get(String(raw[at])) ?? otherwise)(raw, weight, harvest);
}

/** The value that says whether a join found a row. */
export interface Witness {
  at: number;
  isGivenIfFound: boolean;
}

export function joinedFiller({ at, isGivenIfFound }: Witness, read: Reader): Filler {
  return (raw, weight, harvest, values, slot) => {
    const isFound = isGiven(raw[at]) === isGivenIfFound;
    if (isFound) harvest.joinedObjects += weight;
    values[slot] = isFound ? read(raw, weight, harvest) : null;
  };
}

export function batchFiller(plan: RelationPlan, link: Link, key: readonly Cell[]): Filler {
  return (raw, weight, harvest, values, slot) => {
    const { parents, receivers } = harvest.batchFor(plan, link);
    const place = parents.add(
      key.map(({ at, read }) => read(raw[at])),
      weight,
    );
    receivers.push({ place, values, slot });
  };
}

export function displayFiller(entity: Entity, read: Reader): Filler {
  return (raw, _, harvest, values, slot) => {
    const row = read(raw, 0, harvest);
    harvest.lastly.push(async () => (values[slot] = await displayValue(harvest.session.caller, entity, row)));
  };
}

/** Sets a plain property to the related rows or, for a `@RelationId`, to their keys. */
export function propertyAssigner(property: string, { many, target }: Relation, keysOnly?: boolean): Need["assign"] {
  const [first, ...more] = target.key;
  const idOf = (row: unknown): unknown =>
    first && !more.length
      ? valueAt(row, first.path)
      : Object.fromEntries(target.key.map((column) => [column.property, valueAt(row, column.path)]));
  return (entity, value) => {
    const ids = (): unknown => (many ? toList(value).map(idOf) : value && idOf(value));
    (entity as Fields)[property] = keysOnly ? ids() : value;
  };
}
