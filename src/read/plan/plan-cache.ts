import type { FieldNode, GraphQLResolveInfo } from "graphql";
import type { Receipt } from "../../access/budget";
import { budgetOf } from "../../access/request";
import { remember } from "../../core/objects";
import { Alternatives } from "../../core/alternatives";
import type { Entity } from "../../model/entity";
import type { PlacedQuery } from "../../query/list-query";
import type { MemberUses } from "../../query/member-uses";
import { fieldOf, isChosenAlike, isSameField, type Switches } from "./collect-fields";
import { fillArguments, type NestedQuery, OpenArguments } from "./nested-arguments";
import type { ListOutput, Selection } from "./plan";
import { Planner, type RowForm } from "./planner";

export interface Planned<T> {
  plan: T;
  /** To be permitted anew for each caller. */
  uses: MemberUses;
  queries: readonly PlacedQuery[];
}

interface Entry extends Omit<Planned<unknown>, "queries"> {
  queries: readonly NestedQuery[];
  hasOpenArguments: boolean;
  identity: readonly unknown[];
  nodes: readonly FieldNode[];
  switches: Switches;
  receipt: Receipt;
}

/** The plans of each field of a parsed document, for as long as the server keeps that document. */
const plans = new WeakMap<FieldNode, Alternatives<Entry>>();

const noPlans = (): Alternatives<Entry> =>
  new Alternatives(({ receipt }) => receipt.reduce((sum, [, amount]) => sum + amount, 0));

/** Plans the field of `info`, or reuses a plan whose selected fields and `identity` are the same. */
export function planned<T>(
  info: GraphQLResolveInfo,
  identity: readonly unknown[],
  make: (planner: Planner) => T,
): Planned<T> {
  const whole = [...identity, info.operation, info.returnType];
  const budget = budgetOf(info);
  budget.check();
  const alternatives = remember(plans, info.fieldNodes[0] as FieldNode, noPlans);
  let entry = alternatives.find(
    (one) =>
      one.identity.every((part, i) => part === whole[i]) &&
      isSameField(one.nodes, info) &&
      isChosenAlike(one.switches, info),
  );
  if (entry) budget.repeat(entry.receipt);
  else {
    const planner = new Planner(info, budget);
    const [plan, receipt] = budget.record(() => make(planner));
    const { uses, queries } = planner;
    const { switches } = planner.fields;
    const hasOpenArguments = queries.some((query) => query instanceof OpenArguments);
    entry = { plan, uses, queries, hasOpenArguments, receipt, identity: whole, nodes: info.fieldNodes, switches };
    if (!uses.isTransformed) alternatives.add(entry);
  }
  if (!entry.hasOpenArguments) return entry as Planned<T>;
  const uses = entry.uses.copy();
  return { plan: entry.plan as T, uses, queries: fillArguments(info, budget, entry.queries, uses) };
}

const TOP = { path: [], depth: 0 };

export function planRows(info: GraphQLResolveInfo, entity: Entity, form: RowForm): Planned<Selection> {
  return planned(info, ["rows", entity, form], (planner) => planner.rows(entity, fieldOf(info), TOP, form));
}

export function planList(info: GraphQLResolveInfo, entity: Entity, form: RowForm): Planned<ListOutput> {
  return planned(info, ["list", entity, form], (planner) => planner.list(entity, fieldOf(info), TOP, form));
}
