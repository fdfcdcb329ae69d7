import { type GraphQLResolveInfo, OperationTypeNode } from "graphql";
import { COSTS } from "../../access/budget";
import { budgetOf } from "../../access/request";
import { AnswerShape, CHARACTERS_OF_SCALAR, type Shape } from "../plan/answer-shape";

// Most answers are far below every limit, and measuring them is wasted. No field of a selection appears more often than
// the request has counted rows, and no value is longer than the longest that was read. That gives a bound in one step.

/** The most that JSON makes of one character, and that V8 takes for one character of a response. */
const LONGEST_ESCAPE = 6;
const WIDEST_CHARACTER = 2;

/** What one object of each kind in a selection would cost, all together. */
interface Sum {
  fields: number;
  characters: number;
  memory: number;
}

const sums = new WeakMap<Shape, Sum>();

/** It knows only the objects that an earlier answer has had. */
function addObjects(sum: Sum, { only }: Shape): boolean {
  if (!only) return false;
  sum.fields += only.count;
  sum.characters += only.characters + only.count * CHARACTERS_OF_SCALAR;
  sum.memory += only.cost + COSTS.object + only.count * COSTS.error;
  return only.fields.every((field) => field.isFromRows && (field.isLeaf || addObjects(sum, field)));
}

function sumOf(shape: Shape): Sum | undefined {
  const known = sums.get(shape);
  if (known) return known;
  const sum = { fields: 0, characters: 0, memory: 0 };
  if (!addObjects(sum, shape)) return undefined;
  sums.set(shape, sum);
  return sum;
}

/** Whether nothing else of the request will be charged, so that nothing needs to know what this answer has cost. */
function isOnlyField({ operation, fieldNodes }: GraphQLResolveInfo): boolean {
  const { selections } = operation.selectionSet;
  return operation.operation === OperationTypeNode.QUERY && selections.length === 1 && selections[0] === fieldNodes[0];
}

/** Whether the rows that the library has just read for `info`, and nobody has changed, cannot pass a limit. */
export function isSurelyAffordable(info: GraphQLResolveInfo): boolean {
  const sum = isOnlyField(info) && sumOf(AnswerShape.of(info).root);
  if (!sum) return false;
  const budget = budgetOf(info);
  const times = budget.spentOn("rows") + 1;
  const bytes = times * sum.fields * budget.longestValue * LONGEST_ESCAPE;
  const serialized = (budget.spentOn("serialized") + times * sum.characters + bytes) * WIDEST_CHARACTER;
  return (
    budget.affords("values", times * sum.fields) &&
    budget.affords("bytes", bytes) &&
    budget.affords("memory", times * sum.memory) &&
    budget.affords("serialized", serialized)
  );
}
