// Labels and values on one line.

import { button, type Child, counted, element } from "../dom";
import type { Entry, SetNode } from "../result/sets";

const LONGEST = 2000;
const PREVIEWED = 6;
const SUMMARISED = 3;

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

/** A set in a few words: its title, or else its first members. */
export function summary(set: SetNode): string {
  const brief = (inner: SetNode): string => inner.text ?? inner.title ?? (inner.isEmpty ? "{}" : "{…}");
  const part = ({ member: { label, target } }: Entry): string =>
    target.isEmpty ? label : `${label}: ${brief(target)}`;
  const parts = (): string[] => [
    ...set.entries.slice(0, SUMMARISED).map(part),
    ...(set.size > SUMMARISED ? ["…"] : []),
  ];
  return set.text ?? set.title ?? (parts().join(", ") || "{}");
}

export function graphButton(set: SetNode, showInGraph: (set: SetNode) => void): HTMLButtonElement {
  const made = button("to-graph", () => showInGraph(set));
  made.title = made.ariaLabel = "Show in the graph";
  made.addEventListener("click", (event) => event.stopPropagation());
  return made;
}

/** The first members of a set, between braces. */
export function preview(set: SetNode): HTMLElement {
  const { entries } = set;
  const parts = entries.slice(0, PREVIEWED).flatMap(({ member, mark }, index): Child[] => {
    const part = element("span", mark, shorten(member.label, 60), ": ", valueView(member.target));
    return index > 0 ? [", ", part] : [part];
  });
  if (entries.length > PREVIEWED) parts.push(`, … ${counted(set.size, "member")}`);
  return element("span", "faint", "{", ...parts, "}");
}
