// Where the sets of a drawing go: in columns from left to right, with long edges led around the sets between.

import { Graph, layout } from "@dagrejs/dagre";
import type { Core, EdgeSingular, NodeSingular, Position } from "cytoscape";
import { CHARACTER_WIDTH } from "./graph-elements";

function ends(edge: EdgeSingular): [string, string] {
  return [edge.source().id(), edge.target().id()];
}

/** Cytoscape wants each point as how far it is along the straight line, and how far beside it. */
function bend(edge: EdgeSingular, points: Position[]): void {
  const [from, to] = [edge.source().position(), edge.target().position()];
  const [dx, dy] = [to.x - from.x, to.y - from.y];
  const length = Math.hypot(dx, dy);
  edge.style({
    "curve-style": "unbundled-bezier",
    "edge-distances": "node-position",
    "control-point-weights": points.map(({ x, y }) => ((x - from.x) * dx + (y - from.y) * dy) / length ** 2),
    "control-point-distances": points.map(({ x, y }) => ((y - from.y) * dx - (x - from.x) * dy) / length),
  });
}

function layers(graph: Core): Graph {
  const layered = new Graph().setGraph({ rankdir: "LR", nodesep: 20, ranksep: 56 });
  for (const node of graph.nodes())
    layered.setNode(node.id(), { width: node.data("width"), height: node.data("height") });
  for (const edge of graph.edges(":simple")) {
    layered.setEdge(...ends(edge), { width: CHARACTER_WIDTH * edge.data("text").length, height: 14, labelpos: "c" });
  }
  layout(layered);
  return layered;
}

/** The space between the boxes of a star's column, and that between its columns besides the labels. */
const GAP = { rows: 8, columns: 62 };

/** Sets the boxes on one side of a star in flush columns, each level with the middle of its own branches. */
function placeSide(centre: NodeSingular, direction: "in" | "out"): void {
  const sign = direction === "out" ? 1 : -1;
  const arrows = (node: NodeSingular): EdgeSingular[] =>
    (direction === "out" ? node.outgoers("edge.out") : node.incomers("edge.in")).edges().toArray();
  const far = (edge: EdgeSingular): NodeSingular => (direction === "out" ? edge.target() : edge.source());
  const branches = (node: NodeSingular): NodeSingular[] => arrows(node).map(far);
  const below = (node: NodeSingular): number => branches(node).reduce((sum, branch) => sum + span(branch), 0);
  const span = (node: NodeSingular): number => Math.max(node.data("height") + GAP.rows, below(node));

  for (let [column, edge] = [[centre], centre.data("width") / 2]; column.length > 0; ) {
    edge += GAP.columns + CHARACTER_WIDTH * Math.max(0, ...column.flatMap(arrows).map((it) => it.data("text").length));
    for (const node of column) {
      let top = node.position().y - below(node) / 2;
      for (const branch of branches(node)) {
        branch.position({ x: sign * (edge + branch.data("width") / 2), y: top + span(branch) / 2 });
        top += span(branch);
      }
    }
    column = column.flatMap(branches);
    edge += Math.max(0, ...column.map((node) => node.data("width")));
  }
}

export class Layout {
  #layered = new Graph();
  #starSize = 0;

  /** Says whether the sets were laid out anew. While no set or edge is new, all stay where they were. */
  place(graph: Core): boolean {
    const centre = graph.getElementById("centre");
    return centre.nonempty() ? this.#placeStar(graph, centre) : this.#placeNetwork(graph);
  }

  #placeStar(graph: Core, centre: NodeSingular): boolean {
    const sizeBefore = this.#starSize;
    centre.position({ x: 0, y: 0 });
    placeSide(centre, "out");
    placeSide(centre, "in");
    this.#starSize = graph.nodes().length;
    return this.#starSize !== sizeBefore;
  }

  #placeNetwork(graph: Core): boolean {
    const edges = graph.edges(":simple").toArray();
    const isKnown =
      graph
        .nodes()
        .toArray()
        .every((node) => this.#layered.hasNode(node.id())) &&
      edges.every((edge) => this.#layered.hasEdge(...ends(edge)));
    if (!isKnown) this.#layered = layers(graph);
    graph.nodes().positions((node) => ({ x: this.#layered.node(node.id()).x, y: this.#layered.node(node.id()).y }));
    for (const edge of edges) {
      const between: Position[] = this.#layered.edge(...ends(edge)).points.slice(1, -1);
      if (between.length > 1 && edge.parallelEdges().length === 1) bend(edge, between);
    }
    return !isKnown;
  }
}
