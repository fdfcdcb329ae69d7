import DataLoader from "dataloader";
import { responsePathAsArray } from "graphql";
import type { ResolverData } from "type-graphql";
import { COSTS } from "../../access/budget";
import type { Caller } from "../../access/caller";
import { callerOf } from "../../access/request";
import { SetupError } from "../../core/errors";
import { type Fields, isFields, isGiven, type MaybePromise, remember, toList, valueAt } from "../../core/objects";
import { label, type Relation } from "../../model/entity";
import { declaredValue, keyColumns, type TableColumn, tableOf } from "../../model/tables";
import { unordered } from "../../query/list-query";
import { hidingErrors } from "../../sql/connection/database-error";
import { keyOfHeld } from "../../sql/decode";
import { type Session, sessionFor } from "../../sql/session";
import { fetchByKeys, fetchRelation } from "../fetch/fetch";
import { type BatchPath, batchPathOf, Parents } from "../hydrate/parents";
import { fieldOf } from "../plan/collect-fields";
import { type RelationPlan, type Selection, selectionsOf, type TypeSelection } from "../plan/plan";
import { planned } from "../plan/plan-cache";
import { chargeAnswer } from "./answer-size";
import { checkQueries, entityFieldsAbove } from "./late-validation";

// A parent from the application's own resolver has nothing fetched ahead. What its fields need is loaded here, in batches.

type Places = (number | undefined)[];

const loaders = new WeakMap<Caller, Map<string, DataLoader<object, unknown>>>();

/** A foreign key without a property of its own is known only from the related entity, where that is loaded. */
function keyPart(parent: object, column: TableColumn): unknown {
  const { isVirtual, relationMetadata, referencedColumn } = column;
  if (!isVirtual) {
    const held = declaredValue(parent, column);
    return held === undefined ? undefined : keyOfHeld(column, held);
  }
  if (!relationMetadata || relationMetadata.isLazy || !referencedColumn) return undefined;
  const related: unknown = relationMetadata.getEntityValue(parent);
  return isFields(related) ? keyPart(related, referencedColumn) : undefined;
}

export function keyFrom(parent: object, { columns }: Pick<BatchPath, "columns">): unknown[] | undefined {
  const key = columns.map((column) => keyPart(parent, column));
  return key.includes(undefined) ? undefined : key;
}

/** The link that the most roots can start, and each root's place among its parents, if it has one. */
function parentsOf({ dataSource }: Session, relation: Relation, roots: readonly object[]): [Parents, Places] {
  const [direct, fromKey] = [false, true].map((viaKey): [Parents, Places] => {
    const parents = new Parents(batchPathOf(dataSource, relation, viaKey));
    return [parents, roots.map((root) => keyFrom(root, parents.link)).map((key) => key && parents.add(key, 1))];
  }) as [[Parents, Places], [Parents, Places]];
  const placed = ([, places]: [Parents, Places]): number => places.filter(isGiven).length;
  return placed(direct) >= placed(fromKey) ? direct : fromKey;
}

/** An entity without a key is not saved yet, or no longer. All that can be shown of its relation is what it holds. */
function heldValue(root: object, relation: Relation, plan: RelationPlan): unknown {
  const held = valueAt(root, relation.path);
  if (held !== undefined && (plan.kind === "one" || (plan.kind === "list" && plan.output.shape === "array")))
    return held;
  return new SetupError(
    `${label(relation)} cannot be loaded: a resolver returned a ${relation.entity.name} without its key.`,
  );
}

async function loadRelation(
  data: ResolverData,
  relation: Relation,
  aggregated: boolean,
  roots: readonly object[],
): Promise<unknown[]> {
  const { info } = data;
  const session = sessionFor(data, relation.entity);
  const depth = entityFieldsAbove(info).length;
  const { plan, uses, queries } = planned(info, [relation, depth], (planner) =>
    planner.relation(relation, aggregated, fieldOf(info), { path: [], depth }),
  );
  await session.caller.permit(uses);
  await checkQueries(info, queries);
  const [parents, places] = parentsOf(session, relation, roots);
  return hidingErrors(session, async () => {
    const values = await fetchRelation(session, plan, parents);
    return places.map((place, i) =>
      place === undefined ? heldValue(roots[i] as object, relation, plan) : values[place],
    );
  });
}

