// Examples that run on the data at hand.

import type { Language, Overview } from "../api";
import { button, element, find, hint } from "../dom";
import { codeView } from "./code";
import { type Example, examples } from "./questions";
import { type Subject, subjects } from "./subjects";

export class Examples {
  readonly #about = find<HTMLSelectElement>("subject");
  #subjects: Subject[] = [];
  #drawn: Example[] | undefined;

  constructor(
    readonly language: () => Language,
    readonly onChoose: (example: Example) => void,
  ) {
    this.#about.onchange = () => this.draw();
  }

  show(overview: Overview): void {
    const chosen = this.#about.value;
    this.#subjects = subjects(overview);
    const paths = this.#subjects.map(({ path }) => path);
    if (paths.join() !== [...this.#about.options].map(({ value }) => value).join()) {
      this.#about.replaceChildren(...paths.map((path) => new Option(path, path, false, path === chosen)));
    }
    this.draw();
  }

  /** Whether a text is one of the examples on show. */
  has(text: string): boolean {
    return this.#drawn?.some((example) => example.text === text) ?? false;
  }

  draw(): void {
    const [subject, language] = [this.#subjects[this.#about.selectedIndex], this.language()];
    const all = subject ? examples(subject, language) : [];
    // The outline is asked for again and again, and the focus should stay where it is.
    if (JSON.stringify(this.#drawn) === JSON.stringify(all)) return;
    this.#drawn = all;
    const item = (example: Example): HTMLElement => {
      const content = [element("strong", "", example.title), codeView({ text: example.text, language })];
      return button("choice", () => this.onChoose(example), ...content);
    };
    find("about").hidden = !subject;
    find("example-list").replaceChildren(
      ...(subject ? all.map(item) : [hint("The data has no records to ask about.")]),
    );
  }
}
