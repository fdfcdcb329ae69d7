import { ForbiddenError } from "../core/errors";
import { groupBy } from "../core/objects";
import { settings } from "../core/settings";
import { enforce } from "../core/limits";
import type { Relation } from "../model/entity";
import { junctionOf, owningSide, referencedBy, type TableRelation } from "../model/tables";
import { columnsSql, enter, pairwiseEqual, whereSql } from "../sql/conditions";
import { enterUnchecked, subjectOf } from "../sql/door";
import { select } from "../sql/execute";
import type { Session } from "../sql/session";
import { keyText } from "../values/present";
import { reportMissing } from "./check-links";
import { among, loadRows, receiver } from "./load";
import { TrackedRow } from "./tracked-row";
import type { Issues, LinkWrite, Reference, RowWrite } from "./write-plan";

interface Owned {
  write: RowWrite;
  change: LinkWrite;
}

const rowsOf = (references: readonly Reference[]): TrackedRow[] => references.flatMap(({ row }) => row ?? []);
const distinct = (rows: readonly TrackedRow[]): TrackedRow[] => [
  ...new Map(rows.map((row) => [row.identity(), row])).values(),
];

/** Works out `toLink` and `toUnlink` from the rows that are linked now, as far as the caller can see them. */
function settle({ change }: Owned, current: readonly TrackedRow[], issues: Issues): void {
  const linked = new Set(current.map((row) => row.identity()));
  const added = new Set(rowsOf(change.add).map((row) => row.identity()));
  for (const { row, path } of change.remove) {
    if (row && added.has(row.identity())) issues.add(path, "invalid", "This row is both added and removed.");
  }
  change.toLink = distinct(rowsOf(change.add)).filter((row) => !linked.has(row.identity()));
  change.toUnlink = change.replaces
    ? current.filter((row) => !added.has(row.identity()))
    : distinct(rowsOf(change.remove)).filter((row) => linked.has(row.identity()));
}

async function settleJunction(
  session: Session,
  relation: Relation,
  link: TableRelation,
  group: Owned[],
  issues: Issues,
): Promise<void> {
  const junction = junctionOf(link);
  const [near, far] = [referencedBy(junction.near), referencedBy(junction.far)];
  const existing = group.filter(({ write }) => !write.isNew);
  const named = existing.flatMap(({ change }) => rowsOf([...change.add, ...change.remove]));
  const replaces = existing.some(({ change }) => change.replaces);
  const target = link.inverseEntityMetadata;
  const columns = [...new Set([...target.primaryColumns, ...far])];
  const raws =
    !replaces && !named.length
      ? []
      : await select(session, (statement) => {
          const links = enterUnchecked(statement, junction.table);
          const rows = enter(statement, relation.target, { relation: replaces ? relation : undefined });
          const selected = [
            ...columns.map((column) => subjectOf(statement, rows, column)),
            ...junction.near.map((column) => subjectOf(statement, links, column)),
          ];
          const on = pairwiseEqual(columnsSql(statement, rows, far), columnsSql(statement, links, junction.far));
          const conditions = [
            among(
              junction.near,
              existing.map(({ write }) => write.row.key(near)),
            )(statement, links),
            ...(replaces
              ? []
              : [
                  among(
                    far,
                    named.map((row) => row.key(far)),
                  )(statement, rows),
                ]),
            ...rows.conditions,
          ];
          const list = selected.map((subject, i) => `${session.dialect.readable(subject)} AS c${i}`).join(", ");
          return `SELECT ${list} FROM ${links.from} JOIN ${rows.from} ON ${on}${whereSql(conditions)}`;
        });
  const [receiveTarget, receiveOwner] = [receiver(session, columns), receiver(session, near, columns.length)];
  const pairs = raws.map((raw) => {
    const [row, owner] = [new TrackedRow(target, {}), new TrackedRow(link.entityMetadata, {})];
    receiveTarget(row, raw);
    receiveOwner(owner, raw);
    return { row, owner: keyText(owner.key(near)) };
  });
  const byOwner = groupBy(pairs, ({ owner }) => owner);
  for (const owned of group) {
    const current = owned.write.isNew ? [] : (byOwner.get(keyText(owned.write.row.key(near))) ?? []);
    settle(
      owned,
      current.map(({ row }) => row),
      issues,
    );
  }
}

