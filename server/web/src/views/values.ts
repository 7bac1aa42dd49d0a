// Labels and values on one line.

import { button, type Child, counted, element } from "../dom";
import { type Entry, type SetNode, TITLES } from "../result/sets";

const LONGEST = 2000;
const PREVIEWED = 6;
const SUMMARISED = 3;
/** A preview is chosen from so many members. */
const CONSIDERED = 500;

export function shorten(text: string, length = LONGEST): string {
  return text.length > length ? `${text.slice(0, length)}…` : text;
}

export function labelView(label: string): HTMLElement {
  return element("span", "label", /^[^\p{C}]+$/u.test(label) ? shorten(label) : JSON.stringify(shorten(label)));
}

/** An atom, `{}`, or the title of a set. */
export function valueView(set: SetNode): HTMLElement {
  const { text } = set;
  if (text !== undefined) return element("span", "atom", JSON.stringify(shorten(text)));
  if (set.isEmpty) return element("span", "faint", "{}");
  const view = element("span", "name", `{${shorten(set.title ?? "…", 60)}}`);
  if (set.shortName) view.title = set.name;
  return view;
}

/** The members that say most about a set: changes, titles, values and then sets. A label comes again only after all others. */
function highlights({ entries }: SetNode, count: number): Entry[] {
  const weight = ({ member: { label, target }, mark }: Entry, index: number): number => {
    if (mark && entries.length > count) return 0;
    const isRepeat = entries[index - 1]?.member.label === label && entries.length > count;
    return (isRepeat ? 3 : 0) + (TITLES.includes(label) || target.isEmpty ? 1 : target.isLeaf ? 2 : 3);
  };
  const weighed = entries.slice(0, CONSIDERED).map((entry, index) => ({ entry, weight: weight(entry, index) }));
  return weighed
    .sort((a, b) => a.weight - b.weight)
    .slice(0, count)
    .map(({ entry }) => entry);
}

/** A set in a few words: its title, or else some members. */
export function summary(set: SetNode): string {
  const brief = (inner: SetNode): string => inner.text ?? inner.title ?? (inner.isEmpty ? "{}" : "{…}");
  const part = ({ member: { label, target } }: Entry): string =>
    target.isEmpty ? label : `${label}: ${brief(target)}`;
  const parts = (): string[] => [...highlights(set, SUMMARISED).map(part), ...(set.size > SUMMARISED ? ["…"] : [])];
  return set.text ?? set.title ?? (parts().join(", ") || "{}");
}

export function graphButton(set: SetNode, showInGraph: (set: SetNode) => void): HTMLButtonElement {
  const made = button("to-graph", () => showInGraph(set));
  made.title = made.ariaLabel = "Show in the graph";
  made.addEventListener("click", (event) => event.stopPropagation());
  return made;
}

/** Some members of a set, between braces. */
export function preview(set: SetNode): HTMLElement {
  const { entries } = set;
  const parts = highlights(set, PREVIEWED).flatMap(({ member, mark }, index): Child[] => {
    const part = element("span", mark, shorten(member.label, 60), ": ", valueView(member.target));
    return index > 0 ? [", ", part] : [part];
  });
  if (entries.length > PREVIEWED) parts.push(`, … ${counted(set.size, "member")}`);
  return element("span", "faint", "{", ...parts, "}");
}
