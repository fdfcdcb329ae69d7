import { SetupError } from "../core/errors";
import type { Class } from "../core/objects";
import * as check from "../core/option-checks";
import { declareType, entityClassOf, typeDeclarationOf } from "../model/declarations";
import { relationArgsOf, targetClassOf } from "../model/read-relations";
import { hookIntoBuildSchema } from "../schema/install/hook";
import { createCheckDeleteResolver } from "./check-delete";
import { entityResolver } from "./factories";
import {
  checkGlobalQueryOptions,
  type CrudResolverOptions,
  type GlobalQueryOptions,
  OPERATIONS,
  resolverOptionChecks,
} from "./options";
import { createSearchResolver } from "./search";
import { startUp } from "./start-up";

const PER_ENTITY = ["names", "filterInput", "orderInput", "createInput", "updateInput"] as const;

/** What `createResolvers` takes. An operation that an entity cannot have is left out for that entity. */
export interface ResolversOptions extends Omit<CrudResolverOptions, (typeof PER_ENTITY)[number]> {
  /** Also maps, and makes resolvers for, the entities that relations lead to. */
  followRelations?: boolean;
  /** `false` leaves the query out. */
  search?: GlobalQueryOptions | boolean;
  /** `false` leaves the query out. */
  checkDelete?: GlobalQueryOptions | boolean;
}

function checkOptions(options: ResolversOptions): string[] {
  const shared = Object.entries(resolverOptionChecks(OPERATIONS)).filter(
    ([name]) => !PER_ENTITY.includes(name as never),
  );
  const query = check.either((value) => typeof value === "boolean", checkGlobalQueryOptions);
  return check.shaped({
    ...Object.fromEntries(shared),
    followRelations: check.aBoolean,
    search: query,
    checkDelete: query,
  })(options, "createResolvers()");
}

/** The whole API for a list of entities, decorated or not: a CRUD resolver for each, `search` and `check_delete`. */
export function createResolvers(
  entities: readonly Class[],
  options: ResolversOptions = {},
): [new () => object, ...(new () => object)[]] {
  const unloaded = entities.findIndex((one) => typeof one !== "function");
  if (unloaded >= 0 || !entities.length)
    throw new SetupError(
      `createResolvers() needs a list of entity classes, but item ${Math.max(unloaded, 0)} is none.`,
    );
  hookIntoBuildSchema();
  const all = new Set(entities);
  for (const owner of all) {
    const declaration = typeDeclarationOf(owner);
    if (!declaration) declareType({ owner, options: {} });
    const { include, exclude } = declaration?.options ?? {};
    for (const relation of options.followRelations
      ? relationArgsOf((declaration && entityClassOf(declaration)) ?? owner)
      : []) {
      const target = targetClassOf(relation);
      const isShown = !exclude?.includes(relation.propertyName) && (include?.includes(relation.propertyName) ?? true);
      if (target && isShown) all.add(target);
    }
  }
  const classes = [...all];
  startUp("createResolvers", classes, checkOptions(options));
  const query = (create: typeof createSearchResolver, given: ResolversOptions["search"]): (new () => object)[] =>
    given === false ? [] : [create(classes, given === true ? {} : given)];
  return [
    ...classes.map((typeClass) => entityResolver({ typeClass, possible: OPERATIONS, options, strict: false })),
    ...query(createSearchResolver, options.search),
    ...query(createCheckDeleteResolver, options.checkDelete),
  ] as [new () => object];
}
