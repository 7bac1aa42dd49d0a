// The order of values: numbers first, by size, and then other texts by code point.

/** A number keeps its text, which decides between those that round to the same double. */
export type Rank = string | { size: number; text: string };

export function isNumber(text: string): boolean {
  return /^[+-]?\d+(\.\d+)?(e[+-]?\d+)?$/i.test(text);
}

export function rankOf(text: string): Rank {
  // Most texts start with a letter, which is quicker to see.
  return text.charCodeAt(0) <= 0x39 && isNumber(text) ? { size: Number(text), text } : text;
}

/** `<` goes by UTF-16 code units, and so puts a surrogate before the characters from U+E000 on. */
function compareTexts(a: string, b: string): number {
  let index = 0;
  while (index < a.length && a.charCodeAt(index) === b.charCodeAt(index)) index++;
  return (a.codePointAt(index) ?? -1) - (b.codePointAt(index) ?? -1);
}

export function compareRanks(a: Rank, b: Rank): number {
  if (typeof a === "string") return typeof b === "string" ? compareTexts(a, b) : 1;
  if (typeof b === "string") return -1;
  if (a.size !== b.size) return a.size < b.size ? -1 : 1;
  const areLarge = Math.abs(a.size) > Number.MAX_SAFE_INTEGER && /^-?\d+ -?\d+$/.test(`${a.text} ${b.text}`);
  return areLarge ? Math.sign(Number(BigInt(a.text) - BigInt(b.text))) : 0;
}
