import { settings } from "../core/settings";
import { type Geometry, toWkt } from "../values/geometry";
import { foldCase } from "../values/text";
import { skippedClockTime } from "../values/times";
import { INTEGER, isDeclaredEnum, TEXT, type ValueType } from "../values/value-type";
import { inPlaceholders, likeText, standardStatistic } from "./common";
import {
  type CalendarPart,
  type Dialect,
  REGEXP_TIME_LIMIT_MS,
  type Subject,
  unsupported,
  type Writer,
} from "./dialect";
import { mariadbDriver, mysqlDriver } from "./mariadb-driver";
import { mariadbJson } from "./mariadb-json";
import { portableRegexp } from "./regexp";

const PARTS: Record<CalendarPart, (sql: string) => string> = {
  year: (sql) => `YEAR(${sql})`,
  month: (sql) => `MONTH(${sql})`,
  day: (sql) => `DAYOFMONTH(${sql})`,
  quarter: (sql) => `QUARTER(${sql})`,
  week: (sql) => `WEEK(${sql}, 3)`,
  week_day: (sql) => `(DAYOFWEEK(${sql}) - 1)`,
  iso_year: (sql) => `(YEARWEEK(${sql}, 3) DIV 100)`,
  iso_week_day: (sql) => `(WEEKDAY(${sql}) + 1)`,
  hour: (sql) => `HOUR(${sql})`,
  minute: (sql) => `MINUTE(${sql})`,
  second: (sql) => `SECOND(${sql})`,
};

const IMPLIED_LENGTHS: Partial<Record<string, number>> = { varchar: 255, nvarchar: 255, varbinary: 255, char: 1 };

const asChar = (sql: string): string => `CAST(${sql} AS CHAR)`;
const unicode = (sql: string, collation = "utf8mb4_bin"): string =>
  `CONVERT(${sql} USING utf8mb4) COLLATE ${collation}`;

/** A FLOAT widens to 0.10000000149; going through its text gives the 0.1 that it is read as. */
function comparable({ sql, type }: Subject): string {
  return type.kind === "float" && type.sqlType === "float" ? `CAST(${asChar(sql)} AS DOUBLE)` : sql;
}

/** Text that meets a number is compared as a double, which loses digits. */
function operand(value: unknown, type: ValueType, out: Writer): string {
  const places = type.kind === "bigint" ? 0 : type.kind === "decimal" ? 30 : undefined;
  if (places !== undefined) return `CAST(${out.bind(value)} AS DECIMAL(65, ${places}))`;
  // A number would be taken for a position in the enum.
  return out.bind(isDeclaredEnum(type) ? String(value) : value);
}

/** A statement that the application runs cannot be given a time limit, so it fails by itself once time is up. */
function withDeadline(condition: string): string {
  const microseconds = ((settings.timeoutMs ?? REGEXP_TIME_LIMIT_MS) + 200) * 1000;
  const failure = "(SELECT 1 UNION SELECT 2)";
  return `IF(SYSDATE(6) > NOW(6) + INTERVAL ${microseconds} MICROSECOND, ${failure}, ${condition})`;
}

