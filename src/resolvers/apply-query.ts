import type { SelectQueryBuilder } from "typeorm";
import { badInput, SetupError } from "../core/errors";
import { type Class, type Context, type Fields, isGiven, isThenable, type MaybePromise } from "../core/objects";
import * as check from "../core/option-checks";
import { checkFilters, checkPerPage, type FilterSyntax, type PerPage } from "../core/settings";
import { FALSE } from "../dialects/common";
import { mappedModel } from "../model/registry";
import { entriesOf, unknownName } from "../query/aggregate-terms";
import { describeQuery, type ParsedQuery } from "../query/describe";
import { type ListQuery, parseListQuery, topRules } from "../query/list-query";
import { Usage } from "../query/usage";
import { Caller } from "../sql/caller";
import { QueryBuilderWriter } from "../sql/query-builder";
import { openSession } from "../sql/session";
import type { AnyQueryBuilder } from "../sql/statement";
import type { ListArgs } from "./types-of";

const PAGE_KEYS = ["page", "per_page", "perPage"];
const OFFSET_KEYS = ["limit", "first", "offset"];
const ORDER_KEYS = ["order_by", "orderBy", "sort"];
const KEYS = ["where", "filter", ...ORDER_KEYS, ...PAGE_KEYS, ...OFFSET_KEYS];

/** A filter, order and page. What comes from outside, as in the JSON syntax, is checked when it is applied. */
export type Query<T> = Omit<ListArgs<T>, "after" | "last" | "before">;

/** What `applyQuery` takes. */
export interface ApplyQueryOptions {
  /** Goes to scopes, guards and hooks. Meeting a scope or a guard without one is an error. */
  context?: Context;
  /** Sees the parsed query, and throws to refuse it. */
  validate?: (query: ParsedQuery) => MaybePromise<void>;
  /** With `["json"]` an empty `where` object is true, as in Hasura. Every spelling is taken either way. */
  filters?: readonly FilterSyntax[];
  perPage?: PerPage;
  /** A second object type of the entity, whose exposure and hook then apply. */
  as?: Class;
}

const checkOptions = check.shaped({
  context: check.anything,
  validate: check.aFunction,
  filters: checkFilters,
  perPage: checkPerPage,
  as: check.aFunction,
});

function parse(builder: AnyQueryBuilder, args: Fields, options: ApplyQueryOptions, usage: Usage): ListQuery {
  const problems = checkOptions(options, "applyQuery()");
  const main = builder.expressionMap.mainAlias;
  if (!main?.hasMetadata) problems.push("applyQuery() needs a QueryBuilder that selects from an entity.");
  if (problems.length) throw new SetupError(problems);
  const entity = mappedModel(options.as ?? main?.metadata.target, "applyQuery()");
  if (entity.entityClass !== main?.metadata.target)
    throw new SetupError(`applyQuery(): ${entity.name} is no type of ${main?.metadata.name}.`);

  for (const [key] of entriesOf(args, [], "a query"))
    if (!KEYS.includes(key)) throw unknownName([key], "part of a query named", key, KEYS);
  const [byPage, byOffset] = [PAGE_KEYS, OFFSET_KEYS].map((keys) => keys.find((key) => isGiven(args[key])));
  if (byPage && byOffset) throw badInput([byOffset], `Give ${byPage} or ${byOffset}, not both.`);
  if (isGiven(args.limit) && isGiven(args.first)) throw badInput(["first"], "Give limit or first, not both.");
  const rules = topRules(entity, {
    filters: options.filters,
    perPage: options.perPage,
    pagination: byOffset ? "offset" : "page",
  });
  const query = parseListQuery(
    { ...rules, lenient: true, paging: { ...rules.paging, allByDefault: true } },
    args,
    usage,
  );
  // A builder that selects sums, say, cannot be ordered by the key.
  const selectsEntity = builder.expressionMap.selects.some(({ selection }) => selection === builder.alias);
  return selectsEntity || byPage || byOffset || ORDER_KEYS.some((key) => isGiven(args[key]))
    ? query
    : { ...query, order: [] };
}

/** Runs the tasks in turn, and stays synchronous for as long as they do. */
function inTurn(tasks: readonly (() => unknown)[]): MaybePromise<void> {
  for (const [i, task] of tasks.entries()) {
    const result = task();
    if (isThenable(result)) return Promise.resolve(result).then(() => inTurn(tasks.slice(i + 1)));
  }
}

/** Applies a filter, order and page, in any of the three syntaxes, to the application's own QueryBuilder. */
export function applyQuery<T extends object>(
  queryBuilder: SelectQueryBuilder<T>,
  query: Query<NoInfer<T>>,
  options?: Omit<ApplyQueryOptions, "context" | "validate"> & { context?: undefined; validate?: undefined },
): SelectQueryBuilder<T>;
/** With a `context` or a `validate`, await the result: scopes, guards and `validate` may be asynchronous. */
export function applyQuery<T extends object>(
  queryBuilder: SelectQueryBuilder<T>,
  query: Query<NoInfer<T>>,
  options: ApplyQueryOptions,
): MaybePromise<SelectQueryBuilder<T>>;
export function applyQuery(
  builder: AnyQueryBuilder,
  args: object,
  options: ApplyQueryOptions = {},
): MaybePromise<AnyQueryBuilder> {
  const usage = new Usage();
  const query = parse(builder, args as Fields, options, usage);
  const session = openSession(new Caller(options.context), builder.connection.manager, false);
  // TypeORM itself leaves out the builder's deleted rows, unless it is told not to.
  const access = { withDeleted: true };
  const map = builder.expressionMap;
  const own = map.extraAppendedAndWhereCondition;
  // Until all is applied the builder matches nothing, so a forgotten `await` shows no row.
  map.extraAppendedAndWhereCondition = FALSE;
  const applied = inTurn([
    () => session.caller.permit(usage),
    () => options.validate?.(describeQuery(query, [])),
    () => QueryBuilderWriter.prepare(session, query, access),
    () => {
      map.extraAppendedAndWhereCondition = own;
      const writer = new QueryBuilderWriter(session, builder, query);
      writer.access(access);
      writer.filter();
      writer.sort();
      writer.page();
    },
  ]);
  return applied ? applied.then(() => builder) : builder;
}
