import type { GraphQLResolveInfo } from "graphql";
import type { Caller } from "../sql/caller";
import type { Layout } from "./plan";

export const AHEAD = Symbol("fetched ahead");

/** The values of an object's relation fields, fetched with it, for one request. */
export interface Ahead {
  layout: Layout;
  values: unknown[];
  caller: Caller;
}

/** An object of the response that no application code needs as an entity. */
export class Row {
  [property: string]: unknown;
  declare [AHEAD]?: Ahead;

  /** type-graphql resolves a field by calling a method of its parent. The work is done in making the argument. */
  __fieldValue(value: unknown): unknown {
    return value;
  }
}

export function aheadOf(object: unknown): Ahead | undefined {
  return (object as Row | undefined)?.[AHEAD];
}

export function setAhead(object: object, ahead: Ahead): void {
  if (object instanceof Row) object[AHEAD] = ahead;
  else Object.defineProperty(object, AHEAD, { value: ahead, configurable: true });
}

export function isSameField(planned: readonly unknown[] | undefined, { fieldNodes }: GraphQLResolveInfo): boolean {
  return planned?.length === fieldNodes.length && fieldNodes.every((node, i) => node === planned[i]);
}
