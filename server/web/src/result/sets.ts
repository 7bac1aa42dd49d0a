// The sets of a result, and how their members are listed.

import { hashText, memberKey, setKey } from "./hash";
import { compareRanks, type Rank, rankOf } from "./order";

export type Mark = "" | "added" | "removed";

/** A removed member stays, with its mark, until the next change. */
export interface Member {
  readonly label: string;
  readonly labelKey: number;
  readonly target: SetNode;
  mark: Mark;
}

/** A member as it is shown. `changed` says that there is a mark somewhere below it. */
export interface Entry {
  member: Member;
  mark: Mark | "changed";
}

/** The labels whose value says best what a set is. */
export const TITLES = ["name", "title", "id", "ref", "@id"];

export class SetNode {
  members: Member[] = [];
  /** Equal sets have the same key. */
  key = setKey([]);
  keyBefore = this.key;
  /** Whether the last change reached this set or one below it. */
  changed = false;
  reachesCycle = false;
  /** One for each edge that leads here now. Atoms keep none. */
  parents: SetNode[] = [];
  /** Working space of `assignKeys`. */
  pending = 0;
  #entries: Entry[] | undefined;
  #rank: Rank | undefined;

  /** An atom has its text as `name`, and no members here. */
  constructor(
    readonly name: string,
    readonly isAtom: boolean,
  ) {
    if (isAtom) this.key = this.keyBefore = setKey([memberKey(hashText(name), this.key)]);
  }

  /** Drops what was worked out from the members. */
  forget(): void {
    this.#entries = this.#rank = undefined;
  }

  /** The text of an atom, also where it was built as `{'text':{}}`. */
  get text(): string | undefined {
    if (this.isAtom) return this.name;
    const [only] = this.members;
    return only && this.members.length === 1 && only.target.isEmpty ? only.label : undefined;
  }

  get isEmpty(): boolean {
    return !this.isAtom && this.members.length === 0;
  }

  get isLeaf(): boolean {
    return this.isEmpty || this.text !== undefined;
  }

  /** The last part of a stored set's name. */
  get shortName(): string | undefined {
    if (this.isAtom || this.name.startsWith("_:")) return undefined;
    return this.name
      .match(/#(.+)$|([^/#]+)#?$/s)
      ?.slice(1)
      .join("");
  }

  /** The text of an element that has attributes too, such as `<population year="2011">`. */
  get ownText(): string | undefined {
    const values = this.members.filter(({ target }) => target.isEmpty);
    return values.length === 1 && !this.isBuilt ? values[0]?.label : undefined;
  }

  /** Whether the query made it. */
  get isBuilt(): boolean {
    return !this.isAtom && this.name.startsWith("_:r");
  }

  /** The least value of a member such as `name`, or else its own text or its short name. */
  get title(): string | undefined {
    for (const title of TITLES) {
      let least: string | undefined;
      for (const { label, target, mark } of this.members) {
        const text = label === title && (mark !== "removed" || least === undefined) ? target.text : undefined;
        if (text !== undefined && (least === undefined || text < least)) least = text;
      }
      if (least !== undefined) return least;
    }
    return this.ownText ?? this.shortName;
  }

  /** What the set sorts by. */
  get rank(): Rank {
    this.#rank ??= rankOf(this.text ?? this.title ?? this.members[0]?.target.text ?? "");
    return this.#rank;
  }

  /** How many different members it has now. */
  get size(): number {
    return this.entries.reduce((count, { mark }) => count + Number(mark !== "removed"), 0);
  }

  /** The members in order, equal ones once. One that only replaced an equal member has no mark. */
  get entries(): Entry[] {
    this.#entries ??= distinct(this.members.sort(compare));
    return this.#entries;
  }
}

function compare(a: Member, b: Member): number {
  if (a.label !== b.label) return compareRanks(rankOf(a.label), rankOf(b.label)) || (a.label < b.label ? -1 : 1);
  return compareRanks(a.target.rank, b.target.rank);
}

/**
 * What a set is known by in another result. The key will not do for one that reaches a cycle, since that hangs on the
 * rest of its result.
 */
export function fingerprint(set: SetNode, depth = 3): number {
  if (!set.reachesCycle) return set.key;
  if (set.shortName) return hashText(set.name);
  const members = depth > 0 ? set.members.filter(({ mark }) => mark !== "removed") : [];
  return setKey(members.map(({ labelKey, target }) => memberKey(labelKey, fingerprint(target, depth - 1))));
}

function keyNow({ labelKey, target }: Member): number {
  return memberKey(labelKey, target.key);
}

function keyBefore({ labelKey, target }: Member): number {
  return memberKey(labelKey, target.keyBefore);
}

/** The keys that occur more than once. Sorting finds them far sooner than a `Set` of all keys. */
function repeats(keys: Float64Array): Set<number> {
  return new Set(
    keys
      .slice()
      .sort()
      .filter((key, index, sorted) => key === sorted[index + 1]),
  );
}

function distinct(members: Member[]): Entry[] {
  const keyShown = (member: Member): number => (member.mark === "removed" ? keyBefore(member) : keyNow(member));
  const keys = new Float64Array(members.map(keyShown));
  const repeated = repeats(keys);
  const equals = new Map<number, Entry>();
  const entries: Entry[] = [];
  for (const [index, member] of members.entries()) {
    const key = keys[index] ?? 0;
    const entry: Entry = { member, mark: member.mark || (member.target.changed ? "changed" : "") };
    const first = equals.get(key);
    if (first) merge(first, entry);
    else entries.push(entry);
    if (!first && repeated.has(key)) equals.set(key, entry);
  }
  return entries;
}

/** Equal members that differ in their marks were there before and are there still. */
function merge(first: Entry, other: Entry): void {
  if (first.mark === other.mark) return;
  if (first.mark === "removed") first.member = other.member;
  first.mark = first.mark === "changed" || other.mark === "changed" ? "changed" : "";
}
