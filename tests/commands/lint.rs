//! `hyperset lint`.

use std::io::{BufRead, BufReader};

use serde_json::{Value, json};

use super::Scratch;

/// Equal sets stand in three places, and only two of them are asked about.
const PODS: &str = "spare: {image: web}\npods:\n  - {image: web}\n  - {image: 'db:1'}\njobs:\n  - {image: web}\n";

fn lint(checks: &str, options: &str) -> (i32, String) {
    let scratch = Scratch::new(&[("d.yaml", PODS), ("checks", checks)]);
    let ran = scratch.run(&format!("lint checks --db d.yaml {options}"), "");
    assert_eq!(ran.errors, "");
    (ran.status, ran.out)
}

#[test]
fn a_finding_stands_wherever_its_set_was_found() {
    for binders in ["i in db/(pods|jobs)/image", "p in Running(db), i in p/image", "Image(i)", "Pod(p), i in p/image"] {
        let checks = format!(
            "library add set query Running (set all) be (all/pods U all/jobs);
             rule Pod(p) :- p in Running(db); rule Image(i) :- Pod(p), i in p/image;
             assert forall {binders} . i matches ':' else concat(i, \" has no tag\");"
        );
        assert_eq!(
            lint(&checks, ""),
            (1, "d.yaml:3:13: web has no tag\nd.yaml:6:13: web has no tag\n".into()),
            "{binders}"
        );
    }
}

#[test]
fn other_findings_stand_at_the_assertion() {
    assert_eq!(lint("assert count(db/pods) = 2;", ""), (0, String::new()));
    let checks = "assert false;\nassert forall x in {'a':concat(db.spare.image, \"!\")} . false else x;";
    assert_eq!(lint(checks, ""), (1, "checks:1:1: assert false\nchecks:2:1: web!\n".into()));
}

#[test]
fn findings_print_as_json_lines_and_sarif() {
    let checks = "assert forall p in db/jobs . false else \"no jobs\";";
    let parsed = |format| lint(checks, &format!("--format {format}")).1.parse::<Value>().unwrap();
    assert_eq!(parsed("jsonl"), json!({"file": "d.yaml", "line": 6, "column": 5, "message": "no jobs"}));
    let sarif = parsed("sarif");
    let result = &sarif["runs"][0]["results"][0];
    let place = &result["locations"][0]["physicalLocation"];
    assert_eq!((&sarif["version"], &result["message"]["text"]), (&json!("2.1.0"), &json!("no jobs")));
    assert_eq!((&place["artifactLocation"]["uri"], &place["region"]["startLine"]), (&json!("d.yaml"), &json!(6)));
}

#[test]
fn watching_follows_a_finding_that_only_moves() {
    let scratch = Scratch::new(&[("d.yaml", PODS), ("checks", "assert forall p in db/jobs . false else \"no jobs\";")]);
    let mut child = scratch.spawn("lint checks --db d.yaml --watch");
    let (sender, lines) = std::sync::mpsc::channel();
    let out = BufReader::new(child.stdout.take().unwrap());
    std::thread::spawn(move || {
        out.lines().map(Result::unwrap).filter(|it| it.contains("no jobs")).try_for_each(|it| sender.send(it))
    });
    let first = lines.recv_timeout(super::HANG);
    scratch.write("d.yaml", format!("# a comment\n{PODS}"));
    let second = lines.recv_timeout(super::HANG);
    child.kill().unwrap();
    child.wait().unwrap();
    assert_eq!([first.unwrap(), second.unwrap()], ["d.yaml:6:5: no jobs", "d.yaml:7:5: no jobs"]);
}
