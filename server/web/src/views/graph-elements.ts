// The boxes and arrows for a part of a result, with plain values inside their boxes.

import type { ElementDefinition } from "cytoscape";
import { digits } from "../dom";
import { groupBy } from "../group";
import { abbreviate } from "../result/abbreviate";
import { type Branch, cyclicLinks, isValue, type Link, type Part, type SetGraph } from "../result/neighbourhood";
import type { Entry, SetNode } from "../result/sets";
import { shorten, summary } from "./values";

export const CHARACTER_WIDTH = 7.3;
const WIDTH = { title: 34, value: 26, label: 22 };
const MOST_VALUES = 4;
/** With more boxes than this, only the centre lists its values. */
const DETAILED = 8;
const SIGNS = { "": "", changed: "", added: "+ ", removed: "− " };

function oneLine(text: string): string {
  return shorten(text, 400).replace(/\s/g, " ");
}

function box(id: string, lines: string[], classes: string, data: object): ElementDefinition {
  const width = 20 + CHARACTER_WIDTH * Math.max(0, ...lines.map((line) => [...line].length));
  const height = 12 + 15 * Math.max(lines.length, 1);
  return { group: "nodes", classes, data: { id, text: lines.join("\n"), width, height, ...data } };
}

function textOf({ member: { target } }: Entry): string {
  return oneLine(target.text ?? target.ownText ?? "{}");
}

/** The values of a set other than its title: changes first, and then one of each label before further ones. */
function valuesOf(set: SetNode): Entry[] {
  const title = oneLine(set.title ?? "");
  const all = set.entries.filter((entry) => isValue(entry.member.target) && (entry.mark || textOf(entry) !== title));
  const first = new Set([...groupBy(all, ({ member }) => member.label).values()].map(([entry]) => entry));
  return all.sort((a, b) => Number(!a.mark) - Number(!b.mark) || Number(first.has(b)) - Number(first.has(a)));
}

/** Makes the elements. Texts are abbreviated among their like: titles, labels, and the values of one label. */
class Drawing {
  readonly #titles: Map<string, string>;
  readonly #labels: Map<string, string>;
  readonly #values: Map<string, Map<string, string>>;
  readonly #cyclic: Set<Link>;

