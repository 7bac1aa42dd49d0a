//! Generated inputs. The same seed and scale give the same bytes, whichever other families are asked for.

mod auction;
mod documents;
mod draw;
mod graphs;
mod networks;
mod parts;
mod shop;

use std::cell::RefCell;
use std::collections::BTreeSet;
use std::fs::{self, File};
use std::io::{self, BufWriter, Write};
use std::path::{Path, PathBuf};

use anyhow::{Context, Result};
use fastrand::Rng;
use hyperset_engine::{Member, Transaction, Update};
use tempfile::TempDir;

pub use self::auction::AUCTION;
pub use self::documents::{PAPERS, SMALL, TREE};
pub use self::graphs::{CHAINS, HUB, NEEDS, PAIRS, RINGS, TWINS, WEB};
pub use self::networks::{BUILD, HISTORY, SOCIAL};
pub use self::parts::PARTS;
pub use self::shop::SHOP;
use crate::Terminal;

/// Papers, or half the vertices of a graph, at scale 1.
const UNIT: f64 = 100_000.0;
/// The most edits in a file of updates.
const EDITS: usize = 20_000;
/// How many edits are in force at a time, unless each is to meet the data as it was generated.
const WINDOW: usize = 16;

/// Files that are generated together: data, and updates that bear on it.
#[derive(Clone, Copy)]
pub struct Family {
    pub name: &'static str,
    pub write: fn(&mut Generator) -> io::Result<()>,
}

/// The folder of the inputs.
pub struct Inputs {
    pub seed: u64,
    terminal: Terminal,
    root: PathBuf,
    written: RefCell<BTreeSet<(PathBuf, &'static str)>>,
    _scratch: Option<TempDir>,
}

impl Inputs {
    /// In `keep`, or else in a folder that is removed with this value.
    pub fn new(keep: Option<&Path>, seed: u64, terminal: Terminal) -> Result<Inputs> {
        let (root, scratch) = match keep {
            Some(folder) => (folder.to_owned(), None),
            None => {
                let scratch = TempDir::with_prefix("hyperset-bench-").context("cannot make a folder for the inputs")?;
                (scratch.path().to_owned(), Some(scratch))
            }
        };
        Ok(Inputs { seed, terminal, root: std::path::absolute(root)?, written: <_>::default(), _scratch: scratch })
    }

    /// The folder of all that is not at a capped scale.
    pub(crate) fn root(&self) -> &Path {
        &self.root
    }

    /// Writes a family unless that is done, and says where. One at a capped scale has a folder of its own.
    pub(crate) fn folder(&self, family: &Family, scale: f64, is_capped: bool) -> Result<PathBuf> {
        let folder = if is_capped { self.root.join(format!("scale-{scale}")) } else { self.root.clone() };
        if self.written.borrow_mut().insert((folder.clone(), family.name)) {
            let (random, size) = (Rng::with_seed(self.seed), (scale * UNIT).round() as usize);
            let mut generator = Generator { folder: &folder, random, size };
            let write = || fs::create_dir_all(&folder).and_then(|()| (family.write)(&mut generator));
            self.terminal
                .with_progress("generating", write)
                .with_context(|| format!("cannot write the inputs to {}", folder.display()))?;
        }
        Ok(folder)
    }
}

/// What a [`Family`] is written with.
pub struct Generator<'f> {
    folder: &'f Path,
    pub random: Rng,
    /// The scale times [`UNIT`], which is at least 10.
    pub size: usize,
}

impl Generator<'_> {
    pub fn file(&self, name: &str, write: impl FnOnce(&mut BufWriter<File>) -> io::Result<()>) -> io::Result<()> {
        let path = self.folder.join(name);
        path.parent().into_iter().try_for_each(fs::create_dir_all)?;
        let mut out = BufWriter::with_capacity(1 << 16, File::create(path)?);
        write(&mut out).and_then(|()| out.flush())
    }

    /// Writes update lines that go round the edits in a random order. Each is undone `window` edits later.
    fn updates(&mut self, name: &str, window: usize, edits: impl IntoIterator<Item = Transaction>) -> io::Result<()> {
        let mut edits: Vec<_> = edits.into_iter().take(EDITS).collect();
        self.random.shuffle(&mut edits);
        let (window, steps) = (window.min(edits.len()), EDITS.min(2 * self.size));
        let edit = |step: usize| &edits[step % edits.len()];
        let undo = |step| Transaction { delete: edit(step).insert.clone(), insert: edit(step).delete.clone() };
        self.file(name, |out| {
            for step in (0..steps + window).take_while(|_| window > 0) {
                let (undone, done) = (step.checked_sub(window).map(undo), (step < steps).then(|| edit(step)));
                for transaction in undone.iter().chain(done) {
                    serde_json::to_writer(&mut *out, transaction)?;
                    writeln!(out)?;
                }
            }
            Ok(())
        })
    }
}

fn edge(set: impl ToString, label: &str, member: Member) -> Vec<Update> {
    vec![Update { set: set.to_string(), label: label.into(), member }]
}

fn insertion(set: impl ToString, label: &str, member: Member) -> Transaction {
    Transaction { insert: edge(set, label, member), delete: Vec::new() }
}

fn deletion(set: impl ToString, label: &str, member: Member) -> Transaction {
    Transaction { delete: edge(set, label, member), insert: Vec::new() }
}

fn atom(text: impl ToString) -> Member {
    Member::Atom(text.to_string())
}

fn named(name: impl ToString) -> Member {
    Member::Ref(name.to_string())
}
