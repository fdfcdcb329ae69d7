import {
  getNamedType,
  getNullableType,
  type GraphQLObjectType,
  type GraphQLResolveInfo,
  isAbstractType,
  isListType,
  isObjectType,
  OperationTypeNode,
} from "graphql";
import { type Budget, costOfTerms } from "../../access/budget";
import type { Path } from "../../core/errors";
import { enforce } from "../../core/limits";
import { snakeCase } from "../../core/naming";
import { ancestry, ignore } from "../../core/objects";
import { type Column, type Embedded, type Entity, flatten, isDormant, type Relation } from "../../model/entity";
import { fieldBindingOf, type TypeBinding, typeBindingOf } from "../../model/schema-bindings";
import type { Term } from "../../query/condition";
import { showsWholeDocument } from "../../query/json-paths";
import { MemberUses } from "../../query/member-uses";
import { isSameLink } from "../../sql/compile/joins";
import { AggregatePlanner } from "./aggregate-planner";
import { FieldCollector, hasVariables, type SelectedField } from "./collect-fields";
import { withEagerRelations } from "./load-events";
import { addNeeds, displaySelection, EVERY_COLUMN, neededRelations } from "./needs";
import {
  type ArgumentParser,
  groupsArguments,
  type NestedArguments,
  type NestedQuery,
  OpenArguments,
  PATH_ARGUMENT,
  relationArguments,
} from "./nested-arguments";
import {
  asInstance,
  emptyVariant,
  type GroupsPlan,
  listOutput,
  type ListOutput,
  type RelationPlan,
  type Selection,
  type Slot,
  type TypeSelection,
  wholeEntities,
} from "./plan";

/** Whether the top rows must be entities, and then with the selected columns or with all. */
export type RowForm = "any" | "entity" | "whole entity";

type TypedField = Pick<SelectedField, "definition" | "nodes">;

/** Plans a relation's field. `above` holds the response keys of the embedded objects around it. */
type RelationAdder = (relation: Relation, aggregated: boolean, field: SelectedField, above?: readonly string[]) => void;

interface Place {
  path: Path;
  depth: number;
}

/** Turns the selection under one field into a plan. */
export class Planner {
  readonly uses = new MemberUses();
  /** The nested lists, for `validateQuery`, and in their places the arguments that each request must fill in. */
  readonly queries: NestedQuery[] = [];
  readonly fields: FieldCollector;
  private readonly aggregates: AggregatePlanner;

  constructor(
    private readonly info: GraphQLResolveInfo,
    private readonly budget: Budget,
  ) {
    this.fields = new FieldCollector(info, budget);
    this.aggregates = new AggregatePlanner(this.fields, this.uses);
  }

  rows(entity: Entity, { definition, nodes }: TypedField, place: Place, form: RowForm = "any"): Selection {
    const named = getNamedType(definition.type);
    const shared: Slot[] = [];
    const possible = isAbstractType(named) ? this.info.schema.getPossibleTypes(named) : [named];
    const offered = possible.flatMap((concrete) => typeBindingOf(concrete)?.entity ?? []);
    const variants = possible.flatMap((concrete) => {
      const binding = typeBindingOf(concrete);
      if (!binding || !isObjectType(concrete) || !areKin(binding.entity, entity)) return [];
      const rivals = offered.filter(({ entityClass }) => entityClass === binding.entity.entityClass);
      if (binding.entity !== preferred(rivals, entity)) return [];
      // An own `resolveType` may yet choose a rival, whose fields a whole entity can answer.
      const ownForm = rivals.length > 1 ? "whole entity" : form;
      return [this.variant(binding, this.fields.fieldsOf(concrete, nodes), place, ownForm, shared)];
    });
    return variants.length ? { entity, variants } : wholeEntities(entity);
  }

