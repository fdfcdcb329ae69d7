import type { SelectQueryBuilder } from "typeorm";
import { BadInputError, NotFoundError, SetupError } from "../core/errors";
import { type Class, type Fields, isFields } from "../core/objects";
import { inputDeclarationsOf, type InputRole } from "../model/declarations";
import type { Entity } from "../model/entity";
import type { Where } from "../model/query-types";
import { mappedModel } from "../model/registry";
import { and } from "../query/condition";
import { hasKey, keyArgumentName, notFound, parseKey } from "../query/keys";
import { type ListQuery, parseListQuery, parseTrustedWhere, topRules } from "../query/list-query";
import { defaultOrderOf, withKey } from "../query/order";
import { Usage } from "../query/usage";
import { typeBindingsIn } from "../read/bindings";
import { fetchList, fetchRows, type ListReach, unordered } from "../read/fetch";
import { asListResult, type ListResult } from "../read/list-result";
import { listOutput, type Selection, wholeEntities } from "../read/plan";
import { planList, planRows } from "../read/plan-cache";
import { type RequestData, sessionFor } from "../read/request";
import { forClient } from "../sql/database-error";
import { queryBuilderFor, selectedBy } from "../sql/door";
import type { Session } from "../sql/session";
import type { MutationName } from "../write/operations";
import { runMutation } from "../write/run";
import { writeRules } from "./entity-endpoints";
import type { ListArgs, WriteData } from "./types-of";

/** Adds conditions to a QueryBuilder of the entity. It may join, and may use `orWhere`. */
export type QueryCallback<T extends object> = (queryBuilder: SelectQueryBuilder<T>, alias: string) => unknown;

/** The application's own further condition. Like a scope it may use hidden columns, and nothing in it may be undefined. */
export type Narrow<T extends object> = { where?: Where<T>; query?: QueryCallback<T> } | QueryCallback<T>;

/** The value of a one-column key, or an object with the key's properties. */
export type Id<T> = string | number | bigint | Partial<T>;

/** Reads and writes for hand-written resolvers: planned from the GraphQL selection, and under the caller's scopes. */
export interface Repository<T extends object> {
  /** `args` are the client's, such as `typesOf(Entity).ListArgs`. For a field that is a plain list, no page means every row. */
  list(args?: ListArgs<T>, narrow?: Narrow<T>): Promise<ListResult<T>>;
  /** The first row in the default order. Throws a `NotFoundError` if there is none. */
  getOne(narrow?: Narrow<T>): Promise<T>;
  getOneOrNull(narrow?: Narrow<T>): Promise<T | null>;
  /** Throws a `NotFoundError` if there is no such row. */
  getById(id: Id<T>, narrow?: Narrow<T>): Promise<T>;
  /** Takes what the generated input takes, and hidden columns too. */
  create(data: WriteData<T>): Promise<T>;
  update(id: Id<T>, data: WriteData<T>, options?: { expectedVersion?: number }): Promise<T>;
  delete(id: Id<T>): Promise<true>;
}

function inputClassOf(value: unknown, role: InputRole): Class | undefined {
  const owner = isFields(value) ? (value.constructor as Class | undefined) : undefined;
  return owner && inputDeclarationsOf(owner).some((input) => input.entity && input.role === role) ? owner : undefined;
}

class EntityRepository implements Repository<object> {
  private readonly session: Session;

  constructor(
    private readonly entity: Entity,
    private readonly data: RequestData,
  ) {
    this.session = sessionFor(data, entity);
  }

