// The result of a run of assertions: each finding's message, its places in the files, and the set that it is about.

import { element } from "../dom";
import type { Entry } from "../result/sets";
import type { Cells } from "./cells";
import { Fold } from "./fold";
import { shorten } from "./values";
import type { Page, View } from "./view";

const MOST_PLACES = 5;

export class FindingsView implements View {
  readonly #list = Object.assign(element("ul", "findings"), { tabIndex: 0 });
  readonly #top = new Fold();

  constructor(readonly cells: Cells) {}

  draw(page: Page): HTMLElement {
    this.#list.replaceChildren(...page.entries.map((entry) => this.#finding(entry, page)));
    return this.#list;
  }

  #finding({ member, mark }: Entry, { places }: Page): HTMLElement {
    const under = (label: string): Entry | undefined => member.target.entries.find((it) => it.member.label === label);
    const [at, said] = [under("at"), under("message")?.member.target];
    const values = said?.isAtom
      ? [said.name]
      : said?.entries.flatMap((it) => (it.member.target.isEmpty ? it.member.label : []));
    const message = values?.join(", ") ?? "";
    const placed = places?.of(at?.member.target, message) ?? [];
    const where = [...new Set(placed.flatMap(({ place }) => place ?? []))];
    const shown =
      where.length > MOST_PLACES ? [...where.slice(0, MOST_PLACES), `and ${where.length - MOST_PLACES} more`] : where;
    const text = element("span", "text", shorten(message || (placed[0]?.message ?? "")));
    const set = at && this.cells.item({ ...at, text: at.member.target.text }, this.#top.below(member));
    return element(
      "li",
      mark,
      element("p", "", text, ...shown.map((place) => element("span", "faint place", place))),
      set ?? "",
    );
  }
}
