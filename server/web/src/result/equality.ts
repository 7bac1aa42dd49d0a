// Change lines may hold equal sets under different names. Keys by content let the views show each once.

import { hashText, memberKey, setKey } from "./hash";
import type { SetNode } from "./sets";

/** Refinement gives up after looking at this many members, and then sets that reach a cycle differ by name. */
const BUDGET = 2_000_000;

function signature(set: SetNode): number {
  const keys: number[] = [];
  for (const { labelKey, target, mark } of set.members) {
    if (mark !== "removed") keys.push(memberKey(labelKey, target.key));
  }
  return setKey(keys);
}

/** Splits classes, starting from one, until a round splits none. */
function refine(sets: SetNode[]): void {
  const cost = sets.reduce((total, set) => total + set.members.length, 1);
  for (const set of sets) set.key = 0;
  for (let classes = 1, spent = 0; spent < BUDGET; spent += cost) {
    const keys = sets.map(signature);
    sets.forEach((set, index) => {
      set.key = keys[index] ?? 0;
    });
    const found = new Set(keys).size;
    if (found === classes) return;
    if (found === sets.length) break;
    classes = found;
  }
  for (const set of sets) set.key = hashText(set.name);
}

/** Gives each set its `key` and its `parents`. `sets` must hold every member of each, atoms aside. */
export function assignKeys(sets: SetNode[]): void {
  for (const set of sets) {
    set.keyBefore = set.key;
    set.parents = [];
    set.pending = 0;
  }
  for (const set of sets) {
    for (const { target, mark } of set.members) {
      if (target.isAtom || mark === "removed") continue;
      target.parents.push(set);
      set.pending++;
    }
  }
  // From the leaves up. What is left reaches a cycle.
  const ready = sets.filter((set) => set.pending === 0);
  for (const set of ready) {
    set.key = signature(set);
    for (const parent of set.parents) if (--parent.pending === 0) ready.push(parent);
  }
  refine(sets.filter((set) => set.pending > 0));
}
