import {
  type FieldNode,
  getNamedType,
  getNullableType,
  GraphQLFloat,
  GraphQLInt,
  type GraphQLNamedType,
  type GraphQLObjectType,
  type GraphQLOutputType,
  type GraphQLResolveInfo,
  type GraphQLSchema,
  isAbstractType,
  isEnumType,
  isLeafType,
  isListType,
  Kind,
  type ValueNode,
} from "graphql";
import { COSTS } from "../../access/budget";
import { budgetOf } from "../../access/request";
import { remember } from "../../core/objects";
import { Alternatives } from "../../core/alternatives";
import { fieldBindingOf, isPlainResolver, typeBindingOf, typeBindingsIn } from "../../model/schema-bindings";
import { FieldCollector, isChosenAlike, isSameField, type SelectedField, type Switches } from "./collect-fields";
import { ValuePlaces } from "./value-places";

// The fields that an answer will have, as far as its size depends on them.

/** What is selected of one field's value. */
export interface Shape {
  type: GraphQLNamedType;
  nodes: readonly FieldNode[];
  isLeaf: boolean;
  /** How many lists stand around the values. */
  lists: number;
  /** For a scalar that the database can hold wrong values of. */
  canShow?: (value: unknown) => boolean;
  /** Whether it can show any integer of 32 bits. */
  showsIntegers: boolean;
  /** Once a value has needed them: the fields of a concrete type, or those of each type of an abstract one. */
  only?: ObjectShape;
  kept?: Map<GraphQLObjectType, ObjectShape>;
}

export interface ObjectShape {
  fields: FieldShape[];
  places: ValuePlaces;
  /** `__typename` too. */
  count: number;
  /** What the keys add to the serialized object. */
  characters: number;
  /** What the fields add to the `memory` account. */
  cost: number;
}

export interface FieldShape extends Shape {
  key: string;
  /** Where the value is, unless it was fetched ahead under the key. Absent where reading it could run the application's code. */
  property?: string;
  /** Whether the field loads its value when nothing was fetched ahead. */
  loads: boolean;
  /** Whether it gives a row's value or related rows, or a part of their page, and no other code runs for it. */
  isFromRows: boolean;
}

/** About what a number, a date or a null takes in JSON. */
export const CHARACTERS_OF_SCALAR = 8;

/** Quotes, a colon and a comma. */
const PUNCTUATION = 4;

/** A scalar may read the whole of a text that it is given. */
const CHARACTERS_IN_PART = 100;

function checkOf(type: GraphQLNamedType): Shape["canShow"] {
  if (type === GraphQLInt) return (value) => (Number(value) | 0) === Number(value);
  if (type === GraphQLFloat) return (value) => Number.isFinite(Number(value));
  if (!isEnumType(type)) return undefined;
  const values = new Set<unknown>(type.getValues().map(({ value }): unknown => value));
  return (value) => values.has(value);
}

function shapeOf(declared: GraphQLOutputType, nodes: readonly FieldNode[]): Shape {
  let lists = 0;
  for (let type = getNullableType(declared); isListType(type); type = getNullableType(type.ofType)) lists++;
  const type = getNamedType(declared);
  const isLeaf = isLeafType(type);
  const showsIntegers = isLeaf && !isEnumType(type);
  return { type, nodes, lists, isLeaf, canShow: checkOf(type), showsIntegers, only: undefined, kept: undefined };
}

function isFromRows(definition: SelectedField["definition"]): boolean {
  if (definition.resolve && !isPlainResolver(definition)) return false;
  const binding = fieldBindingOf(definition);
  if (binding?.kind === "part") return ["items", "edges", "node"].includes(binding.property);
  return !binding || binding.kind === "member";
}

function fieldShape({ key, nodes, definition }: SelectedField): FieldShape {
  const binding = fieldBindingOf(definition);
  const member = binding && "member" in binding ? binding.member : undefined;
  const isOwn = binding?.kind === "computed";
  const loads = !isOwn && (binding?.kind === "aggregate" || binding?.kind === "display" || member?.kind === "relation");
  let property: string | undefined = definition.name;
  if (loads || isOwn) property = member?.kind === "column" ? member.property : undefined;
  else if (binding?.kind === "part") property = binding.property;
  else if (member) property = member.property;
  return Object.assign(shapeOf(definition.type, nodes), { key, property, loads, isFromRows: isFromRows(definition) });
}

