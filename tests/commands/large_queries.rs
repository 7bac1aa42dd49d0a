//! Queries that are small as text and large if expanded without care.

use super::Scratch;

const DATA: &str = r#"t = {a:x, b:y, a:"1"} x = {a:y, b:x, a:x} y = {a:x, b:"2", a:y}"#;

/// Declares `f0` to `f30`, each from the one before it, which `step` calls `F`.
fn tower(kind: &str, base: &str, step: &str, body: &str) -> String {
    let bodies =
        (0..=30).map(|level| if level == 0 { base.into() } else { step.replace('F', &format!("f{}", level - 1)) });
    let declarations: Vec<_> =
        bodies.enumerate().map(|(level, body)| format!("{kind} query f{level}(set x) = {body}")).collect();
    format!("let {} in {body} endlet", declarations.join(", "))
}

/// Puts `core` in the place of `@` again and again. `#` becomes the level.
fn nest(around: &str, core: &str, depth: usize) -> String {
    (0..depth).fold(core.into(), |inner, level| around.replace('#', &level.to_string()).replace('@', &inner))
}

#[test]
fn shared_declarations_and_deep_nesting_have_their_values() {
    let doubled = |body| tower("set", "{'k':x}", "{'a':F(x), 'b':F(x)}", body);
    let iffs: Vec<_> = (0..41).map(|level| format!("'a{level}':y in db")).collect();
    let formulas = [
        doubled("count(TC(f30(db))) = 70"),
        doubled("f30(db) != f30(db.a)"),
        tower("set", "x", "(F(x)/a U F(x)/b)", "f30(db) = db"),
        tower("set", "x", "separate {y in F(x) where exists z in F(x) . z = y}", "f30(db) = db"),
        tower("boolean", "'b':\"2\" in x", "((F(x) and x = db) or (F(x) and x != db))", "f30(db.b) and not f30(db)"),
        format!("not exists y in db . ({})", iffs.join(" iff ")),
        format!("{} = 201", nest("add(1, @)", "1", 200)),
        format!("count(TC({})) = 210", nest("{'k':@}", "db", 201)),
        format!("count(db{}) = 2", "/a".repeat(200)),
        nest("exists y# in {'a':db, 'b':{}} . (y# != {} and @)", "true", 80),
        format!(
            "{} = {{'a':\"1\"}}",
            nest("recursion p# {y# in db where y# = \"1\" or _:y# in @ or _:y# in p#}", "{}", 20)
        ),
    ];
    for formula in formulas {
        let scratch = Scratch::new(&[("d.wdb", DATA), ("q.delta", &formula)]);
        assert_eq!(scratch.run("query q.delta --db d.wdb", "").out, "true\n", "{formula}");
        let watched = scratch.run("watch q.delta --db d.wdb --updates -", "").out;
        assert_eq!(watched, "{\"revision\":0,\"value\":true}\n", "{formula}");
    }
}

#[test]
fn a_query_that_must_expand_without_bound_is_refused() {
    let query = tower("set", "{'k':x}", "F(F(x))", "f30(db)");
    let ran = Scratch::new(&[("d.wdb", DATA), ("q.delta", &query)]).run("query q.delta --db d.wdb", "");
    assert_eq!((ran.status, ran.out.as_str()), (2, ""));
    assert!(ran.errors.contains("the query is too large"), "{}", ran.errors);
}

#[test]
fn a_number_past_the_limit_fails_only_a_query_that_computes_with_it() {
    let scratch = Scratch::new(&[]);
    let greatest =
        |pattern| format!("query -e \"max {{x where x in {{'a':7e2, 'a':1e99999}} and x matches '{pattern}'}}\"");
    assert_eq!(scratch.run(&greatest("^7"), "").out, "Result = \"700\"\n");
    let ran = scratch.run(&greatest("e"), "");
    assert!(ran.status == 2 && ran.errors.contains("cannot compute with 1e99999"), "{ran:?}");
}