  list(entity: Entity, whole: TypedField, place: Place, form: RowForm = "any"): ListOutput {
    const { type } = whole.definition;
    const named = getNamedType(type);
    if (isListType(getNullableType(type))) return listOutput("array", [this.rows(entity, whole, place, form)]);
    const parts = isObjectType(named) ? named.getFields() : {};
    // The application's own wrapper may read anything.
    if (fieldBindingOf(parts.items ?? parts.edges)?.kind !== "part") {
      return { ...listOutput("result", [wholeEntities(entity)]), total: true };
    }
    const output = listOutput(parts.edges ? "connection" : "result");
    const addRows = (field: SelectedField): number => {
      this.countField();
      return output.selections.push(this.rows(entity, field, place, form)) - 1;
    };
    for (const field of this.fields.fieldsOf(named as GraphQLObjectType, whole.nodes)) {
      const { key } = field;
      const name = snakeCase(field.definition.name);
      if (name === "items") output.views.push({ key, nodes: new Map([[key, addRows(field)]]) });
      else if (name === "edges") {
        const nodeFields = this.fields.childrenOf(field).filter((child) => child.definition.name === "node");
        output.views.push({ key, nodes: new Map(nodeFields.map((child) => [child.key, addRows(child)])) });
      } else if (name === "page_info")
        for (const child of this.fields.childrenOf(field)) output.pageInfo.add(child.definition.name);
      else if (name === "total" || name === "page_count") output.total = true;
      else if (name === "aggregate") output.aggregates.push({ key, terms: this.terms(entity, field) });
      else if (name === "groups") output.groups.push(this.groups(entity, field, [...place.path, key]));
    }
    if (form !== "any" && !output.selections.length && output.views.length)
      output.selections.push(wholeEntities(entity));
    return output;
  }

  relation(relation: Relation, aggregated: boolean, field: SelectedField, parent: Place): RelationPlan {
    const place = { path: [...parent.path, field.key], depth: parent.depth + 1 };
    enforce("relationDepth", place.depth);
    this.countField();
    const { target } = relation;

    if (aggregated) this.uses.add(relation, "compare");
    else this.uses.add(relation, "select");
    if (!relation.many) return { kind: "one", relation, selection: this.rows(target, field, place) };

    const query = this.argumentsOf(field, relationArguments(relation, aggregated, place.path));
    return aggregated
      ? { kind: "aggregate", relation, query, terms: this.terms(target, field) }
      : { kind: "list", relation, query, output: this.list(target, field, place) };
  }

  /** Notes what is selected inside an embedded object of a row that was not planned. */
  embedded(member: Embedded, field: SelectedField): void {
    this.addValue(emptyVariant(member.entity), member, field, ignore);
  }

  private argumentsOf<T>(field: SelectedField, parser: ArgumentParser<T>): NestedArguments<T> {
    if (hasVariables(field)) {
      const open = new OpenArguments(field, parser);
      this.queries.push(open);
      return open;
    }
    const parsed = parser.parse(this.fields.argumentsOf(field), this.uses);
    this.queries.push(...parser.queriesOf(parsed));
    return parsed;
  }

  private countField(): void {
    this.budget.charge("plannedRelations", 1);
    this.budget.require("memory", costOfTerms(this.uses));
  }

  private terms(entity: Entity, field: SelectedField): Term[] {
    this.countField();
    return this.aggregates.terms(entity, field);
  }

  private groups(entity: Entity, field: SelectedField, path: Path): GroupsPlan {
    this.countField();
    const grouping = this.argumentsOf(field, groupsArguments(entity, path));
    return { key: field.key, path, grouping, ...this.aggregates.groups(entity, field) };
  }

