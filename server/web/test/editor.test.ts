// What the editor makes of a query's text.

import assert from "node:assert/strict";
import { test } from "node:test";
import type { Language } from "../src/api";
import { spotAt } from "../src/editor/completion";
import { survey } from "../src/editor/survey";
import { tokens } from "../src/editor/syntax";

/** Each case is a query with `^` for the cursor, and the path that it is about. */
function checkPaths(language: Language, cases: [string, string | undefined][]): void {
  for (const [marked, path] of cases) {
    const spot = spotAt({ text: marked.replace("^", ""), language }, marked.indexOf("^"), ["db", "other"]);
    assert.equal(spot?.path, path, marked);
  }
}

test("a Δ path is followed through variables, declarations and relations", () => {
  checkPaths("delta", [
    ["db/^", "db"],
    ["other.a/'b c'/na^", "other/a/'b c'"],
    ["db//^", "db/_*"],
    ["db/(a|b)+/(c|^", "db/(a|b)+"],
    ["db/a/'b^ and x = 'c'", "db/a"],
    ["`f.json`/a/^", "`f.json`/a"],
    ["collect {'r': x.^ where x in db/a}", "db/a"],
    ["collect {'r': y.b.^ where x in db, 'k':y in x.m}", "db/_/m/'k'/b"],
    ["collect {'r': x/$l/^ where l:x in db.a}", "db/a/_/_"],
    ["collect {'r': count(separate {x in db/b where x.^}) where x in db/a}", "db/b"],
    ["collect {'r': {'a': count(separate {x in db/b where true}), 'b': x.^} where x in db/a}", "db/a"],
    ["separate {s in db/a where _:s in s/b+ and s.^}", "db/a"],
    ["collect {'r': y/^ where x in separate {z in db/a where true}, y = x.b}", "db/a/b"],
    ["let set constant c be db/a in exists x in c . x.^", "db/a"],
    ["let set constant c be db/a in c/a/b/^", "db/a/b"],
    ["rule R(a, b) :- a in db/a, b in a/b; rule S(a) :- a in db/z; collect {'r': q.^ where R+(_, q)}", "db/a/b"],
    ['assert forall x in db/a . true;\nassert forall x in db/b . x.c == "^', "db/b/c"],
    ["exists x in x/a . x/^", undefined],
    ["rule R(a) :- R(a) and a.^", undefined],
    ["exists x in db . ^", undefined],
    ["count(db)/^", undefined],
    ["db -- db/^", undefined],
  ]);
});

test("UnQL and Xcerpt patterns are followed", () => {
  checkPaths("unql", [
    ["select X where {^} in other", "other"],
    ["select X where {a: {b: B, c.d.^", "db/a/c/d"],
    ["select X where {a._*: S} in other, {L: {^}} in S", "other/a/_*/_"],
    ['select X where {a: {b: "^"}} in db', "db/a/b"],
    ["select X where {a: ^", undefined],
    ["select {^} where {a: X} in db", undefined],
  ]);
  checkPaths("xcerpt", [
    ['GOAL x FROM in{resource{"db"}, ^}', "db"],
    ['GOAL x FROM in{resource{"db"}, a{{ b{var B}, optional var C->c{{ na^ }} }} }', "db/'a'/'c'"],
    ['GOAL x FROM in{resource{"f.xml"}, and{ desc a[[ /b.*/{ var T{ ^', "`f.xml`/_*/'a'/_/_"],
    ["GOAL x FROM a{{ ^", undefined],
    ['GOAL x FROM in{resource{"db"}, a{var ^', undefined],
  ]);
});

test("words that are not reserved are keywords only in their places", () => {
  const keywords = (text: string, language: Language = "delta"): string =>
    tokens({ text, language })
      .flatMap((token) => (token.style === "keyword" ? token.text : []))
      .join(" ");
  assert.equal(keywords("rule R(a) :- a in db; assert a within b else avg {a}"), "rule in assert within else avg");
  assert.equal(keywords("{x where x in db/a order\nby x.b desc limit 3}"), "where in order by desc limit");
  assert.equal(keywords("{order.limit where order in rule/assert, desc in avg and by == limit}"), "where in in and");
  assert.equal(keywords("GOAL group[all var X order by [X] descending]", "xcerpt"), "GOAL all var order by descending");
});

test("a query's text tells its keys, and whether it orders or asserts", () => {
  const text = "collect {'b': {'z': x.'k', 'b': 1} where x in db order by x} -- assert";
  assert.deepEqual(survey({ text, language: "delta" }), { keys: ["z", "b"], orders: true, asserts: false });
  assert(!survey({ text: "{'a': collect {'b': x where x in db order by x}}", language: "delta" }).orders);
});
