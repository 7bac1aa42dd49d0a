// The tokens of Δ, UnQL and Xcerpt, for highlighting and completion. Whether a query is right is for the server to say.

import { StreamLanguage, StringStream } from "@codemirror/language";
import type { Language, Query } from "../api";

const words = (text: string): string[] => text.split(/\s+/);

/** The words that are keywords wherever they are no step of a path. */
export const RESERVED: Record<Language, string[]> = {
  delta: words(`and be boolean call collect constant decorate else endlet exists false fi forall if iff implies in label
    let library matches max min not or path query recursion separate set sum TC tc then transitiveclosure true U union
    where`),
  unql: words("and else if in let not or query select sfun then U where"),
  xcerpt: words("CONSTRUCT GOAL FROM END and or not in where var desc position without optional all some"),
};

/** The words that are keywords only in their places, and names elsewhere. */
export const CONTEXTUAL: Record<Language, string[]> = {
  delta: ["assert", "avg", "conforms", "desc", "limit", "order by", "rule", "within"],
  unql: [],
  xcerpt: ["ascending", "descending", "group by", "order by", "resource"],
};

/** Each function, with its parameters. */
export const FUNCTIONS: Record<Language, Record<string, string>> = {
  delta: {
    add: "a, b",
    concat: "a, b, …",
    count: "set",
    div: "a, b",
    extract: "text, 'regex'",
    length: "text",
    lower: "text",
    mul: "a, b",
    replace: "text, 'regex', 'with'",
    round: "number, places",
    split: "text, separator",
    sub: "a, b",
    trim: "text",
    upper: "text",
    version: "text",
  },
  unql: { isEmpty: "set", isInt: "set", isString: "set", match: '"regex", set' },
  xcerpt: { count: "all …", max: "all …", min: "all …", sum: "all …" },
};

export const WORD = /(?:[\p{L}\p{N}\p{M}_]|-(?![->]))+/u;

/** The names of CodeMirror's tags. A label is a `propertyName`. */
export type Style =
  | "comment"
  | "keyword"
  | "number"
  | "propertyName"
  | "punctuation"
  | "regexp"
  | "string"
  | "url"
  | "variableName"
  | "variableName.function";

