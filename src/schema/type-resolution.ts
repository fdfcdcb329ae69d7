import { type Entity, hasInterface } from "../model/entity";
import { aheadOf } from "../read/row";

/** The most specific mapped class of a row: as it was read, or else by the class of the entity. */
export function concreteEntity(entity: Entity, row: object): Entity {
  const family = hasInterface(entity) ? entity.subtypes : [];
  const readAs = aheadOf(row)?.layout.entity?.entityClass;
  return family.findLast(({ entityClass }) => (readAs ? entityClass === readAs : row instanceof entityClass)) ?? entity;
}
