//! What transcripts cannot show: pipes, sessions and help.

use std::io::{BufRead, BufReader};

use super::Scratch;

#[test]
fn data_comes_from_standard_input() {
    let ran = Scratch::new(&[]).run("query -e 'sum {x where x in db/n}' --db -", r#"{"n":[1,2.5]}"#);
    assert_eq!((ran.status, &*ran.out), (0, "Result = \"3.5\"\n"));
}

#[test]
fn a_closed_pipe_ends_a_command_quietly() {
    let numbers: Vec<_> = (0..30_000).collect();
    let scratch = Scratch::new(&[("many.json", &format!("{numbers:?}"))]);
    for arguments in ["convert many.json", "query -e db --db many.json", "watch -e 'db = {}' --db many.json"] {
        let mut child = scratch.spawn(arguments);
        BufReader::new(child.stdout.take().unwrap()).read_line(&mut String::new()).unwrap();
        let output = child.wait_with_output().unwrap();
        assert_eq!((output.status.code(), &*output.stderr), (Some(0), &b""[..]), "{arguments}");
    }
}

#[test]
fn a_session_keeps_its_library_joins_lines_and_outlives_errors() {
    let input = "library add set constant six =\n count(db);\n-- a remark\nnothing\n{'n':\n six}\n;\nexit;\nsix\n";
    let ran = Scratch::new(&[]).run("repl --db examples/services.wdb", input);
    assert_eq!((ran.status, &*ran.out), (0, "Result = {'n':\"6\"}\n"));
    assert_eq!(ran.errors.matches("error").count(), 1, "{}", ran.errors);
    assert!(ran.errors.contains("<repl>:1:1"), "{}", ran.errors);
}

#[test]
fn a_session_reports_a_command_that_its_input_cuts_short() {
    assert!(Scratch::new(&[]).run("repl", "{'a':").errors.starts_with("error"));
}

#[test]
fn what_is_converted_reads_back_equal() {
    let scratch = Scratch::new(&[]);
    for (format, file) in [("text", "copy.wdb"), ("json", "copy.json"), ("xml", "copy.xml")] {
        scratch.write(file, scratch.output(&format!("convert examples/services.wdb --format {format}")));
        assert_eq!(scratch.output(&format!("query -e 'a = b' --db a={file} --db b=examples/services.wdb")), "true\n");
    }
}

#[test]
fn every_command_has_an_example_a_man_page_and_completion() {
    let scratch = Scratch::new(&[]);
    let (help, completion) = (scratch.output("--help"), scratch.output("completions bash"));
    scratch.output("man --dir man");
    let listing = help.lines().skip_while(|line| *line != "Commands:").skip(1).take_while(|line| !line.is_empty());
    let names = listing.filter_map(|line| line.strip_prefix("  ")?.split(' ').next());
    let names: Vec<_> = names.filter(|name| !["", "help"].contains(name)).collect();
    assert!(names.contains(&"watch"));
    for name in names {
        let help = scratch.output(&format!("{name} --help"));
        assert!(
            help.split_once("Example").is_some_and(|(_, rest)| rest.contains(&format!("hyperset {name}"))),
            "{name}"
        );
        assert!(scratch.path(&format!("man/hyperset-{name}.1")).exists(), "{name}");
        assert!(completion.contains(&format!("hyperset,{name})")), "{name}");
    }
}