/** Linking or unlinking a child changes the child, so its own update scope decides. */
async function checkChildren(
  session: Session,
  relation: Relation,
  link: TableRelation,
  group: Owned[],
  issues: Issues,
): Promise<void> {
  const { target } = relation;
  const { joinColumns } = owningSide(link);
  const changed = group.flatMap(({ change }) => [...change.toLink, ...change.toUnlink]);
  const isScoped = [target, ...target.subtypes].some((entity) => entity.scopes.length);
  const allowed =
    isScoped && changed.length
      ? await loadRows(
          session,
          { entity: target, access: { actions: ["update"] }, columns: [] },
          among(
            link.inverseEntityMetadata.primaryColumns,
            changed.map((row) => row.key()),
          ),
        )
      : changed;
  const updatable = new Set(allowed.map((row) => row.identity()));
  const isFixed = joinColumns.some((column) => column.isPrimary || !column.isUpdate);
  const claimed = new Set<string>();
  for (const { write, change } of group) {
    const referenceTo = new Map([...change.add, ...change.remove].map((one) => [one.row?.identity(), one]));
    for (const row of [...change.toLink, ...change.toUnlink]) {
      const reference = referenceTo.get(row.identity());
      const path = reference?.path ?? change.path;
      const isLinked = change.toLink.includes(row);
      if (!updatable.has(row.identity())) {
        if (!reference) throw new ForbiddenError(`This would unlink a ${target.name} that you may not change.`);
        reportMissing(relation, reference, issues);
      } else if (!isLinked && joinColumns.every((column) => !column.isNullable)) {
        issues.add(
          path,
          "required",
          `A ${target.name} needs its ${write.entity.name}, so it cannot be unlinked. Move or delete it.`,
        );
      } else if (isFixed) {
        issues.add(path, "invalid", `A ${target.name} cannot be moved to another ${write.entity.name}.`);
      } else if (isLinked && claimed.size === claimed.add(row.identity()).size) {
        issues.add(path, "invalid", `This ${target.name} is given to more than one ${write.entity.name}.`);
      }
    }
  }
}

async function settleChildren(
  session: Session,
  relation: Relation,
  link: TableRelation,
  group: Owned[],
  issues: Issues,
): Promise<void> {
  const { joinColumns } = owningSide(link);
  const parentKey = ({ write }: Owned): unknown[] => write.row.key(referencedBy(joinColumns));
  const replacing = group.filter(({ write, change }) => change.replaces && !write.isNew);
  const named = group.flatMap(({ change }) => rowsOf([...change.add, ...change.remove]));
  const limit = settings.limits.batch + named.length + 1;
  const loading = { entity: relation.target, access: { relation }, limit };
  const others = replacing.length ? await loadRows(session, loading, among(joinColumns, replacing.map(parentKey))) : [];
  if (others.length >= limit) enforce("batch", Infinity);
  const byParent = groupBy(distinct([...others, ...named]), (row) => keyText(row.key(joinColumns)));
  for (const owned of group)
    settle(owned, owned.write.isNew ? [] : (byParent.get(keyText(parentKey(owned))) ?? []), issues);
  // A child that moves from one parent of the batch to another is never without one.
  const moving = new Set(group.flatMap(({ change }) => change.toLink.map((row) => row.identity())));
  for (const { change } of group) change.toUnlink = change.toUnlink.filter((row) => !moving.has(row.identity()));
  await checkChildren(session, relation, link, group, issues);
}

/** For the links that are stored outside the written row: which must be made, and which undone. */
export async function settleLinks(session: Session, writes: readonly RowWrite[], issues: Issues): Promise<void> {
  const all = writes.flatMap((write) => write.links.map((change) => ({ write, change })));
  for (const [relation, group] of groupBy(all, ({ change }) => change.relation)) {
    const { link } = (group[0] as Owned).change;
    if (!relation.holdsKey)
      await (link.isManyToMany ? settleJunction : settleChildren)(session, relation, link, group, issues);
  }
}
