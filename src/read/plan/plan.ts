import type { FieldNode } from "graphql";
import type { Path } from "../../core/errors";
import type { Column, Entity, Relation } from "../../model/entity";
import type { Term } from "../../query/condition";
import type { Grouping } from "../../query/grouping";
import type { ListQuery } from "../../query/list-query";
import type { NestedArguments } from "./nested-arguments";

// What to fetch for a GraphQL selection, as plain data. It holds nothing of the caller, so requests can share it.

/** The rows of one entity. Under inheritance there is a variant for each concrete type. */
export interface Selection {
  entity: Entity;
  variants: TypeSelection[];
}

/** What is selected for the rows of one concrete type. */
export interface TypeSelection extends SlotLayout {
  entity: Entity;
  columns: Set<Column>;
  /** Whether application code gets the row, which must then be a real entity. */
  instance: boolean;
  /** Relations that are put on the entity itself, for `@Needs` and `@RelationId`. */
  needed: { property: string; keysOnly?: boolean; plan: RelationPlan }[];
  slots: Slot[];
}

/** Where the values that were fetched ahead for an object are, by response key. */
export interface SlotLayout {
  entity?: Entity;
  slotOf: Map<string, number>;
  slots?: readonly Slot[];
}

/** A field whose value is fetched together with its object: a relation, its aggregate, or the display value. */
export interface Slot {
  nodes: readonly FieldNode[];
  plan: RelationPlan | { kind: "display"; selection: Selection };
}

export type RelationPlan =
  | { kind: "one"; relation: Relation; selection: Selection }
  | { kind: "list"; relation: Relation; query: NestedArguments<ListQuery>; output: ListOutput }
  | { kind: "aggregate"; relation: Relation; query: NestedArguments<ListQuery>; terms: Term[] };

/** What is asked of a list. Aliases may ask for each part several times. */
export interface ListOutput {
  shape: "array" | "result" | "connection";
  /** Each is read from the same rows. */
  selections: Selection[];
  /** For each `items`: its place in `selections`. For each `edges`: those of its `node`s. */
  views: { key: string; nodes: Map<string, number> }[];
  total: boolean;
  pageInfo: Set<string>;
  aggregates: { key: string; terms: Term[] }[];
  groups: GroupsPlan[];
}

export interface GroupsPlan {
  path: Path;
  key: string;
  grouping: NestedArguments<Grouping>;
  terms: Term[];
  /** How many objects each group counts as. */
  objects: number;
}

export function emptyVariant(entity: Entity): TypeSelection {
  return { entity, columns: new Set(), instance: false, needed: [], slots: [], slotOf: new Map() };
}

export function asInstance(variant: TypeSelection, whole: boolean): TypeSelection {
  variant.instance = true;
  const { columns, key } = variant.entity;
  for (const column of whole ? [...key, ...columns.filter((one) => one.selected || one.exposed)] : key)
    variant.columns.add(column);
  return variant;
}

/** Real entities with every column, each of its own class. */
export function wholeEntities(entity: Entity): Selection {
  return { entity, variants: [entity, ...entity.subtypes].map((one) => asInstance(emptyVariant(one), true)) };
}

export function listOutput(shape: ListOutput["shape"], selections: Selection[] = []): ListOutput {
  return { shape, selections, views: [], total: false, pageInfo: new Set(), aggregates: [], groups: [] };
}

export function selectionsOf(plan: RelationPlan): Selection[] {
  return plan.kind === "one" ? [plan.selection] : plan.kind === "list" ? plan.output.selections : [];
}
