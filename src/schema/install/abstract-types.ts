import { type Class, namedClass } from "../../core/objects";
import type { GraphQLStorage } from "../../model/own-fields";
import type { UnionSpec } from "../catalog";
import type { ClassDefinition } from "./storage";

// type-graphql makes any `resolveType` asynchronous, which costs a promise for each row and which graphql-jit cannot
// run. Its default is synchronous, and asks `instanceof`. Rows need not be entities, so the library answers that itself.

function probe(name: string, matches: (row: object) => boolean): Class {
  return Object.defineProperty(namedClass(name), Symbol.hasInstance, { value: matches });
}

/**
 * A definition that says only which rows of an interface have the type of this name. type-graphql finds an interface's
 * types with `includes`, and adds them to the schema with `some`, so this one is found but never added.
 */
export function implementorProbe(name: string, implemented: Class, matches: (row: object) => boolean): ClassDefinition {
  const interfaceClasses = Object.assign([], { includes: (one: unknown) => one === implemented });
  return { name, target: probe(name, matches), interfaceClasses, fields: [] };
}

/** type-graphql looks for a value's type with `find` on the union's classes. */
export function unionDefinition(spec: UnionSpec): GraphQLStorage["unions"][number] {
  const { name, symbol, types } = spec;
  const probes = new Map(types.map((type) => [type, probe(type.name, (value) => spec.resolve(value) === type)]));
  const find = (isInstance: (type: unknown) => boolean): Class | undefined =>
    types.find((type) => isInstance(probes.get(type)));
  const classes = Object.assign([...types], { find });
  return { name, symbol, getClassTypes: () => classes as never };
}
