// Which sets of the data the cursor is about, as a Δ path. A variable stands for the path of its binder or pattern.

import type { Language } from "../api";
import { quote, unquote } from "./labels";
import type { Token } from "./syntax";

/** What a term stands for: the sets at the ends of a path, or with `asMembers` the set that has those as members. */
interface Reach {
  path: string;
  asMembers: boolean;
}

const BINDER_STARTS = ["where", "|", ",", "exists", "forall", "{", ":-"];
const SEPARATORS = ["/", "//", "."];

/** A query's tokens, with the brackets and commands that they lie in. */
class Text {
  /** For each token, and for the end, the bracket that is open there. A closing bracket is still within its own. */
  readonly #opener: (number | undefined)[] = [];
  readonly #closer = new Map<number, number>();
  /** The tokens that are being resolved, which must not be explained by themselves. */
  readonly visited = new Set<number>();

  constructor(
    readonly tokens: Token[],
    readonly constants: string[],
  ) {
    const open: number[] = [];
    for (const [index, { text, style }] of tokens.entries()) {
      this.#opener.push(open.at(-1));
      if (style !== "punctuation") continue;
      if ("{[(".includes(text)) open.push(index);
      else if ("}])".includes(text)) this.#closer.set(open.pop() ?? -1, index);
      else if (text === ";") open.length = 0;
    }
    this.#opener.push(open.at(-1));
  }

  at(index: number): string {
    return this.tokens[index]?.text ?? "";
  }

  opener(index: number): number | undefined {
    return this.#opener[index];
  }

  closer(opener: number): number {
    return this.#closer.get(opener) ?? this.tokens.length;
  }

  /** The first and the last token of the braces, or else the command, that a token lies in. */
  scope(index: number): [number, number] {
    let open = this.opener(index);
    while (open !== undefined && this.at(open) !== "{") open = this.opener(open);
    if (open !== undefined) return [open, this.closer(open)];
    const end = this.tokens.findIndex(({ text }, other) => other >= index && text === ";");
    const start = this.tokens.findLastIndex(({ text }, other) => other < index && text === ";");
    return [start, end < 0 ? this.tokens.length : end];
  }

  /** The places of a word that are no steps of paths. */
  occurrences(name: string): number[] {
    return this.tokens.flatMap(({ text, inPath }, index) => (text === name && !inPath ? index : []));
  }

  /** The first of some places that `resolve` has an answer for. Each is tried once at most. */
  first<Answer>(places: number[], resolve: (index: number) => Answer | undefined): Answer | undefined {
    for (const index of places) {
      if (this.visited.has(index)) continue;
      this.visited.add(index);
      const answer = resolve(index);
      if (answer !== undefined) return answer;
    }
    return undefined;
  }

  /** The commas that divide what a bracket holds, before a token. */
  commas(opener: number, end: number): number[] {
    const within = Array.from({ length: end - opener }, (_, offset) => opener + offset);
    return within.filter((index) => this.at(index) === "," && this.opener(index) === opener);
  }

  /** The tokens of a path as Δ with `/` steps alone. A variable matches any label. */
  path(from: number, to: number): string {
    const write = ({ text, style }: Token): string => (text === "." ? "/" : style === "variableName" ? "_" : text);
    const written = this.tokens.slice(from, to).filter(({ text }) => text !== "$");
    return written.map(write).join("");
  }

  /** The steps that are complete, of a path that is typed up to `to`: those before its last separator. */
  completeSteps(from: number, to: number): string {
    const isLast = (token: Token, index: number): boolean =>
      index >= from && index < to && SEPARATORS.includes(token.text) && this.opener(index) === this.opener(from);
    const last = this.tokens.findLastIndex(isLast);
    return last < 0 ? "" : this.path(from, last) + (this.at(last) === "//" ? "/_*" : "");
  }
}

class Delta {
  constructor(readonly text: Text) {}

  /** For a step that would be the token `index`. */
  step(index: number): string | undefined {
    const head = this.#head(index);
    const start = this.#name(head);
    const steps = this.text.completeSteps(head + 1, index);
    if (start?.asMembers && !steps) return undefined;
    return start && extend(start, steps);
  }

  /** For an atom that would be the token `index`, and is compared with a path. */
  value(index: number): string | undefined {
    return ["=", "==", "!="].includes(this.text.at(index - 1)) ? this.#term(this.#head(index - 1))?.path : undefined;
  }

