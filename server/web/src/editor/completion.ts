// Completion: what the data has where the path typed so far leads, and keywords and names elsewhere.

import type { Completion, CompletionContext, CompletionResult } from "@codemirror/autocomplete";
import { edges, type Language, type Overview, type Query } from "../api";
import { pathAt } from "./context";
import { asStep, quote, steps } from "./labels";
import { CONTEXTUAL, code, FUNCTIONS, RESERVED, type Token, tokens } from "./syntax";

const PARTIAL = /[\p{L}\p{N}\p{M}_-]*$/u;
const WHOLE_WORD = new RegExp(`^${PARTIAL.source}`, "u");
/** An answer that is larger, which takes about 15,000 labels, is not read. */
const MOST_BYTES = 1_000_000;

/** What is being typed at the cursor. */
export interface Spot {
  /** Where it starts, after any quote. */
  from: number;
  quote: "" | "'" | '"';
  /** Whether only a step of a path can stand here. */
  isStep: boolean;
  /** The sets of the data that it is about, as a Δ path. */
  path: string | undefined;
}

/** Nothing within a comment, a set's name or a regular expression. */
export function spotAt({ text, language }: Query, cursor: number, constants: string[]): Spot | undefined {
  const before = text.slice(0, cursor);
  const typed = tokens({ text: before, language });
  const last = typed.at(-1);
  const current = last && last.from + last.text.length === cursor ? last : undefined;
  if (current && ["comment", "url", "regexp"].includes(current.style)) return undefined;
  const quote = current?.isOpen ? current.text.charAt(0) : "";
  if (quote !== "" && quote !== "'" && quote !== '"') return undefined;
  const start = current && quote ? current.from : cursor - (before.slice(-200).match(PARTIAL)?.[0].length ?? 0);

  // With a stand-in for the word, a quote that is still open does not swallow the rest of the query.
  const end = quote && text[cursor] === quote ? cursor + 1 : cursor;
  const all = code({ text: `${text.slice(0, start)}''${text.slice(end)}`, language });
  const index = all.findIndex(({ from }) => from === start);
  if (index < 0 || all[index - 1]?.text === "$") return undefined;
  const isStep = all.splice(index, 1)[0]?.inPath ?? false;
  const isAboutData = language === "delta" ? isStep || quote === '"' : all[index - 1]?.text !== "var";
  const path = isAboutData ? pathAt(all, index, quote === '"', language, constants) : undefined;
  return { from: start + quote.length, quote, isStep, path };
}

/** The names that a query brings in itself. */
function ownNames(query: Query, except: number): Completion[] {
  const isName = ({ style, from }: Token, index: number, all: Token[]): boolean =>
    from !== except &&
    (style === "variableName" || ["rule", "query", "sfun", "CONSTRUCT"].includes(all[index - 1]?.text ?? ""));
  const names = code(query).filter(isName);
  return [...new Set(names.map(({ text }) => text))].map((label) => ({ label }));
}

export class Completer {
  #overview: Overview = { outlines: {}, labels: [], names: [] };
  /** The server's answers, by query. */
  readonly #known = new Map<string, Promise<string[] | undefined>>();

  /** Takes the data as it is now. */
  learn(overview: Overview): void {
    this.#overview = overview;
    this.#known.clear();
  }

  async complete(context: CompletionContext, language: Language): Promise<CompletionResult | null> {
    const query = { text: context.state.doc.toString(), language };
    const spot = spotAt(query, context.pos, Object.keys(this.#overview.outlines));
    if (!spot) return null;
    const { from, quote: mark, isStep, path } = spot;
    if (!mark && !isStep && from === context.pos && !context.explicit) return null;

    const found = path === undefined ? undefined : await this.#labels(path, mark === '"');
    const labelOptions = (labels: string[], write: (label: string) => string): Completion[] =>
      labels.map((label) => ({ label, apply: write(label), detail: found && this.#examples(path, label), boost: 1 }));
    if (mark) {
      const isClosed = query.text[context.pos] === mark;
      const labels = found ?? (mark === "'" ? this.#overview.labels : []);
      const options = labelOptions(labels, (label) => quote(label, mark).slice(1, isClosed ? -1 : undefined));
      return { from, options, validFor: /^[^'"]*$/ };
    }
    const isVariable = /\bvar\s+$/.test(query.text.slice(Math.max(0, from - 20), from)) && language === "xcerpt";
    const takesLabel = isStep || (language !== "delta" && !isVariable);
    const options = takesLabel ? labelOptions(found ?? this.#overview.labels, (label) => asStep(label, language)) : [];
    if (!isStep) options.push(...ownNames(query, from), ...(isVariable ? [] : this.#words(language)));
    return { from, options, validFor: WHOLE_WORD };
  }

  #words(language: Language): Completion[] {
    const isUsable = (name: string): boolean => language === "delta" || (language === "unql" && /^\p{Ll}/u.test(name));
    return [
      ...[...RESERVED[language], ...CONTEXTUAL[language], ...this.#overview.names.filter(isUsable)].map((label) => ({
        label,
      })),
      ...Object.entries(FUNCTIONS[language]).map(([label, parameters]) => ({ label, detail: `(${parameters})` })),
    ];
  }

  /** The labels, or else the values, of the sets at the ends of a path. Nothing if the server cannot tell. */
  #labels(path: string, areValues: boolean): Promise<string[] | undefined> {
    const text = `collect {l:{} where l:member in ${path}/_ and member ${areValues ? "=" : "!="} {}}`;
    const labels =
      this.#known.get(text) ??
      edges({ text, language: "delta" }, undefined, MOST_BYTES).then(
        ({ insert }) => insert?.map(({ label }) => label),
        () => undefined,
      );
    this.#known.set(text, labels);
    return labels;
  }

  /** A few values under a label, from the path of the outline that ends as this one does. */
  #examples(path: string | undefined, label: string): string | undefined {
    const last = steps(path ?? "").at(-1) ?? "";
    const ending = `${last.replace(/^'([\w-]+)'$/, "$1")}/${asStep(label, "delta")}`;
    const entries = Object.values(this.#overview.outlines).flatMap((outline) => outline.entries);
    const entry = entries.find((it) => it.path === ending || it.path.endsWith(`/${ending}`));
    return entry?.examples.join(", ").slice(0, 48) || undefined;
  }
}
