import { copyInput } from "../core/copies";
import { type MaybePromise, remember } from "../core/objects";
import { layoutOf } from "../model/tables";
import type { Session } from "./session";
import { Shape, withHolders } from "./shape";
import {
  type Answer,
  type CompiledQuery,
  compose,
  type Question,
  RowCount,
  type SlotWriter,
  Statement,
} from "./statement";

// A statement is written once for each shape. For a later request, the caller's rules are asked again and each slot is
// written again with the new values. The rest is reused only if all of these come out as the same text. So SQL that
// depends on a value, as a cast or a list of placeholders does, needs no care: it just makes another template.

const MOST_TEMPLATES = 8;
const LONGEST_TEXT = 20_000;
/** A slot with more values is a list of placeholders, whose length will hardly come again. */
const MOST_SLOT_VALUES = 16;

interface Slot {
  write: SlotWriter<object, unknown, unknown>;
  /** Its place among the holders of the input, and then of the answers. */
  holder: number;
  fixed: unknown;
  result: unknown;
  aliases: [before: number, after: number];
  values: [first: number, end: number];
}

/** It holds no value of any request or rule, apart from the numbers of a page. */
interface Template<R> {
  layout: object;
  tokens: readonly unknown[];
  questions: { question: Question; tokens: readonly unknown[] }[];
  slots: Slot[];
  aliases: number;
  /** The values that follow from the shape, with gaps for those of the slots. */
  constants: readonly unknown[];
  /** Its values are places in that list. */
  query: CompiledQuery;
  /** The numbers that stand in the query's text, by their places. */
  counts: [place: number, count: RowCount][];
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
    const [aliases, first] = [this.aliases, this.values.length];
    this.isInSlot = true;
    const result = write(this, (view?.real ?? given) as G, fixed);
    this.isInSlot = false;
    this.isReusable &&= view !== undefined && this.values.length - first <= MOST_SLOT_VALUES;
    this.slots.push({
      write: write as Slot["write"],
      holder: view?.holder ?? -1,
      fixed,
      result,
      aliases: [aliases, this.aliases],
      values: [first, this.values.length],
    });
    return result;
  }

  /** Nothing can be written or finished afterwards. */
  template<R extends { sql: string }>(tokens: readonly unknown[], result: R): Template<R> | undefined {
    if (!this.isReusable || result.sql.length > LONGEST_TEXT) return undefined;
    const { questions, slots, aliases } = this;
    const places = this.values.map((value, place) => (value instanceof RowCount ? value : place));
    const counts = [...places.entries()].filter((entry): entry is [number, RowCount] => entry[1] instanceof RowCount);
    for (const { values } of slots) this.values.fill(undefined, ...values);
    const constants = copyInput(this.values);
    // A reader in `result` may keep this statement alive, and must not keep the request with it.
    for (const view of this.views.values()) view.revoke();
    this.views.clear();
    this.ownSession = undefined as never;
    const query = this.finish(result.sql, places);
    return { layout: layoutOf(this.dataSource), tokens, questions, slots, aliases, constants, query, counts, result };
  }
}

const DIFFERS = new Error("The statement is written differently for these values.");

/** Writes only a template's slots. It charges the request nothing until they have all fitted. */
class Replay extends Statement {
  private next = 0;
  private end = 0;
  private filled: unknown[] = [];

  override bind(value: unknown): string {
    if (this.next === this.end) throw DIFFERS;
    this.filled[this.next] = value;
    return this.placeholder(this.next++);
  }

  override aliasName(): string {
    return this.nextAlias();
  }

  fill(template: Template<{ sql: string }>, holders: readonly object[]): CompiledQuery | undefined {
    const { slots, constants, query, counts, aliases, result } = template;
    // A logger or a subscriber may mask the values that it is shown.
    const filled = (this.filled = copyInput(constants as unknown[]));
    try {
      for (const slot of slots) {
        [this.next, this.end] = slot.values;
        this.aliases = slot.aliases[0];
        const written = slot.write(this, holders[slot.holder] as object, slot.fixed);
        if (written !== slot.result || this.next !== this.end || this.aliases !== slot.aliases[1]) return undefined;
      }
    } catch {
      // If the values are at fault, writing the whole statement says so, and names the place.
      return undefined;
    }
    this.chargeAliases(aliases);
    for (const value of filled) this.chargeValue(value);
    if (counts.some(([place, { text }]) => (filled[place] as RowCount).text !== text))
      return this.finish(result.sql, filled);
    return { text: query.text, values: query.values.map((place) => filled[place as number]) };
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
    const query = recording.finish(result.sql);
    const template = recording.template(shape.tokens, result);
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
