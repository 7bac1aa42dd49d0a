// The result as a drawing, in which the edges that lie on a cycle stand out.

import cytoscape, { type Core, type StylesheetJson } from "cytoscape";
import { counted, element } from "../dom";
import { graphElements } from "./graph-elements";
import { Layout } from "./graph-layout";
import type { Page, View } from "./view";

const PADDING = 24;
const PAN = 60;
const ZOOM = 1.25;

/** A canvas knows no CSS variables, so the page's colours are looked up through `probe`. */
function stylesheet(probe: HTMLElement): StylesheetJson {
  const colour = (name: string): string => {
    probe.style.color = `var(--${name})`;
    return getComputedStyle(probe).color;
  };
  const text = { label: "data(text)", "font-family": "JetBrains Mono, Menlo, Consolas, monospace", "font-size": 12 };
  const line = (name: string) => ({
    "line-color": colour(name),
    "target-arrow-color": colour(name),
    color: colour(name),
  });
  const box = (border: string, fill: string) => ({ "border-color": colour(border), "background-color": colour(fill) });
  return [
    {
      selector: "node",
      style: {
        ...text,
        ...box("faint", "hover"),
        color: colour("text"),
        shape: "round-rectangle",
        width: "data(width)",
        height: "data(height)",
        "border-width": 1,
        "text-valign": "center",
        "text-wrap": "wrap",
        "text-justification": "left",
        "line-height": 1.25,
      },
    },
    {
      selector: "edge",
      style: {
        ...text,
        ...line("faint"),
        width: 1.5,
        "curve-style": "bezier",
        "control-point-step-size": 60,
        "target-arrow-shape": "triangle",
        "text-background-color": colour("card"),
        "text-background-opacity": 1,
        "text-background-padding": "2px",
      },
    },
    {
      selector: "edge:loop",
      style: { "loop-direction": "0deg", "loop-sweep": "45deg", "control-point-step-size": 55 },
    },
    { selector: "edge.first", style: { "line-opacity": 0.35 } },
    { selector: "node.root", style: box("accent", "tint") },
    { selector: "node.cycle", style: { "border-color": colour("cycle"), "border-width": 2 } },
    { selector: "edge.cycle", style: { ...line("cycle"), width: 3, "line-opacity": 1 } },
    { selector: "node.changed", style: { "background-color": colour("tint") } },
    { selector: "node.added", style: box("added", "added-tint") },
    { selector: "node.removed", style: { ...box("removed", "removed-tint"), "border-style": "dashed" } },
    { selector: "edge.added", style: { ...line("added"), width: 3, "line-opacity": 1 } },
    { selector: "edge.removed", style: { ...line("removed"), "line-style": "dashed", "line-opacity": 1 } },
  ];
}

/** Gives the class `cycle` to all that lies on one, and counts those edges. */
function markCycles(graph: Core): number {
  const edges = graph.edges().not(".removed");
  for (const component of graph.nodes().union(edges).tarjanStronglyConnected().components) {
    const inside = component.nodes().edgesWith(component.nodes()).intersection(edges);
    inside.union(inside.connectedNodes()).addClass("cycle");
  }
  return graph.edges(".cycle").length;
}

function press(graph: Core, key: string): boolean {
  const zoom = (factor: number) =>
    graph.zoom({ level: graph.zoom() * factor, renderedPosition: { x: graph.width() / 2, y: graph.height() / 2 } });
  const actions: Record<string, () => unknown> = {
    ArrowLeft: () => graph.panBy({ x: PAN, y: 0 }),
    ArrowRight: () => graph.panBy({ x: -PAN, y: 0 }),
    ArrowUp: () => graph.panBy({ x: 0, y: PAN }),
    ArrowDown: () => graph.panBy({ x: 0, y: -PAN }),
    "+": () => zoom(ZOOM),
    "=": () => zoom(ZOOM),
    "-": () => zoom(1 / ZOOM),
    "0": () => graph.fit(undefined, PADDING),
  };
  actions[key]?.();
  return key in actions;
}

export class GraphView implements View {
  readonly #drawing = Object.assign(element("div", "drawing"), {
    tabIndex: 0,
    role: "application",
    ariaLabel: "Graph of the result",
  });
  readonly #legend = element("p", "legend");
  readonly #element = element("div", "", this.#drawing, this.#legend);
  #layout = new Layout();
  #graph: Core | undefined;
  #page: Page | undefined;
  #root: Page["root"] | undefined;

  constructor() {
    this.#drawing.addEventListener("keydown", (event) => {
      if (this.#graph && !event.ctrlKey && !event.metaKey && !event.altKey && press(this.#graph, event.key))
        event.preventDefault();
    });
  }

  draw(page: Page): HTMLElement {
    this.#page = page;
    return this.#element;
  }

  mounted(): void {
    if (!this.#page) return;
    this.#graph ??= cytoscape({ container: this.#drawing, minZoom: 0.05, maxZoom: 3, boxSelectionEnabled: false });
    const graph = this.#graph;
    if (this.#root !== this.#page.root) [this.#root, this.#layout] = [this.#page.root, new Layout()];

    const { elements, complete } = graphElements(this.#page);
    graph.elements().remove();
    graph.style(stylesheet(this.#drawing));
    graph.resize().add(elements);
    const onCycles = markCycles(graph);
    if (this.#layout.place(graph)) {
      graph.fit(undefined, PADDING);
      if (graph.zoom() > 1.1) graph.zoom(1.1).center();
    }
    this.#legend.replaceChildren(
      `${complete ? "" : "The nearest "}${counted(graph.nodes().length, "set")}, ${counted(graph.edges().length, "edge")}`,
      element(
        "span",
        onCycles > 0 ? "cycle" : "",
        onCycles > 0 ? `━ ${counted(onCycles, "edge")} on a cycle` : "no cycle among them",
      ),
      element("span", "end", "Arrows pan, + and − zoom, 0 fits"),
    );
  }
}
