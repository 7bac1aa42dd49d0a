// A result, rebuilt from change lines. Its marks are those of the last batch of lines that changed it.

import type { Edge, Line } from "../api";
import { assignKeys } from "./equality";
import { hashText } from "./hash";
import { type Mark, SetNode } from "./sets";

export class Result {
  readonly root = new SetNode("Result", false);
  /** The value of a boolean query. */
  truth: boolean | undefined;
  truthMark: Mark = "";
  revision = 0;
  readonly #sets = new Map([[this.root.name, this.root]]);
  readonly #atoms = new Map<string, SetNode>();
  readonly #touched = new Set<SetNode>();
  #sizeAtSweep = 0;

  constructor(snapshot: Line) {
    this.revision = snapshot.revision ?? 0;
    this.truth = snapshot.value;
    this.#insert(snapshot.insert ?? [], "");
    assignKeys([...this.#sets.values()], this.#sets.values());
    for (const set of this.#sets.values()) set.keyBefore = set.key;
    this.#sizeAtSweep = this.#sets.size + this.#atoms.size;
  }

  /** Applies lines as one change, and says whether the result is any different. */
  apply(lines: Line[]): boolean {
    for (const line of lines) this.revision = line.revision ?? this.revision;
    const truth = lines.findLast((line) => line.value !== undefined)?.value ?? this.truth;
    if (truth !== this.truth) {
      [this.truth, this.truthMark] = [truth, truth ? "added" : "removed"];
      return true;
    }
    if (!lines.some((line) => line.insert?.length || line.delete?.length)) return false;

    this.#clearMarks();
    for (const line of lines) {
      this.#delete(line.delete ?? []);
      this.#insert(line.insert ?? [], "added");
    }
    // The loop also visits what it adds, and so climbs to the root.
    for (const set of this.#touched) {
      set.changed = true;
      set.forget();
      for (const parent of set.parents) this.#touched.add(parent);
    }
    assignKeys([...this.#touched], this.#sets.values());
    return true;
  }

  #node(name: string, isAtom: boolean): SetNode {
    const known = isAtom ? this.#atoms : this.#sets;
    let node = known.get(name);
    if (!node) {
      node = new SetNode(name, isAtom);
      known.set(name, node);
    }
    return node;
  }

  #target(edge: Edge): SetNode {
    return "atom" in edge ? this.#node(edge.atom, true) : this.#node(edge.ref, false);
  }

  #insert(edges: Edge[], mark: Mark): void {
    for (const edge of edges) {
      const set = this.#node(edge.set, false);
      const target = this.#target(edge);
      set.members.push({ label: edge.label, labelKey: hashText(edge.label), target, mark });
      if (!target.isAtom) target.parents.push(set);
      if (mark) this.#touched.add(set);
    }
  }

  /** Passes over each set once, however many of its members go. */
  #delete(edges: Edge[]): void {
    const gone = new Map<SetNode, Map<SetNode, Set<string>>>();
    for (const edge of edges) {
      const [set, target] = [this.#node(edge.set, false), this.#target(edge)];
      const targets = gone.get(set) ?? new Map<SetNode, Set<string>>();
      gone.set(set, targets.set(target, (targets.get(target) ?? new Set<string>()).add(edge.label)));
    }
    for (const [set, targets] of gone) {
      const going = new Set(set.members.filter(({ label, target }) => targets.get(target)?.has(label)));
      set.members = set.members.filter((member) => member.mark !== "added" || !going.has(member));
      for (const member of going) member.mark = "removed";
      this.#touched.add(set);
    }
    for (const target of new Set([...gone.values()].flatMap((targets) => [...targets.keys()]))) {
      const dropped = new Map<SetNode, number>();
      target.parents = target.parents.filter((parent) => {
        const count = dropped.get(parent) ?? 0;
        const goes = count < (gone.get(parent)?.get(target)?.size ?? 0);
        if (goes) dropped.set(parent, count + 1);
        return !goes;
      });
    }
  }

  #clearMarks(): void {
    for (const set of this.#touched) {
      const kept = set.members.filter(({ mark }) => mark !== "removed");
      for (const member of kept) member.mark = "";
      [set.members, set.changed, set.keyBefore] = [kept, false, set.key];
      set.forget();
    }
    this.#touched.clear();
    this.#sweep();
  }

  /** Lets go of the sets and atoms that no edge names, once there may be as many of them as of the others. */
  #sweep(): void {
    if (this.#sets.size + this.#atoms.size < 2 * this.#sizeAtSweep) return;
    const sets = [...this.#sets.values()].filter((set) => set === this.root || !set.isEmpty);
    this.#sets.clear();
    this.#atoms.clear();
    for (const set of sets) {
      this.#sets.set(set.name, set);
      for (const { target } of set.members) (target.isAtom ? this.#atoms : this.#sets).set(target.name, target);
    }
    this.#sizeAtSweep = this.#sets.size + this.#atoms.size;
  }
}
