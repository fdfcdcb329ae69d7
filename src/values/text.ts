import { quoted, ValueError } from "../core/errors";

const UUID = /^[0-9a-f]{8}-[0-9a-f]{4}-[0-9a-f]{4}-[0-9a-f]{4}-[0-9a-f]{12}$/;
const UNSTORABLE = /\0|\p{Surrogate}/u;
const BASE64 = /^[A-Za-z0-9+/]*={0,2}$/;

export function parseText(value: unknown): string {
  if (typeof value === "number" && Number.isFinite(value)) return String(value);
  if (typeof value !== "string") throw new ValueError(`${quoted(value)} is not text.`);
  if (UNSTORABLE.test(value)) throw new ValueError("Text cannot hold a NUL character or half a surrogate pair.");
  return value;
}

export function parseUuid(value: unknown): string {
  const uuid = typeof value === "string" ? value.trim().toLowerCase() : "";
  if (!UUID.test(uuid)) throw new ValueError(`${quoted(value)} is not a UUID.`);
  return uuid;
}

export function parseBoolean(value: unknown): boolean {
  const word = typeof value === "string" ? value.trim().toLowerCase() : value;
  if (word === true || word === "true" || word === 1 || word === "1") return true;
  if (word === false || word === "false" || word === 0 || word === "0") return false;
  throw new ValueError(`${quoted(value)} is not true or false.`);
}

export function parseBinary(value: unknown): Buffer {
  if (ArrayBuffer.isView(value)) return Buffer.from(value.buffer, value.byteOffset, value.byteLength);
  if (typeof value !== "string" || !BASE64.test(value) || value.replace(/=/g, "").length % 4 === 1) {
    throw new ValueError(`${quoted(value)} is not base64.`);
  }
  return Buffer.from(value, "base64");
}

export function presentBinary(value: unknown): unknown {
  return ArrayBuffer.isView(value) ? parseBinary(value).toString("base64") : value;
}
