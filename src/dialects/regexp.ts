import { RE2JS } from "re2js";
import { quoted, ValueError } from "../core/errors";
import { caseVariants } from "../values/text";

const LONGEST_PATTERN = 1000;
const LARGEST_PROGRAM = 2000;
/** PostgreSQL's. */
const MOST_REPEATS = 255;

const WORD = "0-9A-Za-z_";
const CLASSES = new Map([
  ["d", "0-9"],
  ["w", WORD],
  ["s", "\t\n\f\r "],
]);
const POSIX_CLASSES = new Map([
  ["alpha", "A-Za-z"],
  ["digit", "0-9"],
  ["alnum", "0-9A-Za-z"],
  ["upper", "A-Z"],
  ["lower", "a-z"],
  ["xdigit", "0-9A-Fa-f"],
  ["space", "\t\n\v\f\r "],
  ["punct", "\\!-\\/\\:-\\@\\[-\\`\\{-\\~"],
]);
const CONTROLS = new Map(Object.entries({ n: "\n", r: "\r", t: "\t", f: "\f", v: "\v" }));
const WORD_EDGE = `(?:(?<=[${WORD}])(?![${WORD}])|(?<![${WORD}])(?=[${WORD}]))`;
const NO_WORD_EDGE = `(?:(?<=[${WORD}])(?=[${WORD}])|(?<![${WORD}])(?![${WORD}]))`;

const TOKEN = /\[\^?\]?(?:\[:\w+:\]|\\.|[^\]\\])*\]|\\x[0-9a-fA-F]{2}|\\.|\(\?.|\{\d+(?:,\d*)?\}|./gsu;
const CLASS_TOKEN = /\[:\w+:\]|\\x[0-9a-fA-F]{2}|\\.|./gsu;

function refuse(token: string): never {
  throw new ValueError(`${quoted(token)} does not mean the same on every database, so a pattern cannot use it.`);
}

export function literalRegexp(character: string): string {
  return /^[!-/:-@[-^`{-~]$/.test(character) ? `\\${character}` : character;
}

/** Spells both cases out, so that the database's locale does not matter. */
export function eitherCase(character: string): string {
  const variants = character > "\x7f" ? caseVariants(character) : [];
  return variants.length > 1 ? `[${variants.join("")}]` : literalRegexp(character);
}

function characterOf(token: string): string {
  if (!token.startsWith("\\")) return token;
  if (token.length === 4 && token !== "\\x00") return String.fromCharCode(parseInt(token.slice(2), 16));
  const escaped = token.slice(1);
  return CONTROLS.get(escaped) ?? (/^[0-9A-Za-z]/.test(escaped) ? refuse(token) : escaped);
}

function translateClass(token: string, ignoreCase: boolean): string {
  const negated = token.startsWith("[^");
  const items = token.slice(negated ? 2 : 1, -1).match(CLASS_TOKEN) ?? [];
  const parts: string[] = [];
  for (let i = 0; i < items.length; i++) {
    const item = items[i] as string;
    const named = item.startsWith("[:")
      ? (POSIX_CLASSES.get(item.slice(2, -2)) ?? refuse(item))
      : item.startsWith("\\") && CLASSES.get(item.slice(1));
    const rangeEnd = items[i + 1] === "-" ? items[i + 2] : undefined;
    if (named) parts.push(named);
    else if (rangeEnd === undefined) {
      parts.push(...(ignoreCase ? caseVariants(characterOf(item)) : [characterOf(item)]).map(literalRegexp));
    } else {
      parts.push(`${literalRegexp(characterOf(item))}-${literalRegexp(characterOf(rangeEnd))}`);
      i += 2;
    }
  }
  return `[${negated ? "^" : ""}${parts.join("")}]`;
}

/**
 * Rewrites a pattern with RE2's meanings into plain classes and lookarounds, which PostgreSQL and PCRE read alike.
 * `endOfText` is the one thing that they spell differently.
 */
export function portableRegexp(pattern: string, ignoreCase: boolean, endOfText: string): string {
  const fixed = new Map([
    [".", "[^\n]"],
    ["$", endOfText],
    ["\\z", endOfText],
    ["\\A", "^"],
    ["\\b", WORD_EDGE],
    ["\\B", NO_WORD_EDGE],
    ...[...CLASSES].flatMap(([letter, members]) => [
      [`\\${letter}`, `[${members}]`] as const,
      [`\\${letter.toUpperCase()}`, `[^${members}]`] as const,
    ]),
    ...["(?:", "(", ")", "|", "*", "+", "?", "^"].map((token) => [token, token] as const),
  ]);
  return pattern.replace(TOKEN, (token) => {
    const known = fixed.get(token);
    if (known) return known;
    if (token.startsWith("(")) return refuse(token);
    if (token.startsWith("[") && token.length > 1) return translateClass(token, ignoreCase);
    if (!/^\{./.test(token)) return (ignoreCase ? eitherCase : literalRegexp)(characterOf(token));
    if (token.match(/\d+/g)?.some((count) => Number(count) > MOST_REPEATS)) {
      throw new ValueError(`A pattern can repeat a part at most ${MOST_REPEATS} times.`);
    }
    return token;
  });
}

export function compileRegexp(pattern: string, ignoreCase: boolean): RE2JS {
  return RE2JS.compile(pattern, ignoreCase ? RE2JS.CASE_INSENSITIVE : 0);
}

/** Accepts only what every database runs with the same meaning: no back-references, lookarounds or inline flags. */
export function checkRegexp(pattern: string): string {
  if (pattern.length > LONGEST_PATTERN)
    throw new ValueError(`A pattern can have ${LONGEST_PATTERN} characters at most.`);
  let size: number;
  try {
    size = compileRegexp(pattern, false).programSize();
  } catch (error) {
    const reason = (error as Error).message.replace("error parsing regexp: ", "");
    throw new ValueError(`${quoted(pattern)} is not a regular expression that can be used here: ${reason}`);
  }
  if (size > LARGEST_PROGRAM) throw new ValueError("This regular expression repeats too much.");
  portableRegexp(pattern, false, "$");
  return pattern;
}
