import { isScalarType } from "graphql";
import { ancestry, type Class } from "../../core/objects";
import { settings } from "../../core/settings";
import {
  entityClassOf,
  inputDeclarationsOf,
  type InputRole,
  tryThunk,
  typeDeclarationOf,
} from "../../model/declarations";
import type { Entity } from "../../model/entity";
import { type Shape, shapeOf } from "../../model/shapes";
import { topRules } from "../../query/list-query";
import type { Catalog, FieldSpec } from "../catalog";
import { queryInput } from "../filter-types";
import { listArguments } from "../list-arguments";
import { objectType, resultType } from "../output-types";
import { originOf, stableClass, type StableRole } from "../stable-classes";
import { writeInput } from "../write-types";
import type { Build, Parameter, ResolverDefinition } from "./storage";

const ROLE_OF_INPUT: Partial<Record<StableRole, InputRole>> = {
  Filter: "filter",
  Order: "order",
  CreateInput: "create",
  UpdateInput: "update",
};

function inputFor(catalog: Catalog, shape: Shape): void {
  (shape.role === "filter" || shape.role === "order" ? queryInput : writeInput)(catalog, shape);
}

function defineStable(catalog: Catalog, entity: Entity, role: StableRole): void {
  const inputRole = ROLE_OF_INPUT[role];
  if (inputRole) inputFor(catalog, shapeOf(entity, inputRole));
  else if (role === "ListResult") resultType(catalog, entity, settings.pagination);
  else {
    const fields = (): FieldSpec[] => listArguments(catalog, topRules(entity));
    catalog.class(entity, "args", () => ({
      kind: "args",
      name: entity.name + role,
      target: stableClass(entity.typeClass, role),
      fields,
    }));
  }
}

/** Follows the application's own queries and types, to generate whatever they refer to. */
export class Discovery {
  /** Generated classes whose values type-graphql converts for the application's own methods. */
  readonly converted = new Set<unknown>();
  readonly fieldResolvers: ResolverDefinition[];
  private readonly seen = new Set<unknown>();
  private readonly expanded = new Set<unknown>();
  private readonly ownNames: [name: string, type: unknown][] = [];

  constructor(
    private readonly build: Build,
    private readonly catalog: Catalog,
  ) {
    const active = build.activeResolverClasses();
    this.fieldResolvers = build.storage.fieldResolvers.filter(
      ({ kind, target }) => kind === "external" && active.has(target),
    );
  }

  /** The class whose field an application's `@FieldResolver` resolves. */
  objectClassOf({ target }: ResolverDefinition): Class | undefined {
    const [resolverClass] = this.build.on(this.build.storage.resolverClasses, target);
    return resolverClass && (tryThunk(resolverClass.getObjectType) as Class | undefined);
  }

  run(): void {
    const { storage, options } = this.build;
    const active = this.build.activeResolverClasses();
    for (const handler of [...storage.queries, ...storage.mutations, ...storage.subscriptions]) {
      if (active.has(handler.target)) this.method(handler.target, handler.methodName, handler.getReturnType);
    }
    for (const resolver of this.fieldResolvers) {
      this.visit(this.objectClassOf(resolver));
      this.method(resolver.target, resolver.methodName, resolver.getType);
    }
    for (const type of options.orphanedTypes ?? []) this.visit(type);
    // Generated types lead to the application's own through its `@Field`s, and those to generated ones again.
    for (let done = 0; done < this.catalog.classes.length;) {
      this.catalog.finish();
      for (const spec of this.catalog.classes.slice(done, (done = this.catalog.classes.length))) {
        if (spec.kind === "entity" || spec.kind === "input") this.ownFields(spec.target, spec.kind === "entity");
        for (const { declared, binding } of spec.fields)
          if (declared && !(binding?.kind === "member" && binding.member.kind === "relation"))
            this.visit(declared.getType());
      }
    }
    for (const [name, type] of this.ownNames) this.catalog.checkOwnName(name, type);
  }

  visit(type: unknown): void {
    if (!type || this.seen.has(type)) return;
    this.seen.add(type);
    const { storage } = this.build;
    const union = typeof type === "symbol" ? storage.unions.find(({ symbol }) => symbol === type) : undefined;
    const name = isScalarType(type)
      ? type.name
      : (union ?? storage.enums.find(({ enumObj }) => enumObj === type))?.name;
    if (name) this.ownNames.push([name, type]);
    for (const member of union?.getClassTypes() ?? []) this.visit(member);
    if (typeof type === "function") this.catalog.attempt(() => this.visitClass(type as Class));
  }

  private visitClass(target: Class): void {
    const { catalog, build } = this;
    const origin = originOf(target);
    const inputs = inputDeclarationsOf(target).filter((input) => input.entity);
    this.converted.add(target);
    if (origin) {
      const entity = catalog.registry.modelOf(origin.typeClass);
      if (origin.role === "ListResult") catalog.seenByApplication.add(entity);
      return defineStable(catalog, entity, origin.role);
    }
    for (const input of inputs)
      inputFor(catalog, shapeOf(catalog.registry.modelOf(entityClassOf(input) as Class), input.role, target));
    if (typeDeclarationOf(target)) {
      const entity = catalog.registry.modelOf(target);
      catalog.seenByApplication.add(entity);
      objectType(catalog, entity);
    } else if (!inputs.length) {
      const { objectTypes, inputTypes, interfaceTypes } = build.storage;
      for (const definitions of [objectTypes, inputTypes, interfaceTypes])
        for (const { name } of build.on(definitions, target)) this.ownNames.push([name, target]);
      if (build.on(interfaceTypes, target).length) {
        for (const one of objectTypes) if (one.interfaceClasses?.includes(target)) this.visit(one.target);
      }
    }
    this.ownFields(target, typeDeclarationOf(target) !== undefined);
  }

  private ownFields(target: Class, isEntity: boolean): void {
    if (this.expanded.has(target)) return;
    this.expanded.add(target);
    const { storage } = this.build;
    const entity = isEntity ? this.catalog.registry.modelOf(target) : undefined;
    const members = new Set(
      entity && !entity.problems.length
        ? entity.members.filter((one) => one.kind !== "relation" || one.target.mapped).map((one) => one.property)
        : [],
    );
    for (const owner of ancestry(target)) {
      if (owner !== target && (originOf(owner) || typeDeclarationOf(owner))) this.visit(owner);
      for (const { interfaceClasses = [] } of this.build.on(storage.objectTypes, owner))
        for (const one of interfaceClasses) this.visit(one);
      for (const field of this.build.on(storage.fields, owner))
        if (!members.has(field.name)) this.method(owner, field.name, field.getType);
    }
  }

  private method(target: unknown, name: string, getType: (() => unknown) | undefined): void {
    this.visit(getType && tryThunk(getType));
    const typed = (parameter: Parameter): { getType(): unknown } | undefined =>
      parameter.kind === "custom"
        ? parameter.options.arg
        : parameter.kind === "arg" || parameter.kind === "args"
          ? parameter
          : undefined;
    for (const parameter of this.build.on(this.build.storage.params, target)) {
      if (parameter.methodName === name) this.visit(tryThunk(() => typed(parameter)?.getType()));
    }
  }
}
