import type { MiddlewareFn } from "type-graphql";
import { ancestry, type Class } from "../../core/objects";
import { needsOf, typeDeclarationOf } from "../../model/declarations";
import { type Entity, hasInterface, type Member } from "../../model/entity";
import { type OwnField, ownFieldsOf, rolesOf } from "../../model/own-fields";
import { relationOfIds } from "../../model/read-relations";
import type { Authorizer, FieldBinding, TypeBinding } from "../../read/bindings";
import { addNeeds, displaySelection, EVERY_COLUMN } from "../../read/needs";
import { emptyVariant } from "../../read/plan";
import { permitReading } from "../../read/resolve-field";
import type { Catalog, ClassSpec, FieldSpec } from "../catalog";
import { hasScale, interfaceType } from "../output-types";
import type { Discovery } from "./discover";
import { type Build, type ClassDefinition, fieldDefinition, type ResolverDefinition, withBinding } from "./storage";

const memberOf = ({ binding }: FieldSpec): Member | undefined =>
  binding?.kind === "member" ? binding.member : undefined;

/** Joins an entity's generated fields with the application's own, in one type-graphql object type. */
export class EntityType {
  readonly definition: ClassDefinition;
  private readonly entity: Entity;
  private readonly generated: Map<string, FieldSpec>;
  private readonly needs = new Map<string, readonly string[]>();
  /** The application's `@FieldResolver`s for this type and for its parents, by field name. */
  private readonly external = new Map<string, ResolverDefinition>();
  private readonly added = new Set<OwnField>();
  private readonly dropped = new Set<string>();

  constructor(
    private readonly build: Build,
    private readonly catalog: Catalog,
    private readonly discovery: Discovery,
    spec: ClassSpec,
  ) {
    const entity = (this.entity = spec.entity as Entity);
    const { typeClass } = entity;
    const [own] = build.on(build.storage.objectTypes, typeClass);
    const interfaces = (typeClass === entity.entityClass ? [entity, ...entity.supertypes] : []).filter(hasInterface);
    this.generated = new Map(spec.fields.map((field) => [field.name, field]));
    this.definition = {
      target: typeClass,
      name: spec.name,
      description: spec.description ?? own?.description,
      simpleResolvers: own?.simpleResolvers,
      interfaceClasses: [...(own?.interfaceClasses ?? []), ...interfaces.map((one) => interfaceType(catalog, one))],
    };
    for (const owner of ancestry(typeClass).reverse()) {
      for (const resolver of discovery.fieldResolvers)
        if (discovery.objectClassOf(resolver) === owner) this.external.set(resolver.schemaName, resolver);
    }
  }

  /** Before type-graphql gathers each field's decorators and resolver. */
  declare(): void {
    const { build, entity } = this;
    const { typeClass, entityClass } = entity;
    build.inheritDecorators(typeClass, [...new Set([...ancestry(typeClass), ...ancestry(entityClass)])]);
    for (const spec of this.generated.values()) this.declareGenerated(spec);
    const named = [...ownFieldsOf(entityClass).values()].filter(({ name }) => entity.options.include?.includes(name));
    for (const field of new Map([...named.map((one) => [one.name, one] as const), ...ownFieldsOf(typeClass)]).values())
      this.declareOwn(field);
    for (const [name, resolver] of this.external) {
      const paths = ancestry(resolver.target as Class)
        .map((owner) => needsOf(owner).get(resolver.methodName))
        .find(Boolean);
      if (paths) this.needs.set(name, paths);
      const hidden = entity.members.find((member) => member.name === name && !member.exposed);
      if (hidden) this.dropped.delete(name);
    }
    for (const [name, paths] of this.needs)
      this.catalog.attempt(() => addNeeds(emptyVariant(entity), paths, `${entity.name}.${name}`));
    this.catalog.attempt(() => displaySelection(entity));
  }

  private add(field: OwnField): void {
    this.added.add(field);
    this.build.storage.fields.push(field);
  }

  private declareGenerated(spec: FieldSpec): void {
    const { typeClass } = this.entity;
    const resolver = this.external.get(spec.name);
    const member = memberOf(spec);
    const field = fieldDefinition(typeClass, spec);
    if (resolver) {
      // What hides the replaced field hides its member from filters and orders too.
      member?.roles.push(...rolesOf(resolver.target as Class, resolver.methodName));
      if (this.discovery.objectClassOf(resolver) !== typeClass) return void this.dropped.add(spec.name);
      const { getType, typeOptions, methodName } = resolver;
      Object.assign(
        field,
        { name: methodName },
        getType && typeOptions && !member?.ownField && { getType, typeOptions },
      );
    }
    if (member?.ownField?.target !== typeClass) this.add(field);
  }

