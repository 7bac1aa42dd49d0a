//! The examples of the README and the manual give what the pages say. `UPDATE_EXPECT=1 cargo test manual` rewrites them.
//!
//! | block | what is done with it |
//! | --- | --- |
//! | `console` | each `$` command is run by bash, in one scratch folder for the page, and is followed by what it prints |
//! | `delta`, `unql`, `xcerpt` | the query is run with the options after the block's name, and its last comment is the result |
//! | `sh` | a `hyperset watch` is run up to its first line. The others install, build or measure, so `hyperset` is only asked whether it knows their options |

use std::fs;
use std::io::{BufRead, BufReader};
use std::net::TcpListener;
use std::path::{Path, PathBuf};
use std::process::{Child, Command, Stdio};

use crate::commands::Scratch;

const SERVICES: &str = "--db examples/services.wdb";
/// How the pages write the address of a server, which here gets a free port.
const ADDRESSES: [&str; 2] = ["127.0.0.1:7340", "localhost:7340"];
/// The addresses of a cluster, which get free ports too.
const HOSTS: [&str; 2] = ["127.0.0.1:7350", "127.0.0.1:7351"];

fn root() -> &'static Path {
    Path::new(env!("CARGO_MANIFEST_DIR"))
}

fn pages() -> Vec<PathBuf> {
    let files = fs::read_dir(root().join("docs")).unwrap().map(|entry| entry.unwrap().path());
    files.filter(|path| path.extension().is_some_and(|it| it == "md")).chain([root().join("README.md")]).collect()
}

/// A reader who follows one page.
struct Reader {
    scratch: Scratch,
    folder: PathBuf,
    server: Option<(Child, String)>,
    /// The other commands that were started with `&`.
    jobs: Vec<Child>,
}

impl Reader {
    fn new() -> Reader {
        let scratch = Scratch::new(&[]);
        Reader { folder: scratch.path("").canonicalize().unwrap(), scratch, server: None, jobs: Vec::new() }
    }

    fn shell(&self, script: &str) -> Command {
        let binaries = Path::new(env!("CARGO_BIN_EXE_hyperset")).parent().unwrap();
        let path = format!("{}:{}", binaries.display(), std::env::var("PATH").unwrap());
        let mut shell = Command::new("bash");
        shell.args(["-c", &format!("exec 2>&1; {script}")]).current_dir(&self.folder).env("PATH", path);
        shell
            .env("HOME", self.scratch.path(""))
            .env_remove("HYPERSET_TOKEN")
            .stdin(Stdio::null())
            .stdout(Stdio::piped());
        shell
    }

    /// What a command prints, with the scratch folder as `/home/me`.
    fn run(&mut self, command: &str) -> String {
        if let Some(folder) = command.strip_prefix("cd ") {
            self.folder.push(folder);
            return String::new();
        }
        if command.starts_with("hyperset serve ") {
            return self.serve(&command.trim_end_matches(" &").replace(" /tmp/", " ~/"));
        }
        if let Some(job) = command.strip_suffix(" &") {
            self.jobs.push(self.shell(&format!("exec {job}")).spawn().unwrap());
            return String::new();
        }
        let mut command = command.to_owned();
        for (written, free) in HOSTS.map(|host| (host, TcpListener::bind("127.0.0.1:0").unwrap())) {
            command = command.replace(written, &free.local_addr().unwrap().to_string());
        }
        for written in ADDRESSES {
            if command.contains(written) {
                command = command.replace(written, &self.server.as_ref().expect("the page has started a server").1);
            }
        }
        let printed = String::from_utf8(self.shell(&command).output().unwrap().stdout).unwrap();
        let printed = printed.replace(self.scratch.path("").canonicalize().unwrap().to_str().unwrap(), "/home/me");
        printed.lines().map(|line| line.trim_end().to_owned() + "\n").collect()
    }

    fn serve(&mut self, command: &str) -> String {
        self.stop();
        let mut server = self.shell(&format!("exec {command} --listen 127.0.0.1:0")).spawn().unwrap();
        let mut line = String::new();
        BufReader::new(server.stdout.as_mut().unwrap()).read_line(&mut line).unwrap();
        let address = line.trim_end().strip_prefix("listening on http://").map(String::from);
        self.server = Some((server, address.clone().unwrap_or_default()));
        line.replace(&address.unwrap_or_else(|| panic!("{command}: {line}")), ADDRESSES[0])
    }

    fn stop(&mut self) {
        for mut child in self.server.take().map(|(server, _)| server).into_iter().chain(self.jobs.drain(..)) {
            let _ = child.kill();
            let _ = child.wait();
        }
    }

