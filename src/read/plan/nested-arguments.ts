import type { GraphQLResolveInfo } from "graphql";
import { type Budget, costOfTerms } from "../../access/budget";
import type { Caller } from "../../access/caller";
import { requestKey } from "../../access/request";
import type { Path } from "../../core/errors";
import { type Fields, gather, isGiven, remember } from "../../core/objects";
import { settings } from "../../core/settings";
import type { Entity, Relation } from "../../model/entity";
import { ALWAYS, and } from "../../query/condition";
import { type Grouping, parseGrouping } from "../../query/grouping";
import { parseJsonPath } from "../../query/json-paths";
import {
  type ListQuery,
  parseFilters,
  parseListQuery,
  type PlacedQuery,
  relationRules,
  unordered,
  whereStyle,
} from "../../query/list-query";
import type { MemberUses } from "../../query/member-uses";
import { FieldCollector, type SelectedField } from "./collect-fields";

// The arguments of the fields inside a selection. Those that hold a variable are parsed for each request, not planned.

/** Reads the arguments of one field. A plan may keep it, so it must hold nothing of a request. */
export interface ArgumentParser<T> {
  parse(args: Fields, uses: MemberUses): T;
  /** What `validateQuery` is asked about. */
  queriesOf(parsed: T): PlacedQuery[];
}

export function relationArguments(relation: Relation, aggregated: boolean, path: Path): ArgumentParser<ListQuery> {
  const rules = relationRules(relation);
  return {
    parse: (args, uses) =>
      aggregated
        ? unordered(rules.entity, parseFilters(rules, args, uses, path))
        : parseListQuery(rules, args, uses, path),
    queriesOf: (query) => [{ query, path }],
  };
}

export function groupsArguments(entity: Entity, path: Path): ArgumentParser<Grouping> {
  return {
    parse: (args, uses) => parseGrouping(entity, args, whereStyle(settings), uses, path),
    queriesOf({ order, limit, truncation, ...grouping }) {
      const where = and([grouping.where, grouping.having]);
      const isPlain = where === ALWAYS && !order.length && limit === Infinity && !truncation;
      return isPlain ? [] : [{ query: { entity, where, order, page: { limit, offset: 0 }, truncation }, path }];
    },
  };
}

/** Refuses a wrong `path` of a JSON column once, and not in every row. */
export const PATH_ARGUMENT: ArgumentParser<unknown> = {
  parse: ({ path }) => isGiven(path) && parseJsonPath(path, ["path"]),
  queriesOf: () => [],
};

/** Arguments that hold a variable, as a plan keeps them. */
export class OpenArguments<T> {
  constructor(
    readonly field: SelectedField,
    readonly parser: ArgumentParser<T>,
  ) {}
}

export type NestedArguments<T> = T | OpenArguments<T>;
export type NestedQuery = PlacedQuery | OpenArguments<unknown>;

const filledByRequest = new WeakMap<object, Map<object, unknown>>();

/** Parses a plan's open arguments for one request, adds what they use to `uses`, and gives all its queries. */
export function fillArguments(
  info: GraphQLResolveInfo,
  budget: Budget,
  queries: readonly NestedQuery[],
  uses: MemberUses,
): PlacedQuery[] {
  const filled = remember(filledByRequest, requestKey(info), () => new Map<object, unknown>());
  const fields = new FieldCollector(info, budget);
  return gather(queries, (open) => {
    if (!(open instanceof OpenArguments)) return [open];
    const parsed = open.parser.parse(fields.argumentsOf(open.field), uses);
    budget.require("memory", costOfTerms(uses));
    filled.set(open, parsed);
    return open.parser.queriesOf(parsed);
  });
}

/** A plan's arguments, as the caller's request has them. */
export function argumentsFor<T extends object>({ request }: Caller, planned: NestedArguments<T>): T {
  if (!(planned instanceof OpenArguments)) return planned;
  const filled = request && filledByRequest.get(request)?.get(planned);
  if (!filled) throw new Error("A plan was run outside the request that gave its variables.");
  return filled as T;
}
