import type { Class } from "../core/objects";
import { declareNeeds, declareProxy } from "../model/declarations";

type MemberDecorator = (prototype: object, property: string) => void;

/**
 * Names the columns and relations that a computed field reads, so that only those are loaded.
 * `"author"` loads the related entity whole, `"author.name"` one column of it, and `"*"` every column of the row.
 */
export function Needs(...paths: readonly (string | readonly string[])[]): MemberDecorator {
  return (prototype, property) => declareNeeds(prototype.constructor as Class, property, paths.flat());
}

/** Makes the property a field that reaches through two relations: `first` of this entity, then `second` of that one. */
export function ProxyRelation(first: string, second: string): MemberDecorator {
  return (prototype, property) => declareProxy(prototype.constructor as Class, { property, first, second });
}
