// The content of a cell: values, and sets that open in place into their own labels and cells.

import { button, type Child, digits, element } from "../dom";
import { groupBy } from "../group";
import { type Item, itemsOf } from "../result/columns";
import type { SetNode } from "../result/sets";
import type { Fold } from "./fold";
import { graphButton, labelView, shorten, summary } from "./values";
import { PAGE_SIZE } from "./view";

/** How many items a folded cell lists at most. */
export const FIRST_ITEMS = 3;
const NESTED_WIDTH = 60;

export interface Look {
  /** About how many characters a folded cell has. */
  width: number;
  /** The short forms of the captions in its column. */
  forms?: Map<string, string>;
  withLabels?: boolean;
}

export function caption({ text, member }: Item): string {
  return shorten(text ?? summary(member.target));
}

/** An element that `fill` can have filled again. The focus stays with the button at the same place, or else the last. */
function redrawable(made: HTMLElement, fill: (redraw: () => void) => Child[]): HTMLElement {
  const buttons = (): Element[] => [...made.querySelectorAll("button")];
  const redraw = (): void => {
    const place = buttons().indexOf(document.activeElement as Element);
    made.replaceChildren(...fill(redraw));
    if (place >= 0) ((buttons()[place] ?? buttons().at(-1)) as HTMLElement | undefined)?.focus({ preventScroll: true });
  };
  made.append(...fill(redraw));
  return made;
}

function textView(text: string): HTMLElement {
  const isPlain = /^[^\p{C}]+$/u.test(text.replace(/[\n\t]/g, " "));
  return isPlain ? element("span", "text", shorten(text)) : element("span", "faint", JSON.stringify(shorten(text)));
}

function lead({ member }: Item, withLabel = false): Child[] {
  return withLabel ? [labelView(member.label), ": "] : [];
}

export class Cells {
  constructor(readonly showInGraph: (set: SetNode) => void) {}

  /**
   * A cell has one line until it is unfolded, or a set in it is opened. `fold` is that of the set which the items are
   * from, and `id` tells its cells apart.
   */
  cell(items: Item[], fold: Fold, id: string, { width, forms, withLabels }: Look): HTMLElement {
    const brief = (item: Item): string => forms?.get(caption(item)) ?? shorten(caption(item), width);
    return redrawable(element("td"), (redraw) => {
      const show = (count: number | undefined) => (): void => {
        if (count) fold.cells.set(id, count);
        else fold.cells.delete(id);
        redraw();
      };
      const unfolded = fold.cells.get(id);
      let room = width;
      const fits = (item: Item, index: number): boolean => {
        room -= brief(item).length + 2;
        return index === 0 || room >= 0;
      };
      const listed = unfolded ? items.slice(0, unfolded) : items.slice(0, FIRST_ITEMS).filter(fits);
      const views = listed.map((item) => {
        const isCut = !unfolded && item.text !== undefined && brief(item) !== item.text;
        if (!isCut) return this.item(item, fold, unfolded ? caption(item) : brief(item), withLabels);
        const whole = Object.assign(button("cut", show(PAGE_SIZE), textView(brief(item))), { title: caption(item) });
        return element("div", item.mark, ...lead(item, withLabels), whole);
      });
      const left = items.length - listed.length;
      const more = left > 0 ? [button("more", show((unfolded ?? 0) + PAGE_SIZE), `${digits(left)} more`)] : [];
      return [
        element(
          "div",
          unfolded ? "unfolded" : "folded",
          ...views,
          ...more,
          unfolded ? button("more", show(undefined), "less") : "",
        ),
      ];
    });
  }

  item(item: Item, above: Fold, shown = caption(item), withLabel = false): HTMLElement {
    const { member, mark, text } = item;
    const { target } = member;
    if (text !== undefined) return element("div", mark, ...lead(item, withLabel), textView(shown));
    if (target.isEmpty) return element("div", mark, ...lead(item, withLabel), element("span", "faint", "{}"));
    const fold = above.below(member);
    return redrawable(element("div", mark), (redraw) => {
      const toggle = (): void => {
        fold.open = !fold.open;
        redraw();
      };
      const opener = button("opener", toggle, ...lead(item, withLabel), element("span", "name", shown));
      opener.ariaExpanded = String(fold.open);
      opener.title = target.shortName ? target.name : caption(item);
      return fold.open ? [opener, graphButton(target, this.showInGraph), this.#record(target, fold)] : [opener];
    });
  }

  #record(set: SetNode, fold: Fold): HTMLElement {
    const groups = [...groupBy(set.entries, ({ member }) => member.label)];
    return redrawable(element("div", "record"), (redraw) => {
      const rows = groups.slice(0, fold.shown).map(([label, entries]) => {
        // An element's own text is a label with nothing under it.
        const isText = entries.every(({ member }) => member.target.isEmpty) && !set.isBuilt;
        const items = isText ? entries.map((entry) => ({ ...entry, text: label })) : entries.flatMap(itemsOf);
        const head = Object.assign(element("th", "", isText ? "" : labelView(label)), { scope: "row" });
        return element("tr", "", head, this.cell(items, fold, label, { width: NESTED_WIDTH }));
      });
      const more = (): void => {
        fold.shown += PAGE_SIZE;
        redraw();
      };
      const left = groups.length - fold.shown;
      return [element("table", "", ...rows), ...(left > 0 ? [button("more", more, `${digits(left)} more`)] : [])];
    });
  }
}
