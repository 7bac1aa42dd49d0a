// How the graph looks.

import type { EdgeSingular, StylesheetJson } from "cytoscape";
import { CHARACTER_WIDTH } from "./graph-elements";

/** A canvas knows no CSS variables, so the page's colours are looked up through `probe`. */
export function stylesheet(probe: HTMLElement): StylesheetJson {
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
  // The label of a star's arrow stands on its level part, beside the outer box.
  const offset = (edge: EdgeSingular): number => 20 + (CHARACTER_WIDTH * edge.data("text").length) / 2;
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
    {
      selector: "edge.in, edge.out",
      style: {
        "curve-style": "round-taxi",
        "taxi-direction": "rightward",
        "taxi-radius": 8,
        "taxi-turn-min-distance": 2,
        label: "",
      },
    },
    {
      selector: "edge.out",
      style: { "taxi-turn": "18px", "target-label": "data(text)", "target-text-offset": offset },
    },
    {
      selector: "edge.in",
      style: {
        "taxi-turn": "-26px",
        "source-label": "data(text)",
        "source-text-offset": (edge: EdgeSingular) => offset(edge) - 8,
      },
    },
    { selector: "edge.first", style: { "line-opacity": 0.35 } },
    { selector: "node.centre", style: box("accent", "tint") },
    { selector: "node.more", style: { ...box("accent", "card"), color: colour("accent"), "border-style": "dashed" } },
    { selector: "edge.more", style: { "line-style": "dotted", "line-opacity": 0.5 } },
    { selector: "node.cycle", style: { "border-color": colour("cycle"), "border-width": 2 } },
    { selector: "edge.cycle", style: { ...line("cycle"), width: 3, "line-opacity": 1, "z-index": 1 } },
    { selector: "node.changed", style: { "background-color": colour("tint") } },
    { selector: "node.added", style: box("added", "added-tint") },
    { selector: "node.removed", style: { ...box("removed", "removed-tint"), "border-style": "dashed" } },
    { selector: "edge.added", style: { ...line("added"), width: 3, "line-opacity": 1, "z-index": 1 } },
    { selector: "edge.removed", style: { ...line("removed"), "line-style": "dashed", "line-opacity": 1 } },
  ];
}
