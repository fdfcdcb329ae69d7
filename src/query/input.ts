import { badInput, type Path, quoted } from "../core/errors";
import { spell } from "../core/naming";
import { isFields } from "../core/objects";
import { suggest } from "../core/suggest";

/** The entries of an input object. Anything else is refused. */
export function entriesOf(value: unknown, path: Path, what: string): [string, unknown][] {
  if (isFields(value)) return Object.entries(value);
  const hint = value === null ? ` To find NULLs use ${spell("is_null")}; to leave it out, omit it.` : "";
  throw badInput(path, `Expected ${what} as an object, not ${quoted(value)}.${hint}`);
}

export function unknownName(path: Path, what: string, name: string, choices: Iterable<string>): Error {
  return badInput(path, `There is no ${what} ${quoted(name)}.${suggest(name, choices)}`, "unknown");
}
