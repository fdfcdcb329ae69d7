import { groupBy, once } from "../core/objects";

const LAST_CASED_LETTER = 0x1e943;

/** Lower case, one character for one, as databases do it: `İ` is `i`, and both small sigmas are `σ`. */
export function foldCase(text: string): string {
  return text.replaceAll("İ", "i").toLowerCase().replaceAll("ς", "σ");
}

/** For each letter that has another case: all the letters that `foldCase` makes equal to it, itself included. */
export const caseVariants = once((): ReadonlyMap<string, readonly string[]> => {
  const changed: string[] = [];
  for (let code = 0; code <= LAST_CASED_LETTER; code++) {
    const character = String.fromCodePoint(code);
    if (character === "ς" || character.toLowerCase() !== character) changed.push(character);
  }
  const families = [...groupBy(changed, foldCase)].map(([folded, others]) => [folded, ...others]);
  return new Map(families.flatMap((family) => family.map((letter) => [letter, family])));
});
