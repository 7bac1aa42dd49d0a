// What the graph view draws: the sets nearest to the root, equal ones once, with plain values inside their boxes.

import type { ElementDefinition } from "cytoscape";
import type { Entry, SetNode } from "../result/sets";
import { shorten } from "./values";
import type { Page } from "./view";

export const CHARACTER_WIDTH = 7.3;
const MOST_SETS = 120;
const MOST_EDGES = 400;
const MOST_VALUES = 4;
const SIGNS = { "": "", changed: "", added: "+ ", removed: "− " };

function caption({ shortName }: SetNode, entries: Entry[]): string[] {
  const values = entries.filter(({ member }) => member.target.isLeaf);
  const line = ({ member, mark }: Entry): string => `${SIGNS[mark]}${member.label}: ${member.target.text ?? "{}"}`;
  const lines = values.slice(0, MOST_VALUES).map(line);
  if (shortName && !values.slice(0, MOST_VALUES).some(({ member }) => member.target.text === shortName))
    lines.unshift(shortName);
  if (values.length > MOST_VALUES) lines.push(`… ${values.length - MOST_VALUES} more`);
  return lines.map((text) => shorten(text.replace(/\s/g, " "), 28));
}

function box(id: string, lines: string[], classes: string): ElementDefinition {
  const width = 20 + CHARACTER_WIDTH * Math.max(0, ...lines.map((line) => line.length));
  return { group: "nodes", classes, data: { id, text: lines.join("\n"), width, height: 14 + 15 * lines.length } };
}

/** A set's id is the name of the first equal set that is met, so it lasts from one revision to the next. */
export function graphElements(page: Page): { elements: ElementDefinition[]; complete: boolean } {
  const elements: ElementDefinition[] = [];
  const drawn = new Map<number, { set: SetNode; mark: string }>([[page.root.key, { set: page.root, mark: "root" }]]);
  let [edges, complete] = [0, true];
  for (const { set, mark } of drawn.values()) {
    const entries = set === page.root ? page.entries : set.entries;
    const ownChange = entries.some((entry) => entry.mark && entry.member.target.isLeaf);
    elements.push(box(`set ${set.name}`, caption(set, entries), mark || (ownChange ? "changed" : "")));
    for (const { member, mark } of entries.filter(({ member }) => !member.target.isLeaf)) {
      // A set that has left the result has lost its members too.
      const key = mark === "removed" && !member.target.parents.length ? member.target.keyBefore : member.target.key;
      if (edges === MOST_EDGES || (drawn.size === MOST_SETS && !drawn.has(key))) {
        complete = false;
        continue;
      }
      const isNew = mark === "added" && member.target.members.every((inner) => inner.mark);
      const end = drawn.get(key) ?? { set: member.target, mark: isNew || key !== member.target.key ? mark : "" };
      drawn.set(key, end);
      const data = {
        id: `edge ${edges++}`,
        source: `set ${set.name}`,
        target: `set ${end.set.name}`,
        text: shorten(member.label, 24),
      };
      elements.push({ group: "edges", data, classes: `${mark} ${set === page.root ? "first" : ""}` });
    }
  }
  return { elements, complete };
}
