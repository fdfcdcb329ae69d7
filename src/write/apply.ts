import { ForbiddenError } from "../core/errors";
import { groupBy } from "../core/objects";
import type { Entity } from "../model/entity";
import type { Action } from "../model/options";
import { junctionOf, owningSide, referencedBy, tableColumn, tableOf } from "../model/tables";
import type { Session } from "../sql/session";
import { among, loadRows } from "./load";
import { insert, update } from "./persist";
import { deleteWhere, insertLinks } from "./statements";
import type { TrackedRow } from "./tracked-row";
import { everyWrite, type LinkWrite, type RowWrite } from "./write-plan";

export function assignValues({ row, values }: RowWrite): void {
  for (const [column, { held }] of values) tableColumn(row.table, column).setEntityValue(row.entity, held);
}

interface Owned extends LinkWrite {
  owner: TrackedRow;
}

async function writeJunctions(session: Session, links: readonly Owned[]): Promise<void> {
  for (const [link, group] of groupBy(links, (one) => one.link)) {
    const { table, near, far } = junctionOf(link);
    const pairs = (rowsOf: (one: Owned) => TrackedRow[]): unknown[][] =>
      group.flatMap((one) =>
        rowsOf(one).map((row) => [...one.owner.key(referencedBy(near)), ...row.key(referencedBy(far))]),
      );
    await deleteWhere(
      session,
      table,
      [...near, ...far],
      pairs((one) => one.toUnlink),
    );
    await insertLinks(
      session,
      table,
      [...near, ...far],
      pairs((one) => [...one.toLink, ...one.create.map(({ row }) => row)]),
    );
  }
}

/** Writes a level at a time, so that the statements follow the input's shape and not its size. */
export async function applyWrites(session: Session, writes: readonly RowWrite[]): Promise<void> {
  if (!writes.length) return;
  const links = writes.flatMap(({ row, links: ofRow }) => ofRow.map((link): Owned => ({ ...link, owner: row })));
  const toParents = links.filter(({ relation }) => relation.holdsKey);
  const toOthers = links.filter(({ relation }) => !relation.holdsKey);
  const toChildren = toOthers.filter(({ link }) => !link.isManyToMany);

  await applyWrites(
    session,
    toParents.flatMap(({ create }) => create),
  );
  for (const write of writes) {
    if (!write.isNew) assignValues(write);
    if (write.parent) write.row.link(write.parent.relation, write.parent.write.row);
  }
  for (const { owner, link, add, create } of toParents) owner.link(link, add[0]?.row ?? create[0]?.row ?? null);
  await update(
    session,
    writes.filter(({ isNew }) => !isNew).map(({ row }) => row),
  );
  await insert(
    session,
    writes.filter(({ isNew }) => isNew).map(({ row }) => row),
  );

  // Unlinking comes first: a one-to-one link is unique.
  for (const { link, toUnlink } of toChildren) for (const child of toUnlink) child.link(owningSide(link), null);
  await update(
    session,
    toChildren.flatMap(({ toUnlink }) => toUnlink),
  );
  for (const { link, toLink, owner } of toChildren) for (const child of toLink) child.link(owningSide(link), owner);
  await update(
    session,
    toChildren.flatMap(({ toLink }) => toLink),
  );
  await applyWrites(
    session,
    toOthers.flatMap(({ create }) => create),
  );
  await writeJunctions(
    session,
    toOthers.filter(({ link }) => link.isManyToMany),
  );
}

export function outOfScope(entity: Entity): ForbiddenError {
  return new ForbiddenError(`This would leave a ${entity.name} outside what you may access.`);
}

export async function requireInScope(
  session: Session,
  entity: Entity,
  action: Action,
  rows: readonly TrackedRow[],
): Promise<void> {
  if (!rows.length || ![entity, ...entity.subtypes].some((one) => one.scopes.length)) return;
  const access = { actions: [action], withDeleted: true, withoutHooks: true };
  const keys = among(
    tableOf(session.dataSource, entity).primaryColumns,
    rows.map((row) => row.key()),
  );
  const inside = await loadRows(session, { entity, access, columns: [] }, keys);
  if (inside.length < new Set(rows.map((row) => row.identity())).size) throw outOfScope(entity);
}

/** Asked of the database once all is written, since a scope may look at any column or through any relation. */
export async function requireWritesInScope(session: Session, writes: readonly RowWrite[]): Promise<void> {
  const touched = everyWrite(writes).flatMap(({ entity, isNew, row, links }) => [
    { entity, isNew, row },
    ...links
      .filter(({ link }) => !link.isManyToMany)
      .flatMap(({ relation, toLink, toUnlink }) =>
        [...toLink, ...toUnlink].map((child) => ({ entity: relation.target, isNew: false, row: child })),
      ),
  ]);
  for (const [entity, ofEntity] of groupBy(touched, (one) => one.entity)) {
    for (const [isNew, group] of groupBy(ofEntity, (one) => one.isNew)) {
      await requireInScope(
        session,
        entity,
        isNew ? "create" : "update",
        group.map(({ row }) => row),
      );
    }
  }
}
