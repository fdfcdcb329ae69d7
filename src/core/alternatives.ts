const MOST_KEPT = 8;
/** What the alternatives besides the latest may weigh together, so that several never take much more room than one. */
const MOST_WEIGHT = 10_000;

/** A few versions of what is kept for one part of a document. The one that was used longest ago goes first. */
export class Alternatives<T> {
  private readonly kept: T[] = [];

  /** A weight is about a number of fields. The latest one's may still grow. */
  constructor(private readonly weightOf: (alternative: T) => number = () => 0) {}

  find(fits: (alternative: T) => boolean): T | undefined {
    const place = this.kept.findIndex(fits);
    return place > 0 ? this.add(this.kept.splice(place, 1)[0] as T) : this.kept[place];
  }

  add(alternative: T): T {
    const { kept } = this;
    let weight = 0;
    const end = kept.findIndex((one, i) => i + 1 === MOST_KEPT || (weight += this.weightOf(one)) > MOST_WEIGHT);
    if (end >= 0) kept.length = end;
    kept.unshift(alternative);
    return alternative;
  }
}
