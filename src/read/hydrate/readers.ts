import { COSTS } from "../../access/budget";
import { type Fields, isGiven, remember, toList, valueAt } from "../../core/objects";
import { PropertyList } from "../../core/property-list";
import type { Raw } from "../../dialects/dialect";
import type { Column, Entity, Relation } from "../../model/entity";
import type { Table, TableColumn } from "../../model/tables";
import { ownTransaction } from "../../sql/connection/acquire";
import { type Converter, same } from "../../values/present";
import type { RelationPlan, TypeSelection } from "../plan/plan";
import type { DeferredWork } from "./deferred-work";
import { displayValue } from "./display";
import { withOrigin } from "./origin";
import type { BatchPath } from "./parents";
import { PREFETCHED, Row, setPrefetched } from "./row";

// The functions that turn raw rows into objects. They are kept with a plan, so they hold nothing of any request.

/** Turns one raw row into an object. `weight` is how often that object appears in the response. */
export type RowReader = (raw: Raw, weight: number, deferred: DeferredWork) => object;

/** Puts a relation's value into `values[slot]`, now or once its batch is fetched. */
export type SlotLoader = (raw: Raw, weight: number, deferred: DeferredWork, values: unknown[], slot: number) => void;

export type ObjectBuilder = (raw: Raw, deferred: DeferredWork, table: Table) => object;

/** One selected value: its position in the raw row, and how it is read. */
export interface Cell {
  at: number;
  read: Converter;
}

export interface NeededRelation {
  load: SlotLoader;
  assign(entity: object, value: unknown): void;
}

export function rowBuilder(cells: readonly (Cell & { column: Column })[]): ObjectBuilder {
  const own = cells.filter(({ column }) => column.path.length === 1);
  const properties = new PropertyList(own.map(({ column }) => column.property));
  const embedded = cells
    .filter(({ column }) => column.path.length > 1)
    .map(({ at, read, column: { path, property } }) => ({ at, read, property, holders: path.slice(0, -1) }));
  return (raw, { budget }) => {
    const values = new Array<unknown>(own.length);
    for (let i = 0; i < own.length; i++) {
      const { at, read } = own[i] as Cell;
      budget.noteValue((values[i] = read === same ? raw[at] : read(raw[at])));
    }
    const row = properties.write(new Row(), values);
    for (const { at, read, holders, property } of embedded)
      budget.noteValue((holderIn(row, holders)[property] = read(raw[at])));
    return row;
  };
}

function holderIn(row: Row, path: readonly string[]): Row {
  return path.reduce((outer, step) => (outer[step] ??= new Row()) as Row, row);
}

/** Builds real entities. An `attached` one is put on another entity, and gets its `@AfterLoad` event through that. */
export function entityBuilder(cells: readonly (Cell & { column: TableColumn })[], attached: boolean): ObjectBuilder {
  return (raw, { session, entities, budget }, table) => {
    // A lazy relation may be read after the library's own transaction has ended.
    const runner = table.lazyRelations.length && !ownTransaction(session) ? session.manager.queryRunner : undefined;
    const entity = table.create(runner, { fromDeserializer: true }) as object;
    for (const { column, at, read } of cells) column.setEntityValue(entity, read(raw[at]));
    // Its listeners may make anything of its values.
    budget.noteValue(entity);
    if (!attached) remember(entities, table, () => []).push(entity);
    return entity;
  };
}

/** Notes who has read each row. `key` is for one that is no entity, and so does not hold its key. */
export function tracedBuilder(build: ObjectBuilder, entity: Entity, key?: readonly Cell[]): ObjectBuilder {
  return (raw, deferred, table) =>
    withOrigin(build(raw, deferred, table), {
      caller: deferred.session.caller,
      entity,
      isMasked: true,
      key: key?.map(({ at, read }) => read(raw[at])),
    });
}