function partsOf(literal: ValueNode): number {
  if (literal.kind === Kind.LIST) return literal.values.reduce((sum, item) => sum + partsOf(item), 1);
  if (literal.kind === Kind.OBJECT) return literal.fields.reduce((sum, { value }) => sum + partsOf(value), 1);
  return literal.kind === Kind.STRING ? 1 + Math.floor(literal.value.length / CHARACTERS_IN_PART) : 1;
}

/** graphql's executor builds a field's arguments anew for each object. A variable's value is built only once. */
function costOfArguments({ nodes }: SelectedField): number {
  const parts = (nodes[0]?.arguments ?? []).reduce((sum, { value }) => sum + partsOf(value), 0);
  return Math.floor(parts * COSTS.literal);
}

function costOfResolving(schema: GraphQLSchema, { definition }: SelectedField): number {
  const binding = fieldBindingOf(definition);
  const [anyType] = typeBindingsIn(schema).values();
  if (anyType?.hasGlobalMiddlewares && definition.resolve) return COSTS.wrapped;
  if (binding?.kind === "member") return binding.needsEntity ? COSTS.wrapped : 0;
  if (binding?.kind !== "computed") return 0;
  // The library's own middleware stands on a field that returns rows.
  const type = getNamedType(definition.type);
  return binding.isWrapped || typeBindingOf(type) || isAbstractType(type) ? COSTS.wrapped : COSTS.call;
}

function costOf(schema: GraphQLSchema, field: SelectedField): number {
  const resolving = costOfResolving(schema, field);
  // An error lists every place where the document names its field.
  const mayFail = resolving > 0 || Boolean(field.nodes[0]?.arguments?.length);
  return resolving + costOfArguments(field) + (mayFail ? (field.nodes.length - 1) * COSTS.location : 0);
}

/** The shape of one resolved field, for the requests whose variables choose the same fields under it. */
export class AnswerShape {
  private static readonly byField = new WeakMap<FieldNode, Alternatives<AnswerShape>>();
  private static readonly none = (): Alternatives<AnswerShape> => new Alternatives(({ weight }) => weight);
  root: Shape;
  /** Those that have chosen the fields collected so far. */
  private readonly switches: Switches = new Map();
  private weight = 0;

  private constructor(
    nodes: readonly FieldNode[],
    private readonly operation: object,
    private readonly returnType: GraphQLOutputType,
  ) {
    this.root = shapeOf(returnType, nodes);
  }

  /**
   * It lasts as long as the server keeps the document. Another request may tie it to further variables, so it must be
   * asked for again after each `await`.
   */
  static of(info: GraphQLResolveInfo): AnswerShape {
    const { fieldNodes, operation, returnType } = info;
    const alternatives = remember(this.byField, fieldNodes[0] as FieldNode, this.none);
    const known = alternatives.find(
      (one) =>
        one.operation === operation &&
        one.returnType === returnType &&
        isSameField(one.root.nodes, info) &&
        isChosenAlike(one.switches, info),
    );
    return known ?? alternatives.add(new AnswerShape(fieldNodes, operation, returnType));
  }

  /** Only the request that collects fields is charged for that, so a refused one must not leave them to its next try. */
  clear(): void {
    this.root = shapeOf(this.returnType, this.root.nodes);
    this.switches.clear();
    this.weight = 0;
  }

  /** Collects the fields under one of its shapes, when a value first needs them. */
  fieldsOf(shape: Shape, type: GraphQLObjectType, info: GraphQLResolveInfo): ObjectShape {
    const known = shape.only ?? shape.kept?.get(type);
    if (known) return known;
    const collector = new FieldCollector(info);
    const byKey = collector.nodesByKey(type, shape.nodes);
    budgetOf(info).charge("memory", collector.visited * COSTS.term);
    const selected = collector.fieldsOf(type, shape.nodes);
    const typeNames = (byKey.size - selected.length) * type.name.length;
    const fields = selected.map(fieldShape);
    const object = {
      fields,
      places: new ValuePlaces(fields),
      count: byKey.size,
      characters: [...byKey.keys()].reduce((sum, key) => sum + key.length + PUNCTUATION, typeNames),
      cost: selected.reduce((sum, field) => sum + costOf(info.schema, field), 0),
    };
    for (const [name, value] of collector.switches) this.switches.set(name, value);
    this.weight += collector.visited;
    if (type === shape.type) shape.only = object;
    else (shape.kept ??= new Map()).set(type, object);
    return object;
  }
}
