import { quoted, ValueError } from "../core/errors";

const NUMBER = /^([+-]?)(\d*)(?:\.(\d*))?(?:e([+-]?\d{1,3}))?$/i;
const MOST_CHARACTERS = 1000;

function notA(what: string, value: unknown): ValueError {
  const hint = typeof value === "string" && /^\s*[+-]?\d[\d.]*[, ]\d/.test(value);
  return new ValueError(
    `${quoted(value)} is not ${what}.${hint ? " Write it with a decimal point and no thousands separator." : ""}`,
  );
}

function textOf(value: unknown): string | undefined {
  if (typeof value === "string") return value.trim();
  if (typeof value === "number" || typeof value === "bigint") return String(value);
  // Decimal libraries' instances, as an application's own scalar or transformer makes them.
  const isDecimalObject = typeof value === "object" && value !== null && "toFixed" in value;
  return isDecimalObject ? (value as { toString(): string }).toString() : undefined;
}

/** Plain digits with no exponent and no needless zeros, or `undefined` if it is not a number. */
export function plainDecimal(value: unknown): string | undefined {
  const text = textOf(value);
  const match = text !== undefined && text.length <= MOST_CHARACTERS ? NUMBER.exec(text) : null;
  if (!match || (!match[2] && !match[3])) return undefined;
  const [, sign, before = "", after = "", exponent = "0"] = match;
  const point = before.length + Number(exponent);
  const digits = "0".repeat(Math.max(0, -point)) + (before + after).padEnd(point, "0");
  const whole = digits.slice(0, Math.max(0, point)).replace(/^0+/, "") || "0";
  const fraction = digits.slice(Math.max(0, point)).replace(/0+$/, "");
  const unsigned = fraction ? `${whole}.${fraction}` : whole;
  return sign === "-" && unsigned !== "0" ? `-${unsigned}` : unsigned;
}

export function digitsOf(decimal: string): { whole: number; fraction: number } {
  const [whole = "", fraction = ""] = decimal.replace(/^-?0?/, "").split(".");
  return { whole: whole.length, fraction: fraction.length };
}

/** The decimal times 10^scale, rounded half away from zero. */
export function scaledInteger(decimal: string, scale: number): bigint {
  const [whole = "", fraction = ""] = decimal.replace("-", "").split(".");
  const roundsUp = (fraction[scale] ?? "0") >= "5";
  const size = BigInt(whole + fraction.slice(0, scale).padEnd(scale, "0")) + (roundsUp ? 1n : 0n);
  return decimal.startsWith("-") ? -size : size;
}

export function fromScaledInteger(scaled: bigint, scale: number): string {
  const digits = (scaled < 0n ? -scaled : scaled).toString().padStart(scale + 1, "0");
  const point = digits.length - scale;
  return (scaled < 0n ? "-" : "") + digits.slice(0, point) + (scale ? `.${digits.slice(point)}` : "");
}

/** Writes a decimal with exactly `scale` places, or as few as it needs when the column declares none. */
export function atScale(value: unknown, scale: number | undefined): unknown {
  if (scale && typeof value === "string" && value[value.length - scale - 1] === ".") return value;
  const decimal = plainDecimal(value);
  if (decimal === undefined) return value;
  return scale === undefined ? decimal : fromScaledInteger(scaledInteger(decimal, scale), scale);
}

function refuseRounded(value: unknown): void {
  if (typeof value === "number" && Number.isInteger(value) && !Number.isSafeInteger(value)) {
    throw new ValueError(`${quoted(value)} is too large to be exact as a number. Send it as a string.`);
  }
}

export function parseDecimal(value: unknown): string {
  refuseRounded(value);
  const decimal = plainDecimal(value);
  if (decimal === undefined) throw notA("a decimal number", value);
  return decimal;
}

export function parseBigInt(value: unknown): string {
  refuseRounded(value);
  const decimal = plainDecimal(value);
  // "1.000" is a thousand in much of the world.
  if (decimal === undefined || decimal.includes(".") || (typeof value === "string" && /\.\d{3}\s*$/.test(value))) {
    throw notA("a whole number", value);
  }
  if (BigInt(decimal) < -(2n ** 127n) || BigInt(decimal) >= 2n ** 127n) {
    throw new ValueError(`${quoted(value)} is out of range.`, "range");
  }
  return decimal;
}

export function parseInteger(value: unknown): number {
  if (Number.isSafeInteger(value)) return value as number;
  const integer = Number(parseBigInt(value));
  if (!Number.isSafeInteger(integer)) throw new ValueError(`${quoted(value)} is out of range.`, "range");
  return integer;
}

export function parseFloatValue(value: unknown): number {
  const float = typeof value === "number" ? value : Number(plainDecimal(value));
  if (!Number.isFinite(float)) throw notA("a number", value);
  return float;
}
