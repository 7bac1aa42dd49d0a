// A result as a table: a row for each member, and a column for each label that those have.

import { isNumber } from "./order";
import { type Entry, type Member, type SetNode, TITLES } from "./sets";

/** The rarer labels share one column. */
const MOST_FIELDS = 40;

/** One thing in a cell: a value, or a set that can be opened. */
export type Item = Entry & { text: string | undefined };

export interface Column {
  /** It lasts from one revision to the next. */
  id: string;
  heading: string;
  isNumeric: boolean;
  /** Whether its items have different labels, which are shown with them. */
  isMixed?: boolean;
  cell(row: Member): Item[];
}

/** What a member shows as. A set of nothing but values, such as the field of an array, is those values. */
export function itemsOf({ member, mark }: Entry): Item[] {
  const { target } = member;
  if (target.isLeaf || target.members.some((inner) => !inner.target.isEmpty)) {
    return [{ member, mark, text: target.text }];
  }
  return target.entries.map((value) => ({ ...value, mark: value.mark || mark, text: value.member.label }));
}

/** What has been seen under one label of the rows. */
class Field {
  /** How many rows have it. */
  count = 0;
  #lastRow: SetNode | undefined;
  /** Whether anything but `{}` has. Otherwise the label is a value of its row. */
  isFilled = false;
  isNumeric = true;
  hasSets = false;
  /** The label that all members of all its sets have, as in `'tags': x/tags`, and `null` if there is none such. */
  inner: string | null | undefined;

  add(row: SetNode, set: SetNode): void {
    if (row !== this.#lastRow) this.count++;
    this.#lastRow = row;
    if (set.isEmpty) return;
    this.isFilled = true;
    this.hasSets ||= !set.isLeaf;
    this.isNumeric &&= isNumber(set.text ?? set.ownText ?? "");
    if (set.isLeaf || set.shortName) this.inner = null;
    for (const { label, target } of this.inner === null ? [] : set.members) {
      this.inner = !target.isEmpty && label === (this.inner === undefined ? label : this.inner) ? label : null;
    }
  }
}

function fieldColumn(label: string, { inner, isNumeric }: Field, isWritten: boolean): Column {
  const open = ({ member, mark }: Entry): Item[] =>
    member.target.entries.flatMap((entry) =>
      itemsOf(mark === "changed" ? entry : { ...entry, mark: entry.mark || mark }),
    );
  return {
    id: `field ${label}`,
    heading: inner && inner !== label && !isWritten ? `${label}.${inner}` : label,
    isNumeric,
    cell: ({ target }) =>
      target.entries
        .filter(({ member }) => member.label === label && !member.target.isEmpty)
        .flatMap(inner ? open : itemsOf),
  };
}

/** `keys` are the labels that the query writes, which come first. Then come titles, values and sets. */
export function columnsOf(root: SetNode, keys: string[]): Column[] {
  const found = new Map<string, Field>();
  for (const { target } of root.members) {
    for (const { label, target: set } of target.members) {
      const field = found.get(label) ?? new Field();
      found.set(label, field);
      field.add(target, set);
    }
  }
  const areBuilt = root.members.some(({ target }) => target.isBuilt);
  const written = areBuilt ? keys : [];
  const leading = [...written, ...TITLES.filter((title) => (found.get(title)?.count ?? 0) >= root.members.length / 2)];
  const place = (label: string, { hasSets }: Field): number =>
    leading.includes(label) ? leading.indexOf(label) : leading.length + Number(hasSets);
  const all = [...found].filter(([label, { isFilled }]) => isFilled || written.includes(label));
  const fields = new Set(all.map(([label]) => label));
  const shown = all
    .sort(([a, first], [b, second]) => second.count - first.count || (a < b ? -1 : 1))
    .slice(0, MOST_FIELDS)
    .sort(([a, first], [b, second]) => place(a, first) - place(b, second));
  const columns = shown.map(([label, field]) => fieldColumn(label, field, written.includes(label)));

  if (shown.length < all.length) {
    const rare = new Set(all.slice(MOST_FIELDS).map(([label]) => label));
    const cell = ({ target }: Member): Item[] =>
      target.entries
        .filter(({ member }) => rare.has(member.label))
        .map((it) => ({ ...it, text: it.member.target.text }));
    columns.push({ id: "rest", heading: "other labels", isNumeric: false, isMixed: true, cell });
  }
  return [...ownColumns(root, fields), ...columns];
}

/** The columns for the labels of the rows, where those differ, and for what the rows have besides fields. */
function ownColumns({ members }: SetNode, fields: Set<string>): Column[] {
  const column = (id: string, heading: string, cell: Column["cell"]): Column => ({
    id,
    heading: fields.has(heading) ? `(${heading})` : heading,
    isNumeric: members.every((row) => cell(row).every(({ text }) => isNumber(text ?? ""))),
    cell,
  });
  const label = (member: Member): Item[] => [{ member, mark: "", text: member.label }];
  const values = (member: Member): Item[] =>
    member.target.isAtom
      ? [{ member, mark: "", text: member.target.name }]
      : member.target.entries
          .filter((it) => !fields.has(it.member.label))
          .map((it) => ({ ...it, text: it.member.label }));

  if (members.every(({ target }) => target.isEmpty)) return [column("label", "value", label)];
  const first = members[0]?.label ?? "";
  const labelsDiffer = members.some((member) => member.label !== first);
  const hasValues = members.some(({ target }) => target.isAtom || target.members.some((it) => !fields.has(it.label)));
  return [
    ...(labelsDiffer ? [column("label", "key", label)] : []),
    ...(hasValues ? [column("value", labelsDiffer || fields.size > 0 ? "value" : first, values)] : []),
  ];
}
