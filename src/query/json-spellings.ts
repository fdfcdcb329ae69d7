import { badInput, type Path, quoted } from "../core/errors";

/** Hasura's and pg_graphql's names, without a leading underscore, where they are not ours in another case style. */
const OPERATORS = new Map(
  Object.entries({
    ne: "neq",
    regex: "regexp",
    nregex: "nregexp",
    iregex: "iregexp",
    niregex: "inregexp",
    startsWith: "startswith",
    containedBy: "contained_in",
    overlaps: "overlap",
    has_keys_all: "has_key_all",
    has_keys_any: "has_key_any",
    st_contains: "contains_geometry",
    st_within: "within_geometry",
    st_intersects: "intersects_geometry",
  }),
);

/** Our name and operand for an operator in the JSON syntax. */
export function fromJsonOperator(given: string, operand: unknown, path: Path): [string, unknown] {
  const name = given.replace(/^_/, "");
  if (name !== "is") return [OPERATORS.get(name) ?? name, operand];
  if (operand === "NULL" || operand === "NOT_NULL") return ["is_null", operand === "NULL"];
  throw badInput(path, `"is" takes "NULL" or "NOT_NULL", not ${quoted(operand)}.`);
}
