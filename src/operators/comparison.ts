import { allOf, anyOf, FALSE, TRUE } from "../dialects/common";
import { type Subject, unsupported, type Writer } from "../dialects/dialect";
import type { Geometry } from "../values/geometry";
import { LAST_INSTANT, utcText } from "../values/times";
import { isJoinedArray, isOneOf, ORDERED_KINDS, TEXT } from "../values/value-type";
import type { Operator } from "./operator";

const MOST_RANGES = 20;

function compare(subject: Subject, sign: string, value: unknown, out: Writer): string {
  return `${out.dialect.comparable(subject)} ${sign} ${out.dialect.operand(value, subject.type, out)}`;
}

/** A number is a clock reading that no `Date` in this time zone can express. */
function instant(value: unknown, later = 0): unknown {
  return typeof value === "number" ? utcText(value + later) : new Date((value as Date).getTime() + later);
}

// A column may hold microseconds and the API shows milliseconds, so a timestamp stands for its whole millisecond.
function upTo(subject: Subject, value: unknown, out: Writer): string {
  return Number(value) >= LAST_INSTANT ? `${subject.sql} IS NOT NULL` : compare(subject, "<", instant(value, 1), out);
}

function after(subject: Subject, value: unknown, out: Writer): string {
  return Number(value) >= LAST_INSTANT ? FALSE : compare(subject, ">=", instant(value, 1), out);
}

function equals(subject: Subject, value: unknown, out: Writer): string {
  const { dialect } = out;
  switch (subject.type.kind) {
    case "timestamp":
      return allOf([compare(subject, ">=", instant(value), out), upTo(subject, value, out)]);
    case "json":
      return dialect.json.equals(subject, value, out);
    case "geometry":
      if (!dialect.spatial) throw unsupported("Comparing geometry", dialect);
      return dialect.spatial(subject, "Equals", value as Geometry, out);
    case "array":
      if (isJoinedArray(subject.type)) {
        const text = dialect.asText({ ...subject, type: { ...subject.type, kind: "text" } });
        return dialect.like(text, [...(value as unknown[]).join()], false, out);
      }
      if (!dialect.array) throw unsupported("Comparing arrays", dialect);
      return compare({ ...subject, type: TEXT }, "=", value, out);
    default:
      return compare(subject, "=", value, out);
  }
}

/** Rows whose `subjects` equal one of `rows`. */
export function isAmong(subjects: readonly Subject[], rows: readonly (readonly unknown[])[], out: Writer): string {
  if (!rows.length) return FALSE;
  const { dialect } = out;
  const comparable = subjects.map((subject) => ({
    type: subject.type,
    sql: subject.type.kind === "timestamp" ? dialect.toMilliseconds(subject.sql) : dialect.comparable(subject),
  }));
  return dialect.isIn(comparable, rows, out);
}

export function equalsAny(subject: Subject, given: readonly unknown[], out: Writer): string {
  const { type } = subject;
  const values = given.flatMap((value) => [value, ...out.dialect.otherSpellings(value, type, out)]);
  const isTimestamp = type.kind === "timestamp";
  if (values.length <= (isTimestamp ? MOST_RANGES : 1) || isOneOf(type, ["json", "geometry", "array"])) {
    return anyOf(values.map((value) => equals(subject, value, out)));
  }
  const rows = values.map((value) => [isTimestamp ? instant(value) : value]);
  return isAmong([subject], rows, out);
}

/** The opposite of a condition, for the rows that have a value. */
export function negated(subject: Subject, condition: string): string {
  return `(${subject.sql} IS NOT NULL AND (${condition}) IS NOT TRUE)`;
}

function ordering(name: string, sign: string, words: string, timestamp?: typeof upTo): Operator {
  return {
    name,
    kinds: ORDERED_KINDS,
    operand: "value",
    description: `${words} the value.`,
    sql: (subject, value, out) =>
      timestamp && subject.type.kind === "timestamp"
        ? timestamp(subject, value, out)
        : compare(subject, sign, value, out),
  };
}

export const COMPARISONS: Operator[] = [
  {
    name: "eq",
    kinds: "all",
    operand: "value",
    description: "Equal to the value.",
    sql: (subject, value, out) => equalsAny(subject, [value], out),
  },
  {
    name: "neq",
    kinds: "all",
    operand: "value",
    description: "Not equal to the value. NULL does not match.",
    sql: (subject, value, out) => negated(subject, equalsAny(subject, [value], out)),
  },
  {
    name: "in",
    kinds: "all",
    operand: "values",
    description: "Equal to one of the values. An empty list matches nothing.",
    sql: (subject, values, out) => equalsAny(subject, values as unknown[], out),
  },
  {
    name: "nin",
    kinds: "all",
    operand: "values",
    description: "Equal to none of the values. NULL does not match, but an empty list matches every row.",
    sql: (subject, values, out) =>
      (values as unknown[]).length ? negated(subject, equalsAny(subject, values as unknown[], out)) : TRUE,
  },
  {
    name: "is_null",
    kinds: "all",
    operand: "flag",
    description: "True for the rows without a value, false for those with one.",
    sql: ({ sql }, isNull) => `${sql} IS ${isNull ? "" : "NOT "}NULL`,
  },
  ordering("gt", ">", "Greater than", after),
  ordering("gte", ">=", "Greater than or equal to"),
  ordering("lt", "<", "Less than"),
  ordering("lte", "<=", "Less than or equal to", upTo),
];
