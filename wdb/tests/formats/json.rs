use hyperset_wdb::{Options, limits};

use crate::{as_text, check, check_errors, check_with};

#[test]
fn values_become_sets() {
    check(
        "d.json",
        &[
            (r#"{"k":1.50,"k":-0E+2,"e":[],"o":{},"n":null}"#, r#"{k:"1.50", k:"-0E+2", o:{}, n:"null"}"#),
            (
                r#"[1,[2,[]],{"a":[true,[false]]}]"#,
                r#"{item:1, item:{item:2, item:{}}, item:{a:"true", a:{item:"false"}}}"#,
            ),
            (r#" "\u00e9\ud83d\ude00\n\/\u0000 and a long tail" "#, r#""é😀\n/\u{0} and a long tail""#),
            (r#"{"$hyperset":1}"#, "{'$hyperset':1}"),
        ],
    );
    check_with("d.json", &Options::default(), &[(r#""\ud800\u0041""#, r#""\u{fffd}A""#, "1:2: half of a surrogate")]);
    let indexed = Options { indexed_arrays: true, ..Options::default() };
    let expected = "{a:{'0':7, '1':7, '2':{'0':8}}, e:{}, r:8}";
    check_with("d.json", &indexed, &[(r##"{"a":[7,7,[8]],"e":[],"r":{"$ref":"#/a/2/0"}}"##, expected, "")]);
}

#[test]
fn references_are_their_targets() {
    check(
        "d.json",
        &[
            (r##"{"next":{"$ref":"#"}}"##, "{next:r}"),
            (
                r##"{"a":[1,{"b":2}],"r":{"$ref":"#/a/1"},"s":{"$ref":"#/a"}}"##,
                "{a:1, a:b, r:b, s:{item:1, item:b}} b = {b:2}",
            ),
            (r##"{"a":1,"r":{"$ref":"#/a","e":[]}}"##, "{a:1, r:{'$ref':1}}"),
            (r##"{"a":1,"r":{"\u0024ref":"#/a"}}"##, "{a:1, r:1}"),
            (r##"{"$ref":{"$ref":7},"l":{"$ref":["#"]}}"##, r##"{'$ref':{'$ref':7}, l:{'$ref':"#"}}"##),
            (r##"{"s":{"r":{"$ref":"#/v"},"v":1,"$id":"urn:s"},"v":2}"##, r#"{s:{r:1, v:1, '$id':"urn:s"}, v:2}"#),
            (r##"{"d":{"$anchor":"k"},"r":{"$ref":"#k"}}"##, r#"{d:d, r:d} d = {'$anchor':"k"}"#),
            (
                r##"{"r":{"$ref":"#/$hyperset/sets/0"},"$hyperset":{"sets":[[1]],"member":[2]}}"##,
                "{r:{item:1}, '$hyperset':2}",
            ),
        ],
    );
    check_with("d.json", &Options::default(), &[(r##"{"a":{"$ref":"#/a"}}"##, r##"{a:"#/a"}"##, "leads nowhere")]);
}

#[test]
fn options_make_keys_ids_and_references() {
    let options = Options { ids: vec!["id".into()], refs: vec!["to".into(), "$ref".into()], ..Options::default() };
    check_with(
        "d.json",
        &options,
        &[
            (
                r#"[{"to":[2,null],"id":"a"},{"id":2,"to":"a"}]"#,
                r#"{item:a, item:b} a = {id:"a", to:b, to:"null"} b = {id:2, to:a}"#,
                "",
            ),
            (r#"{"id":"a","me":{"$ref":"a"}}"#, r#"{id:"a", me:r}"#, ""),
            (r#"{"to":"gone"}"#, r#"{to:"gone"}"#, "leads nowhere"),
            (
                r#"{"id":1,"x":{"id":1,"to":1}}"#,
                "{id:1, x:x} x = {id:1, to:r, to:x}",
                "1:19: the ID `1` is given again",
            ),
        ],
    );
}

#[test]
fn each_line_is_a_document() {
    let lines = "{\"v\":1}\n\n [2] \n{\"v\":3,\"r\":{\"$ref\":\"#/v\"}}";
    check("d.jsonl", &[(lines, "{item:{v:1}, item:{item:2}, item:{v:3, r:3}}"), ("", "{}")]);
    check_errors(
        "d.jsonl",
        &[("1\n{\"a\":1\n{}", "3:1: expected `,` or `}`"), ("1true", "1:2: expected a space or the end of the line")],
    );
}

#[test]
fn faults_are_placed() {
    check_errors(
        "d.json",
        &[
            ("", "1:1: expected a JSON value"),
            ("{\"a\":1,\n\"b\":}", "2:5: expected a JSON value, found `}`"),
            ("[1,]", "1:4: expected a JSON value, found `]`; JSON has no comma"),
            ("{// note\n}", "1:2: expected a key in double quotes, found `/`; JSON has no comments"),
            ("[01]", "1:3: expected `,` or `]`"),
            ("[1.]", "1:4: expected a digit"),
            ("[1}", "1:3: expected `,` or `]`"),
            ("[\"é", "1:2: this string is not closed"),
            ("\"é\\x\"", "1:3: expected one of the escapes"),
            ("\"\\u12é\"", "1:2: expected four hexadecimal digits"),
            ("\"a\tb\"", "1:3: in a string, write this character as \\u0009"),
            ("{} x", "1:4: expected the end of the text"),
            (r#"{"$hyperset":{"a":1}}"#, "1:15: expected `member` or `sets`"),
        ],
    );
}

#[test]
fn nesting_is_read_up_to_its_limit() {
    let nested = |depth: usize| format!("{}1{}", "{\"a\":".repeat(depth), "}".repeat(depth));
    assert_eq!(as_text("d.json", &nested(20_000)).matches("'a':").count(), 20_000);
    check_errors("d.json", &[(&"[".repeat(limits::NESTING + 1), "1:100001: nesting is deeper")]);
}
