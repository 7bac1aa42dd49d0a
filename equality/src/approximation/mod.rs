//! What one file alone says about the equality of its named sets.
//!
//! Every fact holds whatever the files that it links to contain, so it goes stale only with its own file.

mod read;
mod write;

use std::collections::{BTreeMap, BTreeSet};

use foldhash::HashMap;
use hyperset_wdb::{Location, Options, Parsing, Store};

use crate::Error;
use crate::game::Game;
use crate::quotient::{Quotient, Vertex};

/// The most names for which an approximation lists every pair, unless it is asked to.
pub const PAIR_FORM_NAMES: usize = 200;
const VERSION: &str = "1";
const SUFFIX: &str = ".approximation.xml";

/// How an approximation is written.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Form {
    /// One fact for each pair of names.
    Pairs,
    /// The names class by class.
    Compact,
}

/// The lower and upper approximations of equality among the simple names of a file.
#[derive(Debug, Default)]
pub struct Approximation {
    /// The digest of the file, and the options that it was read with.
    digest: String,
    reading: String,
    /// The class of each name in the lower approximation.
    classes: BTreeMap<String, u32>,
    /// The classes that reach no other file. Any two of them differ.
    closed: BTreeSet<u32>,
    /// The other pairs of classes that differ, the lesser first.
    apart: BTreeSet<[u32; 2]>,
    is_cut: bool,
}

impl Approximation {
    /// Reads one file, and none that it links to. The location is that of the file.
    pub fn compute(name: &str, options: Options, parsing: Parsing) -> Result<(Location, Approximation), Error> {
        let refuse = |reason| Err(Error::NotOneFile { name: name.into(), reason });
        let (location, fragment) = Store::split_name(name, None)?;
        match &location {
            _ if !fragment.is_empty() => return refuse("an approximation covers a whole file; leave out the `#` part"),
            Location::Path(path) if path.is_dir() => return refuse("it is a directory"),
            _ => {}
        }
        let mut store = Store::with_parsing(Options { lazy: true, ..options }, parsing);
        store.resolve(name, None)?;
        Ok((location.clone(), Approximation::of_loaded(&store, &location)))
    }

    fn of_loaded(store: &Store, location: &Location) -> Approximation {
        let prefix = format!("{}#", location.url());
        let named = store.graph().sets().filter(|&set| !store.is_pending(set));
        let sets: BTreeMap<String, _> =
            named.filter_map(|set| Some((store.name(set)?.strip_prefix(&prefix)?.into(), set))).collect();
        let quotient = Quotient::new(store, &sets.values().copied().collect::<Vec<_>>());
        // The roots of a quotient have its first numbers.
        let classes: BTreeMap<_, _> = sets.into_iter().map(|(name, set)| (name, quotient.vertex(set))).collect();
        let count = classes.values().max().map_or(0, |last| last + 1);
        let (open, closed): (Vec<Vertex>, Vec<Vertex>) = (0..count).partition(|&class| quotient.is_open(class));
        let questions =
            open.iter().enumerate().flat_map(|(at, &a)| open[..at].iter().chain(&closed).map(move |&b| (a, b)));
        let game = Game::play(&quotient, questions, |_, _| 0);
        Approximation {
            digest: store.digest(location).unwrap_or_default(),
            reading: reading(store),
            classes,
            apart: game.refuted().filter(|&[_, greater]| greater < count).collect(),
            closed: closed.into_iter().collect(),
            is_cut: game.is_cut(),
        }
    }

    /// Where the approximation of a file lies: beside it, with `.approximation.xml` for its extension.
    pub fn location(source: &Location) -> Option<Location> {
        let renamed = |name: &str| {
            let name = name.strip_suffix(".gz").unwrap_or(name);
            format!("{}{SUFFIX}", name.rsplit_once('.').map_or(name, |(stem, _)| stem))
        };
        match source {
            Location::Path(path) => Some(Location::Path(path.with_file_name(renamed(path.file_name()?.to_str()?)))),
            Location::Url(url) if !url.contains('?') => {
                url.rsplit_once('/').map(|(folder, name)| Location::Url(format!("{folder}/{}", renamed(name))))
            }
            Location::Url(_) | Location::Stdin => None,
        }
    }

