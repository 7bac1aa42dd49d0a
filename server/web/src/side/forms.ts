// What the card of syntax says: for each language and heading, some forms and what they mean.

import type { Language } from "../api";

export const FORMS: Record<Language, Record<string, [form: string, meaning: string][]>> = {
  delta: {
    Paths: [
      ["db/item/name", "the members at the end of these labels"],
      ["x.name", "a field: the content, without its label"],
      ["x/_", "any one label"],
      ["x//name", "at any depth"],
      ["x/(needs|uses)+", "either label, once or more; also * and ?"],
      ["x/'any label'", "a label that is no plain word"],
    ],
    Sets: [
      [`{'name': x.name, 'kind': "book"}`, "a record; 'label', \"atom\""],
      ["collect {'row': y.name where y in db/item and y.price > 10}", "a member for each binding"],
      ["collect {'row': y where y in db/item order by y.price desc limit 3}", "the first few; ties stay together"],
      ["separate {y in db/item where y.price > 10}", "the members that pass"],
      ["x/a U x/b", "the members of both"],
      ["count(db/item)", "how many different members"],
      ["sum {y.price where y in db/item}", "also avg, min and max"],
      ["if x.price > 10 then 1 else 0 fi", "one or the other"],
      ["let set constant all be db/item in count(all) endlet", "a name for a term"],
    ],
    Binders: [
      ["y in db/item, z in y/part", "each member, and each of its own"],
      ["l:y in x", "with its label in l"],
      ["n = count(x/part)", "a name for one set"],
    ],
    Conditions: [
      ['x.tag == "new"', "some value is equal; 2.50 == 2.5"],
      ["x.a = x.b", "the whole sets are equal; also !="],
      ["x.price <= 10", "numbers by size, texts by code point"],
      ["x.name matches '^lib'", "a regular expression"],
      ["_:x in x/needs+", "x is a member, under any label"],
      ["exists y in x/part . (y.a == 1 and not y.b == 2)", "also forall; mind the parentheses"],
      [`{'kind': "book"} within x`, "x has at least this"],
      ["x conforms {'*': {'#number': {}}}", "x fits a schema"],
    ],
    "Text and numbers": [
      ['concat(x.name, "@", x.version)', "one after the other"],
      ["lower(trim(x.name))", "also upper and length"],
      ['split(x.path, "/")', "every part"],
      ["extract(x.url, '//([^/]+)')", "the first group of every match"],
      ["replace(x.name, '-', '_')", "every match replaced"],
      ["round(div(x.a, x.b), 2)", "also add, sub and mul"],
      ["version(x.version)", "compares as SemVer does"],
    ],
    "Rules and checks": [
      ["rule Needs(a, b) :- a in db/item, b in db/item and a.needs == b.name;", "a relation; rules may be recursive"],
      ["rule Steps(a, min 1) :- Needs(a, _);", "the least value for each a; also max"],
      ["collect {'row': b.name where Needs+(a, b)};", "the rows of its transitive closure"],
      ['assert forall x in db/item . x.price > 0 else concat(x.name, " is free");', "a finding for each x that fails"],
    ],
  },
  unql: {
    Queries: [
      ["select {name: N} where {item: {name: N, price: P}} in db, P > 10", "the union over all matches"],
      ["{a: 1} U {b: 2 * 3}", "the members of both; + - * / are exact"],
      ["if isEmpty(db) then 0 else 1", "one or the other"],
      ["sfun f({old: T}) = {new: f(T)} | f({L: T}) = {L: f(T)} f(db)", "a copy with changes at any depth"],
    ],
    Patterns: [
      ['{name: N, kind: "book"} in X', "a capital starts a variable"],
      ["{part.name: N} in X", "a path"],
      ["{_*.name: N} in X", "at any depth"],
      ["{(needs|uses)+: Y} in X", "either label, once or more; also * and ?"],
      ["{L: Y} in X", "any member, with its label in L"],
      ["{'Any label': Y} in X", "a label that is no plain word"],
    ],
    Conditions: [
      ['X = "a" or not X < 10', "also !=, <=, >, >= and and"],
      ['match("^lib", X)', "a regular expression"],
      ["isInt(X)", "also isString and isEmpty"],
    ],
  },
  xcerpt: {
    Programs: [
      ['GOAL name{var N} FROM in{ resource{"db"}, item{{ name{var N} }} } END', "builds the result from the data"],
      ["CONSTRUCT needs[a, b] END", "a fact"],
      ["CONSTRUCT needs[var A, var C] FROM and{ needs[var A, var B], needs[var B, var C] } END", "a rule"],
    ],
    Patterns: [
      ["item{{ name{var X} }}", "has these children, and maybe more"],
      ["item{ name{var X} }", "has only these"],
      ["list[[ a, var X ]]", "a list with these in order; [ ] has only these"],
      ["var X -> item{{ }}", "binds the term that matches"],
      ["desc name{var X}", "at any depth"],
      ["var X{{ /lib.*/ }}", "any tag; a tag that a regex fits"],
      ["item{{ var X, optional note{var N} }}", "binds N where it can"],
      ["item{{ var X, without price{{ }} }}", "has no such child"],
      ["list[[ position 2 var X ]]", "the second slot"],
    ],
    Queries: [
      ["and{ a{var X}, not b{var X} }", "a join; also or{ }"],
      ["price{var X} where var X > 10", "tests: = != < > <= >=, not, and, or"],
    ],
    Building: [
      ["names{ all var X }", "a term for each X"],
      ["top[ some 3 var X order by [X] descending ]", "the first three, in a list"],
      ["size{ count(all var X) }", "also sum, min and max"],
      ["kinds{ all kind{var X} group by [Y] }", "split by Y too"],
    ],
  },
};
