import type { ResolverData } from "type-graphql";
import { at, badInput, SetupError } from "../core/errors";
import { allFinished, type Fields, isGiven, remember } from "../core/objects";
import { tryThunk } from "../model/declarations";
import { type Column, type Entity, label, withSubtypes } from "../model/entity";
import type { SearchProvider, SearchResult } from "../model/options";
import { keyColumns, tableOf } from "../model/tables";
import { CONTAINS_IN_ANY_CASE, LONGEST_PATTERN } from "../operators/text";
import { Comparisons } from "../query/comparisons";
import { type Condition, or } from "../query/condition";
import { unknownName } from "../query/input";
import { parseKey } from "../query/keys";
import { unordered } from "../query/list-query";
import { MemberUses } from "../query/member-uses";
import { withKey } from "../query/order";
import { pagingOf } from "../query/page";
import { fetchByKeys, fetchRows } from "../read/fetch/fetch";
import { searchResult } from "../read/hydrate/display";
import { displaySelection } from "../read/plan/needs";
import type { Selection } from "../read/plan/plan";
import { hidingErrors } from "../sql/connection/database-error";
import { type Session, sessionFor } from "../sql/session";
import { keyText } from "../values/present";
import { parseText } from "../values/text";
import { isOneOf, NUMERIC_KINDS } from "../values/value-type";

export const DEFAULT_LIMIT = 10;

interface SearchArguments {
  value: string;
  types?: string[] | null;
  limit?: number | null;
}

export function searchedColumns(entity: Entity): Column[] {
  const { search } = entity.options;
  if (!Array.isArray(search)) {
    return entity.columns.filter(
      ({ exposed, type, stored, role }) =>
        exposed && type.kind === "text" && stored.kind === "text" && role !== "discriminator",
    );
  }
  const columns = entity.columns.filter((column) => search.includes(column.propertyPath));
  const unusable = columns.filter(
    (column) => !column.exposed || !isOneOf(column.stored, ["text", "uuid", "enum", ...NUMERIC_KINDS]),
  );
  if (unusable.length)
    throw new SetupError(
      unusable.map((column) => `${label(column)} cannot be searched: it is ${column.exposed ? "not text" : "hidden"}.`),
    );
  return columns;
}

/** Statements are kept with their selection, so each entity has one. */
const selections = new WeakMap<Entity, Selection>();
const resultSelection = (entity: Entity): Selection =>
  remember(selections, entity, () => displaySelection(entity, true));

async function providedRows(
  session: Session,
  entity: Entity,
  provider: SearchProvider<Fields>,
  value: string,
  limit: number,
): Promise<object[]> {
  const found = await provider({ value, limit, context: session.caller.context as unknown });
  const keys = new Map(found.map((one) => parseKey(entity, one, ["search"]).stored).map((key) => [keyText(key), key]));
  const columns = keyColumns(tableOf(session.dataSource, entity), entity);
  const selection = resultSelection(entity);
  const rows = await fetchByKeys(session, { query: unordered(entity) }, selection, columns, [...keys.values()]);
  return rows.filter(isGiven).slice(0, limit);
}

async function searchRows(session: Session, entity: Entity, value: string, limit: number): Promise<object[]> {
  const { search: provider } = entity.options;
  const columns = searchedColumns(entity);
  const uses = MemberUses.of([...columns, ...entity.key], "search");
  const denied = await session.caller.denied(uses);
  if (entity.key.some((column) => denied.includes(column))) return [];
  if (typeof provider === "function") return providedRows(session, entity, provider, value, limit);

  // A transformer may refuse a value that is only part of a text. That column then finds nothing.
  const contains = (column: Column): Condition | undefined =>
    tryThunk(() => new Comparisons(uses).compare({ column }, CONTAINS_IN_ANY_CASE, value, ["value"]));
  const conditions = columns.filter((column) => !denied.includes(column)).flatMap((column) => contains(column) ?? []);
  if (!conditions.length) return [];
  const query = { entity, where: or(conditions), order: withKey(entity, []), page: { limit, offset: 0 } };
  return fetchRows(session, { query }, resultSelection(entity));
}

async function searchEntity(data: ResolverData, entity: Entity, value: string, limit: number): Promise<SearchResult[]> {
  const session = sessionFor(data, entity);
  return hidingErrors(session, async () => {
    const rows = await searchRows(session, entity, value, limit);
    return Promise.all(rows.map((row) => searchResult(session.caller, entity, row)));
  });
}

/** A subclass is searched through its parent, unless `types` asks for it by name. */
function chosenEntities(given: readonly Entity[], types: SearchArguments["types"]): readonly Entity[] {
  if (!types) return given;
  const all = withSubtypes(given);
  const names = all.map(({ name }) => name);
  const unknown = types.findIndex((name) => !names.includes(name));
  if (unknown >= 0) throw unknownName(["types", unknown], "type", types[unknown] as string, names);
  return all.filter(({ name }) => types.includes(name));
}

/** Runs the `search` query. */
export async function runSearch(given: readonly Entity[], data: ResolverData): Promise<SearchResult[]> {
  const args = data.args as SearchArguments;
  const value = at(["value"], () => parseText(args.value));
  if ([...value].length > LONGEST_PATTERN)
    throw badInput(["value"], `The text to look for can have ${LONGEST_PATTERN} characters at most.`);
  const limit = args.limit ?? DEFAULT_LIMIT;
  const most = Math.max(pagingOf({}, false).max, DEFAULT_LIMIT);
  if (limit < 1 || limit > most) throw badInput(["limit"], `limit must be from 1 to ${most}, not ${limit}.`, "range");
  const entities = chosenEntities(given, args.types).filter(({ options }) => options.search !== false);
  const results = (await allFinished(entities.map((entity) => searchEntity(data, entity, value, limit)))).flat();
  // Under inheritance a row is found through its own class and through its parent.
  return [...new Map(results.map((result) => [`${result.type} ${result.id}`, result])).values()];
}
