// Columns, sorting, export and abbreviations, without a browser.

import assert from "node:assert/strict";
import { test } from "node:test";
import type { Edge } from "../src/api";
import { abbreviate } from "../src/result/abbreviate";
import { columnsOf } from "../src/result/columns";
import { toCsv } from "../src/result/export";
import { Result } from "../src/result/result";
import { type Selection, select } from "../src/result/selection";

/** The lines of CSV for edges that are written `set label member`, where a member that starts with `_:` or `f#` is a set. */
function table(edges: string[], selection: Selection = { filter: "" }): string[] {
  const insert = edges.map((edge): Edge => {
    const [set = "", label = "", member = ""] = edge.split(" ");
    return /^(_:|f#)/.test(member) ? { set, label, ref: member } : { set, label, atom: member };
  });
  const { root } = new Result({ insert });
  const columns = columnsOf(root, []);
  return toCsv(
    select(root, () => columns, selection),
    columns,
  )
    .trimEnd()
    .split("\n");
}

test("every result makes a table", () => {
  assert.deepEqual(table(["Result a _:empty", "Result b _:empty"]), ["value", "a", "b"]);
  assert.deepEqual(table(["Result a 1", "Result b _:s", "_:s k 2"]), ["key,value,k", "a,1,", "b,,2"]);
  assert.deepEqual(table(["Result p _:s", "_:s 120 _:empty", "_:s value 7"]), ["(value),value", "120,7"]);
  const wide = table(["Result r _:s", ...Array.from({ length: 42 }, (_, index) => `_:s k${index + 10} ${index}`)]);
  assert.match(wide.join("\n"), /^k10,.*,k49,other labels\n0,.*,39,"\{""k50"":""40"",""k51"":""41""\}"$/);
});

test("values sort as `order by` sorts them", () => {
  const values = ["-2e1", "2", "10", "9007199254740992", "9007199254740993", "B", "a", "\uff01", "😀"];
  const edges = values.map((value) => `Result v ${value}`);
  const sorting = { column: "value", isDescending: true };
  assert.deepEqual(table(edges, { filter: "", sorting }), ["v", ...values.toReversed()]);
  assert.deepEqual(table(edges, { filter: "v>2 v<11" }), ["v", "10"]);
});

test("an export ends on cycles and shared sets, and no cell is a formula", () => {
  assert.deepEqual(table(["Result r f#a", "f#a next f#a", "f#a x =1+1", "f#a y -1"]), ["x,y,next", "'=1+1,-1,a"]);
  assert.equal(
    table(["Result r _:s", "_:s n _:t", "_:t a _:t", "_:t b 1"])[1],
    '"{""a"":{""$ref"":""#""},""b"":""1""}"',
  );
  const doubling = Array.from({ length: 60 }, (_, at) => [`_:s${at} a _:s${at + 1}`, `_:s${at} b _:s${at + 1}`]).flat();
  assert(table(["Result r _:s0", ...doubling, "_:s60 end 1"]).join().length < 100_000);
});

test("abbreviations are cut where texts agree", () => {
  const forms = (...texts: string[]): string[] => {
    const all = abbreviate(texts, 24);
    return texts.map((text) => all.get(text) ?? "");
  };
  assert.deepEqual(forms("pkg:npm/@scope-of-many/left@1", "pkg:npm/@scope-of-many/right@1", "short"), [
    "…@scope-of-many/left@1",
    "…@scope-of-many/right@1",
    "short",
  ]);
  assert.deepEqual(forms(...["Alpha", "Beta", "Gamma"].map((name) => `org.example.department.team.${name}`)), [
    "…department.team.Alpha",
    "…department.team.Beta",
    "…department.team.Gamma",
  ]);
  assert.deepEqual(forms("library@v0.0.0-20200101120000-aaa", "library@v0.0.0-20200101120000-bbb"), [
    "library@v0.…aaa",
    "library@v0.…bbb",
  ]);
});

test("different texts have different abbreviations, and short ones are left alone", () => {
  let seed = 1;
  const below = (bound: number): number => {
    seed = (seed * 48271) % 2147483647;
    return seed % bound;
  };
  const parts = ["aaaaaaaaaaaaaaa", "abc/", "b", "/", "-", "😀", "x.y:"];
  const text = (): string => Array.from({ length: below(9) }, () => parts[below(below(7) + 1)]).join("");
  for (let round = 0; round < 2000; round++) {
    const forms = abbreviate(Array.from({ length: 2 + below(30) }, text), 20);
    assert.equal(new Set(forms.values()).size, forms.size, JSON.stringify([...forms]));
    for (const [whole, form] of forms) assert([...whole].length > 20 || form === whole, `${whole} became ${form}`);
  }
});
