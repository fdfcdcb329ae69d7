import { ancestry, type Class, groupBy } from "../../core/objects";
import type { GraphQLStorage, OwnField } from "../../model/own-fields";
import { EXTENSION } from "../../read/bindings";
import { resolveField } from "../../read/resolve-field";
import { Row } from "../../read/row";
import type { FieldSpec } from "../catalog";

// This folder is the only writer of type-graphql's metadata. It follows version 2.0.0-rc.4.

export type BuildOptions = Parameters<GraphQLStorage["build"]>[0];
export type ClassDefinition = GraphQLStorage["objectTypes"][number];
export type ResolverDefinition = GraphQLStorage["fieldResolvers"][number];
export type Parameter = GraphQLStorage["params"][number];

/** One schema's copy of type-graphql's metadata, while that schema is built. */
export class Build {
  readonly resolvers: Class[];
  private readonly indexes = new Map<unknown, Map<unknown, unknown[]>>();
  private sharedResolver?: ResolverDefinition;

  constructor(
    readonly storage: GraphQLStorage,
    readonly options: BuildOptions,
  ) {
    this.resolvers = [...new Set(options.resolvers as Class[] | undefined)];
  }

  /** The entries that stood on a class when they were first asked for. */
  on<T extends { target: unknown }>(entries: readonly T[], target: unknown): T[] {
    if (!this.indexes.has(entries))
      this.indexes.set(
        entries,
        groupBy(entries, (entry) => entry.target),
      );
    return (this.indexes.get(entries)?.get(target) ?? []) as T[];
  }

  /** type-graphql looks for decorators on one class only. This copies those of `owners`, nearest first, onto `target`. */
  inheritDecorators(target: Class, owners: readonly Class[]): void {
    const { authorizedFields, middlewares, fieldDirectives, authorizedResolver, resolverMiddlewares } = this.storage;
    for (const entries of [authorizedFields, middlewares, fieldDirectives, authorizedResolver, resolverMiddlewares] as {
      target: unknown;
    }[][]) {
      const inherited = owners.filter((owner) => owner !== target).flatMap((owner) => this.on(entries, owner));
      entries.push(...inherited.map((entry) => ({ ...entry, target })));
    }
  }

  /** The resolver classes of this schema, with their parents. */
  activeResolverClasses(): Set<unknown> {
    return new Set(this.resolvers.flatMap(ancestry));
  }

  /**
   * Gives a field the library's resolver. type-graphql matches a field to a resolver by class and method, so all such
   * fields share one entry, and their arguments are not converted again for each row.
   */
  resolved(field: OwnField, args: readonly FieldSpec[] = []): OwnField {
    const { roles, middlewares = [] } = field;
    const isPlain = !roles && !middlewares.length;
    const target = isPlain ? Row : class extends Row {};
    const methodName = "__fieldValue";
    if (!isPlain || !this.sharedResolver) {
      const params = [customParameter(resolveField)];
      const entry = {
        kind: "internal",
        target,
        methodName,
        schemaName: methodName,
        getObjectType: () => target,
        params,
        roles,
        middlewares,
        complexity: undefined,
      };
      this.storage.fieldResolvers.push(entry as ResolverDefinition);
      if (isPlain) this.sharedResolver = entry as ResolverDefinition;
    }
    return { ...field, target, name: methodName, params: args.map(argumentParameter) };
  }

  /** A plain property needs no resolver at all, unless something must run around it. */
  plain(field: OwnField): OwnField {
    const isWrapped = Boolean(this.options.globalMiddlewares?.length || field.roles || field.middlewares?.length);
    return { ...field, simple: field.simple ?? (isWrapped || field.name !== field.schemaName ? undefined : true) };
  }
}

function typeOf({
  type,
  list,
  nullable = false,
  defaultValue,
  declared,
}: FieldSpec): Pick<OwnField, "getType" | "typeOptions"> {
  if (declared) return { getType: declared.getType, typeOptions: declared.typeOptions };
  return { getType: () => type, typeOptions: { nullable, defaultValue, array: Boolean(list), arrayDepth: list } };
}

export function fieldDefinition(target: Class, spec: FieldSpec): OwnField {
  const { name, property = name, description, deprecationReason, declared } = spec;
  const notes = { description, deprecationReason, complexity: declared?.complexity, simple: declared?.simple };
  return {
    target,
    name: property,
    schemaName: name,
    ...typeOf(spec),
    ...notes,
    params: [],
    middlewares: [],
    directives: [],
    extensions: {},
  };
}

export function withBinding<T extends { extensions?: object }>(definition: T, binding: object | undefined): T {
  // Behind a function, so that tools which copy or print extensions do not walk the whole model.
  return binding ? { ...definition, extensions: { ...definition.extensions, [EXTENSION]: () => binding } } : definition;
}

export function argumentParameter(spec: FieldSpec, index: number): Parameter {
  const { name, description, deprecationReason } = spec;
  return { kind: "arg", name, description, deprecationReason, index, ...typeOf(spec) } as Parameter;
}

export function customParameter(resolver: typeof resolveField): Parameter {
  return { kind: "custom", index: 0, resolver, options: {} } as Parameter;
}
