import { snakeCase } from "../../core/naming";
import type { Column, Embedded, Entity, Member } from "../../model/entity";
import { AGGREGATE_FUNCTIONS } from "../../operators/aggregates";
import { type Term, useOfOutput } from "../../query/condition";
import type { MemberUses } from "../../query/member-uses";
import type { FieldCollector, SelectedField } from "./collect-fields";
import type { GroupsPlan } from "./plan";

function memberNamed(members: readonly Member[], name: string): Column | Embedded | undefined {
  return members.find((member): member is Column | Embedded => member.kind !== "relation" && member.name === name);
}

/** Reads what is selected under `aggregate` and `groups`, and notes the protected columns in it. */
export class AggregatePlanner {
  constructor(
    private readonly fields: FieldCollector,
    private readonly uses: MemberUses,
  ) {}

  terms(entity: Entity, field: SelectedField): Term[] {
    return this.fields.childrenOf(field).flatMap((child): Term[] => {
      const aggregate = AGGREGATE_FUNCTIONS.find(({ name }) => name === snakeCase(child.definition.name));
      if (!aggregate) return [{}];
      return this.columns(entity.ownMembers, child).map((column) => {
        this.uses.add(column, useOfOutput({ aggregate }));
        return { column, aggregate };
      });
    });
  }

  groups(entity: Entity, field: SelectedField): Pick<GroupsPlan, "objects" | "terms"> {
    const aggregates = this.fields.childrenOf(field).filter((child) => child.definition.name === "aggregate");
    return {
      objects: Math.max(this.objectsUnder(field), 1),
      terms: aggregates.flatMap((child) => this.terms(entity, child)),
    };
  }

  private objectsUnder(field: SelectedField): number {
    const objects = this.fields.childrenOf(field).filter(({ nodes }) => nodes[0]?.selectionSet);
    return objects.reduce((sum, child) => sum + 1 + this.objectsUnder(child), 0);
  }

  private columns(members: readonly Member[], field: SelectedField): Column[] {
    return this.fields.childrenOf(field).flatMap((child) => {
      const member = memberNamed(members, child.definition.name) as Column | Embedded;
      this.uses.add(member, "compare");
      return member.kind === "column" ? [member] : this.columns(member.members, child);
    });
  }
}