  private declareOwn(field: OwnField): void {
    const { entity, build, catalog } = this;
    const { typeClass } = entity;
    const { name, schemaName } = field;
    const member = entity.members.find((one) => one.property === name);
    if (member?.exposed) return;
    const isForeignRelation = member?.kind === "relation" && !member.target.mapped;
    if ((member && !isForeignRelation) || entity.options.exclude?.includes(name)) {
      const parent = Object.getPrototypeOf(typeClass) as Class;
      const isInherited =
        field.target !== typeClass &&
        build.on(build.storage.objectTypes, parent).length > 0 &&
        !typeDeclarationOf(parent);
      if (isInherited)
        catalog.problems.push(
          `${entity.name}.${name} is hidden, but its parent type ${parent.name} shows it. Remove that @Field.`,
        );
      return void this.dropped.add(schemaName);
    }
    if (this.generated.delete(schemaName)) this.replaceGenerated(schemaName);
    const paths = [...ancestry(typeClass), ...ancestry(entity.entityClass)]
      .map((owner) => needsOf(owner).get(name))
      .find(Boolean);
    const implied =
      isForeignRelation && !this.external.has(schemaName)
        ? [name, EVERY_COLUMN]
        : relationOfIds(entity, name) && [name];
    if (paths ?? implied) this.needs.set(schemaName, (paths ?? implied) as string[]);
    const resolver = this.external.get(schemaName);
    if (field.target === typeClass || (resolver && this.discovery.objectClassOf(resolver) !== typeClass)) return;

    const { params, fieldResolvers } = build.storage;
    this.add({ ...field, target: typeClass });
    if (!ancestry(typeClass).includes(field.target as Class)) return;
    for (const entries of [params, fieldResolvers] as { target: unknown; methodName: string }[][]) {
      entries.push(
        ...build
          .on(entries, field.target)
          .filter((entry) => entry.methodName === name)
          .map((entry) => ({ ...entry, target: typeClass })),
      );
    }
  }

  /** The application's own field takes the place of `_display_value` or of an aggregate. */
  private replaceGenerated(name: string): void {
    const { fields } = this.build.storage;
    const generated = [...this.added].find((field) => field.schemaName === name);
    if (generated) fields.splice(fields.indexOf(generated), 1);
  }

  /** After that: gives each field its binding, and a resolver only where it needs one. */
  complete(authorize: Authorizer): void {
    const { build, definition, entity } = this;
    const { storage } = build;
    const kept = (definition.fields ?? []).filter(({ schemaName }) => !this.dropped.has(schemaName));
    const isWrapped = (field: OwnField): boolean => Boolean(field.roles ?? field.middlewares?.length);
    const hasOwnCode =
      kept.some((field) => !this.generated.has(field.schemaName) || isWrapped(field)) || this.external.size > 0;
    const family = [entity, ...entity.supertypes, ...entity.subtypes];
    const mayBeEntity =
      hasOwnCode ||
      family.some((one) => this.catalog.seenByApplication.has(one)) ||
      entity.ownMembers.some((one) => one.kind === "embedded" && one.ownField);
    const order = [...this.generated.keys()];
    const position = ({ schemaName }: OwnField): number =>
      order.includes(schemaName) ? order.indexOf(schemaName) : order.length - 1.5;

    definition.fields = kept
      .sort((a, b) => position(a) - position(b))
      .map((field) => {
        const spec = this.generated.get(field.schemaName);
        const member = spec && memberOf(spec);
        if (!spec || this.external.has(spec.name)) {
          if (member?.guards.length) this.guardResolver(field, member);
          return withBinding(field, { kind: "computed", member } satisfies FieldBinding);
        }
        const { getType, typeOptions } = fieldDefinition(entity.typeClass, spec);
        const typed = { ...field, getType, typeOptions, description: spec.description };
        const isResolved = spec.resolved ?? (member && (member.guards.length > 0 || (mayBeEntity && hasScale(member))));
        const binding = member ? { kind: "member", member, needsEntity: isWrapped(field) } : spec.binding;
        return withBinding(isResolved ? build.resolved(typed, spec.args) : build.plain(typed), binding);
      });
    const binding: TypeBinding = { entity, needs: this.needs, authorize };
    definition.extensions = withBinding(definition, binding).extensions;
    // The class may be an input type of the application's as well, and type-graphql gave both one list of fields.
    for (const other of [storage.inputTypes, storage.argumentTypes].flatMap((all) => build.on(all, entity.typeClass))) {
      other.fields = other.fields?.filter((field) => !this.added.has(field));
    }
  }

  private guardResolver(field: OwnField, member: Member): void {
    const { storage } = this.build;
    const guard: MiddlewareFn = async (data, next) => {
      await permitReading(data, member);
      return next() as unknown;
    };
    storage.fieldResolvers = storage.fieldResolvers.map((resolver) =>
      resolver.getObjectType?.() === field.target && resolver.methodName === field.name
        ? { ...resolver, middlewares: [guard, ...(resolver.middlewares ?? [])] }
        : resolver,
    );
  }
}