  private variant(
    type: TypeBinding,
    fields: SelectedField[],
    place: Place,
    form: RowForm,
    shared: Slot[],
  ): TypeSelection {
    const variant = emptyVariant(type.entity);
    const needs: string[] = form === "whole entity" ? [EVERY_COLUMN] : [];
    const addSlot = ({ key, nodes }: SelectedField, plan: Slot["plan"], above: readonly string[] = []): void => {
      variant.slotOf.set([...above, key].join("."), variant.slots.push({ nodes, plan }) - 1);
      shared.push({ nodes, plan });
    };
    const related: RelationAdder = (relation, aggregated, field, above = []) => {
      // The subclasses of one table then share a batch.
      const twin = shared.find(
        ({ nodes, plan }) =>
          nodes.length === field.nodes.length &&
          nodes.every((node, i) => node === field.nodes[i]) &&
          plan.kind !== "display" &&
          isSameLink(plan.relation, relation),
      );
      this.uses.add(relation, "select");
      addSlot(
        field,
        twin?.plan ?? this.relation(relation, aggregated, field, { ...place, path: [...place.path, ...above] }),
        above,
      );
    };
    for (const field of fields) {
      const binding = fieldBindingOf(field.definition);
      if (binding?.kind === "display") addSlot(field, { kind: "display", selection: displaySelection(type.entity) });
      else if (binding?.kind === "aggregate") related(binding.relation, true, field);
      else if (binding?.kind === "member") {
        if (binding.member.kind === "relation") related(binding.member, false, field);
        else needs.push(...this.addValue(variant, binding.member, field, related));
        if (binding.needsEntity) needs.push(EVERY_COLUMN);
      } else {
        if (binding?.kind === "computed" && binding.member) this.uses.add(binding.member, "select");
        asInstance(variant, false);
        needs.push(...(type.needs.get(field.definition.name) ?? [EVERY_COLUMN]));
      }
    }
    // A mutation's result may be published as JSON, and is then found again by its key.
    if (!place.depth && type.entity.isSeenByApplication && this.info.operation.operation === OperationTypeNode.MUTATION)
      for (const column of type.entity.key) variant.columns.add(column);
    if (form === "whole entity") withEagerRelations(variant);
    if (needs.length || form !== "any") addNeeds(variant, needs, type.entity.name);
    for (const relation of neededRelations(variant)) this.uses.relations.add(relation);
    return variant;
  }

  /** Adds what is selected of a column or an embedded object. Returns the needs of the application's own fields in it. */
  private addValue(
    variant: TypeSelection,
    member: Column | Embedded,
    field: SelectedField,
    related: RelationAdder,
    above: readonly string[] = [],
  ): string[] {
    this.uses.add(member, "select");
    if (member.kind === "column") {
      if (field.nodes[0]?.arguments?.length && showsWholeDocument(member)) this.argumentsOf(field, PATH_ARGUMENT);
      variant.columns.add(member);
      return [];
    }
    const children = isObjectType(getNamedType(field.definition.type)) ? this.fields.childrenOf(field) : [];
    // A scalar shows all that the object holds.
    if (!isObjectType(getNamedType(field.definition.type)))
      for (const inner of flatten(member.members)) this.uses.add(inner, "select");
    const here = [...above, field.key];
    const needs = children.flatMap((child): string[] => {
      const binding = fieldBindingOf(child.definition);
      const inner =
        binding?.kind === "aggregate"
          ? binding.relation
          : member.members.find(({ name }) => name === child.definition.name);
      if (!inner || isDormant(inner)) return [EVERY_COLUMN];
      if (inner.kind !== "relation") return this.addValue(variant, inner, child, related, here);
      this.uses.add(inner, "select");
      if (!binding) return [inner.propertyPath];
      related(inner, binding.kind === "aggregate", child, here);
      return [];
    });
    // The application's own type knows nothing of the API's forms, and expects its own class.
    return children.length && !member.ownField ? needs : [...needs, EVERY_COLUMN];
  }
}

function areKin(a: Entity, b: Entity): boolean {
  const descends = (child: Entity, parent: Entity): boolean =>
    child.inheritsTable && ancestry(child.entityClass).includes(parent.entityClass);
  return a.entityClass === b.entityClass || descends(a, b) || descends(b, a);
}

/** A union may hold several types of one entity. Its rows get the one that was asked for, or else the entity's own. */
function preferred(rivals: readonly Entity[], asked: Entity): Entity | undefined {
  return (
    rivals.find(({ typeClass }) => typeClass === asked.typeClass) ??
    rivals.find(({ typeClass, entityClass }) => typeClass === entityClass) ??
    rivals[0]
  );
}
