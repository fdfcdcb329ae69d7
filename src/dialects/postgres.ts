import type { Geometry } from "../values/geometry";
import { skippedClockTime } from "../values/times";
import { isJoinedArray, type ValueType } from "../values/value-type";
import { doubleQuote, fitsInt64, likeText, standardStatistic, tuple } from "./common";
import { ANY_CHARACTER, ANY_TEXT, type Dialect, type Part, type Subject, unsupported, type Writer } from "./dialect";
import { postgresDriver } from "./postgres-driver";
import { eitherCase, portableRegexp } from "./regexp";

const FIELD_OF_PART: Partial<Record<Part, string>> = {
  week_day: "dow",
  iso_week_day: "isodow",
  iso_year: "isoyear",
  days: "day",
  hours: "hour",
  minutes: "minute",
  seconds: "second",
};

const ARRAY_OPERATORS = { contains: "@>", contained_in: "<@", overlap: "&&" };

const cast = (sql: string, type: string): string => `CAST(${sql} AS ${type})`;
const isZoned = ({ sqlType }: ValueType): boolean => sqlType === "timestamptz" || sqlType.endsWith("with time zone");
const isSingle = ({ sqlType }: ValueType): boolean => sqlType === "real" || sqlType === "float4";
const isPostgis = ({ sqlType }: ValueType): boolean => sqlType === "geometry" || sqlType === "geography";
const jsonb = ({ sql, type }: Subject): string => (type.sqlType === "jsonb" ? sql : cast(sql, "jsonb"));

/** A bare parameter takes the column's type, which a number may not fit. */
function numberType(type: ValueType, values: readonly unknown[]): string | undefined {
  const all = (test: (value: number) => boolean): boolean => values.every((value) => test(value as number));
  switch (type.kind) {
    case "integer":
      return all((value) => value === (value | 0)) ? "integer" : "bigint";
    case "bigint":
      return values.every((value) => fitsInt64(value as string)) ? "bigint" : "numeric";
    case "decimal":
      return "numeric";
    case "float":
      return isSingle(type) && all((value) => !value || Math.abs(Math.log10(Math.abs(value))) < 37) ? "real" : "float8";
    default:
      return undefined;
  }
}

function bindAs(value: unknown, type: string | undefined, out: Writer): string {
  return type ? cast(out.bind(value), type) : out.bind(value);
}

function elementType(type: ValueType, values: readonly unknown[]): string {
  if (type.kind === "timestamp") return isZoned(type) ? "timestamptz" : "timestamp";
  if (type.kind === "enum") return "text";
  if (type.kind === "text")
    return type.sqlType === "citext" ? "citext" : /^char(acter)?$/.test(type.sqlType) ? "bpchar" : "text";
  return (
    numberType(type, values) ?? (type.kind === "binary" ? "bytea" : type.kind === "other" ? type.sqlType : type.kind)
  );
}

function unnest(types: readonly ValueType[], rows: readonly (readonly unknown[])[], out: Writer): string {
  const arrays = types.map((type, i) => {
    const values = rows.map((row) => row[i]);
    return bindAs(values, `${elementType(type, values)}[]`, out);
  });
  return `unnest(${arrays.join(", ")})`;
}

function heldGeometry(geometry: Geometry, type: ValueType): unknown {
  const shape = type.sqlType === "point" ? "Point" : "Polygon";
  const positions = (shape === "Point" ? [geometry.coordinates] : geometry.coordinates?.[0]) as number[][];
  if (geometry.type !== shape || (shape === "Polygon" && geometry.coordinates?.length !== 1)) {
    throw unsupported(`Anything but a simple ${shape} in a ${type.sqlType} column`, postgres);
  }
  if (shape === "Point") return { x: positions[0]?.[0], y: positions[0]?.[1] };
  return `(${positions.map((position) => `(${position.join()})`).join()})`;
}

