import {
  getNamedType,
  getNullableType,
  type GraphQLResolveInfo,
  isAbstractType,
  isListType,
  isObjectType,
} from "graphql";
import type { RequestData } from "../access/request";
import { BadInputError, NotFoundError, SetupError } from "../core/errors";
import { ancestry, type Class, type Fields, isFields, isGiven, remember, toList } from "../core/objects";
import type { Pagination } from "../core/settings";
import { classFor, type EntityTarget, inputDeclarationsOf, type InputRole } from "../model/declarations";
import { columnWithRole, type Entity } from "../model/entity";
import { mappedModel } from "../model/registry";
import { fieldBindingOf, typeBindingOf, typeBindingsIn } from "../model/schema-bindings";
import { DEFAULTS, type RunningStep } from "../operations/steps/step";
import { and } from "../query/condition";
import { dataArgumentName, keyAsArguments, notFound, parseKey, queryByKey } from "../query/keys";
import {
  type ListQuery,
  type ListRules,
  parseListQuery,
  parseTrustedWhere,
  parseWithDeleted,
  topRules,
  unordered,
} from "../query/list-query";
import { MemberUses } from "../query/member-uses";
import { defaultOrderOf, withKey } from "../query/order";
import { argument } from "../query/page";
import { fetchList, fetchRows, type ListCriteria } from "../read/fetch/fetch";
import { asListResult, type ListResult } from "../read/hydrate/list-result";
import { listOutput, type ListOutput, type Selection, wholeEntities } from "../read/plan/plan";
import { planList, planRows } from "../read/plan/plan-cache";
import { chargeAnswer } from "../read/resolve/answer-size";
import { queryBuilderFor, selectedBy } from "../sql/compile/table-door";
import { hidingErrors } from "../sql/connection/database-error";
import { type Session, sessionFor } from "../sql/session";
import { answersTrue, isBatch, type MutationName, writeRules } from "../write/input/operations";
import { preloadRules } from "../write/preload-rules";
import { withRetries } from "../write/retry";
import type { Id, Narrow, Repository, UpdateOptions, UpsertOptions } from "./repository-types";
import type { ListArgs } from "./types-of";

/** The further input that `value` is an instance of, or whose subclass it is an instance of. */
function inputClassOf(value: unknown, role: InputRole): Class | undefined {
  const owners = isFields(value) ? ancestry(value.constructor as Class) : [];
  return owners.find((owner) => inputDeclarationsOf(owner).some((input) => input.entity && input.role === role));
}

const PAGE_ARGUMENTS: [Pagination, string[]][] = [
  ["page", ["page", "per_page", "perPage"]],
  ["offset", ["limit", "offset"]],
  ["cursor", ["first", "after", "last", "before"]],
];

function paginationOf(names: readonly string[]): Pagination | undefined {
  return PAGE_ARGUMENTS.find(([, own]) => own.some((name) => names.includes(name)))?.[0];
}

/** Whether the field returns the entity's rows: bare, or in a generated list result or connection. */
function returnsRowsOf(entity: Entity, { schema, returnType }: GraphQLResolveInfo): boolean {
  let type = getNamedType(returnType);
  for (const name of ["items", "edges", "node"]) {
    const part = isObjectType(type) ? type.getFields()[name] : undefined;
    if (part && fieldBindingOf(part)?.kind === "part") type = getNamedType(part.type);
  }
  return (isAbstractType(type) ? schema.getPossibleTypes(type) : [type]).some((concrete) => {
    const returned = typeBindingOf(concrete)?.entity;
    return returned && [returned, ...returned.supertypes].some((one) => one.entityClass === entity.entityClass);
  });
}

/** Statements are kept with their selection, so each entity has one. */
const wholeRows = new WeakMap<Entity, Selection>();
const wholeRowsOf = (entity: Entity): Selection => remember(wholeRows, entity, wholeEntities);

class EntityRepository implements Repository<object> {
  private readonly session: Session;

  constructor(
    private readonly entity: Entity,
    private readonly data: RequestData,
  ) {
    this.session = sessionFor(data, entity);
  }

