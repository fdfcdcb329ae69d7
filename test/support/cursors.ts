import { createHash } from "node:crypto";

export const bytesOf = (cursor) => Buffer.from(cursor, "base64url");

/** A well-formed plain cursor with the head of `model`, as anyone could write it. */
export function handWritten(model, values) {
  const content = Buffer.concat([Buffer.of(1), bytesOf(model).subarray(1, 5), Buffer.from(JSON.stringify(values))]);
  return Buffer.concat([content, createHash("sha256").update(content).digest().subarray(0, 8)]).toString("base64url");
}
