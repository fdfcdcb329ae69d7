import { type Class, namedClass, remember } from "../core/objects";

export const STABLE_ROLES = ["Filter", "Order", "ListArgs", "ListResult", "CreateInput", "UpdateInput"] as const;

export type StableRole = (typeof STABLE_ROLES)[number];

const classes = new WeakMap<Class, Map<StableRole, Class>>();
const origins = new WeakMap<object, { typeClass: Class; role: StableRole }>();

/** The class that `typesOf` hands out. It is the same in every schema, which fills it in when it is built. */
export function stableClass(typeClass: Class, role: StableRole): Class {
  const ofType = remember(classes, typeClass, () => new Map<StableRole, Class>());
  return remember(ofType, role, () => {
    const made = namedClass(typeClass.name + role);
    origins.set(made, { typeClass, role });
    return made;
  });
}

export function originOf(type: object): { typeClass: Class; role: StableRole } | undefined {
  return origins.get(type);
}
