// The result as a folding tree. Only open rows are built, so a cycle unfolds as far as the reader goes.

import { type Child, counted, digits, element } from "../dom";
import type { Entry, Member, SetNode } from "../result/sets";
import { Fold } from "./fold";
import { type Row, RowList } from "./rows";
import { graphButton, labelView, preview, valueView } from "./values";
import { PAGE_SIZE, type Page, type View } from "./view";

function describe({ label, target }: Member, open: boolean, above: SetNode[]): Child[] {
  const content = [labelView(label)];
  if (target.isLeaf) return [...content, valueView(target)];
  if (target.shortName) content.push(Object.assign(element("span", "name", target.shortName), { title: target.name }));
  if (above.some((set) => set.key === target.key)) content.push(element("span", "badge", "↻ cycle"));
  return [...content, open ? element("span", "faint", counted(target.size, "member")) : preview(target)];
}

export class TreeView implements View {
  readonly #top = new Fold();
  readonly #list = new RowList("Members of the result", () =>
    this.#page ? this.#rows(this.#page.entries, this.#top, [this.#page.root]) : [],
  );
  #page: Page | undefined;

  constructor(readonly showInGraph: (set: SetNode) => void) {}

  draw(page: Page): HTMLElement {
    this.#page = page;
    this.#list.draw();
    return this.#list.element;
  }

  #rows(entries: Entry[], parent: Fold, above: SetNode[]): Row[] {
    return entries.flatMap(({ member, mark }) => {
      const { target } = member;
      const fold = target.isLeaf ? undefined : parent.below(member);
      const content = describe(member, !!fold?.open, above);
      if (fold) content.splice(1, 0, Object.assign(graphButton(target, this.showInGraph), { tabIndex: -1 }));
      const row = { depth: above.length - 1, className: mark, fold, content };
      if (!fold?.open) return row;
      const inner = this.#rows(target.entries.slice(0, fold.shown), fold, [...above, target]);
      const left = target.entries.length - fold.shown;
      return [row, ...inner, ...(left > 0 ? [this.#more(fold, left, above.length)] : [])];
    });
  }

  #more(fold: Fold, left: number, depth: number): Row {
    const activate = (): void => {
      fold.shown += PAGE_SIZE;
      this.#list.draw();
    };
    return { depth, activate, content: [element("span", "faint", `Show more (${digits(left)} left)`)] };
  }
}
