import { isFields } from "../core/objects";
import { allOf, anyOf } from "./common";
import type { JsonSpelling, Writer } from "./dialect";

// JSON_CONTAINS looks into nested arrays where PostgreSQL's @> does not, so containment is spelt out level by level.

const isScalar = (value: unknown): boolean => !isFields(value) && !Array.isArray(value);
const isType = (sql: string, type: string): string => `JSON_TYPE(${sql}) = '${type}'`;
const member = (sql: string, key: string, out: Writer): string =>
  `JSON_EXTRACT(${sql}, ${out.bind(`$.${JSON.stringify(key)}`)})`;

function someItem(sql: string, test: (item: string) => string, out: Writer): string {
  const alias = out.alias();
  const positions = `JSON_TABLE(${sql}, '$[*]' COLUMNS (n FOR ORDINALITY)) ${alias}`;
  const item = `JSON_EXTRACT(${sql}, CONCAT('$[', ${alias}.n - 1, ']'))`;
  return `(SELECT COUNT(*) FROM ${positions} WHERE ${test(item)}) > 0`;
}

function sameScalar(sql: string, value: unknown, out: Writer): string {
  const given = out.bind(JSON.stringify(value));
  return `(JSON_TYPE(${sql}) NOT IN ('ARRAY', 'OBJECT') AND JSON_CONTAINS(${sql}, ${given}) = 1)`;
}

function contains(sql: string, value: unknown, out: Writer): string {
  if (Array.isArray(value)) {
    const items = value.map((wanted) => someItem(sql, (item) => contains(item, wanted, out), out));
    return allOf([isType(sql, "ARRAY"), ...items]);
  }
  if (!isFields(value)) return sameScalar(sql, value, out);
  const members = Object.entries(value).map(([key, wanted]) => contains(member(sql, key, out), wanted, out));
  return allOf([isType(sql, "OBJECT"), ...members]);
}

function containedIn(sql: string, value: unknown, out: Writer): string {
  if (Array.isArray(value)) {
    const isStray = (item: string): string =>
      `${anyOf(value.map((allowed) => `(${containedIn(item, allowed, out)})`))} IS NOT TRUE`;
    return allOf([isType(sql, "ARRAY"), `NOT (${someItem(sql, isStray, out)})`]);
  }
  if (!isFields(value)) return sameScalar(sql, value, out);
  const found = Object.entries(value).map(
    ([key, allowed]) => `((${containedIn(member(sql, key, out), allowed, out)}) IS TRUE)`,
  );
  return allOf([isType(sql, "OBJECT"), `JSON_LENGTH(${sql}) = ${["0", ...found].join(" + ")}`]);
}

function containsAtTop(sql: string, value: unknown, out: Writer): string {
  return anyOf([value, ...(isScalar(value) ? [[value]] : [])].map((wanted) => contains(sql, wanted, out)));
}

export function mariadbJson(equals: (a: string, b: string) => string): JsonSpelling {
  return {
    equals: ({ sql }, value, out) => equals(sql, out.bind(JSON.stringify(value))),
    contains: ({ sql }, value, out) => containsAtTop(sql, value, out),
    containedIn({ sql }, value, out) {
      const scalars = Array.isArray(value) ? (value as unknown[]).filter(isScalar) : [];
      return anyOf([value, ...scalars].map((allowed) => containedIn(sql, allowed, out)));
    },
    hasKey: ({ sql }, key, out) =>
      anyOf([allOf([isType(sql, "OBJECT"), `${member(sql, key, out)} IS NOT NULL`]), containsAtTop(sql, key, out)]),
  };
}
