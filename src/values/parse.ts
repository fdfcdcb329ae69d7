import { quoted, ValueError } from "../core/errors";
import { suggest } from "../core/suggest";
import { parseGeometry } from "./geometry";
import { measureJson } from "./json";
import { parseBigInt, parseDecimal, parseFloatValue, parseInteger } from "./numbers";
import { parseBinary, parseBoolean, parseText, parseUuid } from "./text";
import { parseDate, parseDuration, parseStoredTime, parseTime, parseTimestamp } from "./times";
import { isJoinedArray, TEXT, type ValueType } from "./value-type";

function parseEnum(value: unknown, type: ValueType): unknown {
  const byName = type.enum?.byName ?? new Map<string, string>();
  if (typeof value !== "string" && typeof value !== "number") throw new ValueError(`${quoted(value)} is not a choice.`);
  // Stored values come first, because GraphQL has already turned names into them.
  for (const stored of byName.values()) if (String(stored) === String(value)) return stored;
  const named = byName.get(String(value).trim());
  if (named !== undefined) return named;
  throw new ValueError(`${quoted(value)} is not a choice.${suggest(String(value), byName.keys())}`);
}

function parseArray(value: unknown, type: ValueType): unknown[] {
  if (!Array.isArray(value)) throw new ValueError(`${quoted(value)} is not a list.`);
  const items = value.map((item) => parseValue(item, type.element ?? TEXT));
  if (isJoinedArray(type) && items.some((item) => item === "" || String(item).includes(","))) {
    throw new ValueError("This list is stored as comma-separated text, so an item cannot be empty or hold a comma.");
  }
  // A set is stored in the order of its declaration, each member once.
  return type.sqlType === "set" ? [...(type.enum?.byName.values() ?? [])].filter((one) => items.includes(one)) : items;
}

function parseJson(value: unknown): unknown {
  measureJson(value);
  return value;
}

const PARSERS: Record<ValueType["kind"], (value: unknown, type: ValueType) => unknown> = {
  integer: parseInteger,
  float: parseFloatValue,
  decimal: parseDecimal,
  bigint: parseBigInt,
  boolean: parseBoolean,
  text: parseText,
  uuid: parseUuid,
  enum: parseEnum,
  timestamp: parseTimestamp,
  date: parseDate,
  time: parseTime,
  interval: parseDuration,
  json: parseJson,
  array: parseArray,
  geometry: (value) => parseGeometry(value),
  binary: parseBinary,
  other: (value) => (typeof value === "bigint" ? value : parseJson(value)),
};

/** Reads a value, as GraphQL or a form sends it, into the one form used for its kind. Throws a `ValueError`. */
export function parseValue(value: unknown, type: ValueType): unknown {
  return PARSERS[type.kind](value, type);
}

/** Reads a value that is to find a row, which may hold more than the API would write. */
export function parseSought(value: unknown, type: ValueType): unknown {
  return type.kind === "time" ? parseStoredTime(value) : parseValue(value, type);
}