    /// The approximation beside a file, if there is a well-formed one for the options of this store. It may still be
    /// stale: see [`is_of`](Self::is_of).
    pub fn beside(source: &Location, store: &Store) -> Option<Approximation> {
        let bytes = store.read_bytes(&Approximation::location(source)?)?;
        Approximation::parse(std::str::from_utf8(&bytes).ok()?).filter(|it| it.reading == reading(store))
    }

    /// Whether it was made from the file as it is now. If the store has not loaded the file, its bytes are read for
    /// that, but not parsed.
    pub fn is_of(&self, source: &Location, store: &Store) -> bool {
        store.digest(source).is_some_and(|digest| digest == self.digest)
    }

    /// Whether the sets with two simple names are equal, if that is known.
    pub fn fact(&self, a: &str, b: &str) -> Option<bool> {
        self.class_fact(*self.classes.get(a)?, *self.classes.get(b)?)
    }

    fn class_fact(&self, a: u32, b: u32) -> Option<bool> {
        let are_closed = self.closed.contains(&a) && self.closed.contains(&b);
        (a == b || are_closed || self.apart.contains(&[a.min(b), a.max(b)])).then_some(a == b)
    }

    /// How many names it covers.
    pub fn name_count(&self) -> usize {
        self.classes.len()
    }

    /// How many pairs of names are known to be equal, are known to differ, and are left open.
    pub fn pair_counts(&self) -> [u64; 3] {
        let mut sizes = HashMap::<u32, u64>::default();
        self.classes.values().for_each(|&class| *sizes.entry(class).or_default() += 1);
        let size = |class: &u32| sizes.get(class).copied().unwrap_or_default();
        let pairs = |count: u64| count * count.saturating_sub(1) / 2;
        let equal = sizes.values().copied().map(pairs).sum();
        let closed = pairs(self.closed.iter().map(size).sum()) - self.closed.iter().map(size).map(pairs).sum::<u64>();
        let different = closed + self.apart.iter().map(|[a, b]| size(a) * size(b)).sum::<u64>();
        [equal, different, pairs(self.classes.len() as u64) - equal - different]
    }

    /// Whether the limit on work left pairs open that the upper approximation might have parted.
    pub fn is_cut(&self) -> bool {
        self.is_cut
    }
}

/// The options that bear on what a file means, as they are given on the command line.
fn reading(store: &Store) -> String {
    let (options, parsing) = (store.options(), store.parsing());
    let mut words: Vec<String> = options.ids.iter().map(|name| format!("--id {name}")).collect();
    words.extend(options.refs.iter().map(|name| format!("--ref {name}")));
    words.extend(options.format.map(|format| format!("--as {format:?}").to_lowercase()));
    words.extend(options.text.map(|mode| format!("--text {mode:?}").to_lowercase()));
    words.extend(options.indexed_arrays.then(|| "--arrays indexed".into()));
    words.extend(options.no_header.then(|| "--no-header".into()));
    let exact =
        [("repeats", parsing.exact.repeats), ("types", parsing.exact.types), ("namespaces", parsing.exact.namespaces)];
    words.extend(exact.iter().filter(|(_, is_kept)| *is_kept).map(|(kind, _)| format!("--exact={kind}")));
    words.extend(parsing.delimiter.map(|byte| format!("--delimiter {}", byte.escape_ascii())));
    words.extend(parsing.keys.iter().map(|name| format!("--keys {name}")));
    words.extend(parsing.prefixes.then(|| "--prefixes".into()));
    words.sort_unstable();
    words.join(" ")
}
