import type { GraphQLResolveInfo } from "graphql";
import type { ResolverData } from "type-graphql";
import { type Fields, isGiven } from "../core/objects";
import { ALWAYS } from "../query/condition";
import { hasKey, parseKey } from "../query/keys";
import { type ListQuery, type ListRules, parseListQuery } from "../query/list-query";
import { argument } from "../query/page";
import { Usage } from "../query/usage";
import { fetchAggregates } from "../read/aggregates";
import { fetchList, fetchRows, type ListReach, unordered } from "../read/fetch";
import { overriddenReach } from "../read/overridden-list";
import type { ListOutput, Selection } from "../read/plan";
import { planList, type Planned, planRows } from "../read/plan-cache";
import type { RowForm } from "../read/planner";
import { sessionFor } from "../read/request";
import { forClient } from "../sql/database-error";
import { selectedBy } from "../sql/door";
import { QueryBuilderWriter } from "../sql/query-builder";
import type { Session } from "../sql/session";
import type { AnyQueryBuilder } from "../sql/statement";
import { ALL_STEPS, type AnyResolver, BUILDER_STEPS, overrides, ROW_STEPS } from "./list-resolver";
import { StepRunner } from "./step-runner";
import { DEFAULTS } from "./steps";

type QueryName = "item" | "list";

interface Prepared {
  query: ListQuery;
  planned: Planned<ListOutput | Selection>;
  fetch(reach: ListReach): Promise<unknown>;
}

async function prepare(
  session: Session,
  name: QueryName,
  rules: ListRules,
  args: Fields,
  info: GraphQLResolveInfo,
  form: RowForm,
): Promise<Prepared> {
  const { entity } = rules;
  const usage = new Usage();
  let prepared: Prepared;
  if (name === "list") {
    const planned = planList(info, entity, form);
    const fetch = async (reach: ListReach): Promise<unknown> => (await fetchList(session, reach, planned.plan))[0];
    prepared = { query: parseListQuery(rules, args, usage), planned, fetch };
  } else {
    const planned = planRows(info, entity, form);
    const fetch = async (reach: ListReach): Promise<unknown> =>
      (await fetchRows(session, reach, planned.plan))[0] ?? null;
    for (const column of entity.key) usage.probe(column);
    prepared = { query: unordered(entity, hasKey(entity, parseKey(entity, args, []))), planned, fetch };
  }
  prepared.query.withDeleted = argument(args, "with_deleted", "withDeleted") === true;
  for (const used of [usage, prepared.planned.usage]) {
    const permitted = session.caller.permit(used);
    if (permitted) await permitted;
  }
  return prepared;
}

/** The list as the resolver's overridden QueryBuilder steps shape it. */
async function reachThroughSteps(session: Session, runner: StepRunner, query: ListQuery): Promise<ListReach> {
  const { entity, withDeleted } = query;
  const writer = (builder: AnyQueryBuilder): QueryBuilderWriter => new QueryBuilderWriter(session, builder, query);
  await QueryBuilderWriter.prepare(session, query, { withDeleted });
  Object.assign(runner.step[DEFAULTS], {
    applyFilter: (builder: AnyQueryBuilder) => writer(builder).filter(),
    applySort: (builder: AnyQueryBuilder) => writer(builder).sort(),
    applyPage: (builder: AnyQueryBuilder) => writer(builder).page(),
    async getCount(builder: AnyQueryBuilder) {
      const reach: ListReach = {
        query: { ...query, where: ALWAYS },
        restrict: (statement, source) => selectedBy(statement, source, entity, builder),
      };
      return (await fetchAggregates(session, reach, [{}]))[0]?.count as number;
    },
  });
  const filtered = await runner.shape("applyFilter", await runner.buildQuery());
  // Added last, so that no step can drop it.
  writer(filtered.withDeleted()).access({ withDeleted });
  return overriddenReach(session, query, filtered, {
    sortAndPage: async (builder) => runner.shape("applyPage", await runner.shape("applySort", builder)),
    count: (builder) => runner.resolver.getCount(builder, runner.step),
  });
}

async function runSteps(
  session: Session,
  resolver: AnyResolver,
  name: QueryName,
  rules: ListRules,
  data: ResolverData,
): Promise<unknown> {
  const runner = new StepRunner(resolver, name, data, session, rules.entity);
  const { step } = runner;
  await resolver.preResolve(step);
  const prepared = await prepare(
    session,
    name,
    rules,
    step.args,
    data.info,
    overrides(resolver, ROW_STEPS) ? "whole entity" : "any",
  );
  const { query } = prepared;
  await runner.validateQueries([{ query, path: [] }, ...prepared.planned.queries]);

  let result: unknown;
  const found = (value: unknown): unknown => {
    const rows = name === "item" ? [value].filter(isGiven) : ((value as { items?: object[] }).items ?? []);
    runner.setRows(rows, name === "item");
    return (result = value);
  };
  step[DEFAULTS].retrieve = async () => {
    const throughSteps = name === "list" && overrides(resolver, BUILDER_STEPS);
    return found(
      await prepared.fetch(
        throughSteps
          ? await reachThroughSteps(session, runner, query)
          : { query, restrict: await runner.restriction() },
      ),
    );
  };
  const returned = await resolver.retrieve(step);
  if (returned !== undefined) found(returned);
  else if (result === undefined && !step.row) await step[DEFAULTS].retrieve();
  await resolver.authorize(step);
  await resolver.validate(step);
  await resolver.mutate(step);
  return runner.postResolve(name === "item" ? (step.row ?? null) : result);
}

export async function runQuery(
  resolver: object,
  name: QueryName,
  rules: ListRules,
  data: ResolverData,
): Promise<unknown> {
  const session = sessionFor(data, rules.entity);
  try {
    if (overrides(resolver, ALL_STEPS)) return await runSteps(session, resolver as AnyResolver, name, rules, data);
    const { query, fetch } = await prepare(session, name, rules, data.args, data.info, "any");
    return await fetch({ query });
  } catch (error) {
    throw forClient(error, session);
  }
}
