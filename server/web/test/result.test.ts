// Results as they are rebuilt from change lines.

import assert from "node:assert/strict";
import { test } from "node:test";
import type { Edge, Line } from "../src/api";
import { Result } from "../src/result/result";

/** Edges written `set label member`, where a member in capitals is an atom. */
function edges(text: string): Edge[] {
  return text
    .split(", ")
    .filter(Boolean)
    .map((edge) => {
      const [set = "", label = "", member = ""] = edge.split(" ");
      return /^[A-Z]+$/.test(member) ? { set, label, atom: member } : { set, label, ref: member };
    });
}

/** The root's members after a snapshot and some changes, each of which is its deletions and its insertions. */
function shown(snapshot: string, ...changes: [string, string][]): string {
  const result = new Result({ insert: edges(snapshot) });
  for (const [gone, come] of changes) result.apply([{ delete: edges(gone), insert: edges(come) }]);
  return result.root.entries
    .map(({ member, mark }) => `${mark} ${member.label}:${member.target.name}`.trim())
    .join(", ");
}

test("equal members show once, and unequal ones apart", () => {
  assert.equal(shown("Result a x, Result a y, x k V, y k V"), "a:x");
  assert.equal(shown("Result a V, Result a x, x V empty"), "a:V");
  assert.equal(shown("Result a x, Result a y, x n x, y n z, z n y"), "a:x");
  assert.equal(shown("Result a x, Result a y, x n x, y n z, z n y, z k V"), "a:x, a:y");
});

test("marks tell of the last change in the value", () => {
  assert.equal(shown("Result a X", ["Result a X", "Result a Y"]), "removed a:X, added a:Y");
  assert.equal(shown("Result a X", ["Result a X", "Result a Y"], ["", ""]), "removed a:X, added a:Y");
  assert.equal(shown("Result a X", ["Result a X", "Result a Y"], ["", "Result a X"]), "added a:X, a:Y");
  assert.equal(shown("Result a x, x n y, y n x", ["", "y k V"]), "changed a:x");
  assert.equal(shown("Result a x, x k V", ["Result a x, x k V", "Result a y, y k V"]), "a:y");
  assert.equal(
    shown("Result a x, Result a y, x k V, y k W", ["Result a x, Result a y, x k V, y k W", ""]),
    "removed a:x, removed a:y",
  );
});

test("a chain of 100,000 sets needs no deep stack", () => {
  const chain = Array.from({ length: 100_000 }, (_, index) => `s${index} n s${index + 1}`).join(", ");
  assert.equal(shown(`Result a s0, ${chain}`, ["", "s100000 n s0, s100000 k V"]), "changed a:s0");
});

test("after random changes, sets are equal just as they are in a fresh result", () => {
  let seed = 1;
  const below = (bound: number): number => {
    seed = (seed * 48271) % 2147483647;
    return seed % bound;
  };
  const names = ["p", "q", "r", "s", "t", "u"];
  const roots = names.map((name) => `Result ${name} ${name}`);
  const classes = ({ root }: Result): number[] => {
    const keys = root.entries.map(({ member }) => member.target.key);
    return keys.map((key) => keys.indexOf(key));
  };
  const [present, result] = [new Set<string>(), new Result({ insert: edges(roots.join(", ")) })];
  const toggle = (): Line => {
    const edge =
      below(7) < present.size
        ? ([...present][below(present.size)] ?? "")
        : `${names[below(6)]} ${"ab"[below(2)]} ${names[below(6)]}`;
    if (present.delete(edge)) return { delete: edges(edge) };
    present.add(edge);
    return { insert: edges(edge) };
  };
  for (let step = 0; step < 2000; step++) {
    result.apply(Array.from({ length: 1 + below(3) }, toggle));
    assert.deepEqual(
      classes(result),
      classes(new Result({ insert: edges([...roots, ...present].join(", ")) })),
      `step ${step}`,
    );
  }
});