export const postgres: Dialect = {
  engine: "postgres",
  title: "PostgreSQL",
  driver: postgresDriver,
  numberedPlaceholders: true,
  comparesRows: true,
  hasNullsClause: true,
  hasReturning: true,
  // The weaker lock lets a rival add a child of the row meanwhile, which spares many deadlocks.
  lock: (alias) => ` FOR NO KEY UPDATE OF ${alias}`,
  quote: doubleQuote,
  concat: (...parts) => `(${parts.join(" || ")})`,

  readable({ sql, type }) {
    if (type.kind === "json" || type.kind === "date") return cast(sql, "text");
    if (type.kind === "geometry" && isPostgis(type)) return `ST_AsGeoJSON(${sql}, 30, 0)`;
    const inexact = ["decimal", "date", "enum", "text"].includes(type.element?.kind ?? "") && !isJoinedArray(type);
    return inexact ? cast(sql, "text[]") : sql;
  },
  held: (value, type) =>
    type.kind === "geometry" && !isPostgis(type) && (value as Geometry).type
      ? heldGeometry(value as Geometry, type)
      : value,
  timestampOf: (text) => new Date(text),
  writable(placeholder, type) {
    if (!isPostgis(type)) return placeholder;
    const geometry = `ST_GeomFromGeoJSON(${cast(placeholder, "text")})`;
    return cast(type.srid === undefined ? geometry : `ST_SetSRID(${geometry}, ${type.srid})`, type.sqlType);
  },
  now: "CURRENT_TIMESTAMP",
  defaultValue: () => "DEFAULT",
  impliedLimits: (type) => (/^char(acter)?$/.test(type.sqlType) ? { ...type, length: type.length ?? 1 } : type),

  comparable: ({ sql }) => sql,
  operand: (value, type, out) => bindAs(value, numberType(type, [value]), out),
  otherSpellings(value, type) {
    const clock = value instanceof Date && !isZoned(type) ? skippedClockTime(value) : undefined;
    return clock === undefined ? [] : [clock];
  },
  isIn(subjects, rows, out) {
    const [first] = subjects;
    if (first && subjects.length === 1) {
      const values = rows.map((row) => row[0]);
      const type = numberType(first.type, values);
      return `${first.sql} = ANY(${bindAs(values, type && `${type}[]`, out)})`;
    }
    const columns = subjects.map(({ sql, type }) => (type.kind === "enum" ? cast(sql, "text") : sql));
    const types = subjects.map(({ type }) => type);
    return `${tuple(columns)} IN (SELECT * FROM ${unnest(types, rows, out)})`;
  },
  lateralKeys: (types, rows, alias, out) =>
    `${unnest(types, rows, out)} AS ${alias}(${types.map((_, i) => `k${i}`).join()})`,
  sortable: (subject) => subject,
  exact: ({ sql }) => cast(sql, "text"),
  exactOperand: (value, _, out) => out.bind(value),

  asText: ({ sql, type }) =>
    type.kind === "text" && type.sqlType !== "citext" && !/^char(acter)?$/.test(type.sqlType) ? sql : cast(sql, "text"),
  asDouble: ({ sql, type }) => cast(isSingle(type) ? cast(sql, "text") : sql, "float8"),
  toMilliseconds: (sql) => `date_trunc('milliseconds', ${sql})`,
  like(sql, pattern, ignoreCase, out) {
    // ILIKE knows only the letters of the database's locale, which may be plain C.
    if (ignoreCase && pattern.some((token) => typeof token === "string" && token > "\x7f")) {
      const parts = pattern.map((token) =>
        token === ANY_TEXT ? ".*" : token === ANY_CHARACTER ? "." : eitherCase(token),
      );
      return `${sql} ~* ${out.bind(`^${parts.join("")}$`)}`;
    }
    return `${sql} ${ignoreCase ? "ILIKE" : "LIKE"} ${out.bind(likeText(pattern))} ESCAPE '!'`;
  },
  regexp: (sql, pattern, ignoreCase, out) =>
    `${sql} ${ignoreCase ? "~*" : "~"} ${out.bind(portableRegexp(pattern, ignoreCase, "$"))}`,
  part({ sql, type }, part) {
    const source = isZoned(type) ? `(${sql} AT TIME ZONE 'UTC')` : sql;
    return cast(`trunc(EXTRACT(${FIELD_OF_PART[part] ?? part} FROM ${source}))`, "integer");
  },
  sum: (subject) => `SUM(${subject.type.kind === "float" ? postgres.asDouble(subject) : subject.sql})`,
  statistic: standardStatistic,
  json: {
    equals: (subject, value, out) => `${jsonb(subject)} = ${bindAs(JSON.stringify(value), "jsonb", out)}`,
    contains: (subject, value, out) => `${jsonb(subject)} @> ${bindAs(JSON.stringify(value), "jsonb", out)}`,
    containedIn: (subject, value, out) => `${jsonb(subject)} <@ ${bindAs(JSON.stringify(value), "jsonb", out)}`,
    hasKey: (subject, key, out) => `${jsonb(subject)} ? ${out.bind(key)}`,
  },
  array({ sql, type }, relation, items, out) {
    const wide = type.element && numberType(type.element, items);
    // The operators need one type on both sides, and a value may not fit a narrow column's.
    const isNarrow =
      type.element?.kind === "integer" && (wide !== "integer" || !/^int(eger|4)?$/.test(type.element.sqlType));
    return `${isNarrow ? cast(sql, `${wide}[]`) : sql} ${ARRAY_OPERATORS[relation]} ${out.bind(items)}`;
  },
  spatial({ sql, type }, relation, geometry, out) {
    if (!isPostgis(type)) throw unsupported(`Comparing a ${type.sqlType} column that is not PostGIS's`, postgres);
    const column = cast(sql, "geometry");
    const given = `ST_GeomFromGeoJSON(${bindAs(JSON.stringify(geometry), "text", out)})`;
    const operand = `ST_SetSRID(${given}, ${type.srid ?? `ST_SRID(${column})`})`;
    return relation === "Equals"
      ? `ST_AsBinary(${column}) = ST_AsBinary(${operand})`
      : `ST_${relation}(${column}, ${operand})`;
  },
};
