// The lower half of the page: a result in the chosen view, its status, and what went wrong.

import { describeFailure, explain } from "../api";
import { counted, digits, element, find, hint, isShortcut } from "../dom";
import type { SetNode } from "../result/sets";
import type { Run } from "../runner";
import { Cells } from "./cells";
import { FindingsView } from "./findings";
import { GraphView } from "./graph";
import { Listing } from "./listing";
import { Pager } from "./pager";
import { TableView } from "./table";
import { Tabs } from "./tabs";
import { TreeView } from "./tree";
import { valueView } from "./values";
import type { View } from "./view";

const TABS = ["Tree", "Table", "Graph", "Rules", "Plan", "Findings"] as const;

/** A result in a few words. */
export function outcome({ result, survey }: Run): string {
  return String(
    result?.truth ?? (result ? counted(result.root.size, survey.asserts ? "finding" : "member") : "failed"),
  );
}

function status(run: Run, matching: number | undefined): HTMLElement[] {
  const { result, live, milliseconds = 0 } = run;
  if (!result) return [];
  const time = element(
    "span",
    "",
    live ? `live, revision ${result.revision}` : `${digits(Math.round(milliseconds))} ms`,
  );
  if (result.truth !== undefined) return [time];
  const count = (wanted: string): number =>
    result.root.entries.reduce((sum, { mark }) => sum + Number(mark === wanted), 0);
  const marks = Object.entries({ added: "+", removed: "−", changed: "changed: " }).filter(([mark]) => count(mark) > 0);
  const size = element("span", "", matching === undefined ? "" : `${digits(matching)} of `, outcome(run));
  return [size, ...marks.map(([mark, sign]) => element("span", mark, sign + digits(count(mark)))), time];
}

/** The sections of `explain` with these headings. */
function sections(explanation: string, headings: string[]): HTMLElement {
  const parts = explanation.split(/^(?=\S)/m).flatMap((section) => {
    const [heading = "", ...lines] = section.trimEnd().split("\n");
    return headings.includes(heading)
      ? [element("h2", "", heading), element("pre", "", lines.map((line) => line.slice(2)).join("\n"))]
      : [];
  });
  return Object.assign(element("div", "", ...parts), { tabIndex: 0 });
}

