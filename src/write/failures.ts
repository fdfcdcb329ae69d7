import { badInput, ConflictError } from "../core/errors";
import type { Failure } from "../dialects/dialect";
import { type Entity, namePath } from "../model/entity";
import { tableColumn, uniqueKeysOf } from "../model/tables";
import { claimPath, takenMessage } from "./check-unique";
import type { RowWrite } from "./write-plan";

function uniqueError({ constraint, columns: named }: Failure, writes: readonly RowWrite[]): Error {
  for (const write of writes.toReversed()) {
    const keys = uniqueKeysOf(write.row.table, true);
    const key = keys.find(({ name, columns }) =>
      named
        ? columns
            .map((column) => column.databaseName)
            .sort()
            .join() === named.toSorted().join()
        : name === constraint,
    );
    const isPrimary = /^PRIMARY$|^PK_|_pkey$/.test(constraint ?? "");
    const columns = key?.columns ?? (isPrimary && write.isNew ? write.row.table.primaryColumns : undefined);
    const path = columns && claimPath(write, columns);
    if (path) return badInput(path, takenMessage(write, columns), "unique");
  }
  return badInput(writes[0]?.path ?? [], "Another row has the same unique value.", "unique");
}

/** The client's error for a constraint that the checks could not foresee. A hidden column left empty is not theirs. */
export function constraintError(
  failure: Failure,
  entity: Entity,
  isDelete: boolean,
  writes: readonly RowWrite[],
): Error | undefined {
  const top = writes.length === 1 ? (writes[0]?.path ?? []) : (writes[0]?.path.slice(0, 1) ?? []);
  if (failure.kind === "deadlock") return new ConflictError("Another request was changing the same rows. Try again.");
  if (isDelete && failure.kind !== "timeout" && failure.kind !== "value") {
    return new ConflictError(`This ${entity.name} cannot be deleted: other rows still refer to it.`);
  }
  const place = writes.flatMap((write) =>
    write.entity.columns
      .filter(
        (column) =>
          write.shape.has(column) && failure.columns?.includes(tableColumn(write.row.table, column).databaseName),
      )
      .map((column) => write.values.get(column)?.path ?? [...write.path, ...namePath(column)]),
  )[0];
  switch (failure.kind) {
    case "unique":
      return uniqueError(failure, writes);
    case "foreignKey":
      return badInput(top, "A linked row does not exist, or other rows still refer to the old value.", "not_found");
    case "check":
      return badInput(top, "The values break one of the table's check constraints.", "check");
    case "notNull":
      return place && badInput(place, "This is required.", "required");
    case "value":
      return badInput(place ?? top, "The database cannot store this value: it is too long, out of range or not valid.");
    default:
      return undefined;
  }
}