  async list(given: ListArgs<object> = {}, narrow?: Narrow<object>): Promise<ListResult<object>> {
    const { entity, session } = this;
    const { info } = this.data;
    const planned = info && planList(info, entity, "entity");
    const output = planned?.plan ?? { ...listOutput("result", [wholeEntities(entity)]), total: true };
    const rules = topRules(entity, { filterInput: inputClassOf(given.where, "filter") });
    const paging = { ...rules.paging, allByDefault: output.shape === "array" };
    const usage = new Usage();
    const query = parseListQuery({ ...rules, paging }, given as Fields, usage);
    for (const used of planned ? [usage, planned.usage] : [usage]) await session.caller.permit(used);
    const [result] = await this.hidingErrors(async () => fetchList(session, await this.reach(query, narrow), output));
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
    const row = await this.first(unordered(entity, hasKey(entity, key)), narrow);
    if (!row) throw notFound(entity, key);
    return row;
  }

  create(data: object): Promise<object> {
    return this.write("create", { data }) as Promise<object>;
  }

  async update(id: Id<object>, data: object, options: { expectedVersion?: number } = {}): Promise<object> {
    return (await this.write("update", {
      ...this.keyArguments(id),
      data,
      expectedVersion: options.expectedVersion,
    })) as object;
  }

  async delete(id: Id<object>): Promise<true> {
    await this.write("delete", this.keyArguments(id));
    return true;
  }

  private keyArguments(id: unknown): Fields {
    const { given } = parseKey(this.entity, id, ["id"]);
    return Object.fromEntries(this.entity.key.map((column, i) => [keyArgumentName(column), given[i]]));
  }

  private async selection(): Promise<Selection> {
    const { info } = this.data;
    if (!info) return wholeEntities(this.entity);
    const { plan, usage } = planRows(info, this.entity, "entity");
    await this.session.caller.permit(usage);
    return plan;
  }

  private async first(query: ListQuery, narrow?: Narrow<object>): Promise<object | null> {
    const selection = await this.selection();
    const rows = await this.hidingErrors(async () =>
      fetchRows(this.session, await this.reach(query, narrow), selection),
    );
    return rows[0] ?? null;
  }

  private async reach(query: ListQuery, narrow: Narrow<object> = {}): Promise<ListReach> {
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
    const reach: ListReach = { query };
    if (where !== undefined || Object.hasOwn(narrow, "where")) {
      try {
        reach.query = { ...query, where: and([query.where, parseTrustedWhere(entity, where, ["where"])]) };
      } catch (error) {
        // An undefined filter is the developer's mistake; a value that does not fit may well be the client's.
        const isEmpty = error instanceof BadInputError && (where === undefined || error.issues[0]?.code === "empty");
        throw isEmpty ? new SetupError(`repositoryFor(${entity.name}): ${error.message}`) : error;
      }
    }
    if (callback) {
      const builder = queryBuilderFor(session, entity);
      await callback(builder, builder.alias);
      reach.restrict = (statement, source) => selectedBy(statement, source, entity, builder);
    }
    return reach;
  }

  private async write(name: MutationName, args: Fields): Promise<object | undefined> {
    const { entity } = this;
    if (entity.isView) throw new SetupError(`${entity.name} is a view, and cannot be written.`);
    const inputs = { createInput: inputClassOf(args.data, "create"), updateInput: inputClassOf(args.data, "update") };
    const rules = writeRules(entity, { ...inputs, mutationArguments: "data" });
    const selection = name === "delete" ? undefined : await this.selection();
    return runMutation(this.session, rules, name, false, async (mutation) => {
      await mutation.permit(args);
      await mutation.retrieve(args);
      await mutation.mutate(args);
      return selection && (await mutation.answer(selection))[0];
    });
  }

  private hidingErrors<R>(task: () => Promise<R>): Promise<R> {
    return task().catch((error: unknown) => Promise.reject(forClient(error, this.session) as Error));
  }
}

/** `resolverData` is `{ context, info }`, or a step. Without `info` the rows have every column. */
export function repositoryFor<T extends object>(entity: Class<T>, resolverData: RequestData): Repository<T> {
  const inSchema = resolverData.info && typeBindingsIn(resolverData.info.schema).get(entity)?.entity;
  return new EntityRepository(
    inSchema ?? mappedModel(entity, "repositoryFor()"),
    resolverData,
  ) as unknown as Repository<T>;
}
