import { isDeepStrictEqual } from "node:util";
import { BadInputError, type Path } from "../core/errors";
import { spell } from "../core/naming";
import { type Fields, isGiven, isPlain, toList } from "../core/objects";
import { columnWithRole } from "../model/entity";
import { tableColumn, tableOf } from "../model/tables";
import { keyArgumentName } from "../query/keys";
import { Usage } from "../query/usage";
import { fetchByKeys, unordered } from "../read/fetch";
import type { Selection } from "../read/plan";
import type { Session } from "../sql/session";
import { applyWrites, assignValues, outOfScope, requireInScope, requireWritesInScope } from "./apply";
import { checkForeignKeys, checkRequiredColumns, findReferences } from "./check-links";
import { checkRules } from "./check-rules";
import { checkUnique } from "./check-unique";
import { settleLinks } from "./link-changes";
import type { Loading, Restriction } from "./load";
import { isDelete, isFlat, type MutationName, type WriteRules } from "./operations";
import { InputParser } from "./parse-input";
import { remove, setDeleted } from "./persist";
import { checkVersion, columnsNamed, parseTargetFilter, rowsByKey, rowsWhere, rowToUpsert } from "./targets";
import { TrackedRow } from "./tracked-row";
import { everyWrite, type RowWrite } from "./write-plan";

interface Draft {
  parser: InputParser;
  writes: RowWrite[];
  /** The arguments that it was made from, if a step could change them. */
  args: unknown;
  checked?: boolean;
}

/** A deep copy of lists and plain objects, which a step may then change freely. */
export function copyInput<T>(value: T, depth = 0): T {
  // Anything this deep is refused later, by name.
  if (depth > 100) return value;
  if (Array.isArray(value)) return value.map((item: unknown) => copyInput(item, depth + 1)) as T;
  if (!isPlain(value)) return value;
  return Object.fromEntries(Object.entries(value).map(([key, item]) => [key, copyInput(item, depth + 1)])) as T;
}

/** One attempt at one mutation, inside its transaction. Its methods are what the default steps do. */
export class Mutation {
  rows: TrackedRow[] = [];
  private draft?: Draft;
  /** For an upsert: whether it found its row. */
  private found = false;

  /** `argsMayChange` says that application code runs between the steps. */
  constructor(
    private readonly session: Session,
    private readonly rules: WriteRules,
    private readonly operation: MutationName,
    private readonly argsMayChange: boolean,
  ) {}

  get writes(): RowWrite[] {
    return everyWrite(this.draft?.writes ?? []);
  }

  /** Checks the guards on what the client itself sent, before any step adds to it. */
  async permit(args: Fields): Promise<void> {
    const { entity } = this.rules;
    const usage = new Usage();
    if (this.operation.endsWith("_where")) parseTargetFilter(this.rules, args, usage);
    else if (!this.operation.startsWith("create") && this.operation !== "upsert")
      for (const column of entity.key) usage.probe(column);
    if (this.operation === "upsert") for (const column of columnsNamed(entity, args.on, "on")) usage.probe(column);
    await this.session.caller.permit(usage);
    await this.session.caller.permit(this.parse(args, false).parser.usage);
  }

  async retrieve(args: Fields, restrict?: Restriction): Promise<void> {
    const { session, rules, operation } = this;
    const { entity } = rules;
    const access = {
      actions: ["read", isDelete(operation) ? "delete" : "update"] as const,
      withDeleted: operation === "restore",
    };
    const loading: Loading = { entity, access, restrict };
    if (operation.endsWith("_where"))
      this.rows = await rowsWhere(session, loading, parseTargetFilter(rules, args, new Usage()));
    else if (operation.startsWith("create") || operation === "upsert") {
      const writes = this.current(args).writes;
      const existing =
        operation === "upsert" &&
        (await rowToUpsert(session, loading, writes[0] as RowWrite, columnsNamed(entity, args.on, "on")));
      this.rows = existing ? [existing] : writes.map(({ row }) => row);
      if (!existing) return;
      this.found = true;
    } else {
      const updates = toList(args.updates).map((one, i) => ({ args: one as Fields, path: ["updates", i] }));
      const sources = operation === "update_many" ? updates : [{ args, path: [] }];
      this.rows = await rowsByKey(session, loading, sources);
      this.rows.forEach((row, i) => checkVersion(entity, row, sources[i]?.args ?? {}));
    }
    this.draft = undefined;
  }

  /** Takes the entities that an overridden step has written by itself as the rows to answer with. */
  adopt(entities: readonly Fields[]): void {
    const table = tableOf(this.session.dataSource, this.rules.entity);
    this.rows = entities.map(
      (entity) => this.rows.find((row) => row.entity === entity) ?? new TrackedRow(table, entity),
    );
  }

