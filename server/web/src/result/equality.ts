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
  for (const set of sets) [set.keyBefore, set.key] = [set.key, 0];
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

/** Brings the keys of `stale` up to date. With each set, it must hold the set's parents. */
export function assignKeys(stale: SetNode[], all: Iterable<SetNode>): void {
  for (const set of stale) {
    set.reachesCycle = false;
    for (const parent of set.parents) parent.pending++;
  }
  // From the leaves up. What is never ready is on a cycle, or above one.
  const ready = stale.filter((set) => set.pending === 0);
  for (const set of ready) {
    set.reachesCycle = set.members.some(({ target, mark }) => target.reachesCycle && mark !== "removed");
    if (!set.reachesCycle) [set.keyBefore, set.key] = [set.key, signature(set)];
    for (const parent of set.parents) if (--parent.pending === 0) ready.push(parent);
  }
  for (const set of stale) {
    set.reachesCycle ||= set.pending > 0;
    set.pending = 0;
  }
  if (stale.some((set) => set.reachesCycle)) refine([...all].filter((set) => set.reachesCycle));
}
