// The query editor. It lives in a shadow root, where CodeMirror needs no inline style sheet.

import { acceptCompletion, autocompletion, closeBrackets, closeBracketsKeymap } from "@codemirror/autocomplete";
import { defaultKeymap, history, historyKeymap } from "@codemirror/commands";
import { bracketMatching } from "@codemirror/language";
import { type Diagnostic, forceLinting, linter, nextDiagnostic } from "@codemirror/lint";
import { Compartment, type Extension, StateEffect } from "@codemirror/state";
import { EditorView, keymap, lineNumbers, placeholder } from "@codemirror/view";
import { check, isSame, type Language, type Problem, type Query, Refusal } from "../api";
import { element, find, store } from "../dom";
import { Completer } from "./completion";
import { syntax } from "./syntax";
import { theme } from "./theme";

const SAMPLES: Record<Language, string> = {
  delta: "collect {'name': x.name where x in db/item and x.price > 10}",
  unql: "select {name: N} where {item: {name: N, price: P}} in db, P > 10",
  xcerpt: 'GOAL name{var N} FROM in{resource{"db"}, item{{ name{var N}, price{var P} }} } where var P > 10 END',
};

const relint = StateEffect.define();

/** A server that does not answer at all is reported when the query is run. */
function refusalAsProblem(error: unknown): Problem[] {
  return error instanceof Refusal ? [{ severity: "error", message: error.message, from: 0, to: 0 }] : [];
}

export class Editor {
  readonly completer = new Completer();
  readonly #view: EditorView;
  readonly #byLanguage = new Compartment();
  /** What running a query has shown, which is marked for as long as the editor holds that query. */
  #annotations: { query: Query; problems: Problem[] } | undefined;

  constructor(
    readonly language: () => Language,
    onEdit: () => void,
  ) {
    const root = find("editor").attachShadow({ mode: "open" });
    const extensions = [
      theme,
      lineNumbers(),
      history(),
      bracketMatching(),
      closeBrackets(),
      autocompletion({ icons: false, override: [(context) => this.completer.complete(context, language())] }),
      keymap.of([
        { key: "Tab", run: acceptCompletion },
        { key: "F8", run: nextDiagnostic },
        ...closeBracketsKeymap,
        ...defaultKeymap,
        ...historyKeymap,
      ]),
      linter(() => this.#lint(), {
        delay: 300,
        needsRefresh: ({ transactions }) =>
          transactions.some(({ reconfigured, effects }) => reconfigured || effects.some((effect) => effect.is(relint))),
      }),
      EditorView.lineWrapping,
      EditorView.contentAttributes.of({ "aria-label": "Query" }),
      EditorView.updateListener.of(({ docChanged }) => {
        if (!docChanged) return;
        store("query", this.query.text);
        onEdit();
      }),
      this.#byLanguage.of(this.#languageExtension()),
    ];
    this.#view = new EditorView({ doc: localStorage.getItem("query") ?? "", extensions, parent: root, root });
    this.#view.focus();
  }

  get query(): Query {
    return { text: this.#view.state.doc.toString(), language: this.language() };
  }

  languageChanged(): void {
    this.#view.dispatch({ effects: this.#byLanguage.reconfigure(this.#languageExtension()) });
  }

  replace(text: string): void {
    const insert = this.#view.state.toText(text);
    this.#view.dispatch({
      changes: { from: 0, to: this.#view.state.doc.length, insert },
      selection: { anchor: insert.length },
    });
  }

  annotate(query: Query, problems: Problem[]): void {
    if (JSON.stringify(this.#annotations) === JSON.stringify({ query, problems })) return;
    if (problems.length === 0 && !this.#annotations) return;
    this.#annotations = { query, problems };
    this.#view.dispatch({ effects: relint.of(null) });
    forceLinting(this.#view);
  }

  insert(text: string): void {
    this.#view.dispatch(this.#view.state.replaceSelection(text));
    this.#view.focus();
  }

  #languageExtension(): Extension {
    return [syntax(this.language()), placeholder(SAMPLES[this.language()])];
  }

  async #lint(): Promise<Diagnostic[]> {
    const { query } = this;
    const problems = query.text.trim() ? await check(query).catch(refusalAsProblem) : [];
    if (!isSame(query, this.query)) return [];
    if (this.#annotations && isSame(query, this.#annotations.query)) problems.push(...this.#annotations.problems);
    problems.sort((a, b) => a.from - b.from);
    find("problems").replaceChildren(...problems.map((problem) => this.#listItem(problem)));
    return problems;
  }

  #listItem({ severity, message, from }: Problem): HTMLElement {
    const line = this.#view.state.doc.lineAt(from);
    const button = element("button", severity, `${line.number}:${from - line.from + 1} ${severity}: ${message}`);
    button.onclick = () => {
      this.#view.dispatch({ selection: { anchor: Math.min(from, this.#view.state.doc.length) }, scrollIntoView: true });
      this.#view.focus();
    };
    return element("li", "", button);
  }
}
