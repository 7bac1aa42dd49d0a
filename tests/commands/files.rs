//! `watch` on files, in each way that files are saved.

use std::fs;
use std::io::{BufRead, BufReader, Write};
use std::net::TcpListener;
use std::sync::{Arc, Mutex};

use super::{Scratch, Watching};

fn value(atom: &str) -> String {
    format!(r#"{{"v":"{atom}"}}"#)
}

/// Watches `db//v`, which starts as the atoms in `first`.
fn start(scratch: &Scratch, options: &str, first: &str) -> Watching {
    let watch = scratch.watch(&format!("-e db//v {options}"));
    assert_eq!(watch.next(), format!("0: {first}"));
    watch
}

/// Saves `data/d.json` twice, since a watch can be lost with the first file.
fn check_saving(save: impl Fn(&Scratch, &str)) {
    for options in ["", "--poll 0.05"] {
        let scratch = Scratch::new(&[]);
        scratch.write("data/d.json", value("a"));
        let watch = start(&scratch, &format!("--db data/d.json {options}"), "+a");
        for (atom, expected) in [("b", "1: +b -a"), ("c", "2: +c -b")] {
            save(&scratch, atom);
            assert_eq!(past_errors(&watch), expected, "{options}");
        }
    }
}

/// The next line that is no error. A save that stalls half way is rightly reported.
fn past_errors(watch: &Watching) -> String {
    std::iter::repeat_with(|| watch.next()).find(|line| !line.starts_with("error")).unwrap()
}

#[test]
fn written_in_place() {
    check_saving(|scratch, atom| scratch.write("data/d.json", value(atom)));
}

#[test]
fn saved_by_rename() {
    check_saving(|scratch, atom| {
        scratch.write("data/.d.json.swap", value(atom));
        fs::rename(scratch.path("data/.d.json.swap"), scratch.path("data/d.json")).unwrap();
    });
}

#[test]
fn deleted_and_made_again() {
    check_saving(|scratch, atom| {
        fs::remove_file(scratch.path("data/d.json")).unwrap();
        scratch.write("data/d.json", value(atom));
    });
}

#[test]
fn folder_deleted_and_made_again() {
    check_saving(|scratch, atom| {
        fs::remove_dir_all(scratch.path("data")).unwrap();
        scratch.write("data/d.json", value(atom));
    });
}

#[test]
fn rewritten_with_its_old_size_and_time() {
    check_saving(|scratch, atom| {
        let mut file = fs::OpenOptions::new().write(true).open(scratch.path("data/d.json")).unwrap();
        let time = file.metadata().unwrap().modified().unwrap();
        file.write_all(value(atom).as_bytes()).unwrap();
        file.set_modified(time).unwrap();
    });
}

#[cfg(unix)]
#[test]
fn symbolic_link_swapped() {
    for (link, suffix) in [("data/d.json", "/d.json"), ("data", "")] {
        check_saving(|scratch, atom| {
            scratch.write(&format!("{atom}/d.json"), value(atom));
            std::os::unix::fs::symlink(scratch.path(&format!("{atom}{suffix}")), scratch.path("link")).unwrap();
            if !scratch.path(link).is_symlink() {
                fs::rename(scratch.path(link), scratch.path("old")).unwrap();
            }
            fs::rename(scratch.path("link"), scratch.path(link)).unwrap();
        });
    }
}

#[cfg(unix)]
#[test]
fn written_behind_a_symbolic_link() {
    let scratch = Scratch::new(&[("elsewhere/real.json", &value("a"))]);
    std::os::unix::fs::symlink("elsewhere/real.json", scratch.path("d.json")).unwrap();
    let watch = start(&scratch, "--db d.json", "+a");
    scratch.write("elsewhere/real.json", value("b"));
    assert_eq!(watch.next(), "1: +b -a");
}

#[cfg(target_os = "linux")]
#[test]
fn truncated_and_then_written_in_pieces() {
    let scratch = Scratch::new(&[("d.jsonl", &format!("{}\n{}\n", value("a"), value("b")))]);
    let watch = start(&scratch, "--db d.jsonl", "+a +b");
    // Every state on the way is a good file, and none of them may show.
    let mut file = fs::File::create(scratch.path("d.jsonl")).unwrap();
    for atom in ["a", "b", "c"] {
        std::thread::sleep(std::time::Duration::from_millis(60));
        writeln!(file, "{}", value(atom)).unwrap();
    }
    drop(file);
    assert_eq!(watch.next(), "1: +c");
}

#[test]
fn many_files_at_once() {
    let scratch = Scratch::new(&[]);
    let write_all =
        |folder: &str, atom| (0..30).for_each(|file| scratch.write(&format!("{folder}/{file}.json"), value(atom)));
    write_all("data", "a");
    write_all("next", "b");
    let watch = start(&scratch, "--db data", "+a");
    for file in 0..30 {
        fs::remove_file(scratch.path(&format!("data/{file}.json"))).unwrap();
        fs::rename(scratch.path(&format!("next/{file}.json")), scratch.path(&format!("data/{file}.json"))).unwrap();
    }
    // One revision, unless this process was held up half way.
    let first = watch.next();
    assert!(first == "1: +b -a" || (first == "1: +b" && watch.next().ends_with("-a")), "{first}");
}

#[test]
fn a_broken_or_missing_file_keeps_the_last_good_state() {
    let scratch = Scratch::new(&[("d.json", &value("a"))]);
    let watch = start(&scratch, "--db d.json", "+a");
    scratch.write("d.json", "{\"v\":");
    assert!(watch.next().starts_with("error: d.json:1:"));
    scratch.write("d.json", value("a"));
    assert_eq!(watch.next(), "1:");
    fs::remove_file(scratch.path("d.json")).unwrap();
    assert_eq!(watch.next(), "error: cannot read d.json: there is no such file");
    scratch.write("d.json", value("b"));
    assert_eq!(watch.next(), "2: +b -a");
}

#[test]
fn a_changed_link_brings_in_a_file() {
    let link = |file| format!(r#"{{"to":{{"$ref":"{file}"}}}}"#);
    let scratch = Scratch::new(&[("d.json", &link("a.json")), ("a.json", &value("a")), ("sub/b.json", &value("b"))]);
    let watch = start(&scratch, "--db d.json", "+a");
    scratch.write("d.json", link("sub/b.json"));
    assert_eq!(watch.next(), "1: +b -a");
    scratch.write("a.json", "no longer watched");
    scratch.write("sub/b.json", value("c"));
    assert_eq!(watch.next(), "2: +c -b");
    scratch.write("d.json", link("later/d.json"));
    assert_eq!(watch.next(), "3: -c");
    scratch.write("later/d.json", value("d"));
    assert_eq!(watch.next(), "4: +d");
}

#[test]
fn a_changed_dtd() {
    let document = "<!DOCTYPE r SYSTEM 'r.dtd'><r><v>&word;</v></r>";
    let scratch = Scratch::new(&[("d.xml", document), ("r.dtd", "<!ENTITY word 'a'>")]);
    let watch = scratch.watch("-e 'db.r.v = \"b\"' --db d.xml");
    assert_eq!(watch.next(), "0: false");
    scratch.write("r.dtd", "<!ENTITY word 'b'>");
    assert_eq!(watch.next(), "1: true");
}

#[test]
fn files_come_and_go_in_a_folder() {
    let scratch = Scratch::new(&[("data/a.json", &value("a")), ("new/b.json", &value("b"))]);
    let watch = start(&scratch, "--db data", "+a");
    fs::rename(scratch.path("new"), scratch.path("data/new")).unwrap();
    assert_eq!(watch.next(), "1: +b");
    scratch.write("data/new/c.json", value("c"));
    assert_eq!(watch.next(), "2: +c");
    fs::remove_file(scratch.path("data/a.json")).unwrap();
    assert_eq!(watch.next(), "3: -a");
}

#[test]
fn a_record_inserted_at_the_top_changes_only_its_own_edges() {
    let records = |numbers: std::ops::Range<u32>| {
        format!("[{}]", numbers.map(|it| format!(r#"{{"v":{it},"w":"x"}}"#)).collect::<Vec<_>>().join(","))
    };
    let scratch = Scratch::new(&[("d.json", &records(1..200))]);
    let watch = scratch.watch("-e db --db d.json");
    watch.next();
    scratch.write("d.json", records(0..200));
    assert_eq!(watch.next(), "1: +0 +x +{}");
}

#[test]
fn updates_stay_in_force_over_a_file_that_is_read_again() {
    let scratch = Scratch::new(&[("d.wdb", "top = { v:\"a\", v:\"b\" }")]);
    let mut watch = start(&scratch, "--db d.wdb --updates -", "+a +b");
    watch.send(r#"{"delete":[{"set":"top","label":"v","atom":"a"}],"insert":[{"set":"top","label":"v","atom":"u"}]}"#);
    assert_eq!(watch.next(), "1: +u -a");
    scratch.write("d.wdb", "top = { v:\"a\", v:\"c\" }");
    assert_eq!(watch.next(), "2: +c -b");
}

#[test]
fn a_file_that_an_update_brings_in_is_watched() {
    let scratch = Scratch::new(&[("d.wdb", "top = { v:\"a\" }"), ("other.wdb", "x = { v:\"b\" }")]);
    let mut watch = start(&scratch, "--db d.wdb --updates -", "+a");
    let other = scratch.path("other.wdb");
    watch.send(&format!(r#"{{"insert":[{{"set":"top","label":"to","ref":"file://{}#x"}}]}}"#, other.display()));
    assert_eq!(watch.next(), "1: +b");
    scratch.write("other.wdb", "x = { v:\"c\" }");
    assert_eq!(watch.next(), "2: +c -b");
}

#[test]
fn a_url_is_polled() {
    let (listener, body) = (TcpListener::bind("127.0.0.1:0").unwrap(), Arc::new(Mutex::new(value("a"))));
    let (address, served) = (listener.local_addr().unwrap(), body.clone());
    std::thread::spawn(move || {
        for mut client in listener.incoming().flatten() {
            BufReader::new(&client).lines().map_while(Result::ok).take_while(|line| !line.is_empty()).for_each(drop);
            let body = served.lock().unwrap().clone();
            let _ =
                write!(client, "HTTP/1.1 200 OK\r\nConnection: close\r\nContent-Length: {}\r\n\r\n{body}", body.len());
        }
    });
    let scratch = Scratch::new(&[]);
    let watch = start(&scratch, &format!("--db http://{address}/d.json --poll 0.02"), "+a");
    *body.lock().unwrap() = "{".into();
    assert!(watch.next().starts_with("error: http://"));
    *body.lock().unwrap() = value("b");
    assert_eq!(watch.next(), "1: +b -a");
}

#[cfg(target_os = "linux")]
#[test]
fn a_file_that_is_still_open_counts_only_where_it_has_grown_by_whole_lines() {
    let scratch = Scratch::new(&[("d.csv", "v\na\nb\n"), ("other.json", "{}")]);
    let watch = start(&scratch, "--db d.csv --db other=other.json", "+a +b");
    let mut log = fs::OpenOptions::new().append(true).open(scratch.path("d.csv")).unwrap();
    log.write_all(b"c\nhal").unwrap();
    assert_eq!(watch.next(), "1: +c");
    log.write_all(b"f\nlast").unwrap();
    assert_eq!(watch.next(), "2: +half");
    drop(log);
    assert_eq!(watch.next(), "3: +last");

    let mut rewriter = fs::File::create(scratch.path("d.csv")).unwrap();
    rewriter.write_all(b"v\nx\n").unwrap();
    // The revision of another file shows that the wait for the writer is over, and that its rows were not taken.
    scratch.write("other.json", "[1]");
    assert_eq!(watch.next(), "4:");
    rewriter.write_all(b"a\n").unwrap();
    drop(rewriter);
    assert_eq!(watch.next(), "5: +x -b -c -half -last");
}