  /** The token that the path before a token starts with. */
  #head(index: number): number {
    return this.text.tokens.findLastIndex(({ inPath }, other) => other < index && !inPath);
  }

  #term(head: number): Reach | undefined {
    const { text } = this;
    if (text.at(head) === "(") return this.#term(head + 1);
    if (text.at(head) === "separate") {
      const path = this.#binder(head + (text.at(head + 3) === ":" ? 4 : 2))?.path;
      return path ? { path, asMembers: true } : undefined;
    }
    let end = head + 1;
    while (text.tokens[end]?.inPath) end++;
    const start = this.#name(head);
    if (!start || end === head + 1) return start;
    const last = text.tokens.slice(head, end).findLast((token) => SEPARATORS.includes(token.text));
    return { path: extend(start, text.path(head + 1, end)), asMembers: last?.text !== "." };
  }

  #name(index: number): Reach | undefined {
    const { text } = this;
    const token = text.tokens[index];
    if (token?.style === "url") return { path: token.text, asMembers: false };
    if (token?.style !== "variableName") return undefined;
    const scope = (other: number): [number, number] =>
      text.at(other - 1) === "constant" ? [-1, text.tokens.length] : text.scope(other);
    // The innermost scope first; within one, the nearest binder before the name, and then those after it.
    const distance = (other: number): number => (other < index ? index - other : other);
    const places = text
      .occurrences(token.text)
      .filter((other) => other !== index && scope(other)[0] <= index && index <= scope(other)[1])
      .sort((a, b) => scope(b)[0] - scope(a)[0] || distance(a) - distance(b));
    const bound = text.first(places, (other) => this.#binder(other) ?? this.#column(other));
    return bound ?? (text.constants.includes(token.text) ? { path: token.text, asMembers: false } : undefined);
  }

  /** What a name is bound to, if a binder or a declaration stands at `index`. */
  #binder(index: number): Reach | undefined {
    const { text } = this;
    const label = text.at(index - 1) === ":" ? text.at(index - 2) : undefined;
    const before = text.at(index - (label ? 3 : 1));
    // These have their one binder before `where`.
    if (["where", "|"].includes(before) && text.at(text.scope(index)[0] - 1) === "separate") return undefined;
    if (!BINDER_STARTS.includes(before) && before !== "constant") return undefined;
    if (["=", "be"].includes(text.at(index + 1))) return this.#term(index + 2);
    const set = ["in", "<-"].includes(text.at(index + 1)) ? this.#term(index + 2) : undefined;
    if (!set) return undefined;
    return { path: set.asMembers ? set.path : `${set.path}/${label?.startsWith("'") ? label : "_"}`, asMembers: false };
  }

  /** What the rules of a relation put in the column for which the name at `index` stands. */
  #column(index: number): Reach | undefined {
    const { text } = this;
    const isArgument = (at: number): boolean => /^[(,]$/.test(text.at(at - 1)) && /^[),]$/.test(text.at(at + 1));
    const opener = text.opener(index);
    if (opener === undefined || !isArgument(index) || text.at(opener - 2) === "rule") return undefined;
    const column = text.commas(opener, index).length;
    const relation = text.at(opener - (text.at(opener - 1) === "+" ? 2 : 1));
    const heads = text.occurrences(relation).filter((head) => text.at(head - 1) === "rule");
    const terms = heads.flatMap((head) => [head + 1, ...text.commas(head + 1, text.closer(head + 1))][column] ?? []);
    return text.first(
      terms.map((before) => before + 1),
      (term) => this.#term(term),
    );
  }
}

/** A path from a term. In a set that has the ends of a path as members, the first step only leads to those. */
function extend({ path, asMembers }: Reach, steps: string): string {
  return path + (asMembers ? steps.replace(/^\/(?!\/)('(?:\\.|[^'\\])*'|[^/]+)/s, "") : steps);
}

class Unql {
  constructor(readonly text: Text) {}

  step(index: number): string | undefined {
    const { text } = this;
    let opener = text.opener(index);
    while (opener !== undefined && text.at(opener) === "(") opener = text.opener(opener);
    if (opener === undefined) return undefined;
    const start = this.#item(opener, index);
    if (text.tokens.slice(start, index).some((token) => token.text === ":")) return undefined;
    const [around, steps] = [this.#pattern(opener), text.completeSteps(start, index)];
    return around && (steps ? `${around}/${steps}` : around);
  }

  /** For the pattern at `index`, which follows a path and a colon. */
  value(index: number): string | undefined {
    const opener = this.text.opener(index);
    if (opener === undefined || this.text.at(index - 1) !== ":") return undefined;
    const around = this.#pattern(opener);
    return around && `${around}/${this.text.path(this.#item(opener, index), index - 1)}`;
  }

  #item(opener: number, index: number): number {
    return (this.text.commas(opener, index).at(-1) ?? opener) + 1;
  }

  /** What the pattern that starts with a brace is matched with. Until `in` is written, that is the first constant. */
  #pattern(opener: number): string | undefined {
    const { text } = this;
    if (text.at(opener - 1) === ":") return this.value(opener);
    if (!["where", ","].includes(text.at(opener - 1))) return undefined;
    const closer = text.closer(opener);
    const source = text.at(closer + 1) === "in" ? text.at(closer + 2) : "";
    if (!source || text.constants.includes(source)) return source || text.constants[0];
    return text.first(text.occurrences(source), (index) => this.value(index));
  }
}

class Xcerpt {
  constructor(readonly text: Text) {}

  /** What a pattern at `index` matches a child of. */
  step(index: number): string | undefined {
    const { text } = this;
    const opener = text.opener(index);
    const around = opener === undefined ? undefined : this.#content(opener);
    return around && (text.at(index - 1) === "desc" ? `${around}/_*` : around);
  }

  value(index: number): string | undefined {
    return this.step(index);
  }

  #content(opener: number): string | undefined {
    const { text } = this;
    const tag = text.tokens[opener - 1];
    if (tag?.text === "in") {
      const resource = unquote(text.at(opener + 3));
      if (text.at(opener + 1) !== "resource" || text.closer(opener + 2) !== opener + 4) return undefined;
      return text.constants.includes(resource) ? resource : `\`${resource}\``;
    }
    // The first half of a double bracket, `and` and `or` add no step.
    if (!tag || tag.style === "punctuation" || tag.style === "keyword") return this.step(opener);
    const around = this.step(opener - (tag.style === "variableName" ? 2 : 1));
    const isAny = tag.style === "variableName" || tag.style === "regexp";
    return around && `${around}/${isAny ? "_" : quote(unquote(tag.text))}`;
  }
}

/**
 * The path to the sets whose labels, or with `isValue` whose values, belong at the token `index`, if that can be told.
 * `tokens` has no comments, and lacks the word that is being typed.
 */
export function pathAt(
  tokens: Token[],
  index: number,
  isValue: boolean,
  language: Language,
  constants: string[],
): string | undefined {
  const reader = new { delta: Delta, unql: Unql, xcerpt: Xcerpt }[language](new Text(tokens, constants));
  return isValue ? reader.value(index) : reader.step(index);
}