export function variantReader(
  variant: TypeSelection,
  table: Table,
  build: ObjectBuilder,
  loaders: readonly SlotLoader[],
  needs: readonly NeededRelation[],
): RowReader {
  const { inheritsTable, isTableRoot, typeClass, entityClass } = variant.entity;
  const isTagged = loaders.length > 0 || inheritsTable || isTableRoot || typeClass !== entityClass;
  if (!isTagged && !needs.length) return (raw, _, deferred) => build(raw, deferred, table);
  return (raw, weight, deferred) => {
    deferred.budget.charge("memory", loaders.length + needs.length);
    const object = build(raw, deferred, table);
    if (needs.length) {
      const related: unknown[] = [];
      deferred.budget.noteValue(related);
      needs.forEach(({ load }, i) => load(raw, 0, deferred, related, i));
      deferred.assignments.push(() => needs.forEach(({ assign }, i) => assign(object, related[i])));
    }
    if (!isTagged) return object;
    const prefetched = { layout: variant, values: new Array<unknown>(loaders.length), caller: deferred.session.caller };
    if (variant.instance) setPrefetched(object, prefetched);
    else (object as Row)[PREFETCHED] = prefetched;
    for (let slot = 0; slot < loaders.length; slot++)
      (loaders[slot] as SlotLoader)(raw, weight, deferred, prefetched.values, slot);
    return object;
  };
}

/** Picks the reader of a row's own class by its discriminator. */
export function classReader(at: number, byValue: ReadonlyMap<string, RowReader>, otherwise: RowReader): RowReader {
  return (raw, weight, deferred) => (byValue.get(String(raw[at])) ?? otherwise)(raw, weight, deferred);
}

/** The value that says whether a join found a row. */
export interface JoinMarker {
  at: number;
  isGivenIfFound: boolean;
}

export function joinedLoader({ at, isGivenIfFound }: JoinMarker, read: RowReader): SlotLoader {
  return (raw, weight, deferred, values, slot) => {
    const isFound = isGiven(raw[at]) === isGivenIfFound;
    if (isFound) deferred.budget.charge("rows", weight);
    values[slot] = isFound ? read(raw, weight, deferred) : null;
  };
}

export function batchLoader(plan: RelationPlan, link: BatchPath, key: readonly Cell[]): SlotLoader {
  return (raw, weight, deferred, values, slot) => {
    deferred.budget.charge("memory", COSTS.part);
    const { parents, receivers } = deferred.batchFor(plan, link);
    const place = parents.add(
      key.map(({ at, read }) => read(raw[at])),
      weight,
    );
    receivers.push({ place, values, slot });
  };
}

export function displayLoader(entity: Entity, read: RowReader): SlotLoader {
  return (raw, _, deferred, values, slot) => {
    deferred.budget.charge("memory", COSTS.load);
    const row = read(raw, 0, deferred);
    deferred.finalTasks.push(async () => (values[slot] = await displayValue(deferred.session.caller, entity, row)));
  };
}

/** Sets a plain property to the related rows or, for a `@RelationId`, to their keys. */
export function propertyAssigner(
  property: string,
  { many, target }: Relation,
  keysOnly?: boolean,
): NeededRelation["assign"] {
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

/** A to-one `@RelationId` is the row's own foreign key: it needs no join, and the target's scope does not hide it. */
export function relationIdReader(property: string, cells: readonly (Cell & { referenced: string })[]): NeededRelation {
  const keyIn = (raw: Raw): unknown => {
    if (!cells.every(({ at }) => isGiven(raw[at]))) return null;
    const parts = cells.map(({ at, read, referenced }) => [referenced, read(raw[at])] as const);
    return parts.length === 1 ? parts[0]?.[1] : Object.fromEntries(parts);
  };
  return {
    load: (raw, _weight, _harvest, values, slot) => void (values[slot] = keyIn(raw)),
    assign: (entity, value) => void ((entity as Fields)[property] = value),
  };
}
