import { presentGeometry } from "./geometry";
import { atScale } from "./numbers";
import { presentDate, presentDuration, presentTime } from "./times";
import type { ValueType } from "./value-type";

export type Converter = (value: unknown) => unknown;

export const same: Converter = (value) => value;

/** Turns a non-null value, as an entity holds it, into the API's form. Where the two are the same there is none. */
export function presenterOf(type: ValueType): Converter | undefined {
  switch (type.kind) {
    case "decimal":
      return (value) => atScale(value, type.scale);
    case "date":
      return presentDate;
    case "time":
      return presentTime;
    case "interval":
      return presentDuration;
    case "geometry":
      return presentGeometry;
    case "array": {
      const present = type.element && presenterOf(type.element);
      return (
        present && ((items) => (Array.isArray(items) ? items.map((item: unknown) => item && present(item)) : items))
      );
    }
    default:
      return undefined;
  }
}

/** Text that is equal for equal keys. The values are in the form that `parseValue` gives. */
export function keyText(values: readonly unknown[]): string {
  const text = (value: unknown): string => {
    if (value instanceof Date) return value.toISOString();
    return Buffer.isBuffer(value) ? value.toString("base64") : String(value);
  };
  return values.length === 1 ? text(values[0]) : JSON.stringify(values.map(text));
}
