//! Strong bisimulation of each `.aut` or `.aut.gz` file in the folders of `HYPERSET_AUT`, a list like `PATH`.
//!
//! Reading is left out. Both sides get the states that the initial one reaches, and must find as many classes. A file
//! with `left` and `right` halves is also timed as the query that compares them.

use std::collections::HashMap;
use std::fs::{self, File};
use std::io::Read;
use std::path::{Path, PathBuf};

use hyperset_benches::{Ledger, database, timed};
use merc_lts::{LabelIndex, LabelledTransitionSystem, StateIndex, TransitionLabel};
use merc_reduction::strong_bisim_sigref;
use merc_utilities::Timing;

/// The reachable part of a system, with the initial state as 0.
struct System {
    states: usize,
    /// The first is merc's silent label, which no transition gets.
    labels: Vec<String>,
    transitions: Vec<[usize; 3]>,
}

impl System {
    fn read(path: &Path) -> Option<System> {
        let (mut file, mut text) = (File::open(path).ok()?, String::new());
        if path.extension()? == "gz" {
            flate2::read::GzDecoder::new(file).read_to_string(&mut text).ok()?;
        } else {
            file.read_to_string(&mut text).ok()?;
        }
        let mut lines = text.lines().filter(|line| !line.trim().is_empty()).map(fields);
        let (initial, _, states) = lines.next()??;
        let (mut labels, mut successors) = (HashMap::new(), vec![Vec::new(); states]);
        for line in lines {
            let ((from, label, to), next) = (line?, labels.len() + 1);
            successors.get_mut(from)?.push((*labels.entry(label).or_insert(next), to));
        }
        let labels = [String::tau_label()].into_iter().chain((0..labels.len()).map(|index| format!("l{index}")));
        Some(System::reachable(initial, &successors, labels.collect()))
    }

    /// Keeps the states in the order of the file.
    fn reachable(initial: usize, successors: &[Vec<(usize, usize)>], labels: Vec<String>) -> System {
        let (mut seen, mut waiting) = (vec![false; successors.len()], vec![initial]);
        while let Some(state) = waiting.pop() {
            if !std::mem::replace(&mut seen[state], true) {
                waiting.extend(successors[state].iter().map(|step| step.1));
            }
        }
        let others = (0..seen.len()).filter(|&state| seen[state] && state != initial);
        let kept: Vec<_> = [initial].into_iter().chain(others).collect();
        let numbers: &HashMap<_, _> = &kept.iter().copied().zip(0..).collect();
        let from = |state: &usize| {
            successors[*state].iter().map(|(label, to)| [numbers[state], *label, numbers[to]]).collect::<Vec<_>>()
        };
        System { states: kept.len(), labels, transitions: kept.iter().flat_map(from).collect() }
    }

    fn for_merc(&self) -> LabelledTransitionSystem<String> {
        let typed =
            |&[from, label, to]: &[usize; 3]| (StateIndex::new(from), LabelIndex::new(label), StateIndex::new(to));
        let transitions = || self.transitions.iter().map(typed);
        LabelledTransitionSystem::new(StateIndex::new(0), Some(self.states), transitions, self.labels.clone())
    }
}

/// The header and each transition have the form `(number, text, number)`.
fn fields(line: &str) -> Option<(usize, &str, usize)> {
    let (first, rest) = line.split_once('(')?.1.trim_end().strip_suffix(')')?.split_once(',')?;
    let (middle, last) = rest.rsplit_once(',')?;
    Some((first.trim().parse().ok()?, middle.trim().trim_matches('"'), last.trim().parse().ok()?))
}

fn files() -> Vec<PathBuf> {
    let folders = std::env::var_os("HYPERSET_AUT").expect("HYPERSET_AUT names folders with .aut files");
    let entries = std::env::split_paths(&folders).flat_map(|folder| fs::read_dir(folder).expect("a folder"));
    let mut files: Vec<_> = entries.map(|entry| entry.expect("the folder can be read").path()).collect();
    files.retain(|file| [".aut", ".aut.gz"].iter().any(|end| file.to_string_lossy().ends_with(end)));
    files.sort();
    files
}

fn main() {
    let (mut ledger, mut ratios) = (Ledger::from_arguments(), Vec::new());
    for file in files() {
        let name = file.file_name().unwrap_or_default().to_string_lossy();
        let mut database = database(1, false);
        database.open("db", &file.to_string_lossy()).expect("hyperset reads the file");
        let classes = database.census("db").expect("it is open").classes;

        ledger.measure(
            [&name, "merc"],
            || System::read(&file).expect("the file is well-formed"),
            |system| {
                let system = system.for_merc();
                let ((_, partition), time) = timed(|| strong_bisim_sigref(system, &Timing::new()));
                assert_eq!(partition.num_of_blocks(), classes, "the classes of {name}");
                vec![time]
            },
        );
        ledger.measure([&name, "hyperset"], || (), |()| vec![timed(|| database.census("db")).1]);
        ratios.push([format!("{name}/hyperset"), format!("{name}/merc")]);

        let mut prepare = |text| database.prepare(text).expect("the query is sound");
        let [has_halves, halves] = ["exists l:_ in db . l = 'left'", "db.left = db.right"].map(&mut prepare);
        let truth = |query| database.query(query).expect("the query runs").truth();
        if truth(&has_halves) == Some(true) {
            ledger.measure([&name, "query"], || (), |()| vec![timed(|| truth(&halves)).1]);
            ratios.push([format!("{name}/query"), format!("{name}/merc")]);
        }
    }
    ratios.iter().for_each(|[above, below]| ledger.ratio(above, below));
}
