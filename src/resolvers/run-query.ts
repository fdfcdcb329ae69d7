import type { GraphQLResolveInfo } from "graphql";
import type { ResolverData } from "type-graphql";
import { SetupError } from "../core/errors";
import { type Fields, isGiven } from "../core/objects";
import { hasKey, parseKey } from "../query/keys";
import { type ListQuery, type ListRules, parseListQuery, unordered } from "../query/list-query";
import { argument } from "../query/page";
import { Usage } from "../query/usage";
import { fetchList, fetchRows, type ListReach } from "../read/fetch";
import type { ListOutput, Selection } from "../read/plan";
import { planList, type Planned, planRows } from "../read/plan-cache";
import type { RowForm } from "../read/planner";
import { sessionFor } from "../read/request";
import { forClient } from "../sql/database-error";
import type { Session } from "../sql/session";
import { BuilderSteps } from "./builder-steps";
import { ALL_STEPS, type AnyResolver, BUILDER_STEPS, overrides, ROW_STEPS } from "./list-resolver";
import { StepRunner } from "./step-runner";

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

async function runSteps(
  session: Session,
  resolver: AnyResolver,
  name: QueryName,
  rules: ListRules,
  data: ResolverData,
): Promise<unknown> {
  const runner = new StepRunner(resolver, name, data, session, rules.entity);
  const { step } = runner;
  if (name === "list") runner.setDefaults({ listRules: rules });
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
    if (name === "list" && (Array.isArray(value) || !isGiven(value))) {
      throw new SetupError(
        `For a list of ${rules.entity.name}, retrieve must return what super.retrieve(step) or repositoryFor(…).list(…) does.`,
      );
    }
    const rows = name === "item" ? [value].filter(isGiven) : ((value as { items?: object[] }).items ?? []);
    runner.setRows(rows, name === "item");
    return (result = value);
  };
  const retrieve = async (): Promise<unknown> => {
    const throughSteps = name === "list" && overrides(resolver, BUILDER_STEPS);
    return found(
      await prepared.fetch(
        throughSteps
          ? await new BuilderSteps(session, runner, query).reach()
          : { query, restrict: await runner.restriction() },
      ),
    );
  };
  runner.setDefaults({ retrieve });
  const returned = await resolver.retrieve(step);
  if (returned !== undefined) found(returned);
  else if (result === undefined && !step.row) await retrieve();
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
