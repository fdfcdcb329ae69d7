import { allOf, anyOf } from "../dialects/common";
import { plainJson } from "../values/json";
import type { Operator } from "./operator";

const kinds = ["json"];

export const JSON_OPERATORS: Operator[] = [
  {
    name: "contains",
    kinds,
    operand: "json",
    description: "Holds all of the given JSON, and perhaps more.",
    sql: (subject, value, out) => out.dialect.json.contains(subject, plainJson(value), out),
  },
  {
    name: "contained_in",
    kinds,
    operand: "json",
    description: "Holds nothing but what the given JSON holds.",
    sql: (subject, value, out) => out.dialect.json.containedIn(subject, plainJson(value), out),
  },
  {
    name: "has_key",
    kinds,
    operand: "text",
    description: "Has this key at its top level, or is an array with this string.",
    sql: (subject, key, out) => out.dialect.json.hasKey(subject, key as string, out),
  },
  {
    name: "has_key_all",
    kinds,
    operand: "texts",
    description: "Has each of these keys at its top level.",
    sql: (subject, keys, out) =>
      allOf([
        `${subject.sql} IS NOT NULL`,
        ...(keys as string[]).map((key) => out.dialect.json.hasKey(subject, key, out)),
      ]),
  },
  {
    name: "has_key_any",
    kinds,
    operand: "texts",
    description: "Has one of these keys at its top level.",
    sql: (subject, keys, out) => anyOf((keys as string[]).map((key) => out.dialect.json.hasKey(subject, key, out))),
  },
];
