import type { Member } from "../model/entity";

/** The protected members that a request touches. Parsing only notes them, so its result can serve any caller. */
export class Usage {
  /** Their guards must agree. */
  readonly touched = new Set<Member>();
  /** So must `@Authorized`, which type-graphql itself checks only where the field is selected. */
  readonly probed = new Set<Member>();
  /** Whether a transformer may have had a part in the result. It may answer differently for the next caller. */
  isTransformed = false;

  static probing(members: Iterable<Member>): Usage {
    const usage = new Usage();
    for (const member of members) usage.probe(member);
    return usage;
  }

  touch(member: Member): void {
    if (member.guards.length) this.touched.add(member);
    if (member.borrowsRoles) this.probed.add(member);
  }

  probe(member: Member): void {
    this.touch(member);
    if (member.roles.length) this.probed.add(member);
    if (member.kind === "column" && member.transformers.length) this.isTransformed = true;
  }
}
