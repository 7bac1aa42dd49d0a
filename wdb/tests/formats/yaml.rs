use hyperset_wdb::Options;
use hyperset_wdb::write::Format;

use crate::{as_text, check, check_errors, convert};

#[test]
fn scalars_keep_their_text() {
    check(
        "d.yaml",
        &[
            ("a: 080\nb: no\nc: ~\nd:\ne: !Tag 1.10\n7: '<<'", r#"{a:"080", b:"no", c:"~", d:"", e:"1.10", '7':"<<"}"#),
            ("a: |\n  x\n  y\nb: \"\\t\" # note\n", r#"{a:"x\ny\n", b:"\t"}"#),
            ("# nothing\n", "{}"),
            ("---\na: 1\n---\n", "{a:1}"),
            ("a: 1\n---\nb: 2\nr: {$ref: '#/b'}\n", "{item:{a:1}, item:{b:2, r:2}}"),
        ],
    );
}

#[test]
fn aliases_and_merges_read_as_what_they_refer_to() {
    check(
        "d.yaml",
        &[
            ("a: &x {k: 1}\nb: *x\nc: &s 2\nd: *s", "{a:{k:1}, b:{k:1}, c:2, d:2}"),
            ("a: &l [1, 2]\nb: *l\nc: [*l]", "{a:1, a:2, b:1, b:2, c:{item:1, item:2}}"),
            ("&top {self: *top, n: 1}", "{self:r, n:1}"),
            ("a: &l [{k: *l}]", "{a:k} k = {k:k}"),
            (
                "- &a {x: 1, y: [1]}\n- &b {x: 2, z: 2}\n- {y: [], <<: [*a, *b]}",
                "{item:{x:1, y:1}, item:{x:2, z:2}, item:{x:1, z:2}}",
            ),
        ],
    );
}

#[test]
fn aliases_of_aliases_stay_small() {
    let levels = (1..60).map(|level| format!("l{level}: &l{level} {{a: *l{0}, b: *l{0}}}\n", level - 1));
    let text = format!("l0: &l0 1\n{}", levels.collect::<String>());
    assert_eq!(as_text("d.yaml", &text).matches("'a':").count(), 59);
    let copies = format!("l: &l [{}]\n{}", "1,".repeat(2000), "k: *l\n".repeat(2000));
    let error = convert("d.yaml", &copies, &Options::default(), Format::Text).unwrap_err();
    assert!(error.to_string().contains("aliases expand past the limit"));
}

#[test]
fn deep_nesting_is_read() {
    let flow = format!("{}1{}", "[".repeat(10_001), "]".repeat(10_001));
    assert_eq!(as_text("d.yaml", &flow), as_text("d.json", &flow));
    assert_eq!(as_text("d.yaml", &format!("{}1", "- ".repeat(10_001))), as_text("d.json", &flow));
}

#[test]
fn faults_are_placed() {
    check_errors(
        "d.yaml",
        &[
            ("é: 1\nb: *gone", "2:4: "),
            ("a: 1\n[k]: 2", "2:1: expected a key that is a scalar"),
            ("a: 1\n<<: 2", "2:1: expected a mapping"),
            ("a: b: c", "1:5: "),
        ],
    );
}
