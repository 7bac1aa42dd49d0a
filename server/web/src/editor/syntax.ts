// The tokens of Δ and UnQL, for highlighting. Whether a query is right is for the server to say.

import { StreamLanguage, type StringStream } from "@codemirror/language";
import type { Language } from "../api";

export const KEYWORDS: Record<Language, string[]> = {
  delta: `and be boolean call collect constant decorate else endlet exists false fi forall if iff implies in label let
    library matches max min not or path query recursion separate set sum TC tc then transitiveclosure true U union where`.split(
    /\s+/,
  ),
  unql: "and else if in let not or query select sfun then U where".split(" "),
};

export const FUNCTIONS: Record<Language, string[]> = {
  delta: ["add", "count", "div", "mul", "sub"],
  unql: ["isEmpty", "isInt", "isString", "match"],
};

export const WORD = /(?:[\p{L}\p{N}\p{M}_]|-(?!-))+/u;

const QUOTES: Record<string, string> = { "'": "propertyName", '"': "string", "`": "url" };

interface State {
  /** The quote that is open, which may run over lines. */
  quote: string;
  /** Whether a step of a path comes next. */
  step: boolean;
}

function quoted(stream: StringStream, state: State): string | null {
  const style = QUOTES[state.quote] ?? null;
  while (state.quote && !stream.eol()) {
    const character = stream.next();
    if (character === state.quote) state.quote = "";
    else if (character === "\\" && state.quote !== "`") stream.next();
  }
  return style;
}

function word(stream: StringStream, isStep: boolean, language: Language): string {
  const text = stream.current();
  const isKeyword = !isStep && KEYWORDS[language].includes(text);
  if (isKeyword) return "keyword";
  if (!isStep && stream.match(/^\s*\(/, false)) return "variableName.function";
  if (language === "unql") return /^\p{Lu}/u.test(text) ? "variableName" : "propertyName";
  return isStep ? "propertyName" : "variableName";
}

function token(stream: StringStream, state: State, language: Language): string | null {
  if (state.quote) return quoted(stream, state);
  if (stream.eatSpace()) return null;
  const isStep = state.step;
  state.step = false;
  if (stream.match(/^--.*/)) return "comment";
  if (language === "delta" && stream.match(/^(https?:\/\/|file:\/\/|\.\.?\/)[^\s#,;(){}<>'"`]+(#[\w-]+)?/))
    return "url";
  if (!isStep && stream.match(/^-?\d+(\.\d+)?(e[+-]?\d+)?(?![\p{L}_])/iu)) return "number";
  if (stream.match(WORD)) return word(stream, isStep, language);
  const character = stream.next() ?? "";
  if (character in QUOTES) {
    state.quote = character;
    return quoted(stream, state);
  }
  const continuesPath =
    (character === "/" && language === "delta") || (character === "." && !stream.match(/^(\s|$)/, false));
  state.step = continuesPath || (isStep && character === "(");
  return "punctuation";
}

export function syntax(language: Language): StreamLanguage<State> {
  return StreamLanguage.define<State>({
    name: language,
    startState: () => ({ quote: "", step: false }),
    token: (stream, state) => token(stream, state, language),
    languageData: { commentTokens: { line: "--" }, closeBrackets: { brackets: ["(", "{"] } },
  });
}
