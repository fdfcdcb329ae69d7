import { type SpatialRelation, unsupported } from "../dialects/dialect";
import type { Geometry } from "../values/geometry";
import type { Operator } from "./operator";

function spatial(relation: SpatialRelation, description: string): Operator {
  const name = `${relation.toLowerCase()}_geometry`;
  return {
    name,
    kinds: ["geometry"],
    operand: "value",
    description,
    sql(subject, geometry, out) {
      if (!out.dialect.spatial) throw unsupported(`"${name}"`, out.dialect);
      return out.dialect.spatial(subject, relation, geometry as Geometry, out);
    },
  };
}

export const GEOMETRY_OPERATORS: Operator[] = [
  spatial("Contains", "Encloses the GeoJSON geometry."),
  spatial("Within", "Lies inside the GeoJSON geometry."),
  spatial("Intersects", "Shares a point with the GeoJSON geometry."),
];
