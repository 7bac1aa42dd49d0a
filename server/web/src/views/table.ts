// The result as a table: a row for each member, and a column for each label that those have.

import { digits, element, hint } from "../dom";
import type { Entry, SetNode } from "../result/sets";
import { labelView, valueView } from "./values";
import type { Page, View } from "./view";

const MOST_COLUMNS = 40;
const MOST_IN_CELL = 8;

/** The labels of the records, none if all members are plain values, and `undefined` if they make no table. */
function columnsOf(root: SetNode): string[] | undefined {
  if (root.members.every(({ target }) => target.isLeaf)) return [];
  const labels = new Set<string>();
  for (const { target } of root.members) {
    if (target.isAtom) return undefined;
    for (const { label } of target.members) labels.add(label);
    if (labels.size > MOST_COLUMNS) return undefined;
  }
  return [...labels].sort();
}

function cell(entries: Entry[]): HTMLElement {
  const values = entries
    .slice(0, MOST_IN_CELL)
    .map(({ member, mark }) => element("div", mark, valueView(member.target)));
  if (entries.length > MOST_IN_CELL)
    values.push(element("div", "faint", `and ${digits(entries.length - MOST_IN_CELL)} more`));
  return element("td", "", ...values);
}

function row({ member: { label, target }, mark }: Entry, columns: string[]): HTMLElement {
  const cells = columns.map((column) => cell(target.entries.filter(({ member }) => member.label === column)));
  const head = Object.assign(element("th", "", labelView(label)), { scope: "row" });
  return element("tr", mark, head, ...(columns.length > 0 ? cells : [element("td", "", valueView(target))]));
}

export class TableView implements View {
  readonly #table = Object.assign(element("table"), { tabIndex: 0 });
  /** By the list of all members, which is made anew after a change. */
  readonly #columns = new WeakMap<Entry[], string[] | undefined>();

  draw({ root, entries }: Page): HTMLElement {
    if (!this.#columns.has(root.entries)) this.#columns.set(root.entries, columnsOf(root));
    const columns = this.#columns.get(root.entries);
    if (!columns)
      return hint(
        `This result is no table: its members must be all values, or all records with at most ${MOST_COLUMNS} labels between them.`,
      );
    const heads = ["", ...(columns.length > 0 ? columns : ["value"])].map((label) => element("th", "", label));
    const body = element("tbody", "", ...entries.map((entry) => row(entry, columns)));
    this.#table.replaceChildren(element("thead", "", element("tr", "", ...heads)), body);
    return this.#table;
  }
}
