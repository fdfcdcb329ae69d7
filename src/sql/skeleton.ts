import { copyInput } from "../core/copies";
import { type CompiledQuery, OWN_PLACEHOLDER, placeholder, type Statement } from "./statement";

/** What one slot has written. Its own values are numbered from `place` on; lower numbers are the skeleton's. */
export interface Filling {
  place: number;
  text: string;
  values: readonly unknown[];
}

/** A longer statement is not worth the memory that keeping it takes. */
export const LONGEST_KEPT_TEXT = 20_000;

const PLACEHOLDERS = new RegExp(OWN_PLACEHOLDER, "g");

/** A statement without what its slots write. Each of those has a placeholder of its own instead. */
export class Skeleton {
  /** The values that follow from the shape, with a gap for each slot. */
  readonly constants: readonly unknown[];
  /** Most requests fill it with the same text as the one before. The query's values are places among all the values. */
  private latest?: { texts: string[]; counts: number[]; query: CompiledQuery };

  constructor(
    private readonly sql: string,
    constants: readonly unknown[],
  ) {
    this.constants = copyInput(constants);
  }

  /** The whole statement. `fillings` come in the order in which they were written. */
  fill(statement: Statement, fillings: readonly Filling[]): CompiledQuery {
    // A logger or a subscriber may mask the values that it is shown.
    const values = copyInput(this.constants as unknown[]);
    for (const filling of fillings) for (const value of filling.values) values.push(value);
    const query =
      this.known(fillings) ?? this.learn(statement.finish(this.splice(fillings), [...values.keys()]), fillings);
    return { text: query.text, values: query.values.map((place) => values[place as number]) };
  }

  private known(fillings: readonly Filling[]): CompiledQuery | undefined {
    const { latest } = this;
    const isSame = fillings.every(
      ({ text, values }, i) => text === latest?.texts[i] && values.length === latest.counts[i],
    );
    return isSame ? latest?.query : undefined;
  }

  private learn(query: CompiledQuery, fillings: readonly Filling[]): CompiledQuery {
    const texts = fillings.map(({ text }) => text);
    if (texts.reduce((sum, { length }) => sum + length, query.text.length) <= 2 * LONGEST_KEPT_TEXT)
      this.latest = { texts, counts: fillings.map(({ values }) => values.length), query };
    return query;
  }

  /** Numbers the slots' values after the constants. A slot may hold an earlier one, as a test of a masked column does. */
  private splice(fillings: readonly Filling[]): string {
    const spliced = new Map<number, string>();
    const expand = (text: string, place: number, first: number): string =>
      text.replace(PLACEHOLDERS, (same, digits: string) => {
        const index = Number(digits);
        return index < place ? (spliced.get(index) ?? same) : placeholder(first + index - place);
      });
    let next = this.constants.length;
    for (const { place, text, values } of fillings) {
      spliced.set(place, expand(text, place, next));
      next += values.length;
    }
    return expand(this.sql, Infinity, 0);
  }
}
