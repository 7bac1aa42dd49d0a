// The result as a table, whose headings sort it.

import { button, element } from "../dom";
import { abbreviate } from "../result/abbreviate";
import type { Column } from "../result/columns";
import type { Sorting } from "../result/selection";
import type { Entry } from "../result/sets";
import { type Cells, caption, FIRST_ITEMS, type Look } from "./cells";
import { Fold } from "./fold";
import { graphButton, labelView } from "./values";
import type { Page, View } from "./view";

/** The characters that all columns share, the least that one is given or the first is, and the most. */
const WIDTH = { all: 130, least: 32, first: 48, most: 100 };

/** The columns that need little room leave it to the others. */
function looks(columns: Column[], rows: Entry[]): Look[] {
  const cells = columns.map(({ cell }) => rows.map(({ member }) => cell(member).slice(0, FIRST_ITEMS).map(caption)));
  const needs = cells.map((all) => Math.max(0, ...all.map((texts) => texts.join(" ▸ ").length)));
  const narrow = needs.filter((need) => need <= WIDTH.least);
  const room = WIDTH.all - narrow.reduce((sum, need) => sum + need + 8, 0);
  const share = Math.floor(room / Math.max(needs.length - narrow.length, 1)) - 8;
  return columns.map(({ isMixed }, index) => {
    const width = Math.min(Math.max(share, index === 0 ? WIDTH.first : WIDTH.least), WIDTH.most);
    return { width, forms: abbreviate(cells[index]?.flat() ?? [], width), withLabels: isMixed };
  });
}

export class TableView implements View {
  readonly #table = Object.assign(element("table", "rows"), { tabIndex: 0 });
  readonly #top = new Fold();

  constructor(
    readonly cells: Cells,
    readonly onSort: (sorting: Sorting | undefined) => void,
  ) {}

  draw({ entries, columns, sorting }: Page): HTMLElement {
    const all = columns();
    const buttons = (): HTMLElement[] => [...this.#table.querySelectorAll("button")];
    const focus = buttons().indexOf(document.activeElement as HTMLElement);
    const head = element("tr", "", element("td"), ...all.map((column) => this.#heading(column, sorting)));
    const styles = looks(all, entries);
    const body = element("tbody", "", ...entries.map((entry) => this.#row(entry, all, styles)));
    this.#table.replaceChildren(element("thead", "", head), body);
    this.#table.classList.toggle("pinned", all.length > 3 && !body.querySelector("tr > td:nth-child(2) .opener"));
    buttons()[focus]?.focus({ preventScroll: true });
    return this.#table;
  }

  /** A click sorts upwards, the next downwards, and the third not at all. */
  #heading({ id, heading, isNumeric }: Column, sorting: Sorting | undefined): HTMLElement {
    const own = sorting?.column === id ? sorting : undefined;
    const sort = (): void => this.onSort(own?.isDescending ? undefined : { column: id, isDescending: !!own });
    const cell = element("th", isNumeric ? "numeric" : "", button("", sort, labelView(heading)));
    cell.scope = "col";
    cell.ariaSort = own ? (own.isDescending ? "descending" : "ascending") : null;
    return cell;
  }

  #row({ member, mark }: Entry, columns: Column[], styles: Look[]): HTMLElement {
    const fold = this.#top.below(member);
    const cells = columns.map(({ id, cell, isNumeric }, index) =>
      Object.assign(this.cells.cell(cell(member), fold, id, styles[index] ?? { width: WIDTH.most }), {
        className: isNumeric ? "numeric" : "",
      }),
    );
    const head = element("td", "sign", member.target.isLeaf ? "" : graphButton(member.target, this.cells.showInGraph));
    return element("tr", mark, head, ...cells);
  }
}