export class Pane {
  readonly #view = find("view");
  readonly #tabs: Tabs<(typeof TABS)[number]>;
  readonly #pager = new Pager(() => this.#redraw());
  readonly #listing = new Listing(
    () => this.#relist(),
    (message) => this.notify(message),
  );
  readonly #graph = new GraphView();
  readonly #cells = new Cells((set) => this.#showInGraph(set));
  readonly #views = {
    Tree: new TreeView(this.#cells.showInGraph),
    Table: new TableView(this.#cells, (sorting) => {
      this.#listing.sorting = sorting;
      this.#relist();
    }),
    Findings: new FindingsView(this.#cells),
  };
  #run: Run | undefined;
  /** How many members pass the filter, while one applies. */
  #matching: number | undefined;

  constructor(onTab: () => void) {
    this.#tabs = new Tabs(
      find("tabs"),
      TABS,
      () => this.#view,
      () => {
        this.#view.scrollLeft = 0;
        this.#redraw();
        onTab();
      },
    );
    this.#tabs.offer("Findings", false);
    find("list-tools").after(this.#graph.tools);
    addEventListener("keydown", (event) => {
      const name = this.#tabs.offered.find((_, place) => event.code === `Digit${place + 1}`);
      if (!name || !isShortcut(event)) return;
      event.preventDefault();
      this.#tabs.choose(name);
      this.#view.querySelector<HTMLElement>("[tabindex='0']")?.focus();
    });
  }

  get tab(): string {
    return this.#tabs.current;
  }

  /** Dims what is there until the next `draw`. `view` names the tab to show, in either case. */
  begin(run: Run, view?: string): void {
    const { asserts } = run.survey;
    this.#tabs.offer("Findings", asserts);
    if (asserts && !this.#run?.survey.asserts) this.#tabs.set("Findings");
    if (!asserts && this.#tabs.current === "Findings") this.#tabs.set("Table");
    this.#tabs.set(this.#tabs.offered.find((name) => name.toLowerCase() === view?.toLowerCase()) ?? this.#tabs.current);
    this.#run = run;
    this.#listing.begin(run);
    this.#pager.reset();
    this.#view.ariaBusy = "true";
    this.#view.scrollTo(0, 0);
    find("status").textContent = "Running…";
    this.notify(undefined);
  }

  notify(message: string | undefined, severity: "error" | "warning" = "error"): void {
    Object.assign(find("notice"), { hidden: !message, textContent: message ?? "", className: severity });
  }

  drawStatus(): void {
    if (this.#run) find("status").replaceChildren(...status(this.#run, this.#matching));
  }

  draw(): void {
    const [run, tab] = [this.#run, this.#tabs.current];
    const root = run?.result?.truth === undefined ? run?.result?.root : undefined;
    const hasMembers = root !== undefined && !root.isLeaf;
    const isListed = hasMembers && tab in this.#views;
    this.#view.ariaBusy = null;
    this.#matching = undefined;
    this.#graph.tools.hidden = !hasMembers || tab !== "Graph";
    find("list-tools").hidden = !isListed;
    find("changes-label").hidden = !isListed || !run?.live;
    if (!isListed) this.#pager.hide();

    if (!run) this.#show(hint("Write a query and press Ctrl+Enter, or choose a path or an example at the side."));
    else if (tab === "Rules" || tab === "Plan") void this.#drawExplanation(run, tab);
    else if (!run.result) this.#show(hint("No result."));
    else if (!root) this.#show(element("p", `hint truth ${run.result.truthMark}`, String(run.result.truth)));
    else if (root.isEmpty)
      this.#show(hint(run.survey.asserts ? "No findings: every assertion holds." : "The result is empty."));
    else if (!hasMembers) this.#show(element("p", "hint truth", valueView(root)));
    else if (tab === "Graph") this.#drawGraph(root);
    else this.#drawList(root, this.#views[tab]);
    this.drawStatus();
  }

  #redraw(): void {
    this.#view.scrollTop = 0;
    this.draw();
  }

  #relist(): void {
    this.#pager.reset();
    this.#redraw();
  }

  #showInGraph(set: SetNode): void {
    if (this.#run?.result) this.#graph.centre(this.#run.result.root, set);
    this.#tabs.choose("Graph");
  }

  #drawGraph(root: SetNode): void {
    this.#show(this.#graph.element);
    this.#graph.draw(root);
  }

  #drawList(root: SetNode, view: View): void {
    const listing = this.#listing;
    const all = listing.entries(root);
    const entries = this.#pager.page(all);
    if (listing.isFiltered) this.#matching = all.filter(({ mark }) => mark !== "removed").length;
    if (all.length === 0)
      this.#show(hint(listing.isFiltered ? "Nothing passes the filter." : "Nothing has changed yet."));
    else
      this.#show(
        view.draw({
          root,
          entries,
          columns: () => listing.columns(root),
          sorting: listing.sorting,
          places: this.#run?.places,
        }),
      );
  }

  async #drawExplanation(run: Run, tab: "Rules" | "Plan"): Promise<void> {
    run.explanation ??= explain(run.query, run.live);
    const headings = tab === "Plan" ? ["plan"] : ["calculus", "rules"];
    const content = await run.explanation.then(
      (text) => sections(text, headings),
      (error) => element("pre", "", describeFailure(error)),
    );
    if (run === this.#run && tab === this.#tabs.current) this.#show(content);
  }

  #show(content: HTMLElement): void {
    if (this.#view.firstChild !== content) this.#view.replaceChildren(content);
  }
}