/** Gathers the field's parents, over all their siblings, for one call of `load`. */
export function inBatch<T>(
  data: ResolverData,
  load: (roots: readonly object[]) => Promise<T[]>,
  purpose = "",
): Promise<T> {
  const { info } = data;
  const caller = callerOf(data);
  caller.budget.charge("memory", COSTS.load);
  const ofRequest = remember(loaders, caller, () => new Map<string, DataLoader<object, unknown>>());
  const position = [
    purpose,
    info.parentType.name,
    info.fieldName,
    ...responsePathAsArray(info.path).filter((key) => typeof key === "string"),
    ...info.fieldNodes.map(identityOf),
  ];
  const loader = remember(ofRequest, position.join(" "), () => new DataLoader(load, { cache: false }));
  return loader.load(data.root as object) as Promise<T>;
}

export function relationInBatch(data: ResolverData, relation: Relation, aggregated: boolean): Promise<unknown> {
  const loading = inBatch(data, (roots) => loadRelation(data, relation, aggregated, roots));
  return loading.then((value) => chargeAnswer(data.info, value));
}

/** The top-level properties in which the entity lacks something of the variant. A lazy relation loads itself. */
export function lacking(entity: object, { columns, needed }: TypeSelection): string[] {
  const names: string[] = [];
  for (const { path } of columns) if (valueAt(entity, path) === undefined) names.push(path[0] as string);
  for (const { property, keysOnly, plan } of needed) {
    if (property in entity && !Object.hasOwn(entity, property)) continue;
    const path = property.split(".");
    const held = valueAt(entity, path);
    const inner = selectionsOf(plan)[0]?.variants[0];
    const isPartial = (row: unknown): boolean => isFields(row) && !!inner && lacking(row, inner).length > 0;
    if (held === undefined || (!keysOnly && toList(held).some(isPartial))) names.push(path[0] as string);
  }
  return names;
}

/** Statements are kept with their selection, so each variant has one. */
const selectionsOfNeeds = new WeakMap<TypeSelection, Selection>();

async function loadNeeds(data: ResolverData, variant: TypeSelection, roots: readonly object[]): Promise<object[]> {
  const { entity } = variant;
  const session = sessionFor(data, entity);
  const columns = keyColumns(tableOf(session.dataSource, entity), entity);
  const keyed = new Map(
    roots.flatMap((root) => [keyFrom(root, { columns })].filter(isGiven).map((key) => [root, key])),
  );
  const criteria = { query: { ...unordered(entity), withDeleted: true } };
  const selection = remember(selectionsOfNeeds, variant, () => ({ entity, variants: [variant] }));
  return hidingErrors(session, async () => {
    const rows = await fetchByKeys(session, criteria, selection, columns, [...keyed.values()]);
    const loaded = new Map([...keyed.keys()].map((root, i) => [root, rows[i] as Fields | undefined]));
    return roots.map((root) => {
      const row = loaded.get(root);
      if (!row) return root;
      // A copy, since a subscription hands one entity to callers with different scopes.
      const filled = Object.fromEntries(lacking(root, variant).map((name) => [name, row[name]]));
      return Object.assign(Object.create(Object.getPrototypeOf(root) as object | null) as object, root, filled);
    });
  });
}

/** The field's parent, with what `@Needs` names. */
export function rootWithNeeds(data: ResolverData, variant: TypeSelection): MaybePromise<object> {
  const root = data.root as object;
  return lacking(root, variant).length ? inBatch(data, (roots) => loadNeeds(data, variant, roots)) : root;
}

const identities = new WeakMap<object, number>();
let identified = 0;

function identityOf(node: object): number {
  return remember(identities, node, () => identified++);
}
