import type { Path } from "../core/errors";
import { groupBy, isGiven } from "../core/objects";
import { namePath } from "../model/entity";
import { declaredPath, type TableColumn, uniqueKeysOf } from "../model/tables";
import { keyOfHeld } from "../sql/decode";
import type { Session } from "../sql/session";
import { keyText } from "../values/present";
import { matchRows } from "./load";
import { outcomeOf } from "./outcome";
import type { Issues, RowWrite } from "./write-plan";

interface Claim {
  write: RowWrite;
  path: Path;
  /** Absent while a value is still to come from a new row. */
  key?: unknown[];
  identity: string;
}

/** It names no value, since some may be the row's own hidden ones. */
export function takenMessage({ entity }: RowWrite, columns: readonly TableColumn[]): string {
  const names = columns.flatMap((column) => {
    const path = column.isVirtual ? column.relationMetadata?.propertyPath : declaredPath(column).join(".");
    const member = [...entity.columns, ...entity.relations].find((one) => one.propertyPath === path);
    return member?.exposed ? [namePath(member).join(".")] : [];
  });
  return `Another ${entity.name} has the same ${[...new Set(names)].join(" and ") || "value"}.`;
}

/** Where the input sets one of the columns; a new row claims them even if it sets none. */
export function claimPath(write: RowWrite, columns: readonly TableColumn[]): Path | undefined {
  const paths = columns.flatMap((column) => [outcomeOf(write, column).path].filter(isGiven));
  return paths.find((path) => path.length > write.path.length) ?? (write.isNew ? write.path : undefined);
}

function claimsOn(writes: readonly RowWrite[], columns: readonly TableColumn[]): Claim[] {
  const newRows = new Map<unknown, number>();
  return writes.flatMap((write) => {
    const outcomes = columns.map((column) => outcomeOf(write, column));
    const values = outcomes.map(({ held, awaits }, i) => {
      if (!awaits) return isGiven(held) ? keyOfHeld(columns[i] as TableColumn, held) : undefined;
      return `new row ${newRows.get(awaits) ?? newRows.set(awaits, newRows.size).size - 1}`;
    });
    const path = values.every(isGiven) ? claimPath(write, columns) : undefined;
    const isKnown = outcomes.every(({ awaits }) => !awaits);
    return path ? [{ write, path, key: isKnown ? values : undefined, identity: keyText(values) }] : [];
  });
}

async function checkKey(session: Session, writes: RowWrite[], columns: TableColumn[], issues: Issues): Promise<void> {
  const claims = claimsOn(writes, columns);
  const known = claims.filter((claim) => claim.key);
  const loading = { entity: (writes[0] as RowWrite).entity, access: "unchecked" as const, columns: [] };
  const holders = await matchRows(
    session,
    loading,
    columns,
    known.map((claim) => claim.key as unknown[]),
  );
  const holderOf = new Map(known.map((claim, i) => [claim, holders[i]?.identity()]));
  const claimed = new Set<string>();
  // Rows that an earlier write of this mutation has moved on from their value.
  const moved = new Set<string>();
  for (const write of writes) {
    const own = write.isNew ? undefined : write.row.identity();
    const claim = claims[0]?.write === write ? claims.shift() : undefined;
    const holder = claim && holderOf.get(claim);
    if (claim && (claimed.has(claim.identity) || (holder !== undefined && holder !== own && !moved.has(holder)))) {
      issues.add(claim.path, "unique", takenMessage(write, columns));
    }
    if (claim) claimed.add(claim.identity);
    if (own !== undefined && holder !== own && claimPath(write, columns)) moved.add(own);
  }
}

/** A one-to-one child that replaces another takes over its unique foreign key. */
function takesOver({ parent }: RowWrite, columns: readonly TableColumn[]): boolean {
  const names = parent?.relation.isOneToOne ? parent.relation.joinColumns.map((column) => column.databaseName) : [];
  return columns.every((column) => names.includes(column.databaseName));
}

/** One statement for each unique key that the writes touch, however many rows they are. */
export async function checkUnique(session: Session, writes: readonly RowWrite[], issues: Issues): Promise<void> {
  for (const [table, ofTable] of groupBy(writes, (write) => write.row.table)) {
    for (const { columns } of uniqueKeysOf(table)) {
      const relevant = ofTable.filter((write) => !takesOver(write, columns));
      if (relevant.length) await checkKey(session, relevant, columns, issues);
    }
  }
}
