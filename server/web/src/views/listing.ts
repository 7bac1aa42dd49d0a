// The filter, the order and the export of a result's members, which the tree, the table and the findings share.

import { describeFailure, jsonLines, Refusal } from "../api";
import { counted, download, find } from "../dom";
import { type Column, columnsOf } from "../result/columns";
import { toCsv, toJsonLines } from "../result/export";
import { type Sorting, select } from "../result/selection";
import type { Entry, SetNode } from "../result/sets";
import type { Run } from "../runner";

/** From so many members on, the filter waits for a pause in the typing. */
const MANY_MEMBERS = 5000;
const PAUSE_MILLISECONDS = 300;

export class Listing {
  readonly #filter = find<HTMLInputElement>("filter");
  readonly #onlyChanges = find<HTMLInputElement>("changes");
  readonly #menu = find<HTMLDetailsElement>("export");
  /** By the list of all members, which is made anew after a change. */
  readonly #columns = new WeakMap<Entry[], Column[]>();
  #selected: { inputs: unknown[]; entries: Entry[] } | undefined;
  #run: Run | undefined;
  sorting: Sorting | undefined;

  constructor(
    onChange: () => void,
    readonly onFailure: (message: string) => void,
  ) {
    let timer: number | undefined;
    this.#filter.oninput = () => {
      clearTimeout(timer);
      if ((this.#run?.result?.root.members.length ?? 0) < MANY_MEMBERS) onChange();
      else timer = window.setTimeout(onChange, PAUSE_MILLISECONDS);
    };
    this.#onlyChanges.onchange = onChange;
    const table = (write: typeof toCsv) => (root: SetNode) => new Blob([write(this.entries(root), this.columns(root))]);
    find("export-csv").onclick = () => this.#export("rows.csv", table(toCsv));
    find("export-jsonl").onclick = () => this.#export("rows.jsonl", table(toJsonLines));
    find("export-all").onclick = () => this.#export("result.jsonl", (_, { query }) => jsonLines(query));
    this.#menu.addEventListener("keydown", ({ key }) => key === "Escape" && this.#close());
    addEventListener(
      "click",
      ({ target }) => this.#menu.contains(target as Node) || this.#menu.removeAttribute("open"),
    );
  }

  /** The filter and the sorting stay only for the same query. */
  begin(run: Run): void {
    if (run.query.text !== this.#run?.query.text) [this.#filter.value, this.sorting] = ["", undefined];
    this.#run = run;
  }

  get isFiltered(): boolean {
    return this.#filter.value.trim() !== "";
  }

  columns(root: SetNode): Column[] {
    const columns = this.#columns.get(root.entries) ?? columnsOf(root, this.#run?.survey.keys ?? []);
    this.#columns.set(root.entries, columns);
    return columns;
  }

  entries(root: SetNode): Entry[] {
    const [filter, order] = [this.#filter.value, this.#run?.order];
    const onlyChanges = this.#run?.live && this.#onlyChanges.checked;
    const inputs = [root.entries, filter, order, onlyChanges, this.sorting];
    if (!this.#selected?.inputs.every((input, index) => input === inputs[index])) {
      const sorting = this.sorting ?? (order ? undefined : this.#firstKey(root));
      const entries = select(root, () => this.columns(root), { filter, sorting, onlyChanges, order });
      this.#selected = { inputs, entries };
      const count = entries.reduce((sum, { mark }) => sum + Number(mark !== "removed"), 0);
      for (const span of this.#menu.querySelectorAll(".count")) span.textContent = counted(count, "row");
    }
    return this.#selected.entries;
  }

  /** Records that the query builds go by the key that it writes first. */
  #firstKey(root: SetNode): Sorting | undefined {
    const column = root.members[0]?.target.isBuilt ? this.columns(root)[0] : undefined;
    return column && { column: column.id, isDescending: false };
  }

  #close(): void {
    this.#menu.open = false;
    this.#menu.querySelector("summary")?.focus();
  }

  async #export(name: string, make: (root: SetNode, run: Run) => Blob | Promise<Blob>): Promise<void> {
    this.#close();
    try {
      if (this.#run?.result) download(name, await make(this.#run.result.root, this.#run));
    } catch (error) {
      const isOwn = !(error instanceof Refusal || error instanceof TypeError);
      this.onFailure(isOwn ? "These rows are too large or too deep for the page to export." : describeFailure(error));
    }
  }
}
