// Completion: the data's labels in paths and quotes, and keywords and declared names elsewhere.

import type { Completion, CompletionContext, CompletionResult } from "@codemirror/autocomplete";
import type { Language, Overview } from "../api";
import { FUNCTIONS, KEYWORDS, WORD } from "./syntax";

const PLAIN = new RegExp(`^${WORD.source}$`, "u");
const PARTIAL = /[\p{L}\p{N}\p{M}_-]*$/u;

function quote(label: string): string {
  const escaped = label
    .replace(/[\\'*]/g, "\\$&")
    .replace(/\p{Cc}/gu, (character) => `\\u{${character.charCodeAt(0).toString(16)}}`);
  return `'${escaped}'`;
}

/** A label as a step of a path. In UnQL a capital letter would start a variable. */
export function asStep(label: string, language: Language): string {
  const isSpecial =
    label === "_" || (language === "unql" && (/^[\p{Lu}\p{Lt}]/u.test(label) || KEYWORDS.unql.includes(label)));
  return PLAIN.test(label) && !isSpecial ? label : quote(label);
}

/** The comment or quoted text that is still open at the end of `text`. */
function unfinished(text: string): string | undefined {
  const last = [...text.matchAll(/--.*|(['"`])(?:\\.|(?!\1)[^\\])*(\1)?/g)].at(-1);
  return last && !last[2] && last.index + last[0].length === text.length ? last[0] : undefined;
}

export function complete(
  context: CompletionContext,
  language: Language,
  { labels, names }: Overview,
): CompletionResult | null {
  const before = context.state.sliceDoc(0, context.pos);
  const labelOptions = (write: (label: string) => string): Completion[] =>
    labels.map((label) => ({ label, type: "property", apply: write(label) }));

  const open = unfinished(before);
  if (open !== undefined) {
    if (!open.startsWith("'")) return null;
    const isClosed = context.state.sliceDoc(context.pos, context.pos + 1) === "'";
    const options = labelOptions((label) => quote(label).slice(1, isClosed ? -1 : undefined));
    return { from: context.pos - open.length + 1, options, validFor: /^[^']*$/ };
  }

  const from = context.matchBefore(PARTIAL)?.from ?? context.pos;
  const stepOptions = labelOptions((label) => asStep(label, language));
  const validFor = new RegExp(`^${PARTIAL.source}`, "u");
  if (/(\/\(?|\S\.)$/.test(before.slice(Math.max(0, from - 2), from))) return { from, options: stepOptions, validFor };
  if (from === context.pos && !context.explicit) return null;
  const options = [
    ...KEYWORDS[language].map((label) => ({ label, type: "keyword" })),
    ...FUNCTIONS[language].map((label) => ({ label, type: "function" })),
    ...names
      .filter((name) => language === "delta" || /^\p{Ll}/u.test(name))
      .map((label) => ({ label, type: "constant" })),
  ];
  return { from, options: language === "unql" ? [...options, ...stepOptions] : options, validFor };
}
