import { type GraphQLObjectType, type GraphQLResolveInfo, isAbstractType } from "graphql";
import { type Budget, COSTS } from "../../access/budget";
import { budgetOf } from "../../access/request";
import { type Fields, isGiven, remember } from "../../core/objects";
import { typeBindingOf } from "../../model/schema-bindings";
import { bytesInJson, isWide } from "../../values/size";
import { prefetchedOf, Row } from "../hydrate/row";
import { typeOfRow } from "../hydrate/row-type";
import { AnswerShape, CHARACTERS_OF_SCALAR, type FieldShape, type ObjectShape, type Shape } from "../plan/answer-shape";

// Fetched rows are shared wherever they repeat, and so are small. The executor then writes each one out as often as it
// appears. This goes through the answer as the executor will, building nothing, and stops where the budget ends.

/** How much is gathered between two charges. */
const STEP = 10_000;

interface Measured {
  bytes: number;
  isWide: boolean;
}

function measureText(text: string): Measured {
  const bytes = bytesInJson(text);
  return { bytes, isWide: bytes > text.length && isWide(text) };
}

function measureObject(value: object): Measured {
  if (ArrayBuffer.isView(value)) return { bytes: Math.ceil(value.byteLength / 3) * 4, isWide: false };
  try {
    const json = JSON.stringify(value) ?? "";
    return { bytes: Buffer.byteLength(json), isWide: isWide(json) };
  } catch {
    // Only the application's own scalar knows how to write it.
    return { bytes: 0, isWide: false };
  }
}

/** What a request's answers need not measure twice. */
interface Seen {
  objects?: WeakMap<object, Measured>;
  /** A long text most often comes again at once, under an alias or through a shared row. */
  lastLong?: Measured & { text: string };
}

/** The size of one field's answer. */
class AnswerMeter {
  private readonly shape: AnswerShape;
  private values = 0;
  private bytes = 0;
  private characters = 0;
  private memory = 0;
  private isWide = false;

  constructor(
    private readonly info: GraphQLResolveInfo,
    private readonly budget: Budget,
    private readonly seen: Seen,
  ) {
    this.shape = AnswerShape.of(info);
  }

  charge(value: unknown): void {
    const { root } = this.shape;
    try {
      this.value(root, value, root.lists);
      this.flush();
    } catch (error) {
      this.shape.clear();
      throw error;
    }
  }

  private flush(): void {
    const { budget, values, bytes, characters, memory } = this;
    this.values = this.bytes = this.characters = this.memory = 0;
    budget.charge("values", values);
    budget.charge("bytes", bytes);
    budget.charge("memory", memory);
    budget.chargeSerialized(characters + bytes, this.isWide);
  }

  private value(shape: Shape, value: unknown, lists: number): void {
    if (!isGiven(value)) this.characters += CHARACTERS_OF_SCALAR;
    else if (lists > 0 && Array.isArray(value)) {
      // An object is counted by its fields.
      if (shape.isLeaf) this.values += value.length;
      for (const item of value) this.value(shape, item, lists - 1);
    } else if (shape.isLeaf) this.leaf(shape, value);
    else this.object(shape, value);
  }

  private leaf({ canShow }: Shape, value: NonNullable<unknown>): void {
    if (canShow && !canShow(value)) this.memory += COSTS.error;
    else if (typeof value === "string") this.text(value);
    else if (typeof value !== "object" || value instanceof Date) this.characters += CHARACTERS_OF_SCALAR;
    else if (value instanceof Error) this.memory += COSTS.error;
    else this.add(remember((this.seen.objects ??= new WeakMap()), value, measureObject));
  }

  private text(text: string): void {
    if (text.length >= STEP) {
      if (this.seen.lastLong?.text !== text) this.seen.lastLong = { text, ...measureText(text) };
      return this.add(this.seen.lastLong);
    }
    const bytes = bytesInJson(text);
    this.bytes += bytes;
    if (bytes > text.length && !this.isWide) this.isWide = isWide(text);
  }

  private add({ bytes, isWide }: Measured): void {
    this.bytes += bytes;
    this.isWide ||= isWide;
    if (bytes >= STEP) this.flush();
  }

  private object(shape: Shape, object: object): void {
    const selected = shape.only ?? this.selected(shape, object);
    if (!selected) return;
    const { fields, places, count, characters, cost } = selected;
    this.values += count;
    this.characters += characters;
    this.memory += cost + COSTS.object;
    if (this.values >= STEP) this.flush();
    const prefetched = prefetchedOf(object);
    const slots = prefetched && places.slotsIn(prefetched.layout);
    const held = object instanceof Row ? places.properties.read(object) : undefined;
    for (let i = 0; i < fields.length; i++) {
      const field = fields[i] as FieldShape;
      const slot = slots?.[i];
      if (slot !== undefined) this.value(field, prefetched?.values[slot], field.lists);
      else if (field.property !== undefined) {
        const value = held ? held[i] : (object as Fields)[field.property];
        // Most values are of these two kinds.
        if (typeof value === "number" && (value | 0) === value && field.showsIntegers)
          this.characters += CHARACTERS_OF_SCALAR;
        else if (typeof value === "string" && field.isLeaf && field.canShow === undefined) this.text(value);
        else this.value(field, value, field.lists);
      } else if (!field.loads && !field.isLeaf) this.foresee(field);
    }
  }

  /**
   * The application will resolve this field, and the executor will start all that is selected under it before the
   * library can refuse any of that. It is taken to give one object.
   */
  private foresee(shape: FieldShape): void {
    const selected = this.selected(shape, {});
    if (!selected) return;
    const { fields, count, characters, cost } = selected;
    this.characters += characters;
    this.memory += cost + COSTS.object + count;
    if (this.memory >= STEP) this.flush();
    for (const field of fields) {
      if (field.loads) this.memory += COSTS.call;
      else if (!field.isLeaf) this.foresee(field);
    }
  }

  private selected(shape: Shape, object: object): ObjectShape | undefined {
    const type = this.typeOf(shape, object);
    return type && this.shape.fieldsOf(shape, type, this.info);
  }

  private typeOf({ type }: Shape, object: object): GraphQLObjectType | undefined {
    if (!("resolveType" in type) || !isAbstractType(type)) return type as GraphQLObjectType;
    const possible = this.info.schema.getPossibleTypes(type);
    const entities = possible.flatMap((one) => typeBindingOf(one)?.entity ?? []);
    const entity = typeOfRow(entities, object);
    return possible.find((one) => typeBindingOf(one)?.entity === entity) ?? possible[0];
  }
}

const seenByRequest = new WeakMap<Budget, Seen>();

/** Charges what the field of `info` will add to the response, and returns `value`. Each answer passes here once. */
export function chargeAnswer<T>(info: GraphQLResolveInfo, value: T): T {
  const budget = budgetOf(info);
  new AnswerMeter(
    info,
    budget,
    remember(seenByRequest, budget, (): Seen => ({})),
  ).charge(value);
  return value;
}
