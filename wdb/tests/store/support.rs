//! A store over a scratch directory, and equality of sets by its definition.

use std::collections::{BTreeSet, HashMap};
use std::fs;
use std::path::PathBuf;

use hyperset_model::{Change, Edge, Node};
use hyperset_wdb::{Error, Location, Options, Store};
use tempfile::TempDir;

pub struct Scene {
    pub store: Store,
    pub directory: TempDir,
    /// The edges as a reader of the changes knows them.
    seen: BTreeSet<(Node, Edge)>,
}

impl Scene {
    pub fn new(options: Options, files: &[(&str, &str)]) -> Scene {
        let scene = Scene { store: Store::new(options), directory: TempDir::new().unwrap(), seen: BTreeSet::new() };
        files.iter().for_each(|(name, text)| scene.write(name, text));
        scene
    }

    /// A scene that records changes, with its first file as the home, and that file's root.
    pub fn live(files: &[(&str, &str)]) -> (Scene, Node) {
        let mut scene = Scene::new(Options::default(), files);
        scene.store.record_changes();
        scene.store.set_home(files[0].0, Some(scene.directory.path())).unwrap();
        let root = scene.resolve(files[0].0).unwrap();
        scene.changes();
        (scene, root)
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.directory.path().join(name)
    }

    pub fn location(&self, name: &str) -> Location {
        Location::of_path(&self.path(name))
    }

    pub fn write(&self, name: &str, content: impl AsRef<[u8]>) {
        fs::create_dir_all(self.path(name).parent().unwrap()).unwrap();
        fs::write(self.path(name), content).unwrap();
    }

    pub fn resolve(&mut self, name: &str) -> Result<Node, Error> {
        self.store.resolve(name, Some(self.directory.path()))
    }

    pub fn save(&mut self, name: &str, text: &str) -> Result<bool, Error> {
        self.write(name, text);
        self.store.reload(&[self.location(name)])
    }

    pub fn remove(&mut self, name: &str) -> Result<bool, Error> {
        fs::remove_file(self.path(name)).unwrap();
        self.store.reload(&[self.location(name)])
    }

    pub fn apply(&mut self, line: &str) -> Result<(), Error> {
        self.store.edit(&line.parse()?, &[]).map(drop)
    }

    /// Applies the net updates of another store, whose home file this is.
    pub fn adopt(&mut self, other: &mut Scene, home: &str) {
        self.store.set_home(home, Some(other.directory.path())).unwrap();
        other.store.updates().iter().for_each(|edit| self.apply(&edit.to_string()).unwrap());
    }

    /// Inserts (`+`) or deletes (`-`) one edge. A member in double quotes is an atom.
    pub fn update(&mut self, sign: char, set: &str, label: &str, member: &str) {
        let side = if sign == '+' { "insert" } else { "delete" };
        let member =
            if member.starts_with('"') { format!("\"atom\":{member}") } else { format!("\"ref\":\"{member}\"") };
        self.apply(&format!(r#"{{"{side}":[{{"set":"{set}","label":"{label}",{member}}}]}}"#)).unwrap();
    }

    /// Takes the changes, and checks that all changes so far add up to the graph.
    pub fn changes(&mut self) -> Vec<Change> {
        let changes = self.store.take_changes();
        for &Change { set, edge, added } in &changes {
            assert!(if added { self.seen.insert((set, edge)) } else { self.seen.remove(&(set, edge)) });
        }
        let graph = self.store.graph();
        let edges = graph.sets().flat_map(|set| graph.edges(set).iter().map(move |&edge| (set, edge)));
        assert!(edges.eq(self.seen.iter().copied()), "the changes do not add up to the graph");
        assert_eq!(graph.edge_count(), self.seen.len());
        changes
    }

    /// Checks that a set equals the first of some equations.
    #[track_caller]
    pub fn expect(&mut self, set: Node, equations: &str) {
        let mut expected = Store::new(Options::default());
        expected.provide("expected.wdb", equations.into());
        let root = expected.resolve("expected.wdb", None).unwrap();
        assert!(
            are_equal((&self.store, set), (&expected, root)),
            "expected {equations}\nfound {}",
            show(&self.store, set, 5)
        );
    }
}

/// A set's members down to some depth.
pub fn show(store: &Store, set: Node, depth: usize) -> String {
    let member = |edge: Edge| format!("{:?}:{}", store.labels().text(edge.label), show(store, edge.member, depth - 1));
    if depth == 0 {
        return "…".into();
    }
    let members: BTreeSet<String> = store.graph().members(set).map(member).collect();
    format!("{{{}}}", Vec::from_iter(members).join(", "))
}

/// Bisimilarity, by refining until nothing splits.
pub fn are_equal(a: (&Store, Node), b: (&Store, Node)) -> bool {
    let mut sets = vec![(0, a.1), (1, b.1)];
    let mut numbers: HashMap<(usize, Node), usize> = sets.iter().copied().zip(0..).collect();
    let mut members: Vec<Vec<(String, usize)>> = Vec::new();
    while let Some(&(side, set)) = sets.get(members.len()) {
        let store = [a.0, b.0][side];
        let number = |edge: Edge| {
            let next = sets.len();
            let number = *numbers.entry((side, edge.member)).or_insert(next);
            sets.extend((number == next).then_some((side, edge.member)));
            (store.labels().text(edge.label), number)
        };
        members.push(store.graph().members(set).map(number).collect());
    }
    let (mut classes, mut count) = (vec![0; sets.len()], 1);
    loop {
        let mut known = HashMap::new();
        let class = |members: &Vec<(String, usize)>| {
            let signature: BTreeSet<_> = members.iter().map(|(label, set)| (label.clone(), classes[*set])).collect();
            let next = known.len();
            *known.entry(signature).or_insert(next)
        };
        classes = members.iter().map(class).collect();
        if std::mem::replace(&mut count, known.len()) == known.len() {
            return classes[0] == classes[1];
        }
    }
}

/// Checks what the first file reads as: equations, or after `!` the pieces of an error, with `…` between them.
/// Returns the warnings.
#[track_caller]
pub fn check_with(options: Options, files: &[(&str, &str)], expected: &str) -> String {
    let mut scene = Scene::new(options, files);
    match (scene.resolve(files[0].0), expected.strip_prefix('!')) {
        (Ok(root), None) => scene.expect(root, expected),
        (Err(error), Some(pieces)) => mentions(&error.to_string(), pieces),
        (Ok(root), Some(_)) => panic!("expected {expected}, found {}", show(&scene.store, root, 5)),
        (Err(error), None) => panic!("expected {expected}, found {error}"),
    }
    scene.store.take_warnings().join("\n")
}

#[track_caller]
pub fn check(name: &str, text: &str, expected: &str) -> String {
    check_with(Options::default(), &[(name, text)], expected)
}

#[track_caller]
pub fn mentions(message: &str, pieces: &str) {
    assert!(pieces.split('…').all(|piece| message.contains(piece)), "expected {pieces:?} in {message:?}");
}