const QUOTES: Record<string, Style> = { "'": "propertyName", '"': "string", "`": "url" };
const OPERATOR = /^(:-|:=|->|<-|<=>|[=!<>]=|=>|\/\/)/;
const SET_NAME = /^(https?:\/\/|file:\/\/|\.\.?\/)[^\s#,;(){}<>'"`]+(#[\w-]+)?/;

interface State {
  /** The quote that is open, which may run over lines. */
  quote: string;
  /** Whether a step of a path comes next. */
  step: boolean;
  /** How many parentheses of a path are open. */
  groups: number;
  /** The last token: its text, whether it carries on a path, and whether a term can end with it. */
  last: string;
  inPath: boolean;
  endsTerm: boolean;
  /** Whether this is within Xcerpt's `by [X, …]`. */
  inKeys: boolean;
}

function startState(): State {
  return { quote: "", step: false, groups: 0, last: ";", inPath: false, endsTerm: false, inKeys: false };
}

function quoted(stream: StringStream, state: State): Style {
  const style = QUOTES[state.quote] ?? "string";
  while (state.quote && !stream.eol()) {
    const character = stream.next();
    if (character === state.quote) state.quote = "";
    else if (character === "\\" && state.quote !== "`") stream.next();
  }
  return style;
}

function isKeyword(stream: StringStream, { last, endsTerm }: State, language: Language): boolean {
  const text = stream.current();
  const precedes = (pattern: RegExp): boolean => Boolean(stream.match(pattern, false));
  if (RESERVED[language].includes(text)) return true;
  if (language === "unql") return false;
  if (text === "by") return ["order", "ordered", "group"].includes(last);
  if (language === "xcerpt") {
    if (["order", "ordered", "group"].includes(text)) return precedes(/^\s+by\b/);
    return text === "resource"
      ? last === "{" && precedes(/^\s*\{\s*["']/)
      : /^(a|de)scending$/.test(text) && last === "]";
  }
  if (text === "rule") return last === ";" && precedes(/^\s+[\p{L}\p{N}_-]+\s*\(/u);
  if (text === "assert") return last === ";" && precedes(/^(\s*$|\s+[^\s;=<>!/]|\()/);
  if (text === "avg") return precedes(/^\s*\{/);
  return ["order", "desc", "limit", "within", "conforms"].includes(text) && (endsTerm || last === "desc");
}

function word(stream: StringStream, state: State, language: Language): Style {
  if (state.last === "$") return "variableName";
  if (!state.step && isKeyword(stream, state, language)) return "keyword";
  if (!state.step && stream.match(/^\+?\s*\(/, false)) return "variableName.function";
  if (language === "unql") return /^\p{Lu}/u.test(stream.current()) ? "variableName" : "propertyName";
  if (language === "xcerpt") return state.last === "var" || state.inKeys ? "variableName" : "propertyName";
  return state.step ? "propertyName" : "variableName";
}

function scan(stream: StringStream, state: State, language: Language): Style {
  if (language === "delta" && !state.step && stream.match(SET_NAME)) return "url";
  if (language === "xcerpt" && stream.match(/^\/(\\.|[^\\/])*\/?/)) return "regexp";
  if (stream.match(OPERATOR)) return "punctuation";
  if (!state.step && stream.match(/^-?\d+(\.\d+)?(e[+-]?\d+)?(?![\p{L}\d_])/iu)) return "number";
  if (stream.match(WORD)) return word(stream, state, language);
  const character = stream.next() ?? "";
  if (!(character in QUOTES)) return "punctuation";
  state.quote = character;
  return quoted(stream, state);
}

/** Brings what the state says of paths up to date with a token. */
function followPath(stream: StringStream, state: State, style: Style, language: Language): void {
  const text = stream.current();
  const isDot = text === "." && /\S/.test(stream.string.charAt(stream.start - 1)) && !stream.match(/^\s/, false);
  const isSeparator = isDot || (language === "delta" && (text === "/" || text === "//"));
  const opens = state.step && (text === "(" || text === "$");
  const isAlternative = state.groups > 0 && text === "|";
  const closes = state.groups > 0 && text === ")";
  const isStep = state.step && (style !== "punctuation" || text === "*");
  const repeats = state.inPath && /^[*+?]$/.test(text);
  state.step = isSeparator || opens || isAlternative;
  state.inPath = state.step || closes || isStep || repeats;
  state.groups = state.inPath ? state.groups + Number(opens && text === "(") - Number(closes) : 0;
}

function token(stream: StringStream, state: State, language: Language): Style | null {
  if (state.quote) return quoted(stream, state);
  if (stream.eatSpace()) {
    // A field's dot has no space after it.
    if (state.last === ".") state.step = false;
    return null;
  }
  if (stream.match(/^--.*/)) return "comment";
  if (stream.sol() && state.last === ".") state.step = false;
  const style = scan(stream, state, language);
  const text = stream.current();
  followPath(stream, state, style, language);
  state.inKeys = text === "[" ? state.last === "by" : state.inKeys && text !== "]";
  const isOperand = style !== "keyword" && style !== "punctuation";
  state.endsTerm = isOperand || /^([)}]|fi|endlet|true|false)$/.test(text) || (state.inPath && !state.step);
  state.last = text;
  return style;
}

export function syntax(language: Language): StreamLanguage<State> {
  const brackets = language === "xcerpt" ? ["(", "{", "["] : ["(", "{"];
  return StreamLanguage.define<State>({
    name: language,
    startState,
    token: (stream, state) => token(stream, state, language),
    languageData: { commentTokens: { line: "--" }, closeBrackets: { brackets } },
  });
}

export interface Token {
  text: string;
  from: number;
  style: Style;
  /** Whether it carries on the path of the token before it. */
  inPath: boolean;
  /** Whether it is a quoted text that the line does not close. */
  isOpen: boolean;
}

/** The tokens as the editor sees them, comments included. A quoted text has one for each of its lines. */
export function tokens({ text, language }: Query): Token[] {
  const [found, state] = [[] as Token[], startState()];
  let offset = 0;
  for (const line of text.split("\n")) {
    for (const stream = new StringStream(line, 2, 2); !stream.eol(); stream.start = stream.pos) {
      const style = token(stream, state, language);
      const { inPath, quote } = state;
      if (style)
        found.push({ text: stream.current(), from: offset + stream.start, style, inPath, isOpen: quote !== "" });
    }
    offset += line.length + 1;
  }
  return found;
}

/** The tokens without the comments. */
export function code(query: Query): Token[] {
  return tokens(query).filter(({ style }) => style !== "comment");
}
