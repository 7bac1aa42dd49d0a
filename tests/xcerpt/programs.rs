//! Programs by hand, through the command line.

use crate::commands::Scratch;

const LISTS: &str = "d = { rows:{0:{n:\"1\"}, 1:{n:\"2\", m:\"3\"}, 2:{n:\"1\"}}, zero:\"0\", gap:{0:\"a\", 2:\"b\"},
  deep:{0:{0:{0:{0:\"end\"}}}} }";

/// The result of a program on set equations, on one line. There is no warning.
#[track_caller]
fn result(data: &str, program: &str) -> String {
    let (out, warnings) = Scratch::ask(&[("d.wdb", data)], program, "--lang xcerpt --expand");
    assert_eq!(warnings, "");
    let lines = out.trim_start_matches("Result = ").lines().map(str::trim);
    lines.map(|line| if line.ends_with(',') { format!("{line} ") } else { line.to_owned() }).collect()
}

/// The result of a head for a pattern on the data.
#[track_caller]
fn found(data: &str, head: &str, pattern: &str) -> String {
    result(data, &format!("GOAL {head} FROM in{{resource{{db}}, {pattern}}} END"))
}

#[test]
fn a_list_has_its_slots_as_children() {
    assert_eq!(found(LISTS, "var L", "var L[[]]"), "{'deep':{}, 'rows':{}}");
    assert_eq!(found(LISTS, "var N", "rows{{n{var N}}}"), "\"1\"");
    assert_eq!(found(LISTS, "var N", "rows{{desc n{var N}}}"), "{'1':{}, '2':{}}");
    assert_eq!(found(LISTS, "var X", "rows[[var X, var X]]"), "{'n':\"1\"}");
    assert_eq!(found(LISTS, "var X", "zero{var X}"), "\"0\"");
    assert_eq!(found(LISTS, "var X", "gap{{2{var X}}}"), "\"b\"");
}

#[test]
fn desc_takes_a_slot_with_one_member_for_a_tagged_term() {
    // The term itself, the slots at depths 1 and 3, and the atom.
    assert_eq!(found(LISTS, "count(all var X)", "deep{desc var X}"), "\"3\"");
}

#[test]
fn a_group_fills_slots_in_order() {
    let data = "d = {v:\"b\", v:\"10\", v:\"9\", v:\"1.0\", v:\"1\", v:{x:\"y\"}, v:{z:\"y\"}}";
    assert_eq!(
        found(data, "r[first, all var X order by [X] descending, last]", "v{var X}"),
        "{'r':{'0':\"first\", '1':\"b\", '2':\"10\", '3':\"9\", '4':\"1.0\", '5':\"1\", '6':{'x':\"y\", 'z':\"y\"}, '7':\"last\"}}"
    );
}

#[test]
fn many_optionals_and_levels_make_one_plan() {
    let fields = |make: fn(usize) -> String| (0..20).map(make).collect::<Vec<_>>().join(", ");
    let (head, subs) = (fields(|n| format!("optional var V{n}")), fields(|n| format!("optional f{n}{{var V{n}}}")));
    let data =
        format!("d = {{ r:{{f3:\"c\", f17:\"q\"}}, all:{{{}}}, l:{{0:\"a\"}} }}", fields(|n| format!("f{n}:{{}}")));
    assert_eq!(found(&data, &format!("r{{{head}}}"), &format!("r{{{{{subs}}}}}")), "{'r':{'c':{}, 'q':{}}}");
    let deep = format!("{}v{{var X}}{}", "n{{".repeat(40), "}}".repeat(40));
    assert_eq!(found("d = {n:d, v:\"1\", l:{0:\"a\"}}", "var X", &deep), "\"1\"");
}

#[test]
fn a_cycle_takes_in_rules_that_are_no_rows() {
    let program = "CONSTRUCT e[b, c] END  CONSTRUCT e[c, a] END  CONSTRUCT s{a} END  CONSTRUCT s{b} END
        CONSTRUCT p[all var X] FROM s{var X} END  CONSTRUCT p{other} END
        CONSTRUCT p[var X, var Z] FROM and{ p[var X, var Y], e[var Y, var Z] } END
        GOAL to{all var Y} FROM p[a, var Y] END  GOAL count(all var P) FROM var P -> p{{}} END";
    assert_eq!(result("d = {}", program), "{'4':{}, 'to':{'a':{}, 'b':{}, 'c':{}}}");
}

#[test]
fn a_pattern_that_reads_no_rule_gets_a_warning() {
    let scratch = Scratch::new(&[("q.xcerpt", "GOAL var N FROM service{{name{var N}}} END")]);
    for command in ["query", "check", "query --db examples/services.wdb"] {
        let ran = scratch.run(&format!("{command} q.xcerpt"), "");
        let parts = ["warning: no rule builds", "q.xcerpt:1:17", "in{resource{\"db\"}, …}"];
        assert!(ran.status == 0 && parts.iter().all(|part| ran.errors.contains(part)), "{command}: {ran:?}");
    }
}

#[test]
fn a_variable_without_var_in_a_test_gets_a_warning() {
    let program = "GOAL var X FROM in{resource{db}, n{var X}} where X > 1 and var X != 'X' END";
    let (_, warnings) = Scratch::ask(&[("d.wdb", "d = {n:\"2\"}")], program, "--lang xcerpt");
    assert!(warnings.matches("`X` is a label here").count() == 1 && warnings.contains("query:1:50"), "{warnings}");
}

#[test]
fn no_name_of_the_user_changes_what_a_list_is() {
    let library = "library add set query count(set a, set b) be a, boolean query isList(set a) be false;";
    let files = [("d.wdb", LISTS), ("l.delta", library)];
    let program = "GOAL var X FROM in{resource{isList}, rows[[position 3 n{var X}]]} END";
    let (out, _) = Scratch::ask(&files, program, "--lang xcerpt --db isList=d.wdb --db n=d.wdb --library l.delta");
    assert_eq!(out, "Result = \"1\"");
}

#[test]
fn siblings_with_different_labels_are_not_compared() {
    let scratch = Scratch::new(&[]);
    let compares = |subs: &str| {
        let program = format!("GOAL yes FROM in{{resource{{db}}, service{{{{{subs}}}}}}} END");
        scratch.output(&format!("explain --lang xcerpt --db examples/services.wdb -e '{program}'")).contains("class")
    };
    assert_eq!(["calls{{}}, team{{}}", "calls{{}}, calls{{}}"].map(compares), [false, true]);
}

#[test]
fn a_subscription_sees_the_first_list() {
    let scratch = Scratch::new(&[("d.wdb", "d = {p:p} p = {n:\"a\"} s = {n:\"b\"} l = {}")]);
    scratch.write("q.xcerpt", "GOAL n{var N} FROM in{resource{db}, p{{n{var N}}}} END");
    let mut watching = scratch.watch("q.xcerpt --db d.wdb --updates -");
    assert_eq!(watching.next(), "0: +a");
    watching.send(r#"{"insert":[{"set":"d","label":"p","ref":"l"}, {"set":"l","label":"0","ref":"s"}]}"#);
    assert_eq!(watching.next(), "1: +b");
    watching.send(r#"{"insert":[{"set":"l","label":"x","atom":"no list"}]}"#);
    assert_eq!(watching.next(), "2: -b");
}

#[test]
fn a_program_past_a_limit_is_refused() {
    let scratch = Scratch::new(&[]);
    for (query, message) in [
        (format!("and{{{}a}}", "or{a, b}, ".repeat(100)), "too large"),
        (format!("a{{{}a}}", "a, ".repeat(256)), "limit of 256 patterns"),
        (format!("{}a{}", "a{".repeat(100_000), "}".repeat(100_000)), "nested deeper"),
        (format!("{}a", "not ".repeat(300)), "nested deeper"),
    ] {
        scratch.write("q.xcerpt", format!("GOAL yes FROM {query} END"));
        let ran = scratch.run("query q.xcerpt", "");
        assert!(ran.status == 2 && ran.errors.contains(message), "{message}: {:.300}", ran.errors);
    }
}
