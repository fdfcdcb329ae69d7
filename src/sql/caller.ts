import { ForbiddenError, SetupError } from "../core/errors";
import { Gate } from "../core/gate";
import { enforce } from "../core/limits";
import { type Context, isFields, isGiven, isThenable, type MaybePromise, remember } from "../core/objects";
import { type Entity, label, type Member } from "../model/entity";
import type { Action, Guard, Scope } from "../model/options";
import { ALWAYS, type Condition, NEVER } from "../query/condition";
import { parseTrustedWhere } from "../query/list-query";
import type { Usage } from "../query/usage";

/** More would let one request hold the whole pool, and several oversized results at once. */
const STATEMENTS_AT_ONCE = 4;

export type RoleCheck = (roles: unknown[]) => MaybePromise<boolean>;

type Outcome = { value: unknown } | { error: unknown } | Promise<unknown>;

/** Calls `ask` once for each key. While its promise is open the outcome is a promise that never rejects. */
function outcomeOf(cache: Map<unknown, Outcome>, key: unknown, ask: () => unknown): Outcome {
  return remember(cache, key, (): Outcome => {
    try {
      const value = ask();
      if (!isThenable(value)) return { value };
      return Promise.resolve(value).then(
        (settled) => cache.set(key, { value: settled }),
        (error: unknown) => cache.set(key, { error }),
      );
    } catch (error) {
      return { error };
    }
  });
}

function valueOf(outcome: Exclude<Outcome, Promise<unknown>>): unknown {
  if ("error" in outcome) throw outcome.error;
  return outcome.value;
}

function scopeCondition(entity: Entity, answer: unknown): Condition {
  if (typeof answer === "boolean") return answer ? ALWAYS : NEVER;
  try {
    if (!isFields(answer)) throw new TypeError(`A scope must return a filter, true or false, not ${String(answer)}.`);
    return parseTrustedWhere(entity, answer, ["scope"]);
  } catch (cause) {
    // The details name columns and values that the client may not see.
    const message = `Access to ${entity.name} is refused: its scope gave an undefined, empty or invalid filter.`;
    throw Object.defineProperty(new ForbiddenError(message), "cause", { value: cause });
  }
}

/** Who is asking, and what one request has decided and used so far. Nothing here outlives the request. */
export class Caller {
  readonly gate = new Gate(STATEMENTS_AT_ONCE);
  private readonly outcomes = new Map<unknown, Map<unknown, Outcome>>();
  private objects = 0;

  constructor(
    readonly context: Context,
    private readonly hasRoles?: RoleCheck,
  ) {}

  /** The rows that `scope` allows, or a promise to wait for before asking again. */
  scope(entity: Entity, scope: Scope<object>, action: Action): Condition | Promise<unknown> {
    const answer = this.ask(scope, action, () => scope(this.contextFor(`${entity.name} has a scope`), action));
    if (answer instanceof Promise) return answer;
    return valueOf(
      this.ask(answer, entity, () => scopeCondition(entity, valueOf(answer))) as { value: unknown },
    ) as Condition;
  }

  contextFor(reason: string): Context {
    if (!isGiven(this.context)) throw new SetupError(`${reason}, so it needs a context. Pass { context }.`);
    return this.context;
  }

  /** Of the members in `usage`, those that this caller may not use. */
  denied({ touched, probed }: Usage): MaybePromise<Member[]> {
    const guard = (member: Member, check: Guard): Outcome =>
      this.ask(check, "guard", () => check(this.contextFor(`${label(member)} is guarded`)));
    const role = (roles: unknown[]): Outcome => this.ask(roles, "roles", () => this.hasRoles?.(roles));
    const verdicts = [
      ...[...touched].flatMap((member) => member.guards.map((check) => ({ member, outcome: guard(member, check) }))),
      ...[...probed].flatMap((member) => member.roles.map((roles) => ({ member, outcome: role(roles) }))),
    ];
    const open = verdicts.map(({ outcome }) => outcome).filter((outcome) => outcome instanceof Promise);
    if (open.length) return Promise.all(open).then(() => this.denied({ touched, probed } as Usage));
    return verdicts.filter(({ outcome }) => !valueOf(outcome as { value: unknown })).map(({ member }) => member);
  }

  permit(usage: Usage): MaybePromise<void> {
    if (!usage.touched.size && !usage.probed.size) return;
    const refuse = ([member]: Member[]): void => {
      if (member) throw new ForbiddenError(`You may not use ${label(member)}.`);
    };
    const denied = this.denied(usage);
    return denied instanceof Promise ? denied.then(refuse) : refuse(denied);
  }

  /** Counts objects towards the response. */
  charge(objects: number): void {
    enforce("rows", (this.objects += objects));
  }

  private ask(subject: unknown, question: unknown, answer: () => unknown): Outcome {
    const cache = remember(this.outcomes, subject, () => new Map<unknown, Outcome>());
    return outcomeOf(cache, question, answer);
  }
}
