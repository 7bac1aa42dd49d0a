// The result of a run of assertions: each finding's message, and the set that it is about.

import { element } from "../dom";
import { itemsOf } from "../result/columns";
import type { Entry } from "../result/sets";
import type { Cells } from "./cells";
import { Fold } from "./fold";
import { shorten, summary } from "./values";
import type { Page, View } from "./view";

export class FindingsView implements View {
  readonly #list = Object.assign(element("ul", "findings"), { tabIndex: 0 });
  readonly #top = new Fold();

  constructor(readonly cells: Cells) {}

  draw({ entries }: Page): HTMLElement {
    this.#list.replaceChildren(...entries.map((entry) => this.#finding(entry)));
    return this.#list;
  }

  #finding({ member, mark }: Entry): HTMLElement {
    const under = (label: string): Entry[] => member.target.entries.filter((it) => it.member.label === label);
    const texts = under("message")
      .flatMap(itemsOf)
      .map(({ text, member }) => text ?? summary(member.target));
    const sets = under("at").map((at) =>
      this.cells.item({ ...at, text: at.member.target.text }, this.#top.below(member)),
    );
    return element("li", mark, element("p", "text", shorten(texts.join(", "))), ...sets);
  }
}