  async list(given?: ListArgs<object> | null, narrow?: Narrow<object>): Promise<ListResult<object>> {
    const { session } = this;
    const args = (given ?? {}) as Fields;
    session.caller.budget.chargeArguments(args);
    const output = await this.output();
    const uses = new MemberUses();
    const query = parseListQuery(this.listRules(args, output), args, uses);
    query.withDeleted = this.stepRules && parseWithDeleted(this.entity, args, uses);
    await session.caller.permit(uses);
    const [result] = await hidingErrors(session, async () =>
      fetchList(session, await this.criteria(query, narrow), output),
    );
    this.charged(result);
    return output.shape === "array" ? asListResult(result as object[]) : (result as ListResult<object>);
  }

  async getOne(narrow?: Narrow<object>): Promise<object> {
    const row = await this.getOneOrNull(narrow);
    if (!row) throw new NotFoundError(`There is no such ${this.entity.name}.`);
    return row;
  }

  getOneOrNull(narrow?: Narrow<object>): Promise<object | null> {
    const { entity } = this;
    return this.first(
      { ...unordered(entity), order: withKey(entity, defaultOrderOf(entity)), page: { limit: 1, offset: 0 } },
      narrow,
    );
  }

  async getById(id: Id<object>, narrow?: Narrow<object>): Promise<object> {
    const { entity } = this;
    const key = parseKey(entity, id, ["id"]);
    const row = await this.first(queryByKey(entity, key), narrow);
    if (!row) throw notFound(entity, key);
    return row;
  }

  async create(data: object): Promise<object> {
    return (await this.write("create", { data }))[0] as object;
  }

  async update(id: Id<object>, data: object, options: UpdateOptions<object> = {}): Promise<object> {
    const { expectedVersion, inc, merge } = options;
    const args = { ...this.keyArguments(id), [dataArgumentName(this.entity)]: data, expectedVersion, inc, merge };
    return (await this.write("update", args))[0] as object;
  }

  async upsert(data: object, { on, update }: UpsertOptions<object>): Promise<object> {
    return (await this.write("upsert", { data, on, update }))[0] as object;
  }

  upsertMany(data: readonly object[], { on, update }: UpsertOptions<object>): Promise<object[]> {
    return this.write("upsert_many", { data, on, update });
  }

  async purge(id: Id<object>): Promise<true> {
    const { entity } = this;
    if (!columnWithRole(entity, "deleteDate"))
      throw new SetupError(`${entity.name} has no @DeleteDateColumn, so there is nothing to purge.`);
    await this.write("purge", this.keyArguments(id));
    return true;
  }

  async delete(id: Id<object>): Promise<true> {
    await this.write("delete", this.keyArguments(id));
    return true;
  }

  /** Charges rows that have the form of the field's answer. A step's are charged when its operation answers. */
  private charged<T>(value: T): T {
    const { info } = this.data;
    return info && !(DEFAULTS in this.data) && returnsRowsOf(this.entity, info) ? chargeAnswer(info, value) : value;
  }

  private keyArguments(id: unknown): Fields {
    const { given } = parseKey(this.entity, id, ["id"]);
    return keyAsArguments(this.entity, (_, i) => given[i]);
  }

  /** Inside a step of the entity's own list, that list's rules hold. */
  private get stepRules(): ListRules | undefined {
    const rules = (this.data as Partial<RunningStep>)[DEFAULTS]?.listRules;
    return rules?.entity.entityClass === this.entity.entityClass ? rules : undefined;
  }

  private listRules(args: Fields, output: ListOutput): ListRules {
    const { info } = this.data;
    const [filterInput, orderInput] = [
      inputClassOf(args.where, "filter"),
      inputClassOf(toList(argument(args, "order_by", "orderBy"))[0], "order"),
    ];
    const rules = this.stepRules ?? topRules(this.entity, { filterInput, orderInput });
    const asked = paginationOf(Object.keys(args).filter((name) => isGiven(args[name])));
    const offered = paginationOf(info?.parentType.getFields()[info.fieldName]?.args.map(({ name }) => name) ?? []);
    const isUnpaged = !asked && !offered && info !== undefined && isListType(getNullableType(info.returnType));
    const pagination = output.shape === "connection" ? "cursor" : (asked ?? rules.paging.pagination);
    return { ...rules, paging: { ...rules.paging, pagination: isUnpaged ? "none" : pagination } };
  }

  /**
   * In a mutation or a step the rows are there to be looked at, changed or published, and are not simply the answer.
   * So they get every column, and their relations are read only when the answer is written.
   */
  private get needsWholeRows(): boolean {
    const { info } = this.data;
    return DEFAULTS in this.data || info?.parentType === info?.schema.getMutationType();
  }

