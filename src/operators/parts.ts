import { DATE_PARTS, INTERVAL_PARTS, type Part, TIME_PARTS } from "../dialects/dialect";
import type { ValueType } from "../values/value-type";

const PARTS_BY_KIND: Partial<Record<ValueType["kind"], readonly Part[]>> = {
  date: DATE_PARTS,
  timestamp: [...DATE_PARTS, ...TIME_PARTS],
  time: TIME_PARTS,
  interval: INTERVAL_PARTS,
};

export const PART_NAMES: readonly string[] = [...DATE_PARTS, ...TIME_PARTS, ...INTERVAL_PARTS];

const DESCRIPTIONS: Partial<Record<Part, string>> = {
  month: "The month, from 1 to 12.",
  day: "The day of the month.",
  quarter: "The quarter, from 1 to 4.",
  week: "The ISO week, from 1 to 53.",
  week_day: "The day of the week, where 0 is Sunday.",
  iso_year: "The year that the ISO week belongs to.",
  iso_week_day: "The day of the week, where 1 is Monday.",
};

/** The parts of a value that take an integer filter of their own. */
export function partsOf(type: ValueType): readonly Part[] {
  const parts = PARTS_BY_KIND[type.kind] ?? [];
  const listed = type.registration?.operators;
  return listed ? parts.filter((part) => listed.includes(part)) : parts;
}

export function describePart(part: Part): string {
  return DESCRIPTIONS[part] ?? `The ${part} part.`;
}
