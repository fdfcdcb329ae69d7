import { type Fields, isGiven, valueAt } from "../core/objects";
import { type Entity, flatten, type Member } from "../model/entity";
import { Usage } from "../query/usage";
import type { Caller } from "../sql/caller";
import { keyText, presenterOf } from "../values/present";
import type { Column } from "../model/entity";
import { hasOwnToString } from "./needs";

const OFF_LIMITS = new Error("The display value reads what the caller may not see");

export function shownValue(column: Column, row: object): unknown {
  const value = valueAt(row, column.path);
  return isGiven(value) ? (presenterOf(column.type)?.(value) ?? value) : value;
}

/** A row's key as one string. That of a composite key is a JSON array. */
export function idOf(entity: Entity, row: object): string {
  const values = entity.key.map((column) => shownValue(column, row));
  if (values.length === 1) return keyText(values);
  return JSON.stringify(
    values.map((value) => (typeof value === "number" || typeof value === "boolean" ? value : keyText([value]))),
  );
}

/** A copy of the row on which reading any of `members` throws. */
function without(row: object, members: readonly Member[], depth = 0): object {
  const copy = Object.create(Object.getPrototypeOf(row) as object, Object.getOwnPropertyDescriptors(row)) as Fields;
  for (const property of new Set(members.map((member) => member.path[depth] as string))) {
    const inside = members.filter((member) => member.path[depth] === property);
    if (inside.every((member) => member.path.length > depth + 1)) {
      if (copy[property]) copy[property] = without(copy[property], inside, depth + 1);
      continue;
    }
    const get = (): never => {
      throw OFF_LIMITS;
    };
    Object.defineProperty(copy, property, { get, configurable: true, enumerable: true });
  }
  return copy;
}

/** `display`, else the class's own `toString`, else "Album 1". One that reads a guarded value gives way to the last. */
export async function displayValue(caller: Caller, entity: Entity, row: object): Promise<string> {
  const { display } = entity.options;
  const members = flatten(entity.members);
  const usage = new Usage();
  for (const member of members) usage.probe(member);
  const denied = usage.touched.size || usage.probed.size ? await caller.denied(usage) : [];
  const isUnloaded = (member: Member): boolean =>
    member.kind === "relation" && Object.getOwnPropertyDescriptor(row, member.property)?.value === undefined;
  // A toString was not written with the API in mind, so it may not show what is hidden either.
  const isHidden = (member: Member): boolean =>
    !display && member.kind === "column" && !member.exposed && !entity.key.includes(member);
  const unreadable = members.filter((member) => denied.includes(member) || isHidden(member) || isUnloaded(member));
  const view = unreadable.length ? without(row, unreadable) : row;
  try {
    const column = entity.columns.find(({ propertyPath }) => propertyPath === display);
    let value: unknown;
    if (column) value = shownValue(column, view);
    else if (typeof display === "function") value = display(view as Fields, caller.context);
    else if (hasOwnToString(entity)) value = (entity.entityClass.prototype as object).toString.call(view);
    if (isGiven(value)) return keyText([value]);
  } catch (error) {
    if (error !== OFF_LIMITS) throw error;
  }
  const showsKey = entity.key.every((column) => column.exposed && !denied.includes(column));
  return showsKey ? `${entity.name} ${idOf(entity, row)}` : entity.name;
}
