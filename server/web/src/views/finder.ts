// A field that finds a set of the graph by its title. While it is empty, it lists the sets that are drawn.

import { button, element } from "../dom";
import type { SetGraph } from "../result/neighbourhood";
import type { SetNode } from "../result/sets";
import { shorten, summary } from "./values";

const MOST_MATCHES = 20;

/** Titles that are the text come first, then those that start with it, and shorter ones before longer. */
function search(graph: SetGraph, text: string): SetNode[] {
  const matches = [...graph.sets()].flatMap((set) => {
    const title = summary(set).toLowerCase();
    const place = title.indexOf(text);
    return place < 0 ? [] : { set, isInside: Number(place > 0), length: title.length };
  });
  return matches.sort((a, b) => a.isInside - b.isInside || a.length - b.length).map(({ set }) => set);
}

export class Finder {
  readonly #input = Object.assign(element("input"), {
    type: "search",
    placeholder: "Go to…",
    ariaLabel: "Go to a set",
  });
  readonly #list = element("div", "menu");
  readonly element = element("div", "finder", this.#input, this.#list);
  #graph: SetGraph | undefined;
  #drawn: SetNode[] = [];

  constructor(readonly onChoose: (set: SetNode) => void) {
    this.#list.hidden = true;
    this.#input.onfocus = this.#input.oninput = this.#input.onclick = () => this.#show();
    // Not every browser gives the focus to a button that is clicked.
    this.#list.onmousedown = (event) => event.preventDefault();
    this.element.addEventListener("focusout", ({ relatedTarget }) => {
      if (!this.element.contains(relatedTarget as Node | null)) this.#list.hidden = true;
    });
    this.element.onkeydown = (event) => this.#press(event);
  }

  offer(graph: SetGraph, drawn: Iterable<SetNode>): void {
    [this.#graph, this.#drawn] = [graph, [...drawn]];
  }

  #show(): void {
    const [graph, text] = [this.#graph, this.#input.value.trim().toLowerCase()];
    const sets = graph && text ? search(graph, text) : this.#drawn;
    const item = (set: SetNode): HTMLElement => {
      const title = set === graph?.root ? "Result" : shorten(summary(set), 120);
      // Two sets may have one title, and their names or the labels above them tell which is which.
      const label = graph?.above(set)?.label;
      const note = set.shortName === summary(set) ? label : (set.shortName ?? label);
      return button("", () => this.#choose(set), title, element("small", "faint", shorten(note ?? "", 40)));
    };
    const items = sets.slice(0, MOST_MATCHES).map(item);
    this.#list.replaceChildren(...(items.length > 0 ? items : [element("p", "faint", "No set has such a title.")]));
    this.#list.hidden = false;
  }

  #choose(set: SetNode): void {
    this.#input.value = "";
    this.#input.focus();
    this.#list.hidden = true;
    this.onChoose(set);
  }

  #press(event: KeyboardEvent): void {
    const step = { ArrowDown: 1, ArrowUp: -1 }[event.key];
    if (step && this.#list.hidden) this.#show();
    const stops = [this.#input, ...this.#list.querySelectorAll("button")];
    if (step) stops[stops.indexOf(event.target as HTMLButtonElement) + step]?.focus();
    else if (event.key === "Enter" && event.target === this.#input && !this.#list.hidden) stops[1]?.click();
    else if (event.key === "Escape") {
      this.#input.focus();
      this.#list.hidden = true;
    } else return;
    event.preventDefault();
  }
}
