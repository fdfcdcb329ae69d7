import type { GraphQLFieldMap, GraphQLFieldResolver, GraphQLObjectType } from "graphql";
import type { Fields } from "../../core/objects";
import { notePlainResolver } from "../../model/schema-bindings";
import { Row } from "../../read/hydrate/row";
import { resolveField } from "../../read/resolve/resolve-field";
import type { Build, ClassDefinition } from "./storage";

interface Generated {
  metadata: ClassDefinition;
  type: GraphQLObjectType;
}

/** Until a type is first asked for its fields, graphql keeps the function that makes them here. */
interface LazyType {
  _fields: GraphQLFieldMap<unknown, object> | (() => GraphQLFieldMap<unknown, object>);
}

/**
 * Waits for the type's fields, which cannot be made before every type is there. It adds no property to the type and
 * removes none: V8 would then keep it in a slower form, and a large answer would take a tenth longer.
 */
function replaceWhenDefined({ metadata, type }: Generated, resolve: GraphQLFieldResolver<unknown, object>): void {
  const plain = metadata.fields?.filter(({ target }) => target === Row) ?? [];
  const waiting = type as unknown as LazyType;
  const define = waiting._fields;
  if (!plain.length || typeof define !== "function") return;
  waiting._fields = () => {
    const fields = define();
    for (const { schemaName } of plain) {
      const field = fields[schemaName];
      if (field) field.resolve = resolve;
    }
    return fields;
  };
}

/**
 * Gives a field the library's resolver without type-graphql's wrapper, where no middleware or `@Authorized` is around
 * it. That must happen before a plugin can wrap it, and type-graphql shows its types only to this list's `map`.
 */
export function usePlainResolvers(build: Build): void {
  if (build.options.globalMiddlewares?.length) return;
  const { objectTypes } = build.storage;
  const bound = build.withBindings(resolveField);
  const resolve: GraphQLFieldResolver<unknown, object> = (root, args: Fields, context, info) =>
    bound({ root, args, context, info });
  notePlainResolver(resolve);
  const map = (generate: (definition: ClassDefinition) => unknown): unknown[] =>
    [...objectTypes].map((definition) => {
      const made = generate(definition);
      const generated = Array.isArray(made) ? (made[1] as Partial<Generated> | undefined) : undefined;
      if (generated?.metadata === definition && generated.type) replaceWhenDefined(generated as Generated, resolve);
      return made;
    });
  Object.defineProperty(objectTypes, "map", { value: map });
}
