//! Precedence, sugar and alternative spellings: both texts of a row must check to the same tree.

use hyperset_frontend::Language::{self, Delta, Unql};
use regex::Regex;

use crate::query;

/// Names for the rows to use.
const DECLARATIONS: &str = "library add label constant k = 'key', set constant a = db, set constant b = {},
    boolean query p() be true, boolean query q() be false, boolean query r() be p();";

/// A tree without places or marks for rows, its variables numbered in the order of their appearance.
fn tree(text: &str, language: Language) -> String {
    let query = query(&format!("{}{text}", if language == Delta { DECLARATIONS } else { "" }), language);
    let tree = format!("{:?} {:?} {:?}", query.body, query.definitions, query.sources);
    let mut seen = Vec::new();
    let rename = |found: &regex::Captures| {
        let Some(variable) = found.get(1).map(|number| number.as_str().to_owned()) else { return String::new() };
        seen.push(variable.clone());
        format!("v{}", seen.iter().take_while(|earlier| **earlier != variable).count())
    };
    Regex::new(r"Span \{[^}]*\}|separates: \w+|Var\(([0-9]+)\)").unwrap().replace_all(&tree, rename).into_owned()
}

fn check(languages: [Language; 2], table: &str) {
    for row in table.trim().lines() {
        let (left, right) = row.split_once(" ≡ ").unwrap();
        assert_eq!(tree(left, languages[0]), tree(right, languages[1]), "{row}");
    }
}

#[test]
fn connectives() {
    let table = "
        not p() and q() or r() => p() ≡ ((((not p()) and q()) or r()) implies p())
        p() => q() <=> r() <= p() ≡ ((p() => q()) iff r()) or not p()
        p() and q() <= not r() ≡ (p() and q()) or not not r()
        not p() <= a = b ≡ (not p()) or not (a = b)
        a <= b <= 'x':a in b ≡ (a <= b) or not ('x':a in b)
        a != b ≡ not a = b
        not (a) = b ≡ not (a = b)
        boolean query call p(); ≡ p()";
    check([Delta; 2], table);
}

#[test]
fn quantifiers() {
    let table = "
        exists x in a . p() and q() ≡ (exists _:x <- a . p()) and q()
        forall l:x in a . x = b ≡ not exists l:x in a . not x = b
        forall l:x in a x = b ≡ forall l:x in a . x = b
        forall l:x in a (x = b or p()) and q() ≡ (forall l:x in a . (x = b or p())) and q()
        exists l:x in TC a (x U a) = b ≡ exists l:x in TC(a) . (x U a) = b
        exists x in Nodes (a) (p()) ≡ exists x in call Nodes(a) . p()
        exists x in a.b .p() ≡ exists x in union (a/b). p()
        exists x in a.(p()) ≡ exists x in a . p()
        exists x in a ./f.xml#s = x ≡ exists x in a . `./f.xml#s` = x
        exists path <a>c*<x>d<b> . p() ≡ exists x in a/c*, y in x/d . (y = b and p())
        exists path in a . path = a ≡ exists x in a . x = a";
    check([Delta; 2], table);
}

#[test]
fn paths() {
    let table = "
        TC(a) ≡ a/_*
        tc a U transitiveclosure (b) ≡ (a/** union b/_*)
        TC(a)/c ≡ (TC a)/c
        union a/c ≡ U (a/c)
        a/c.d ≡ union (a/c/d)
        a.c.'d' ≡ union (a/c/d)
        a.c/d ≡ a/c/d
        a//c ≡ a/_*/c
        a/(c//d|$k)+? ≡ a/(c/_*/d|key)*
        a/in/_x/2011/refers-to ≡ a/'in'/'_x'/'2011'/'refers-to'";
    check([Delta; 2], table);
}

#[test]
fn terms_and_labels() {
    let table = r#"
        {k:-1.5, 'e':2e3} ≡ {'key':"-1.5", '\u{65}':{'2e3':{}}}
        "\'\"\\\*\t" ≡ {'\u{27}"\u{5c}*\u{9}':{}}
        separate {l:x in a and p()} ≡ collect {l:x | l:x <- a and p()}
        collect {k:x where x in a} ≡ collect {k:x where x in a and true}
        'key*' = k ≡ k = k*
        k = '*key*' ≡ *k* = k
        k = 'key\*' ≡ let label constant star = 'key*' in k = star endlet
        k = 'key\\*' ≡ k = 'key\\'*
        k < 5 ≡ "key" < "5"
        k matches '\d' ≡ "key" matches "\\d"
        collect {sum:count(count) where sum:count in a} ≡ collect {größe:count(1st) where größe:1st in a}
        a--comment ≡ set query a;"#;
    check([Delta; 2], table);
}

#[test]
fn unql_compiles_to_what_delta_does() {
    let table = r#"
        query Q := {a: 1, ({b: "x"})} . ≡ ({'b':"x"} U {'a':1})
        1 + 2 * 3-4 U name ≡ (sub(add(1, mul(2, 3)), 4) U "name")
        select {L: X} where {a: {L: X}} in db, L = b ≡ collect {l:x where 'a':y in db, l:x in y and l = 'b'}
        select X where {_*.(a|b)?: X} in db ≡ union collect {'null':x where x in db/_*/(a|b)?}
        select {r: X} where {a: X, b: X} in db ≡ collect {'r':x where 'a':x in db, 'b':y in db and y = x}
        select {r: Pair} where {a: Pair} in db and Pair > 1 ≡ collect {'r':x where 'a':x in db and x > 1}
        {r: select {s: X} where {a: X} in db, t: 1} ≡ {'r':collect {'s':x where 'a':x in db}, 't':1}
        not match("^a", db) or 1 < 2 and db != {} ≡ not db matches '^a' or (1 < 2 and db != {})"#;
    check([Unql, Delta], table);
}