  private async output(): Promise<ListOutput> {
    const { entity } = this;
    const { info } = this.data;
    const whole = wholeRowsOf(entity);
    const isList = info && isListType(getNullableType(info.returnType));
    if (!info || !returnsRowsOf(entity, info))
      return { ...listOutput(isList ? "array" : "result", [whole]), total: !isList };
    const { plan, uses } = planList(info, entity, "entity");
    await this.session.caller.permit(uses);
    if (!this.needsWholeRows) return plan;
    return { ...plan, selections: plan.selections.length ? plan.selections.map(() => whole) : [whole] };
  }

  private async planAnswer(): Promise<{ plan: Selection; uses?: MemberUses }> {
    const { entity } = this;
    const { info } = this.data;
    if (!info || DEFAULTS in this.data) return { plan: wholeRowsOf(entity) };
    // Planned in any case, so that a selection which will be refused writes nothing.
    const planned = planRows(info, entity, "entity");
    await this.session.caller.permit(planned.uses);
    return this.needsWholeRows ? { plan: wholeRowsOf(entity) } : planned;
  }

  private async first(query: ListQuery, narrow?: Narrow<object>): Promise<object | null> {
    const { plan } = await this.planAnswer();
    const rows = await hidingErrors(this.session, async () =>
      fetchRows(this.session, await this.criteria(query, narrow), plan),
    );
    return this.charged(rows[0] ?? null);
  }

  private async criteria(query: ListQuery, narrow: Narrow<object> = {}): Promise<ListCriteria> {
    const { entity, session } = this;
    const {
      where,
      query: callback,
      ...rest
    } = typeof narrow === "function" ? { where: undefined, query: narrow } : narrow;
    const [stray] = Object.keys(rest);
    if (stray)
      throw new SetupError(
        `repositoryFor(${entity.name}) takes { where, query } or a function, not "${stray}". Put conditions under "where".`,
      );
    const criteria: ListCriteria = { query };
    if (where !== undefined || Object.hasOwn(narrow, "where")) {
      try {
        criteria.query = { ...query, where: and([query.where, parseTrustedWhere(entity, where, ["where"])]) };
      } catch (error) {
        // An undefined filter is the developer's mistake; a value that does not fit may well be the client's.
        const isEmpty = error instanceof BadInputError && (where === undefined || error.issues[0]?.code === "empty");
        throw isEmpty ? new SetupError(`repositoryFor(${entity.name}): ${error.message}`) : error;
      }
    }
    if (callback) {
      const builder = queryBuilderFor(session, entity);
      await callback(builder, builder.alias);
      criteria.restrict = (statement, source) => selectedBy(statement, source, entity, builder);
    }
    return criteria;
  }

  private async write(name: MutationName, args: Fields): Promise<object[]> {
    const { entity } = this;
    if (entity.isView) throw new SetupError(`${entity.name} is a view, and cannot be written.`);
    const [data] = toList(args[name === "update" ? dataArgumentName(entity) : "data"]);
    const inputs = { createInput: inputClassOf(data, "create"), updateInput: inputClassOf(data, "update") };
    const rules = writeRules(entity, { ...inputs, mutationArguments: "data" });
    const answer = answersTrue(name) ? undefined : await this.planAnswer();
    await preloadRules(this.session, rules, name, args, answer?.uses);
    return withRetries(this.session, rules, name, false, async (mutation) => {
      await mutation.permit(args);
      await mutation.retrieve(args);
      await mutation.mutate(args);
      const rows = answer ? await mutation.answer(answer.plan) : [];
      if (answer) this.charged(isBatch(name) ? rows : rows[0]);
      return rows;
    });
  }
}

/**
 * Reads and writes an entity from a hand-written resolver. `resolverData` is `{ context, info }`, or a step. In a query
 * the rows have their key and the selected columns; in a mutation, in a step or without `info` they have every column.
 */
export function repositoryFor<T extends object>(entity: EntityTarget<T>, resolverData: RequestData): Repository<T> {
  if (!isFields(resolverData) || !("context" in resolverData))
    throw new SetupError("repositoryFor() takes { context, info } after the entity, or a step.");
  const typeClass = classFor(entity);
  const inSchema = resolverData.info && typeBindingsIn(resolverData.info.schema).get(typeClass)?.entity;
  return new EntityRepository(
    inSchema ?? mappedModel(typeClass, "repositoryFor()"),
    resolverData,
  ) as unknown as Repository<T>;
}
