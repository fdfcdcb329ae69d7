import { type MaybePromise, remember } from "../core/objects";
import { FALSE, TRUE } from "../dialects/common";
import { layoutOf } from "../model/tables";
import type { Session } from "./session";
import { Shape, withHolders } from "./shape";
import { type Filling, LONGEST_KEPT_TEXT, Skeleton } from "./skeleton";
import {
  type Answer,
  type CompiledQuery,
  compose,
  placeholder,
  type Question,
  type SlotWriter,
  Statement,
} from "./statement";

// A statement is written once for each shape. For a later request, the caller's rules are asked again, and each slot is
// written again with the new values and put in its place. The rest is written without sight of any slot's SQL. So SQL
// that depends on a value, as a cast, a page or a list of placeholders does, needs no care.

const MOST_TEMPLATES = 8;

const SOME_SQL = Symbol("some SQL");

/** All that the rest of a statement gets to know of what a slot has written. */
function outcomeOf(written: unknown): unknown {
  return typeof written === "string" && written !== TRUE && written !== FALSE ? SOME_SQL : written;
}

interface Slot {
  write: SlotWriter<object, unknown, unknown>;
  /** Its place among the holders of the input, and then of the answers. */
  holder: number;
  fixed: unknown;
  outcome: unknown;
  aliases: [before: number, after: number];
  /** Its place among the skeleton's placeholders. */
  place: number;
}

/** It holds no bound value of any request or rule. */
interface Template<R> {
  layout: object;
  tokens: readonly unknown[];
  questions: { question: Question; tokens: readonly unknown[] }[];
  slots: Slot[];
  aliases: number;
  skeleton: Skeleton;
  result: R;
}

export interface Compiled<R> {
  query: CompiledQuery;
  result: R;
}

/** Writes a statement from guarded views of its values, and notes whether one is read outside a slot. */
class Recording extends Statement {
  private isReusable = true;
  private isInSlot = false;
  private readonly questions: Template<unknown>["questions"] = [];
  private readonly slots: Slot[] = [];
  private readonly fillings: Filling[] = [];
  private readonly views = new Map<object, { holder: number; real: object; revoke(): void }>();

  guarded<T>(input: T, { holders }: Shape): T {
    let met = 0;
    const guarded = withHolders(input, (real, fixed) => {
      this.isReusable &&= holders[met++] === real;
      const get = (_: object, key: string | symbol): unknown => {
        if (Object.hasOwn(fixed, key)) return fixed[key as string];
        // A comparison's path is only for an error's message.
        if (key !== "path") this.varies();
        return Reflect.get(real, key);
      };
      const { proxy, revoke } = Proxy.revocable(real, { get });
      this.views.set(proxy, { holder: this.views.size, real, revoke });
      return proxy;
    });
    this.isReusable &&= met === holders.length;
    return guarded;
  }

  override varies(): void {
    super.varies();
    this.isReusable &&= this.isInSlot;
  }

  override ask<Q extends Question>(...question: Q): Answer<Q> {
    const answer = super.ask(...question);
    const shape = new Shape(answer);
    this.isReusable &&= shape.isKnown && !this.isInSlot;
    this.questions.push({ question, tokens: shape.tokens });
    return this.isReusable ? this.guarded(answer, shape) : answer;
  }

  override slot<G extends object, F, R extends string | boolean | undefined>(
    given: G,
    fixed: F,
    write: SlotWriter<G, F, R>,
  ): R {
    const view = this.views.get(given);
    const [aliases, place] = [this.aliases, this.values.length];
    this.isInSlot = true;
    const written = write(this, (view?.real ?? given) as G, fixed);
    this.isInSlot = false;
    this.isReusable &&= view !== undefined;
    const [outcome, values] = [outcomeOf(written), this.values.splice(place)];
    this.slots.push({
      write: write as Slot["write"],
      holder: view?.holder ?? -1,
      fixed,
      outcome,
      aliases: [aliases, this.aliases],
      place,
    });
    if (outcome !== SOME_SQL) return written;
    this.fillings.push({ place, text: written as string, values });
    this.values.push(undefined);
    return placeholder(place) as R;
  }

