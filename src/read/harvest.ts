import { remember } from "../core/objects";
import type { Table } from "../model/tables";
import type { Session } from "../sql/session";
import { type Link, Parents } from "./parents";
import type { RelationPlan } from "./plan";

export type Deliver = (value: unknown) => void;

export interface Batch {
  parents: Parents;
  receivers: { place: number; deliver: Deliver }[];
}

/** What reading one statement's rows leaves to be done. */
export class Harvest {
  /** Joined rows, as often as they appear in the response. */
  joinedObjects = 0;
  readonly batches = new Map<RelationPlan, Batch>();
  /** Entities that wait for their `@AfterLoad`. */
  readonly entities = new Map<Table, object[]>();
  /** Work that needs those entities complete. */
  readonly lastly: (() => unknown)[] = [];

  constructor(readonly session: Session) {}

  await(plan: RelationPlan, link: Link, key: readonly unknown[], weight: number, deliver: Deliver): void {
    const batch = remember(this.batches, plan, (): Batch => ({ parents: new Parents(link), receivers: [] }));
    batch.receivers.push({ place: batch.parents.add(key, weight), deliver });
  }
}