export const mariadb: Dialect = {
  engine: "mariadb",
  title: "MariaDB",
  driver: mariadbDriver,
  numberedPlaceholders: false,
  comparesRows: false,
  hasNullsClause: false,
  hasReturning: true,
  lock: () => " FOR UPDATE",
  quote: (name) => `\`${name.replaceAll("`", "``")}\``,
  concat: (...parts) => `CONCAT(${parts.join(", ")})`,

  readable(subject) {
    const { sql, type } = subject;
    if (type.kind === "json" || type.kind === "date") return asChar(sql);
    return type.kind === "geometry" ? `ST_AsText(${sql})` : comparable(subject);
  },
  held: (value, type) => (type.kind === "geometry" && typeof value !== "string" ? toWkt(value as Geometry) : value),
  timestampOf: (text) => new Date(text),
  writable: (placeholder, type) =>
    type.kind === "geometry" ? `ST_GeomFromText(${placeholder}, ${type.srid ?? 0})` : placeholder,
  now: "CURRENT_TIMESTAMP(6)",
  defaultValue: () => "DEFAULT",
  impliedLimits: (type) =>
    type.kind === "decimal" && type.precision === undefined
      ? { ...type, precision: 10, scale: 0 }
      : { ...type, length: type.length ?? IMPLIED_LENGTHS[type.sqlType] },

  comparable,
  operand,
  otherSpellings(value, _, out) {
    const { timezone = "local" } = out.dataSource.options as { timezone?: string };
    const clock = value instanceof Date && timezone === "local" ? skippedClockTime(value) : undefined;
    return clock === undefined ? [] : [clock];
  },
  isIn: inPlaceholders,
  sortable(subject, asked) {
    const { sql, type } = subject;
    if (isDeclaredEnum(type)) return { sql: `(${sql} + 0)`, type: INTEGER };
    // The UUID type orders by its last group first.
    if (type.kind === "uuid" && asked) return { sql: asChar(sql), type: TEXT };
    return { sql: comparable(subject), type };
  },
  exact: ({ sql, type }) => (type.kind === "binary" ? `HEX(${sql})` : asChar(sql)),
  exactOperand(value, type, out) {
    if (type.kind === "binary") return `UNHEX(${out.bind(value)})`;
    return operand(["integer", "float", "boolean"].includes(type.kind) ? Number(value) : value, type, out);
  },

  asText: ({ sql, type }) => (type.kind === "text" ? sql : asChar(sql)),
  asDouble: (subject) => `CAST(${comparable(subject)} AS DOUBLE)`,
  toMilliseconds: (sql) => `(${sql} - INTERVAL (MICROSECOND(${sql}) MOD 1000) MICROSECOND)`,
  like(sql, pattern, ignoreCase, out) {
    const text = ignoreCase ? foldCase(likeText(pattern)) : likeText(pattern);
    let subject = ignoreCase ? `LOWER(${unicode(sql, "utf8mb4_unicode_520_ci")})` : sql;
    if (ignoreCase && text.includes("σ")) subject = `REPLACE(${subject}, ${out.bind("ς")}, ${out.bind("σ")})`;
    return `${unicode(subject)} LIKE ${out.bind(text)} ESCAPE '!'`;
  },
  regexp(sql, pattern, ignoreCase, out) {
    const flags = ignoreCase ? "(?i-msx)" : "(?-imsx)";
    const condition = `${unicode(sql)} REGEXP ${out.bind(flags + portableRegexp(pattern, ignoreCase, "\\z"))}`;
    return out.isForeign ? withDeadline(condition) : condition;
  },
  part({ sql, type }, part) {
    if (!(part in PARTS)) throw unsupported(`"${part}"`, mariadb);
    const source = type.sqlType === "timestamp" ? `CONVERT_TZ(${sql}, @@session.time_zone, '+00:00')` : sql;
    return PARTS[part as CalendarPart](source);
  },
  sum: (subject) => `SUM(${comparable(subject)})`,
  statistic: standardStatistic,
  json: mariadbJson((a, b) => `JSON_EQUALS(${a}, ${b}) = 1`),
  spatial({ sql }, relation, geometry, out) {
    const given = `ST_GeomFromText(${out.bind(toWkt(geometry))}, ST_SRID(${sql}))`;
    return relation === "Equals"
      ? `ST_AsBinary(${sql}) = ST_AsBinary(${given})`
      : `ST_${relation}(${sql}, ${given}) = 1`;
  },
};

export const mysql: Dialect = {
  ...mariadb,
  title: "MySQL",
  driver: mysqlDriver,
  hasReturning: false,
  json: mariadbJson((a, b) => `CAST(${a} AS JSON) = CAST(${b} AS JSON)`),
};