    /// A command goes on after a line that ends in `\` or `|`.
    fn transcript(&mut self, block: &str) -> String {
        let (mut transcript, mut command) = (String::new(), String::new());
        for line in block.split_inclusive('\n') {
            if command.is_empty() && !line.starts_with("$ ") {
                continue;
            }
            command += line;
            if !line.trim_end().ends_with(['\\', '|']) {
                transcript += &(command.clone() + &self.run(command[2..].trim_end()));
                command.clear();
            }
        }
        transcript
    }

    fn result(&self, query: &str, language: &str, options: &str) -> String {
        self.scratch.write("query", query);
        self.scratch.output(&format!("query query --expand --lang {language} {options}"))
    }

    fn answered(&self, block: &str, language: &str, options: &str) -> String {
        let lines: Vec<_> = block.split_inclusive('\n').collect();
        let query = lines[..=lines.iter().rposition(|line| !line.starts_with("--")).expect("a query")].concat();
        let result = self.result(&query, language, options);
        result.lines().fold(query, |block, line| format!("{block}-- {line}\n"))
    }

    fn try_out(&self, block: &str) {
        for line in block.replace("\\\n", " ").lines().filter_map(|line| line.strip_prefix("hyperset ")) {
            if let Some(arguments) = line.strip_prefix("watch ") {
                assert!(self.scratch.watch(arguments).next().starts_with("0: +"), "{line}");
            }
            let words = shlex::split(line).expect("the quotes match");
            let own = words.iter().map(String::as_str).take_while(|word| !["|", ">", "&"].contains(word));
            self.scratch.output(&shlex::try_join(own.chain(["--help"])).unwrap());
        }
    }

    /// A fenced block as it should be.
    fn block(&mut self, fenced: &str) -> String {
        let (heading, block) = fenced.split_once('\n').expect("a fence has a line of its own");
        let block = match heading.split_once(' ').unwrap_or((heading, SERVICES)) {
            ("console", _) => self.transcript(block),
            (language @ ("delta" | "unql" | "xcerpt"), options) => self.answered(block, language, options),
            (kind, _) => {
                if kind == "sh" {
                    self.try_out(block);
                }
                block.to_owned()
            }
        };
        format!("{heading}\n{block}")
    }
}

impl Drop for Reader {
    fn drop(&mut self) {
        self.stop();
    }
}

fn check_examples(path: &Path) {
    let (page, mut reader) = (fs::read_to_string(path).unwrap(), Reader::new());
    let parts = page.split("```").enumerate();
    let parts: Vec<_> = parts.map(|(at, part)| if at % 2 == 1 { reader.block(part) } else { part.into() }).collect();
    expect_test::expect_file![path].assert_eq(&parts.join("```"));
}

#[test]
fn each_example_prints_what_its_page_says() {
    let pages = pages();
    std::thread::scope(|scope| pages.iter().for_each(|path| _ = scope.spawn(|| check_examples(path))));
}

#[test]
fn each_link_leads_to_a_file() {
    for path in pages() {
        let page = fs::read_to_string(&path).unwrap();
        let prose = page.split("```").step_by(2).flat_map(|text| text.split('`').step_by(2));
        let links = prose.flat_map(|text| text.split("](").skip(1)).filter_map(|rest| rest.split([')', '#']).next());
        for link in links.filter(|link| !link.contains("://")) {
            assert!(path.with_file_name(link).exists(), "{} links to {link}", path.display());
        }
    }
}

#[test]
fn the_help_of_each_command_has_an_example() {
    let scratch = Scratch::new(&[]);
    let help = scratch.output("--help");
    let listed = help.split_once("Commands:\n").unwrap().1.lines().take_while(|line| !line.is_empty());
    let names = listed.filter_map(|line| line.strip_prefix("  ")?.split(' ').next());
    let names: Vec<_> = names.filter(|name| !["", "help"].contains(name)).collect();
    assert!(names.contains(&"query"));
    for name in names {
        let help = scratch.output(&format!("{name} --help"));
        let examples = help.split_once("\nExample").map_or("", |(_, examples)| examples);
        assert!(examples.contains(&format!("hyperset {name}")), "{name}");
    }
}

#[test]
fn all_languages_give_the_same_five_answers() {
    let (page, reader) = (fs::read_to_string(root().join("docs/languages.md")).unwrap(), Reader::new());
    let rows: Vec<_> = page.lines().filter_map(|line| line.split_once("? | `")?.1.strip_suffix("` |")).collect();
    assert_eq!(rows.len(), 5);
    for row in rows {
        let queries = row.split("` | `").zip(["delta", "unql", "xcerpt"]);
        let answers: Vec<_> = queries.map(|(query, language)| reader.result(query, language, SERVICES)).collect();
        assert_eq!(answers, [answers[0].as_str(); 3], "{row}");
        assert_ne!(answers[0], "Result = {}\n");
    }
}
