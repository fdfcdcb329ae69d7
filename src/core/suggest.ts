const MOST_SUGGESTIONS = 5;
const MOST_LISTED = 40;

/** Edit distance, where swapping two neighbours is one edit. */
function distance(a: string, b: string): number {
  const rows = [Array.from({ length: b.length + 1 }, (_, j) => j)];
  const cell = (i: number, j: number): number => rows[i]?.[j] ?? Infinity;
  for (let i = 1; i <= a.length; i++) {
    const row = [i];
    rows.push(row);
    for (let j = 1; j <= b.length; j++) {
      const swapped = a[i - 1] === b[j - 2] && a[i - 2] === b[j - 1] ? cell(i - 2, j - 2) + 1 : Infinity;
      const replaced = cell(i - 1, j - 1) + (a[i - 1] === b[j - 1] ? 0 : 1);
      row.push(Math.min(cell(i - 1, j) + 1, cell(i, j - 1) + 1, replaced, swapped));
    }
  }
  return cell(a.length, b.length);
}

/** The sentence that follows "unknown …": the near matches, or else what there is to choose from. */
export function suggest(given: string, choices: Iterable<string>): string {
  const all = [...new Set(choices)];
  const wanted = given.slice(0, 80).toLowerCase();
  const near = all
    .map((choice) => ({ choice, edits: distance(wanted, choice.toLowerCase()) }))
    .filter(({ edits }) => edits <= Math.floor(wanted.length * 0.4) + 1)
    .sort((a, b) => a.edits - b.edits)
    .slice(0, MOST_SUGGESTIONS);
  if (near.length) return ` Did you mean ${near.map(({ choice }) => `"${choice}"`).join(", ")}?`;
  if (!all.length) return "";
  return ` Choose from: ${all.slice(0, MOST_LISTED).join(", ")}${all.length > MOST_LISTED ? ", …" : "."}`;
}
