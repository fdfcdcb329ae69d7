import { settings } from "./settings";

export function capitalize(word: string): string {
  return word.charAt(0).toUpperCase() + word.slice(1);
}

export function snakeCase(name: string): string {
  return name
    .replace(/([a-z0-9])([A-Z])/g, "$1_$2")
    .replace(/([A-Z])([A-Z][a-z])/g, "$1_$2")
    .toLowerCase();
}

export function camelCase(snakeName: string): string {
  return snakeName.replace(/(?<=[^_])_([a-z0-9])/g, (_, letter: string) => letter.toUpperCase());
}

/** One of the library's own names, written here in snake case, in the configured style. */
export function spell(snakeName: string): string {
  return settings.naming === "camelCase" ? camelCase(snakeName) : snakeName;
}

/** A user's name, kept as written, with another word after it. */
export function withSuffix(name: string, word: string): string {
  return settings.naming === "camelCase" ? name + capitalize(word) : `${name}_${word}`;
}
