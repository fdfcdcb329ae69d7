import type { FilterSyntax } from "../core/settings";
import type { Entity } from "../model/entity";
import type { Shape } from "../model/shapes";

export const MUTATIONS = [
  "create",
  "update",
  "delete",
  "create_many",
  "update_many",
  "update_where",
  "delete_where",
  "upsert",
  "restore",
] as const;

export type MutationName = (typeof MUTATIONS)[number];

/** What one resolver's mutations accept. */
export interface WriteRules {
  entity: Entity;
  create: Shape;
  update: Shape;
  filter: Shape;
  filters: readonly FilterSyntax[];
  /** Whether `create` and `update` take their fields as arguments. */
  flat: boolean;
}

export function isFlat({ flat }: WriteRules, operation: MutationName): boolean {
  return flat && (operation === "create" || operation === "update");
}

/** An upsert counts, since it takes a create input. */
export function isCreate(operation: MutationName): boolean {
  return operation === "create" || operation === "create_many" || operation === "upsert";
}

export function isWhere(operation: MutationName): boolean {
  return operation === "update_where" || operation === "delete_where";
}

export function isDelete(operation: MutationName): boolean {
  return operation === "delete" || operation === "delete_where";
}

export function isBatch(operation: string): boolean {
  return /_(many|where)$/.test(operation);
}
