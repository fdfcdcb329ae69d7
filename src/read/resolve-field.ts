import DataLoader from "dataloader";
import type { GraphQLResolveInfo } from "graphql";
import type { ResolverData } from "type-graphql";
import { SetupError } from "../core/errors";
import { type Fields, isFields, isGiven, remember, valueAt } from "../core/objects";
import { label, type Member, type Relation } from "../model/entity";
import { declaredPath, type TableColumn } from "../model/tables";
import { Usage } from "../query/usage";
import type { Caller } from "../sql/caller";
import { forClient } from "../sql/database-error";
import { keyOfHeld } from "../sql/decode";
import type { Session } from "../sql/session";
import { presenterOf } from "../values/present";
import { type FieldBinding, fieldBindingOf } from "./bindings";
import { displayValue } from "./display";
import { fetchRelation } from "./fetch";
import { type Link, linkOf, Parents } from "./parents";
import type { RelationPlan } from "./plan";
import { planned } from "./plan-cache";
import { checkQueries, entityFieldsAbove } from "./query-checks";
import { callerOf, sessionFor } from "./request";
import { aheadOf, isSameField, Row } from "./row";

type Places = (number | undefined)[];

const loaders = new WeakMap<Caller, Map<string, DataLoader<object, unknown>>>();

/** A foreign key without a property of its own is known only from the related entity, where that is loaded. */
function keyPart(parent: object, column: TableColumn): unknown {
  const { isVirtual, relationMetadata, referencedColumn } = column;
  if (!isVirtual) {
    const held = valueAt(parent, declaredPath(column));
    return held === undefined ? undefined : keyOfHeld(column, held);
  }
  if (!relationMetadata || relationMetadata.isLazy || !referencedColumn) return undefined;
  const related: unknown = relationMetadata.getEntityValue(parent);
  return isFields(related) ? keyPart(related, referencedColumn) : undefined;
}

function keyFrom(parent: object, { columns }: Link): unknown[] | undefined {
  const key = columns.map((column) => keyPart(parent, column));
  return key.includes(undefined) ? undefined : key;
}

/** The link that the most roots can start, and each root's place among its parents, if it has one. */
function parentsOf({ dataSource }: Session, relation: Relation, roots: readonly object[]): [Parents, Places] {
  const [direct, fromKey] = [false, true].map((viaKey): [Parents, Places] => {
    const parents = new Parents(linkOf(dataSource, relation, viaKey));
    return [parents, roots.map((root) => keyFrom(root, parents.link)).map((key) => key && parents.add(key, 1))];
  }) as [[Parents, Places], [Parents, Places]];
  const placed = ([, places]: [Parents, Places]): number => places.filter(isGiven).length;
  return placed(direct) >= placed(fromKey) ? direct : fromKey;
}

/** An entity without a key is not saved yet, or no longer. All that can be shown of its relation is what it holds. */
function heldValue(root: object, relation: Relation, plan: RelationPlan): unknown {
  const held = (root as Fields)[relation.property];
  if (held !== undefined && (plan.kind === "one" || (plan.kind === "list" && plan.output.shape === "array")))
    return held;
  return new SetupError(
    `${label(relation)} cannot be loaded: a resolver returned a ${relation.entity.name} without its key.`,
  );
}

function fieldKeys({ path }: GraphQLResolveInfo): string[] {
  const keys: string[] = [];
  for (let step: typeof path | undefined = path; step; step = step.prev)
    if (typeof step.key === "string") keys.unshift(step.key);
  return keys;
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
  const { plan, usage, queries } = planned(info, [relation, depth], (planner) => {
    const definition = info.parentType.getFields()[info.fieldName] as Parameters<typeof fieldBindingOf>[0] & object;
    const field = { key: info.path.key as string, nodes: [...info.fieldNodes], definition };
    return planner.relation(relation, aggregated, field, { path: [], depth });
  });
  await session.caller.permit(usage);
  await checkQueries(info, queries);
  const [parents, places] = parentsOf(session, relation, roots);
  try {
    const values = await fetchRelation(session, plan, parents);
    return places.map((place, i) =>
      place === undefined ? heldValue(roots[i] as object, relation, plan) : values[place],
    );
  } catch (error) {
    throw forClient(error, session);
  }
}

/** A parent from the application's own resolver has nothing fetched ahead, so its siblings are gathered into a batch. */
function loadInBatch(data: ResolverData, relation: Relation, aggregated: boolean): Promise<unknown> {
  const { info } = data;
  const ofRequest = remember(loaders, callerOf(data), () => new Map<string, DataLoader<object, unknown>>());
  const position = [info.parentType.name, info.fieldName, ...fieldKeys(info), ...info.fieldNodes.map(identityOf)].join(
    " ",
  );
  const load = (roots: readonly object[]): Promise<unknown[]> => loadRelation(data, relation, aggregated, roots);
  return remember(ofRequest, position, () => new DataLoader(load, { cache: false })).load(data.root as object);
}

const identities = new WeakMap<object, number>();
let identified = 0;

function identityOf(node: object): number {
  return remember(identities, node, () => identified++);
}

export function permitReading(data: ResolverData, member: Member): Promise<void> | void {
  const usage = new Usage();
  usage.touch(member);
  return callerOf(data).permit(usage);
}

function readMember(data: ResolverData, member: Member): unknown {
  const value = (data.root as Fields)[member.property];
  if (data.root instanceof Row) return value;
  const shown = member.kind === "column" && isGiven(value) ? (presenterOf(member.type)?.(value) ?? value) : value;
  const permitted = member.guards.length ? permitReading(data, member) : undefined;
  return permitted ? permitted.then(() => shown) : shown;
}

function resolveUnplanned(data: ResolverData, binding: FieldBinding | undefined): unknown {
  switch (binding?.kind) {
    case "member":
      return binding.member.kind === "relation"
        ? loadInBatch(data, binding.member, false)
        : readMember(data, binding.member);
    case "aggregate":
      return loadInBatch(data, binding.relation, true);
    case "display":
      return displayValue(callerOf(data), binding.entity, data.root as object);
    default:
      return (data.root as Fields)[binding?.kind === "part" ? binding.property : data.info.fieldName];
  }
}

/** Resolves every generated field that is more than a plain property. What was fetched ahead comes back at once. */
export function resolveField(data: ResolverData): unknown {
  const { info } = data;
  const root: unknown = data.root;
  const ahead = aheadOf(root);
  const slot = ahead?.layout.slotOf.get(info.path.key as string);
  if (ahead && slot !== undefined) {
    // Application code may have kept an entity from another request, or moved it to another place in this one.
    const { slots } = ahead.layout;
    const fits = root instanceof Row || !slots || isSameField(slots[slot]?.nodes, info);
    if (fits && ahead.caller === callerOf(data)) return ahead.values[slot];
  }
  return resolveUnplanned(data, fieldBindingOf(info.parentType.getFields()[info.fieldName]));
}
