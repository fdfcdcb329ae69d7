import {
  type DirectiveNode,
  type FieldNode,
  getArgumentValues,
  getDirectiveValues,
  getNamedType,
  type GraphQLField,
  GraphQLIncludeDirective,
  type GraphQLObjectType,
  type GraphQLResolveInfo,
  GraphQLSkipDirective,
  isAbstractType,
  Kind,
  type NamedTypeNode,
  type SelectionSetNode,
  type ValueNode,
} from "graphql";
import type { Budget } from "../../access/budget";
import type { Path } from "../../core/errors";
import { type Fields, remember } from "../../core/objects";

export interface SelectedField {
  /** The response key. */
  key: string;
  nodes: FieldNode[];
  definition: GraphQLField<unknown, unknown>;
}

/** A field or an operation. */
export type SelectionOwner = Pick<FieldNode, "selectionSet">;

/** Each variable inside a value, and the place where it stands. */
export function variablesIn(value: ValueNode, path: Path = []): { name: string; path: Path }[] {
  if (value.kind === Kind.VARIABLE) return [{ name: value.name.value, path }];
  if (value.kind === Kind.LIST) return value.values.flatMap((item, i) => variablesIn(item, [...path, i]));
  return value.kind === Kind.OBJECT
    ? value.fields.flatMap((field) => variablesIn(field.value, [...path, field.name.value]))
    : [];
}

export function hasVariables({ nodes }: SelectedField): boolean {
  return nodes[0]?.arguments?.some(({ value }) => variablesIn(value).length > 0) ?? false;
}

/** The variables of `@skip` and `@include` that have chosen some fields, with their values. */
export type Switches = Map<string, unknown>;

export function isChosenAlike(
  switches: Switches,
  { variableValues }: Pick<GraphQLResolveInfo, "variableValues">,
): boolean {
  if (switches.size) for (const [name, value] of switches) if (variableValues[name] !== value) return false;
  return true;
}

/** Reads selections as the executor will: through fragments, `@skip` and `@include`. */
export class FieldCollector {
  /** What the answers so far depend on. */
  readonly switches: Switches = new Map();
  /** How many selections it has read. */
  visited = 0;

  /** A few fragments can multiply into millions of fields, so a planner's collector charges a `budget` as it goes. */
  constructor(
    private readonly info: Pick<GraphQLResolveInfo, "schema" | "fragments" | "variableValues">,
    private readonly budget?: Budget,
  ) {}

  nodesByKey(type: GraphQLObjectType, parents: readonly SelectionOwner[]): Map<string, FieldNode[]> {
    const byKey = new Map<string, FieldNode[]>();
    const spread = new Set<string>();
    const visit = (selectionSet: SelectionSetNode | undefined): void => {
      const selections = selectionSet?.selections ?? [];
      this.visited += selections.length;
      this.budget?.charge("plannedFields", selections.length);
      for (const node of selections) {
        if (!this.isIncluded(node)) continue;
        if (node.kind === Kind.FIELD) remember(byKey, (node.alias ?? node.name).value, () => []).push(node);
        else if (node.kind === Kind.INLINE_FRAGMENT) {
          if (this.applies(node.typeCondition, type)) visit(node.selectionSet);
        } else if (!spread.has(node.name.value)) {
          spread.add(node.name.value);
          const fragment = this.info.fragments[node.name.value];
          if (this.applies(fragment?.typeCondition, type)) visit(fragment?.selectionSet);
        }
      }
    };
    for (const parent of parents) visit(parent.selectionSet);
    return byKey;
  }

  fieldsOf(type: GraphQLObjectType, parents: readonly FieldNode[]): SelectedField[] {
    return [...this.nodesByKey(type, parents)].flatMap(([key, nodes]) => {
      const definition = type.getFields()[(nodes[0] as FieldNode).name.value];
      return definition ? [{ key, nodes, definition }] : [];
    });
  }

  /** What is selected under a field whose type is an object type. */
  childrenOf({ definition, nodes }: SelectedField): SelectedField[] {
    return this.fieldsOf(getNamedType(definition.type) as GraphQLObjectType, nodes);
  }

  argumentsOf({ definition, nodes }: SelectedField): Fields {
    const args = getArgumentValues(definition, nodes[0] as FieldNode, this.info.variableValues);
    this.budget?.chargeArguments(args);
    return args;
  }

  private note(directive: DirectiveNode): void {
    for (const { value } of directive.arguments ?? [])
      for (const { name } of variablesIn(value)) this.switches.set(name, this.info.variableValues[name]);
  }

  private isIncluded(node: { readonly directives?: readonly DirectiveNode[] }): boolean {
    if (!node.directives?.length) return true;
    for (const directive of node.directives)
      if (["skip", "include"].includes(directive.name.value)) this.note(directive);
    const { variableValues } = this.info;
    return (
      getDirectiveValues(GraphQLSkipDirective, node, variableValues)?.if !== true &&
      getDirectiveValues(GraphQLIncludeDirective, node, variableValues)?.if !== false
    );
  }

  private applies(condition: NamedTypeNode | undefined, type: GraphQLObjectType): boolean {
    const named = condition && this.info.schema.getType(condition.name.value);
    return !condition || named === type || (isAbstractType(named) && this.info.schema.isSubType(named, type));
  }
}

export function isSameField(
  planned: readonly unknown[] | undefined,
  { fieldNodes }: Pick<GraphQLResolveInfo, "fieldNodes">,
): boolean {
  if (planned?.length !== fieldNodes.length) return false;
  for (let i = 0; i < planned.length; i++) if (planned[i] !== fieldNodes[i]) return false;
  return true;
}

/** The field that is being resolved. */
export function fieldOf({ parentType, fieldName, fieldNodes, path }: GraphQLResolveInfo): SelectedField {
  const definition = parentType.getFields()[fieldName] as SelectedField["definition"];
  return { key: path.key as string, nodes: [...fieldNodes], definition };
}
