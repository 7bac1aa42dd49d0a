// Where the sets of a drawing go: in columns from left to right, with long edges led around the sets between.

import { Graph, layout } from "@dagrejs/dagre";
import type { Core, EdgeSingular, Position } from "cytoscape";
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
  const layered = new Graph().setGraph({ rankdir: "LR", nodesep: 24, ranksep: 56 });
  for (const node of graph.nodes())
    layered.setNode(node.id(), { width: node.data("width"), height: node.data("height") });
  for (const edge of graph.edges(":simple")) {
    layered.setEdge(...ends(edge), { width: CHARACTER_WIDTH * edge.data("text").length, height: 14, labelpos: "c" });
  }
  layout(layered);
  return layered;
}

export class Layout {
  #layered = new Graph();

  /** Says whether the sets were laid out anew. While no set or edge is new, all stay where they were. */
  place(graph: Core): boolean {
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