  /** Runs every check, and reports all that fail together. */
  async validate(args: Fields): Promise<void> {
    const draft = this.current(args);
    if (draft.checked) return;
    const { session } = this;
    const { parser } = draft;
    const { issues } = parser;
    const writes = everyWrite(draft.writes);
    const links = writes.flatMap((write) => write.links);
    checkRequiredColumns(writes, issues);
    await checkRules(writes, issues);
    await findReferences(session, links, issues);
    await checkForeignKeys(session, writes, issues);
    await settleLinks(session, writes, issues);
    await checkUnique(session, writes, issues);
    if (issues.all.length) throw new BadInputError(issues.all);
    parser.count(
      links.reduce((sum, one) => sum + (one.replaces && !one.link.isManyToMany ? one.toUnlink.length : 0), 0),
    );
    draft.checked = true;
  }

  /** Writes. The checks run first if they have not yet, so no step can skip them by mistake. */
  async mutate(args: Fields): Promise<void> {
    const { session, rows, operation } = this;
    const { entity } = this.rules;
    const deletedAt = columnWithRole(entity, "deleteDate");
    if (isDelete(operation)) return deletedAt ? setDeleted(session, rows, true) : remove(session, rows);
    if (operation === "restore") {
      const deleted = rows.filter((row) => deletedAt && isGiven(row.held(tableColumn(row.table, deletedAt))));
      await setDeleted(session, deleted, false);
      return requireInScope(session, entity, "update", deleted);
    }
    await this.validate(args);
    const { writes } = this.current(args);
    await applyWrites(session, writes);
    await requireWritesInScope(session, writes);
  }

  /** Reads the rows through the ordinary read path. A hook may no longer select them, but a scope must. */
  async answer(selection: Selection): Promise<object[]> {
    const { entity } = this.rules;
    const { primaryColumns } = tableOf(this.session.dataSource, entity);
    const reach = { query: unordered(entity), access: { withoutHooks: true, withDeleted: true } };
    const found = await fetchByKeys(
      this.session,
      reach,
      selection,
      primaryColumns,
      this.rows.map((row) => row.key()),
    );
    if (!found.every(isGiven)) throw outOfScope(entity);
    return found;
  }

  private current(args: Fields): Draft {
    const { draft } = this;
    return draft && (!this.argsMayChange || isDeepStrictEqual(draft.args, copyInput(args)))
      ? draft
      : this.parse(args, true);
  }

  /** The input objects, each with its path and the index of its row. */
  private inputs(args: Fields, forRows: boolean): { data: unknown; path: Path }[] {
    const { operation, rules } = this;
    if (isDelete(operation) || operation === "restore") return [];
    if (operation === "create_many") return toList(args.data).map((data, i) => ({ data, path: ["data", i] }));
    if (operation === "update_many")
      return toList(args.updates).map((one, i) => ({ data: (one as Fields).data, path: ["updates", i, "data"] }));
    if (isFlat(rules, operation)) {
      const others =
        operation === "update" ? [...rules.entity.key.map(keyArgumentName), spell("expected_version")] : [];
      return [{ data: Object.fromEntries(Object.entries(args).filter(([name]) => !others.includes(name))), path: [] }];
    }
    const input = { data: args.data, path: ["data"] };
    // With no row to change, the input is still read once, so that a fault in it does not depend on the data.
    return operation === "update_where" && forRows && this.rows.length ? this.rows.map(() => input) : [input];
  }

  private parse(args: Fields, forRows: boolean): Draft {
    const { session, rules, operation, draft: earlier } = this;
    const parser = new InputParser(session, isFlat(rules, operation));
    const creates = operation.startsWith("create") || operation === "upsert";
    const parsed = this.inputs(args, forRows).map(({ data, path }, i) =>
      parser.row(creates ? rules.create : rules.update, data, path, this.rows[i]),
    );
    const writes = this.found
      ? parsed.map((write) => this.asUpdate(write, args))
      : parsed.filter((_, i) => creates || this.rows[i]);
    const earlierValues = new Map(earlier?.writes.map(({ row, values }) => [row, values]));
    for (const write of everyWrite(writes).filter(({ isNew }) => isNew)) {
      // What a step has since put on the row stays, unless the argument itself has changed.
      const before = earlierValues.get(write.row);
      const fresh = [...write.values].filter(
        ([column, { held }]) => !before?.has(column) || !isDeepStrictEqual(before.get(column)?.held, held),
      );
      assignValues({ ...write, values: new Map(fresh) });
    }
    if (creates && !this.found && this.rows.length) this.rows = writes.map(({ row }) => row);
    return (this.draft = { parser, writes, args: this.argsMayChange ? copyInput(args) : undefined });
  }

  /** An upsert that found its row changes what `update` names, or else what was given and an update may write. */
  private asUpdate(write: RowWrite, args: Fields): RowWrite {
    const { entity, update: shape } = this.rules;
    const named = isGiven(args.update) ? columnsNamed(entity, args.update, "update") : undefined;
    const on = columnsNamed(entity, args.on, "on");
    const values = [...write.values].filter(
      ([column]) =>
        column.updatable &&
        (shape.has(column) || !write.shape.has(column)) &&
        (named ? named.includes(column) : !on.includes(column)),
    );
    const links = write.links.filter(
      ({ relation }) => shape.has(relation) && (!named || relation.keyColumns.some((column) => named.includes(column))),
    );
    return Object.assign(write, { isNew: false, values: new Map(values), links });
  }
}
