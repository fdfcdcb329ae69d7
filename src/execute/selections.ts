import {
  type FieldNode,
  type GraphQLAbstractType,
  type GraphQLField,
  type GraphQLLeafType,
  type GraphQLObjectType,
  type GraphQLOutputType,
  type GraphQLResolveInfo,
  type GraphQLSchema,
  isLeafType,
  isListType,
  isNonNullType,
  isObjectType,
  SchemaMetaFieldDef,
  TypeMetaFieldDef,
  TypeNameMetaFieldDef,
} from "graphql";
import { remember } from "../core/objects";
import { PropertyList } from "../core/property-list";
import { Alternatives } from "../core/alternatives";
import { isPlainResolver } from "../model/schema-bindings";
import { FieldCollector, isChosenAlike, type SelectionOwner, type Switches } from "../read/plan/collect-fields";

// A document's selections, read once and kept with it. They hold no resolver's result and nothing of any caller.

export type Request = Pick<GraphQLResolveInfo, "schema" | "fragments" | "variableValues">;

/** An output type with its wrappers read, since graphql's tests of a type are slow. */
export type Shape = { isNonNull: boolean } & (
  | { kind: "leaf"; type: GraphQLLeafType }
  | { kind: "list"; type: Shape }
  | { kind: "object"; type: GraphQLObjectType }
  | { kind: "abstract"; type: GraphQLAbstractType }
);

export interface Field {
  key: string;
  fieldNodes: FieldNode[];
  parentType: GraphQLObjectType;
  definition: GraphQLField<unknown, unknown>;
  shape: Shape;
  /** The field's resolver, if it is the library's own with nothing around it. A plugin may yet replace it. */
  plainResolver: unknown;
  hasArguments: boolean;
  selections: Selections;
}

/** What is selected of one type. */
export interface FieldSet {
  fields: Field[];
  /** The fields' names, and their keys in the answer. */
  names: PropertyList;
  keys: PropertyList;
}

interface Collected extends FieldSet {
  type: GraphQLObjectType;
  switches: Switches;
}

function shapeOf(given: GraphQLOutputType): Shape {
  const isNonNull = isNonNullType(given);
  const type = isNonNull ? given.ofType : given;
  if (isListType(type)) return { isNonNull, kind: "list", type: shapeOf(type.ofType) };
  if (isLeafType(type)) return { isNonNull, kind: "leaf", type };
  return isObjectType(type) ? { isNonNull, kind: "object", type } : { isNonNull, kind: "abstract", type };
}

function definitionOf(schema: GraphQLSchema, type: GraphQLObjectType, name: string): Field["definition"] | undefined {
  const meta = [
    TypeNameMetaFieldDef,
    ...(type === schema.getQueryType() ? [SchemaMetaFieldDef, TypeMetaFieldDef] : []),
  ];
  return meta.find((field) => field.name === name) ?? type.getFields()[name];
}

/** What is selected under one field or operation, for each type that has turned up there. */
export class Selections {
  private byType?: Map<GraphQLObjectType, Alternatives<Collected>>;
  private latest: Collected | undefined = undefined;

  /** `tally` counts the fields that were read for the whole operation. */
  constructor(
    private readonly owners: readonly SelectionOwner[],
    readonly tally = { fields: 0 },
  ) {}

  fieldsOf(type: GraphQLObjectType, request: Request): FieldSet {
    const { latest } = this;
    return latest?.type === type && isChosenAlike(latest.switches, request) ? latest : this.choose(type, request);
  }

  private choose(type: GraphQLObjectType, request: Request): Collected {
    const alternatives = remember(
      (this.byType ??= new Map<GraphQLObjectType, Alternatives<Collected>>()),
      type,
      () => new Alternatives<Collected>(),
    );
    const known = alternatives.find(({ switches }) => isChosenAlike(switches, request));
    return (this.latest = known ?? alternatives.add(this.collect(type, request)));
  }

  private collect(parentType: GraphQLObjectType, request: Request): Collected {
    const collector = new FieldCollector(request);
    const fields: Field[] = [];
    for (const [key, nodes] of collector.nodesByKey(parentType, this.owners)) {
      const definition = definitionOf(request.schema, parentType, (nodes[0] as FieldNode).name.value);
      if (!definition) continue;
      const plainResolver = isPlainResolver(definition) ? definition.resolve : false;
      const selections = new Selections(nodes, this.tally);
      fields.push({
        key,
        fieldNodes: nodes,
        parentType,
        definition,
        shape: shapeOf(definition.type),
        plainResolver,
        hasArguments: definition.args.length > 0,
        selections,
      });
    }
    this.tally.fields += fields.length;
    return {
      type: parentType,
      fields,
      names: new PropertyList(fields.map(({ definition }) => definition.name)),
      keys: new PropertyList(fields.map(({ key }) => key)),
      switches: collector.switches,
    };
  }
}
