// Which members of a result are listed, and in which order.

import type { Column, Item } from "./columns";
import { memberKey } from "./hash";
import { compareRanks, type Rank, rankOf } from "./order";
import { type Entry, fingerprint, type Member, type SetNode } from "./sets";

export interface Sorting {
  column: string;
  isDescending: boolean;
}

export interface Selection {
  filter: string;
  sorting?: Sorting;
  onlyChanges?: boolean;
  /** The place that `order by` gives each member. */
  order?: Map<number, number>;
}

/** A word of a filter, in which quotes keep spaces. */
const TERM = /(?:"[^"]*"?|[^\s"])+/g;
const COMPARISONS: Record<string, (order: number) => boolean> = {
  "<": (order) => order < 0,
  "<=": (order) => order <= 0,
  "=": (order) => order === 0,
  ">=": (order) => order >= 0,
  ">": (order) => order > 0,
};

function placeKey({ labelKey, target }: Member): number {
  return memberKey(labelKey, fingerprint(target));
}

/** The order in which a fresh result lists its members. Of equal ones, the first counts. */
export function orderOf(root: SetNode): Map<number, number> {
  return new Map(root.members.map((member, place) => [placeKey(member), place] as const).reverse());
}

/** What an item is compared and sorted by. */
function headline({ text, member: { target } }: Item): string {
  return text ?? target.title ?? target.entries[0]?.member.target.title ?? target.entries[0]?.member.target.text ?? "";
}

/** The texts within a set. Another named set counts for its title alone, since links may lead to all of the data. */
function* textsOf(set: SetNode): Generator<string> {
  const sets = new Set([set]);
  for (const { members, name, isAtom } of sets) {
    if (isAtom) yield name;
    for (const { label, target } of members) {
      if (target.isEmpty) yield label;
      else if (target.shortName) yield target.title ?? "";
      else sets.add(target);
    }
  }
}

function contains(set: SetNode, part: string): boolean {
  for (const text of textsOf(set)) if (text.toLowerCase().includes(part)) return true;
  return false;
}

/** `text`, `column:text`, or a comparison such as `column>10`. */
function test(term: string, columns: Column[]): (row: Member) => boolean {
  const lower = term.toLowerCase();
  for (const column of columns) {
    const { heading } = column;
    const operator = lower.startsWith(heading.toLowerCase()) && term.slice(heading.length).match(/^(:|[<>]=?|=)/)?.[0];
    if (!operator) continue;
    const operand = term.slice(heading.length + operator.length);
    const [holds, bound, part] = [COMPARISONS[operator], rankOf(operand), operand.toLowerCase()];
    const passes = (item: Item): boolean => {
      if (holds && operand) {
        const rank = rankOf(headline(item));
        return typeof rank === typeof bound && holds(compareRanks(rank, bound));
      }
      const { text, member } = item;
      const isLink = text !== undefined || member.target.shortName;
      return isLink ? headline(item).toLowerCase().includes(part) : contains(member.target, part);
    };
    return (row) => column.cell(row).some(passes);
  }
  const hasLabels = columns.some(({ id }) => id === "label");
  return ({ label, target }) => (hasLabels && label.toLowerCase().includes(lower)) || contains(target, lower);
}

/** A cell stands for its first value in the order. Empty cells come last either way. */
function sort(entries: Entry[], column: Column, isDescending: boolean): Entry[] {
  const compare = (a: Rank | undefined, b: Rank | undefined): number => {
    if (a === undefined || b === undefined) return Number(a === undefined) - Number(b === undefined);
    return isDescending ? compareRanks(b, a) : compareRanks(a, b);
  };
  const first = (items: Item[]): Rank | undefined => items.map((item) => rankOf(headline(item))).sort(compare)[0];
  const ranked = entries.map((entry) => ({ entry, rank: first(column.cell(entry.member)) }));
  return ranked.sort((a, b) => compare(a.rank, b.rank)).map(({ entry }) => entry);
}

/** `columns` is only called if they are needed. */
export function select(root: SetNode, columns: () => Column[], selection: Selection): Entry[] {
  const { filter, sorting, onlyChanges, order } = selection;
  let entries = onlyChanges ? root.entries.filter(({ mark }) => mark) : root.entries;
  for (const term of filter.match(TERM) ?? []) {
    const passes = test(term.replaceAll('"', ""), columns());
    entries = entries.filter(({ member }) => passes(member));
  }
  if (order) {
    const place = ({ member }: Entry): number => order.get(placeKey(member)) ?? order.size;
    const placed = entries.map((entry) => ({ entry, place: place(entry) }));
    entries = placed.sort((a, b) => a.place - b.place).map(({ entry }) => entry);
  }
  const column = sorting && columns().find(({ id }) => id === sorting.column);
  return column ? sort(entries, column, sorting.isDescending) : entries;
}