  constructor(
    readonly graph: SetGraph,
    readonly part: Part,
  ) {
    const sets = [...part.sets];
    const values = sets.flatMap((set) => valuesOf(set).slice(0, MOST_VALUES));
    const byLabel = [...groupBy(values, ({ member }) => member.label)];
    const labels = [...byLabel.map(([label]) => label), ...part.links.map(({ label }) => label)];
    this.#titles = abbreviate(
      sets.flatMap((set) => [this.#title(set, false), this.#title(set, true)]),
      WIDTH.title,
    );
    this.#labels = abbreviate(labels.map(oneLine), WIDTH.label);
    this.#values = new Map(byLabel.map(([label, all]) => [label, abbreviate(all.map(textOf), WIDTH.value)]));
    this.#cyclic = cyclicLinks(part.links);
  }

  /** `isSource` is for a box on the left of the centre. */
  box(id: string, set: SetNode, isCentre: boolean, isSource = false): ElementDefinition {
    const { graph, part } = this;
    const values = isCentre || (!isSource && part.sets.size <= DETAILED) ? valuesOf(set) : [];
    const hasTitle = values.length === 0 || set === graph.root || set.title !== undefined;
    const lines = [
      ...(hasTitle ? [this.#titles.get(this.#title(set, isSource)) ?? ""] : []),
      ...values.slice(0, MOST_VALUES).map((entry) => this.#value(entry)),
      ...(values.length > MOST_VALUES ? [`… ${digits(values.length - MOST_VALUES)} more`] : []),
    ];
    const hidden = isCentre || isSource ? 0 : graph.degree(set) - part.links.filter(({ from }) => from === set).length;
    if (hidden > 0) lines[0] = `${lines[0]} →${digits(hidden)}`;
    const isCyclic = [...this.#cyclic].some(({ to }) => to === set);
    const classes = `set ${isCentre ? "centre" : ""} ${isCyclic ? "cycle" : ""} ${this.#mark(set)}`;
    return box(id, lines, classes, { name: set.name, tip: shorten(summary(set), 400) });
  }

  arrow(link: Link, source: string, target: string, classes = ""): ElementDefinition {
    const text = this.#labels.get(oneLine(link.label)) ?? "";
    const roles = [this.#cyclic.has(link) ? "cycle" : "", link.from === this.graph.root ? "first" : ""];
    return { group: "edges", data: { source, target, text }, classes: [classes, link.mark, ...roles].join(" ") };
  }

  /** A source that has no title goes by where it is. */
  #title(set: SetNode, isSource: boolean): string {
    const above = isSource && set.title === undefined ? this.graph.above(set) : undefined;
    const isPlaced = above && above.from !== this.graph.root;
    return set === this.graph.root
      ? "Result"
      : oneLine(isPlaced ? `${summary(above.from)} › ${above.label}` : summary(set));
  }

  #value(entry: Entry): string {
    const { label, target } = entry.member;
    const value = target.isEmpty ? "" : `: ${this.#values.get(label)?.get(textOf(entry))}`;
    return SIGNS[entry.mark] + this.#labels.get(oneLine(label)) + value;
  }

  #mark(set: SetNode): string {
    const marks = this.part.links.filter(({ to }) => to === set).map(({ mark }) => mark);
    if (marks.includes("removed") && set.parents.length === 0) return "removed";
    if (marks.includes("added") && set.members.every(({ mark }) => mark)) return "added";
    return set.entries.some(({ member, mark }) => mark && isValue(member.target)) ? "changed" : "";
  }
}

/** A box for each set. Its id is from the set's name, so it lasts from one revision to the next. */
function network(drawing: Drawing): ElementDefinition[] {
  const id = (set: SetNode): string => `set ${set.name}`;
  return [
    ...[...drawing.part.sets].map((set) => drawing.box(id(set), set, set === drawing.graph.root)),
    ...drawing.part.links.map((link) => drawing.arrow(link, id(link.from), id(link.to))),
  ];
}

/** The centre, and a box for each link. So no arrows cross, and a set may come more than once. */
function star(drawing: Drawing, { centre, sides }: NonNullable<Part["star"]>): ElementDefinition[] {
  const fans = sides.flatMap(({ direction, branches, start, total }) => {
    const ends = (inner: string, outer: string): [string, string] =>
      direction === "in" ? [outer, inner] : [inner, outer];
    const grow = (all: Branch[], inner: string): ElementDefinition[] =>
      all.flatMap(({ link, further }, index) => {
        const id = `${inner} ${direction} ${index}`;
        const end = drawing.box(id, direction === "in" ? link.from : link.to, false, direction === "in");
        return [end, drawing.arrow(link, ...ends(inner, id), direction), ...grow(further, id)];
      });
    if (branches.length === total) return grow(branches, "centre");
    const [id, end] = [`more ${direction}`, start + branches.length];
    const [source, target] = ends("centre", id);
    const text = `${digits(start + 1)}–${digits(end)} of ${digits(total)} · ${end < total ? "next" : "first"} ›`;
    const arrow: ElementDefinition = {
      group: "edges",
      classes: `more ${direction}`,
      data: { source, target, text: "" },
    };
    return [...grow(branches, "centre"), box(id, [text], "more", { direction, tip: "Show other links" }), arrow];
  });
  return [drawing.box("centre", centre, true), ...fans];
}

export function graphElements(graph: SetGraph, part: Part): ElementDefinition[] {
  const drawing = new Drawing(graph, part);
  return part.star ? star(drawing, part.star) : network(drawing);
}
