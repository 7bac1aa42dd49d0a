// The result as a drawing, in which the edges that lie on a cycle stand out. A large one is explored set by set.

import cytoscape, { type Core } from "cytoscape";
import { button, counted, digits, element } from "../dom";
import { cyclicLinks, type Direction, type Part, SetGraph, SMALL } from "../result/neighbourhood";
import type { Entry, SetNode } from "../result/sets";
import { Finder } from "./finder";
import { graphElements } from "./graph-elements";
import { Layout } from "./graph-layout";
import { stylesheet } from "./graph-style";

const PADDING = 16;
const PAN = 60;
const ZOOM = 1.25;
/** Below this scale, a drawing opens on its busiest part and not whole. */
const LEGIBLE = 0.65;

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

/** What the reader has chosen to look at. */
type Focus = SetNode | "whole";

export class GraphView {
  readonly #drawing = Object.assign(element("div", "drawing"), {
    tabIndex: 0,
    role: "application",
    ariaLabel: "Graph of the result",
  });
  readonly #legend = element("p", "legend");
  readonly element = element("div", "", this.#drawing, this.#legend);
  readonly #finder = new Finder((set) => this.#go(set));
  readonly #back = button("", () => this.#go(undefined), "Back");
  readonly #whole = button("", () => this.#go("whole"), "Whole");
  /** The controls, for the bar above the view. */
  readonly tools = element("div", "tools", this.#finder.element, this.#back, this.#whole);
  /** By the list of the result's members, which is made anew after a change. */
  readonly #graphs = new WeakMap<Entry[], SetGraph>();
  #layout = new Layout();
  #canvas: Core | undefined;
  #root: SetNode | undefined;
  #part: Part | undefined;
  /** The last is on show. */
  #trail: Focus[] = [];
  #pages: Record<Direction, number> = { in: 0, out: 0 };

  constructor() {
    this.#drawing.addEventListener("keydown", (event) => {
      if (this.#canvas && !event.ctrlKey && !event.metaKey && !event.altKey && press(this.#canvas, event.key))
        event.preventDefault();
    });
  }

  /** Chooses the centre for the next `draw`. */
  centre(root: SetNode, set: SetNode): void {
    this.#adopt(root);
    this.#move(set);
  }

  /** The element must be in the document. */
  draw(root: SetNode): void {
    this.#adopt(root);
    this.#canvas ??= this.#start();
    const [canvas, graph] = [this.#canvas, this.#graphs.get(root.entries) ?? new SetGraph(root)];
    this.#graphs.set(root.entries, graph);
    if (this.#trail.length === 0) this.#trail.push(graph.size > SMALL ? graph.hub() : "whole");
    const focus = this.#trail.at(-1) ?? "whole";
    this.#part = focus === "whole" ? graph.whole() : graph.around(graph.find(focus) ?? graph.hub(), this.#pages);

    canvas.elements().remove();
    canvas.style(stylesheet(this.#drawing));
    canvas.resize().add(graphElements(graph, this.#part));
    if (this.#layout.place(canvas)) {
      canvas.fit(undefined, PADDING);
      if (canvas.zoom() > 1.1) canvas.zoom(1.1).center();
      if (canvas.zoom() < LEGIBLE && focus === "whole")
        canvas.zoom(LEGIBLE).center(canvas.nodes().max((node) => node.outdegree(false)).ele);
    }
    this.#finder.offer(graph, this.#part.sets);
    this.#back.disabled = this.#trail.length < 2;
    this.#whole.disabled = focus === "whole";
    this.#describe(graph, this.#part);
  }

  #start(): Core {
    const canvas = cytoscape({ container: this.#drawing, minZoom: 0.05, maxZoom: 3, boxSelectionEnabled: false });
    canvas.on("tap", "node.set", ({ target }) => {
      const set = [...(this.#part?.sets ?? [])].find((set) => set.name === target.data("name"));
      if (set) this.#go(set);
    });
    canvas.on("tap", "node.more", ({ target }) => {
      this.#pages[target.data("direction") as Direction]++;
      this.#layout = new Layout();
      this.#redraw();
    });
    canvas.on("mouseover mouseout", "node", ({ type, target }) => {
      this.#drawing.title = type === "mouseover" ? target.data("tip") : "";
      this.#drawing.classList.toggle("pointing", type === "mouseover");
    });
    return canvas;
  }

  #adopt(root: SetNode): void {
    if (this.#root === root) return;
    this.#root = root;
    this.#trail = [];
    this.#move(undefined);
  }

  /** Goes on to a focus, or else back. */
  #move(focus: Focus | undefined): void {
    if (!focus) this.#trail.pop();
    else if (focus !== this.#trail.at(-1)) this.#trail.push(focus);
    this.#pages = { in: 0, out: 0 };
    this.#layout = new Layout();
  }

  #go(focus: Focus | undefined): void {
    this.#move(focus);
    this.#redraw();
  }

  #redraw(): void {
    if (this.#root) this.draw(this.#root);
  }

  #describe(graph: SetGraph, { sets, links: drawn }: Part): void {
    // A link between two neighbours of a star's centre may be drawn on both sides.
    const links = [...new Map(drawn.map((link) => [`${link.from.key} ${link.to.key} ${link.label}`, link])).values()];
    const onCycles = cyclicLinks(links).size;
    const share = sets.size < graph.size ? `${digits(sets.size)} of ` : "";
    const cycles = onCycles > 0 ? [element("span", "cycle", `━ ${counted(onCycles, "edge")} on a cycle`)] : [];
    this.#legend.replaceChildren(
      `${share}${counted(graph.size, "set")}, ${counted(links.length, "edge")}`,
      ...cycles,
      element("span", "end", `Click a set to go to it${share ? " (→n: it has n more links)" : ""}; drag to pan`),
    );
  }
}
