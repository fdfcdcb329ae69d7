import { ValueError } from "../core/errors";
import { isGiven, remember } from "../core/objects";
import { parseSought } from "../values/parse";
import { presenterOf } from "../values/present";
import type { ValueType } from "../values/value-type";
import { tryThunk } from "./declarations";
import type { Column } from "./entity";

export function transformFrom(column: Pick<Column, "transformers">, stored: unknown): unknown {
  return column.transformers.reduceRight<unknown>((value, transformer) => transformer.from(value), stored);
}

const heldTypes = new WeakMap<Column, string>();

/** Decimals and bigints travel as text, but a transformer's `to` expects whatever its `from` makes of them. */
export function asHeld(column: Column, value: unknown): unknown {
  const { kind } = column.type;
  if (!column.transformers.length || (kind !== "decimal" && kind !== "bigint")) return value;
  const held = remember(heldTypes, column, () => typeof tryThunk(() => transformFrom(column, "1")));
  if (held === "bigint" && kind === "bigint") return BigInt(value as string);
  return held === "number" ? Number(value) : value;
}

/** A value as an entity holds it, in the form that is bound to a statement. */
export function heldToStored(column: Pick<Column, "transformers">, type: ValueType, held: unknown): unknown {
  const stored = column.transformers.reduce<unknown>((value, transformer) => transformer.to(value), held);
  if (!isGiven(stored)) return stored;
  const present = type.kind === "decimal" ? undefined : presenterOf(type);
  return parseSought(present ? present(stored) : stored, type);
}

/** A client's value for a column, checked, and in the form that is bound to a statement. */
export function givenToStored(column: Column, given: unknown): unknown {
  const value = parseSought(given, column.type);
  if (!column.transformers.length) return value;
  const stored = heldToStored(column, column.stored, asHeld(column, value));
  if (!isGiven(stored)) throw new ValueError("This value is stored as NULL. Use is_null.");
  return stored;
}