  /** Gives this request's query, and a template if others can use it. Nothing can be written afterwards. */
  end<R extends { sql: string }>(
    tokens: readonly unknown[],
    result: R,
  ): { query: CompiledQuery; template?: Template<R> } {
    const skeleton = new Skeleton(result.sql, this.values);
    const query = skeleton.fill(this, this.fillings);
    if (!this.isReusable || result.sql.length > LONGEST_KEPT_TEXT) return { query };
    // A reader in `result` may keep this statement alive, and must not keep the request with it.
    for (const view of this.views.values()) view.revoke();
    this.views.clear();
    this.fillings.length = 0;
    this.ownSession = undefined as never;
    const { questions, slots, aliases } = this;
    return {
      query,
      template: { layout: layoutOf(this.dataSource), tokens, questions, slots, aliases, skeleton, result },
    };
  }
}

/** Writes only a template's slots. If they do not fit, it has charged the request nothing. */
class Replay extends Statement {
  private place = 0;

  override bind(value: unknown): string {
    this.chargeValue(value);
    return placeholder(this.place + this.values.push(value) - 1);
  }

  override aliasName(): string {
    return this.nextAlias();
  }

  fill({ slots, aliases, skeleton }: Template<unknown>, holders: readonly object[]): CompiledQuery | undefined {
    const refund = this.ownSession.caller.budget.savepoint();
    const fillings = this.fillingsOf(slots, holders);
    if (!fillings) return void refund();
    this.chargeAliases(aliases);
    for (const value of skeleton.constants) if (value !== undefined) this.chargeValue(value);
    return skeleton.fill(this, fillings);
  }

  private fillingsOf(slots: readonly Slot[], holders: readonly object[]): Filling[] | undefined {
    const fillings: Filling[] = [];
    try {
      for (const { write, holder, fixed, outcome, aliases, place } of slots) {
        this.place = place;
        this.aliases = aliases[0];
        const written = write(this, holders[holder] as object, fixed);
        if (outcomeOf(written) !== outcome || this.aliases !== aliases[1]) return undefined;
        const values = this.values.splice(0);
        if (outcome === SOME_SQL) fillings.push({ place, text: written as string, values });
      }
    } catch {
      // If the values are at fault, writing the whole statement says so, and names the place.
      return undefined;
    }
    return fillings;
  }

  /** The holders in this caller's answers, if those have the template's shapes. */
  answers({ questions }: Template<unknown>): object[] | undefined {
    const holders: object[] = [];
    let isAlike = true;
    for (const { question, tokens } of questions) {
      const answer = this.ask(...question);
      if (answer instanceof Promise) this.waiting.push(answer);
      else if (isAlike) {
        const shape = new Shape(answer);
        isAlike = shape.equals(tokens);
        holders.push(...shape.holders);
      }
    }
    return isAlike && !this.waiting.length ? holders : undefined;
  }
}

/** The templates of one kind of statement, for as long as their owner lives. */
export class Templates<R extends { sql: string }> {
  private readonly byOwner = new WeakMap<object, Template<R>[]>();

  /** `owner` stands for all that `write` reads besides the statement and the input. */
  compile<I>(
    session: Session,
    owner: object,
    input: I,
    write: (statement: Statement, input: I) => R,
  ): MaybePromise<Compiled<R>> {
    const shape = new Shape(input);
    if (!shape.isKnown) return this.writeOnce(session, input, write);
    const templates = remember(this.byOwner, owner, (): Template<R>[] => []);
    const layout = layoutOf(session.dataSource);
    const again = (): MaybePromise<Compiled<R>> => this.compile(session, owner, input, write);
    for (const template of templates) {
      if (template.layout !== layout || !shape.equals(template.tokens)) continue;
      const replay = new Replay(session);
      const answered = replay.answers(template);
      if (replay.waiting.length) return Promise.all(replay.waiting).then(again);
      const query = answered && replay.fill(template, shape.holders.concat(answered));
      if (!query) continue;
      if (templates[0] !== template) templates.unshift(...templates.splice(templates.indexOf(template), 1));
      return { query, result: template.result };
    }
    const recording = new Recording(session);
    const result = write(recording, recording.guarded(input, shape));
    if (recording.waiting.length) return Promise.all(recording.waiting).then(again);
    const { query, template } = recording.end(shape.tokens, result);
    if (template && templates.unshift(template) > MOST_TEMPLATES) templates.pop();
    return { query, result };
  }

  private async writeOnce<I>(
    session: Session,
    input: I,
    write: (statement: Statement, input: I) => R,
  ): Promise<Compiled<R>> {
    const { statement, result } = await compose(session, (one) => write(one, input));
    return { query: statement.finish(result.sql), result };
  }
}
