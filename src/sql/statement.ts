import type { DataSource, SelectQueryBuilder } from "typeorm";
import { COSTS } from "../access/budget";
import type { Caller } from "../access/caller";
import { SetupError } from "../core/errors";
import { type Fields, type MaybePromise, remember } from "../core/objects";
import { asDriverValue, asTypeormParameter } from "../dialects/common";
import type { Dialect, SqlWriter } from "../dialects/dialect";
import { APPLICATION_VALUE, type CompiledQuery } from "../dialects/driver";
import { sizeOf, valuesIn } from "../values/size";
import type { Session } from "./session";

export type AnyQueryBuilder = SelectQueryBuilder<object>;

export const OWN_PLACEHOLDER = /:mq(\d+)\b/;
export const placeholder = (index: number): string => `:mq${index}`;

const TYPEORM_PLACEHOLDER = /(?<!:):(\.\.\.)?([A-Za-z0-9_.]+)/g;

/** Names on the application's QueryBuilders never repeat, since one may be merged into another. */
let foreignParameters = 0;
const FOREIGN_PREFIX = "mapper_";

export type { CompiledQuery };

type Rules = Pick<Caller, "scope" | "mask" | "allows">;

/** One of the caller's rules, and what it is asked. */
export type Question = { [Rule in keyof Rules]: [Rule, ...Parameters<Rules[Rule]>] }[keyof Rules];
export type Answer<Q extends Question> = ReturnType<Rules[Q[0]]>;

/** Works out a part of a statement from a request's values. It is kept, so it must not be a closure. */
export type SlotWriter<Given, Fixed, Result> = (out: SqlWriter, given: Given, fixed: Fixed) => Result;

/** One statement while it is written: its aliases, its bound values, and what it still waits for. */
export class Statement implements SqlWriter {
  readonly dialect: Dialect;
  readonly dataSource: DataSource;
  readonly isForeign: boolean;
  /** Scopes that have not answered yet. Until they have, the SQL is good for nothing. */
  readonly waiting: Promise<unknown>[] = [];
  /** Whether what is written so far depends on more than the query: on the caller, say, or on application code. */
  isVarying = false;
  aliases = 0;
  protected readonly values: unknown[] = [];

  /** With `queryBuilder`, the SQL is for that builder, and values become its parameters. */
  constructor(
    protected ownSession: Session,
    private readonly queryBuilder?: AnyQueryBuilder,
  ) {
    this.dialect = ownSession.dialect;
    this.dataSource = ownSession.dataSource;
    this.isForeign = queryBuilder !== undefined;
  }

  /** What is written with the session at hand may depend on the caller in any way. */
  get session(): Session {
    this.varies();
    return this.ownSession;
  }

  /** Asks a rule of the caller's. A kept statement asks it again for each request. */
  ask<Q extends Question>(...[rule, ...about]: Q): Answer<Q> {
    this.isVarying = true;
    const { caller } = this.ownSession;
    return (caller[rule] as (...about: unknown[]) => Answer<Q>).apply(caller, about);
  }

  /**
   * The one way to a request's values that lets a statement be kept. `given` holds them: a comparison, a batch's
   * parents, a page or a cursor's position. A kept statement calls `write` again for each request. Of the SQL that comes
   * back, the caller may only ask whether it is `TRUE` or `FALSE`.
   */
  slot<Given extends object, Fixed, Result extends string | boolean | undefined>(
    given: Given,
    fixed: Fixed,
    write: SlotWriter<Given, Fixed, Result>,
  ): Result {
    return write(this, given, fixed);
  }

  bind(value: unknown): string {
    this.chargeValue(value);
    if (!this.queryBuilder) return placeholder(this.values.push(value) - 1);
    const name = `${FOREIGN_PREFIX}${foreignParameters++}`;
    const { driver } = this.dialect;
    this.queryBuilder.setParameter(name, driver.foreignValue ? driver.foreignValue(value, this.dataSource) : value);
    return `:${name}`;
  }

  varies(): void {
    this.isVarying = true;
  }

  get hasValues(): boolean {
    return this.values.length > 0;
  }

  aliasName(): string {
    this.chargeAliases(1);
    return this.nextAlias();
  }

  alias(): string {
    return this.dialect.quote(this.aliasName());
  }

  /**
   * Takes in SQL that a QueryBuilder wrote. Its parameters get new names, so they cannot clash with others, and mean
   * what they mean to TypeORM. A name is bound once, since PostgreSQL finds its type from any of its uses.
   */
  adopt(sql: string, parameters: Fields): string {
    const adopted = new Map<string, string>();
    return sql.replace(TYPEORM_PLACEHOLDER, (text, spread: string | undefined, name: string) => {
      if (!Object.hasOwn(parameters, name)) {
        if (!OWN_PLACEHOLDER.test(text)) return text;
        throw new SetupError(
          `The text "${text}" in your SQL is one of the library's placeholders. Make it a parameter.`,
        );
      }
      const value = parameters[name];
      const mark = name.startsWith(FOREIGN_PREFIX) ? "" : APPLICATION_VALUE;
      if (!spread) return remember(adopted, name, () => this.adoptValue(value, mark));
      if (this.isForeign) return `:...${this.bind(value).slice(1)}${mark}`;
      return (value as unknown[]).map((item) => this.bind(asDriverValue(item, this.dataSource)) + mark).join(", ");
    });
  }

  protected nextAlias(): string {
    return `${this.isForeign ? "mapper_" : "mq_"}${++this.aliases}`;
  }

  protected chargeAliases(count: number): void {
    this.ownSession.caller.budget.charge("memory", count * COSTS.term);
  }

  /** A request writes its statements before the first has run, so each value counts as soon as it is bound. */
  protected chargeValue(value: unknown): void {
    const { budget } = this.ownSession.caller;
    const size = typeof value === "string" ? value.length : ArrayBuffer.isView(value) ? value.byteLength : 0;
    budget.charge("boundValues", valuesIn(value));
    if (size) budget.charge("boundBytes", size);
    else if (Array.isArray(value) && typeof value[0] !== "number") budget.charge("boundBytes", sizeOf(value).bytes);
  }

  private adoptValue(value: unknown, mark: string): string {
    const parameter = asTypeormParameter(value, this.dataSource);
    return "sql" in parameter ? parameter.sql : this.bind(parameter.bound) + mark;
  }

  finish(sql: string, bound: readonly unknown[] = this.values): CompiledQuery {
    const values: unknown[] = [];
    const positions: number[] = [];
    // With its group, the pattern leaves each value's index between two pieces of text.
    const pieces = sql.split(OWN_PLACEHOLDER);
    for (let i = 1; i < pieces.length; i += 2) {
      const index = Number(pieces[i]);
      if (this.dialect.numberedPlaceholders) pieces[i] = `$${(positions[index] ??= values.push(bound[index]))}`;
      else {
        values.push(bound[index]);
        pieces[i] = "?";
      }
    }
    // Joined, since V8 would keep every piece of a text that was added up, while the statement waits its turn.
    return { text: pieces.join(""), values };
  }
}

interface Written<T> {
  statement: Statement;
  result: T;
}

/** Writes a statement. Where that meets scopes that answer later, it waits for them and writes it again. */
export function compose<T>(session: Session, write: (statement: Statement) => T): MaybePromise<Written<T>> {
  const statement = new Statement(session);
  const result = write(statement);
  if (!statement.waiting.length) return { statement, result };
  return Promise.all(statement.waiting).then(() => compose(session, write));
}
