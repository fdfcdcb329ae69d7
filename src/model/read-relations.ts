import { getMetadataArgsStorage } from "typeorm";
import { SetupError } from "../core/errors";
import { ancestry, type Class } from "../core/objects";
import { suggest } from "../core/suggest";
import { proxiesOf, type ProxyDeclaration, tryThunk, typeDeclarationOf } from "./declarations";
import type { Column, Entity, Relation } from "./entity";
import type { OwnField } from "./own-fields";
import { declaredOn, memberBase } from "./read-columns";

type RelationArgs = ReturnType<typeof getMetadataArgsStorage>["relations"][number];

/** Finds the model that relations to an entity class return. */
type TargetFinder = (entityClass: Class) => Entity;

export function relationArgsOf(entityClass: Class): RelationArgs[] {
  return declaredOn(getMetadataArgsStorage().relations, entityClass);
}

/** Of several classes with one name, the one declared nearest to the relation is meant. */
function classNamed(name: string, near: unknown): Class | undefined {
  const { tables } = getMetadataArgsStorage();
  const origin = tables.findIndex((table) => table.target === near);
  return tables
    .map((table, position) => ({ table, away: Math.abs(position - origin) }))
    .filter(({ table }) => typeof table.target === "function" && (table.target.name === name || table.name === name))
    .sort((a, b) => a.away - b.away)[0]?.table.target as Class | undefined;
}

export function targetClassOf(args: RelationArgs): Class | undefined {
  const type: unknown = typeof args.type === "function" ? tryThunk(args.type as () => unknown) : args.type;
  if (typeof type === "string") return classNamed(type, args.target);
  return typeof type === "function" ? (type as Class) : undefined;
}

/** Naming strategies change case and underscores, so names are compared without them. */
function loosely(name: string): string {
  return name.replaceAll("_", "").toLowerCase();
}

function keyColumnsOf(entity: Entity, property: string, target: Entity): Column[] {
  const owners: unknown[] = ancestry(entity.entityClass);
  const joins = getMetadataArgsStorage().joinColumns.filter(
    (join) => owners.includes(join.target) && join.propertyName === property,
  );
  const referenced = joins.flatMap((join) => join.referencedColumnName ?? []);
  const primary = target.columns.filter((column) => column.primary).map((column) => column.property);
  const names = (referenced.length ? referenced : primary).map((name) => {
    const join = joins.find((candidate) => (candidate.referencedColumnName ?? name) === name && candidate.name);
    return loosely(join?.name ?? property + name);
  });
  return entity.columns.filter(
    (column) => column.path.length === 1 && names.includes(loosely(column.databaseName ?? column.property)),
  );
}

function readRelation(entity: Entity, args: RelationArgs, field: OwnField | undefined, find: TargetFinder): Relation[] {
  const { propertyName: property, relationType } = args;
  const targetClass = targetClassOf(args);
  // A target that is no class is an EntitySchema, which cannot be mapped.
  if (!targetClass) return [];
  const target = find(targetClass);
  const hasJoinColumn = declaredOn(getMetadataArgsStorage().joinColumns, entity.entityClass).some(
    (join) => join.propertyName === property,
  );
  const holdsKey = relationType === "many-to-one" || (relationType === "one-to-one" && hasJoinColumn);
  const keyColumns = holdsKey ? keyColumnsOf(entity, property, target) : [];
  const isRequired = keyColumns.length
    ? keyColumns.every((column) => !column.nullable)
    : args.options.nullable === false;
  return [
    {
      ...memberBase(entity, entity.entityClass, [property], field),
      kind: "relation",
      declaredOn: args.target as Class,
      many: relationType.endsWith("-many"),
      holdsKey,
      nullable: !holdsKey || !isRequired,
      options: entity.options.relations?.[property] ?? {},
      target,
      keyColumns,
    },
  ];
}

export function readRelations(entity: Entity, fields: Map<string, OwnField>, find: TargetFinder): Relation[] {
  return relationArgsOf(entity.entityClass).flatMap((args) =>
    readRelation(entity, args, fields.get(args.propertyName), find),
  );
}

/** The relation whose keys a `@RelationId` property holds. */
export function relationOfIds(entity: Entity, property: string): Relation | undefined {
  const args = declaredOn(getMetadataArgsStorage().relationIds, entity.entityClass).find(
    (candidate) => candidate.propertyName === property,
  );
  const names = Object.fromEntries(entity.relations.map((relation) => [relation.property, relation.property]));
  const name: unknown = typeof args?.relation === "function" ? args.relation(names) : args?.relation;
  return entity.relations.find((relation) => relation.property === name);
}

export function proxyDeclarationsOf(entity: Entity): (ProxyDeclaration & { owner: Class })[] {
  const owners = new Set([...ancestry(entity.entityClass), entity.typeClass]);
  return [...owners].flatMap((owner) => proxiesOf(owner).map((proxy) => ({ ...proxy, owner })));
}

export function readProxies(
  entity: Entity,
  fields: Map<string, OwnField>,
  directRelations: (entity: Entity) => readonly Relation[],
): Relation[] {
  return proxyDeclarationsOf(entity).map(({ property, first, second, owner }) => {
    const step = (from: Entity, name: string): Relation => {
      const relations = directRelations(from);
      const found = relations.find((relation) => relation.property === name);
      if (found) return found;
      const choices = relations.map((relation) => relation.property);
      throw new SetupError(
        `${entity.name}.${property}: @ProxyRelation names "${name}", which is no relation of ${from.name}.` +
          suggest(name, choices),
      );
    };
    const near = step(entity, first);
    const far = step(near.target, second);
    if (!typeDeclarationOf(far.target.typeClass)) {
      throw new SetupError(`${entity.name}.${property} leads to ${far.target.name}. Add @FilterableEntity() to it.`);
    }
    const base = memberBase(entity, entity.entityClass, [property], fields.get(property));
    return {
      ...base,
      guards: [...near.guards, ...far.guards],
      roles: [...base.roles, ...near.roles, ...far.roles],
      borrowsRoles: near.roles.length + far.roles.length > 0,
      kind: "relation",
      declaredOn: owner,
      many: near.many || far.many,
      holdsKey: false,
      nullable: near.nullable || far.nullable,
      options: entity.options.relations?.[property] ?? {},
      target: far.target,
      keyColumns: [],
      through: [near, far],
    };
  });
}
