import { GraphQLError } from "graphql";

export type Path = readonly (string | number)[];

/** One thing wrong with an input, and where it is. */
export interface Issue {
  /** From the argument's name down to the value, such as `["data", "tracks", "create", 1, "name"]`. */
  path: (string | number)[];
  code: string;
  message: string;
}

const ISSUES_IN_MESSAGE = 10;

function describe(issues: readonly Issue[]): string {
  const lines = issues
    .slice(0, ISSUES_IN_MESSAGE)
    .map(({ path, message }) => (path.length ? `${path.join(".")}: ${message}` : message));
  const more = issues.length - lines.length;
  return lines.join("; ") + (more ? `; and ${more} more` : "");
}

/** Refuses a request with the code `BAD_USER_INPUT`. Give it a message, issues with their paths, or both. */
export class BadInputError extends GraphQLError {
  readonly issues: readonly Issue[];

  constructor(problem: string | readonly Issue[], issues?: readonly Issue[]) {
    const all = typeof problem === "string" ? (issues ?? [{ path: [], code: "invalid", message: problem }]) : problem;
    super(typeof problem === "string" ? problem : describe(problem), {
      extensions: { code: "BAD_USER_INPUT", issues: all },
    });
    this.issues = all;
  }
}

/** Refuses a request with the code `NOT_FOUND`. */
export class NotFoundError extends GraphQLError {
  constructor(message = "Not found") {
    super(message, { extensions: { code: "NOT_FOUND" } });
  }
}

/** Refuses a request with the code `FORBIDDEN`. */
export class ForbiddenError extends GraphQLError {
  constructor(message = "Forbidden") {
    super(message, { extensions: { code: "FORBIDDEN" } });
  }
}

/** Refuses a request with the code `CONFLICT`. */
export class ConflictError extends GraphQLError {
  constructor(message = "Conflict") {
    super(message, { extensions: { code: "CONFLICT" } });
  }
}

export class LimitError extends GraphQLError {
  constructor(limit: string, allowed: number, what: string) {
    super(`The ${limit} limit of ${allowed} is exceeded: ${what}`, { extensions: { code: "LIMIT_EXCEEDED", limit } });
  }
}

/** A developer's mistake, as opposed to a client's. */
export class SetupError extends Error {
  readonly problems: readonly string[];

  constructor(problems: string | readonly string[]) {
    const all = typeof problems === "string" ? [problems] : [...new Set(problems)];
    super(
      all.length === 1
        ? `typeorm-graphql-mapper: ${all[0]}`
        : `typeorm-graphql-mapper found ${all.length} mistakes in the set-up:\n${all.map((line) => `- ${line}`).join("\n")}`,
    );
    this.name = "SetupError";
    this.problems = all;
  }
}

/** A value that does not fit. Whoever knows where it stood turns this into an issue. */
export class ValueError extends Error {
  constructor(
    message: string,
    readonly code = "invalid",
  ) {
    super(message);
  }
}

export function badInput(path: Path, message: string, code = "invalid"): BadInputError {
  return new BadInputError([{ path: [...path], code, message }]);
}

/** Runs `read`, and reports a `ValueError` as bad input at `path`. */
export function at<T>(path: Path, read: () => T): T {
  try {
    return read();
  } catch (error) {
    throw error instanceof ValueError ? badInput(path, error.message, error.code) : error;
  }
}

/** A value as an error message quotes it: short, and safe for any input. */
export function quoted(value: unknown): string {
  if (typeof value === "string") return JSON.stringify(value.length > 80 ? `${value.slice(0, 80)}…` : value);
  if (value instanceof Date) return Number.isNaN(value.getTime()) ? "an invalid date" : value.toISOString();
  if (Array.isArray(value)) return "a list";
  if (typeof value === "function") return "a function";
  return typeof value === "object" && value !== null ? "an object" : String(value);
}
