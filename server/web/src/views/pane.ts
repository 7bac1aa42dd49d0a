// The lower half of the page: a result in the chosen view, its status, and what went wrong.

import { describeFailure, explain, type Query } from "../api";
import { counted, digits, element, find, hint } from "../dom";
import type { Result } from "../result/result";
import { GraphView } from "./graph";
import { Pager } from "./pager";
import { TableView } from "./table";
import { Tabs } from "./tabs";
import { TreeView } from "./tree";
import { valueView } from "./values";
import type { View } from "./view";

/** One press of Run. */
export interface Run {
  query: Query;
  live: boolean;
  result?: Result;
  milliseconds?: number;
  explanation?: Promise<string>;
}

function status({ result, live, milliseconds = 0 }: Run): HTMLElement[] {
  if (!result) return [];
  const parts = [
    element("span", "", live ? `live, revision ${result.revision}` : `${digits(Math.round(milliseconds))} ms`),
  ];
  if (result.truth !== undefined) return parts;
  const count = (wanted: string): number =>
    result.root.entries.reduce((sum, { mark }) => sum + Number(mark === wanted), 0);
  const marks = Object.entries({ added: "+", removed: "−", changed: "changed: " }).filter(([mark]) => count(mark) > 0);
  const size = element("span", "", counted(result.root.size, "member"));
  return [...marks.map(([mark, sign]) => element("span", mark, sign + digits(count(mark)))), size, ...parts];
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
  readonly #tabs = new Tabs(["Tree", "Table", "Graph", "Rules", "Plan"], () => this.#redraw());
  readonly #pager = new Pager(() => this.#redraw());
  readonly #views = { Tree: new TreeView(), Table: new TableView(), Graph: new GraphView() };
  #run: Run | undefined;

  /** Dims what is there until the next `draw`. */
  begin(run: Run): void {
    this.#run = run;
    this.#pager.reset();
    this.#view.ariaBusy = "true";
    this.#view.scrollTo(0, 0);
    find("status").textContent = "Running…";
    this.notify(undefined);
  }

  notify(message: string | undefined): void {
    Object.assign(find("notice"), { hidden: !message, textContent: message ?? "" });
  }

  drawStatus(): void {
    if (this.#run) find("status").replaceChildren(...status(this.#run));
  }

  draw(): void {
    const [run, tab] = [this.#run, this.#tabs.current];
    this.#view.ariaBusy = null;
    this.drawStatus();
    if (run?.result && run.result.truth === undefined && tab !== "Rules" && tab !== "Plan") {
      this.#drawSet(run.result, run.live, this.#views[tab]);
      return;
    }
    this.#pager.hide();
    if (!run) this.#show(hint("Write a query and press Ctrl+Enter, or choose a path in the data."));
    else if (tab === "Rules" || tab === "Plan") void this.#drawExplanation(run, tab);
    else if (run.result) this.#show(element("p", `hint truth ${run.result.truthMark}`, String(run.result.truth)));
    else this.#show(hint("No result."));
  }

  #redraw(): void {
    this.#view.scrollTo(0, 0);
    this.draw();
  }

  #drawSet({ root }: Result, live: boolean, view: View): void {
    const page = this.#pager.page(root, live);
    if (root.isLeaf) {
      this.#show(element("p", "hint truth", valueView(root)));
    } else if (page.entries.length === 0) {
      this.#show(hint("Nothing has changed yet."));
    } else {
      this.#show(view.draw(page));
      view.mounted?.();
    }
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
