import type { ResolverData } from "type-graphql";
import { type Fields, isGiven, isPlain, remember } from "../core/objects";
import type { Entity, Member } from "../model/entity";
import { Usage } from "../query/usage";
import { presenterOf } from "../values/present";
import { type FieldBinding, fieldBindingOf } from "./bindings";
import { displayValue } from "./display";
import { displaySelection } from "./needs";
import { relationInBatch, rootWithNeeds } from "./own-parents";
import type { Variant } from "./plan";
import { callerOf, isOf } from "./request";
import { aheadOf, isSameField, Row } from "./row";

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

const displayNeeds = new WeakMap<Entity, Variant>();

async function readDisplay(data: ResolverData, entity: Entity): Promise<string> {
  const needs = remember(displayNeeds, entity, () => displaySelection(entity).variants[0] as Variant);
  const root = await rootWithNeeds(data, needs);
  // A plain object has no `toString` of the entity's.
  const row = isPlain(root)
    ? Object.assign(Object.create(entity.entityClass.prototype as object) as object, root)
    : root;
  return displayValue(callerOf(data), entity, row);
}

function resolveUnplanned(data: ResolverData, binding: FieldBinding | undefined): unknown {
  switch (binding?.kind) {
    case "member":
      return binding.member.kind === "relation"
        ? relationInBatch(data, binding.member, false)
        : readMember(data, binding.member);
    case "aggregate":
      return relationInBatch(data, binding.relation, true);
    case "display":
      return readDisplay(data, binding.entity);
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
    if (fits && isOf(ahead.caller, data)) return ahead.values[slot];
  }
  return resolveUnplanned(data, fieldBindingOf(info.parentType.getFields()[info.fieldName]));
}
