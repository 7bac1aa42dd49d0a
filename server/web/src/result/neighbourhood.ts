// The part of a result that the graph shows: all of a small one, or the sets around a chosen one.

import { groupBy } from "../group";
import type { Entry, Member, SetNode } from "./sets";

/** A graph with more sets than this opens around one of them. */
export const SMALL = 14;
/** How many links from the centre, and to it, are shown at a time. */
const FAN = { out: 10, in: 6 };
/** The most that is ever drawn. */
const MOST = { sets: 250, links: 400 };

export type Direction = keyof typeof FAN;

export interface Link {
  from: SetNode;
  to: SetNode;
  label: string;
  mark: Entry["mark"];
}

/** A link of a star, with those that carry on from its far end. */
export interface Branch {
  link: Link;
  further: Branch[];
}

/** One page of the links from the centre, or of those to it. */
interface Side {
  direction: Direction;
  branches: Branch[];
  start: number;
  total: number;
}

export interface Part {
  sets: Set<SetNode>;
  links: Link[];
  star?: { centre: SetNode; sides: Side[] };
}

/** The links that lie on a cycle of these links. */
export function cyclicLinks(all: Link[]): Set<Link> {
  const links = all.filter(({ mark }) => mark !== "removed");
  const bySource = groupBy(links, ({ from }) => from);
  const leadsBack = (link: Link): boolean => {
    const reached = new Set([link.to]);
    for (const set of reached) for (const { to } of bySource.get(set) ?? []) reached.add(to);
    return reached.has(link.from);
  };
  return new Set(links.filter(leadsBack));
}

/** Whether a set is written inside the box of its holder: a value, or a text with attributes. */
export function isValue(set: SetNode): boolean {
  return (
    set.isLeaf || (!set.shortName && set.ownText !== undefined && set.members.every(({ target }) => target.isLeaf))
  );
}

/** A set that has left the result has lost its members too. */
function keyOf({ target, mark }: Member): number {
  return mark === "removed" && target.parents.length === 0 ? target.keyBefore : target.key;
}

/** Changes first, and then the kinds of link in turn, so that the first page has some of each. */
function inTurn(links: Link[], kindOf: (link: Link) => string): Link[] {
  const groups = [...groupBy(links, kindOf).values()];
  const numbered = groups.flatMap((group) => group.map((link, turn) => ({ link, turn: link.mark ? -1 : turn })));
  return numbered.sort((a, b) => a.turn - b.turn).map(({ link }) => link);
}

/** The sets of a result that get a box. Of equal sets, the first that is met stands for all. */
export class SetGraph {
  readonly #byKey = new Map<number, SetNode>();
  readonly #degrees = new Map<SetNode, number>();
  readonly #above = new Map<SetNode, Link>();

  constructor(readonly root: SetNode) {
    this.#byKey.set(root.key, root);
    for (const set of this.#byKey.values()) {
      for (const member of set.members) {
        const { label, target, mark } = member;
        if (this.#byKey.has(keyOf(member)) || isValue(target)) continue;
        this.#byKey.set(keyOf(member), target);
        this.#above.set(target, { from: set, to: target, label, mark });
      }
    }
  }

  get size(): number {
    return this.#byKey.size;
  }

  sets(): Iterable<SetNode> {
    return this.#byKey.values();
  }

  /** The set that stands for this one, if it has a box. */
  find(set: SetNode): SetNode | undefined {
    return this.#byKey.get(set.key);
  }

  /** The last link of a shortest way to a set. */
  above(set: SetNode): Link | undefined {
    return this.#above.get(set);
  }

  /** How many links a set has. */
  degree(set: SetNode): number {
    const degree = this.#degrees.get(set) ?? set.entries.filter(({ member }) => !isValue(member.target)).length;
    this.#degrees.set(set, degree);
    return degree;
  }

  /** Where to start: the result itself, unless it only lists sets that have links of their own. */
  hub(): SetNode {
    let [hub, most] = [this.root, 0];
    for (const { to } of this.degree(this.root) > FAN.out ? this.#outgoing(this.root) : []) {
      const degree = this.degree(to);
      if (degree > most) [hub, most] = [to, degree];
    }
    return hub;
  }

  /** As many sets as can be drawn. */
  whole(): Part {
    const part: Part = { sets: new Set([this.root]), links: [] };
    const members = this.#outgoing(this.root);
    const isLarge = this.size > SMALL;
    // Each member brings what it links to, and then needs no link from the result: those would hide all the others.
    for (const first of isLarge ? members.sort((a, b) => this.degree(b.to) - this.degree(a.to)) : members) {
      if (part.links.length === MOST.links || part.sets.size === MOST.sets) break;
      if (isLarge && part.sets.has(first.to) && !first.mark) continue;
      for (const waiting = [first]; waiting.length > 0 && part.links.length < MOST.links; ) {
        const link = waiting.shift() as Link;
        const isNew = !part.sets.has(link.to);
        if (isNew && part.sets.size === MOST.sets) continue;
        part.sets.add(link.to);
        part.links.push(link);
        if (isNew) waiting.push(...this.#outgoing(link.to).slice(0, MOST.links));
      }
    }
    return part;
  }

  /** A page of the links from a set and of those to it, and the links onwards from there if they are few. */
  around(centre: SetNode, pages: Record<Direction, number>): Part {
    const side = (direction: Direction, all: Link[], kindOf: (link: Link) => string): Side => {
      const start = (pages[direction] % Math.ceil(all.length / FAN[direction]) || 0) * FAN[direction];
      const links = inTurn(all, kindOf).slice(start, start + FAN[direction]);
      const branches = [...groupBy(links, kindOf).values()].flat().map((link) => ({ link, further: [] }));
      return { direction, branches, start, total: all.length };
    };
    const after = side("out", this.#outgoing(centre), ({ label }) => label);
    const before = side("in", this.#incoming(centre), ({ from, label }) => `${this.above(from)?.label} ${label}`);
    const onwards = after.branches.filter(({ link }) => link.to !== centre);
    const rows = onwards.reduce((sum, { link }) => sum + Math.max(this.degree(link.to), 1), 0);
    // Four columns would be too wide to read.
    if (rows <= FAN.out && after.total <= FAN.out && before.branches.every(({ link }) => link.from === this.root)) {
      for (const branch of onwards)
        branch.further = this.#outgoing(branch.link.to).map((link) => ({ link, further: [] }));
    }
    const branches = [...after.branches, ...after.branches.flatMap(({ further }) => further), ...before.branches];
    const links = branches.map(({ link }) => link);
    const sets = new Set([centre, ...links.flatMap(({ from, to }) => [from, to])]);
    return { sets, links, star: { centre, sides: [after, before] } };
  }

  #outgoing(from: SetNode): Link[] {
    return from.entries.flatMap(({ member, mark }) => {
      const to = isValue(member.target) ? undefined : this.#byKey.get(keyOf(member));
      return to ? { from, to, label: member.label, mark } : [];
    });
  }

  #incoming(to: SetNode): Link[] {
    const leadsHere = (member: Member): boolean => this.#byKey.get(keyOf(member)) === to;
    const holders = [...this.sets()].filter((set) => set !== to && set.members.some(leadsHere));
    return holders.flatMap((set) => this.#outgoing(set).filter((link) => link.to === to));
  }
}
