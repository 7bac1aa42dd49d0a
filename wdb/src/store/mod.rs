//! The store: files and streamed changes as one graph, whose nodes stay put.
//!
//! The graph is always the files as last read, with their links followed, and the streamed changes on top. Whatever
//! can fail is done first and aside (`stage`, `check`); what then changes the graph (`commit`) cannot fail.

mod append;
mod apply;
mod beside;
mod broken;
mod check;
mod commit;
mod deferred;
mod facts;
mod files;
mod ids;
mod lazy;
mod likeness;
mod links;
mod listing;
mod locate;
mod matching;
mod names;
mod overlay;
mod pins;
mod places;
mod promote;
mod reclaim;
mod records;
mod reload;
mod roots;
mod saved;
mod sets;
mod stage;
mod targets;
mod terms;

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use foldhash::HashMap;
use hyperset_model::{Change, Graph, Label, Labels, Node};

use crate::originals::Transcripts;
use crate::read::SlotId;
use crate::source::access::Access;
use crate::{Location, Options, Parsing};
pub use deferred::Reads;
use files::{Address, FileId, Files};
pub use names::Names;
use overlay::Overlay;
use roots::Root;
pub use saved::Saved;
use sets::Sets;

/// A web-like database: any number of files that refer to each other, and changes that lie on top of them.
///
/// ```
/// use hyperset_wdb::{Options, Store};
///
/// let mut store = Store::new(Options::default());
/// store.provide("family.wdb", b"bob = { name:\"Bob\", wife:alice }  alice = { husband:bob }".to_vec());
/// let bob = store.resolve("family.wdb#bob", None)?;
/// assert_eq!(store.graph().edges(bob).len(), 2);
///
/// store.set_home("family.wdb", None)?;
/// store.record_changes();
/// store.apply(&r#"{"insert":[{"set":"alice","label":"name","atom":"Alice"}]}"#.parse()?)?;
/// assert_eq!(store.take_changes().len(), 1);
/// # Ok::<(), hyperset_wdb::Error>(())
/// ```
pub struct Store {
    options: Options,
    parsing: Parsing,
    transcripts: Arc<Transcripts>,
    /// The files that a writer has open.
    being_written: Vec<Location>,
    labels: Arc<Labels>,
    /// The bytes of text that the last sweep left.
    kept_text: usize,
    sets: Sets,
    files: Files,
    names: Names,
    /// The address of each spare set that has no name.
    unnamed: HashMap<Node, Address>,
    /// The file of each set by its index, once an update has asked for one.
    owners: Vec<Option<FileId>>,
    /// The file of each `--db` name, and the URL that paths below it start from.
    bases: BTreeMap<String, (FileId, String)>,
    /// The stand-ins for scalars of updates, by their text and whether they are strings.
    scalars: HashMap<(Label, bool), Node>,
    /// Whether an update has given a string that reads as a JSON literal.
    has_quoted_updates: bool,
    /// The warning about the transaction at hand.
    remark: Option<String>,
    reads: Option<Reads>,
    /// Whether a file that cannot be read counts as missing, and the files for which it has.
    is_tolerant: bool,
    broken: BTreeSet<FileId>,
    /// Values by the URI that their `$id` gives them.
    ids: HashMap<String, (FileId, SlotId)>,
    roots: BTreeMap<Address, Root>,
    overlay: Overlay,
    transactions: ids::Ids,
    home: Option<FileId>,
    access: Access,
    confined: bool,
    is_live: bool,
    /// Files whose change has not come in, since reading them or another failed.
    stale: BTreeSet<FileId>,
    /// What those failed attempts looked at.
    tried: BTreeSet<Location>,
    warnings: Vec<String>,
    /// The warning about links that lead nowhere, and whether it has been taken.
    dangling: Option<(String, bool)>,
}

impl Store {
    /// A store with no files.
    pub fn new(options: Options) -> Store {
        Store::with_parsing(options, Parsing::default())
    }

    /// The same, with further options.
    pub fn with_parsing(options: Options, parsing: Parsing) -> Store {
        let labels = Arc::<Labels>::default();
        Store {
            names: Names::new(Arc::clone(&labels)),
            access: Access::new(&options),
            options,
            parsing,
            transcripts: Arc::default(),
            being_written: Vec::new(),
            kept_text: 0,
            labels,
            sets: Sets::default(),
            files: Files::default(),
            unnamed: HashMap::default(),
            owners: Vec::new(),
            bases: BTreeMap::new(),
            scalars: HashMap::default(),
            has_quoted_updates: false,
            remark: None,
            reads: None,
            is_tolerant: false,
            broken: BTreeSet::new(),
            ids: HashMap::default(),
            roots: BTreeMap::new(),
            overlay: Overlay::default(),
            transactions: ids::Ids::default(),
            home: None,
            confined: false,
            is_live: false,
            stale: BTreeSet::new(),
            tried: BTreeSet::new(),
            warnings: Vec::new(),
            dangling: None,
        }
    }

    /// A store with no files, to read this one's in another way. It has what can be read only once, such as standard
    /// input, and may ask the same hosts.
    pub fn sibling(&self, options: Options, parsing: Parsing) -> Store {
        let mut other = Store { access: self.access.clone(), ..Store::with_parsing(options, parsing) };
        for file in self.files.ids().map(|file| &self.files[file]).filter(|file| file.provided.is_some()) {
            let copy = other.files.id(&file.location);
            other.files[copy].provided.clone_from(&file.provided);
        }
        other
    }

    /// The texts of the labels.
    pub fn labels(&self) -> &Arc<Labels> {
        &self.labels
    }

    /// The stored edges. The store copies the graph before a change if a clone of this handle is still alive.
    pub fn graph(&self) -> &Arc<Graph> {
        self.sets.graph()
    }

    /// Makes `bytes` the content of the file at `path`, which need not exist.
    pub fn provide(&mut self, path: impl AsRef<std::path::Path>, bytes: Vec<u8>) {
        let file = self.files.id(&Location::of_path(path.as_ref()));
        self.files[file].provided = Some(bytes);
    }

    /// Says that the data will change. Call it before [`resolve`](Self::resolve): then a root follows its file also
    /// where another equation becomes the first, and JSON is not read a second time for the first update.
    pub fn expect_changes(&mut self) {
        self.is_live = true;
    }

    /// Expects changes, and starts to keep what [`take_changes`](Self::take_changes) returns.
    pub fn record_changes(&mut self) {
        self.expect_changes();
        self.sets.record();
    }

    /// The net changes to the graph since the last call, sorted.
    pub fn take_changes(&mut self) -> Vec<Change> {
        self.sets.take_changes()
    }

    /// What the user should hear of, since the last call.
    pub fn take_warnings(&mut self) -> Vec<String> {
        if let Some((warning, taken @ false)) = &mut self.dangling {
            self.warnings.push(warning.clone());
            *taken = true;
        }
        std::mem::take(&mut self.warnings)
    }

    /// The full name of a set for which [`Node::is_named`] holds.
    pub fn name(&self, node: Node) -> Option<String> {
        self.names.name(node)
    }

    /// The names, for another thread.
    pub fn names(&self) -> &Names {
        &self.names
    }

    fn address(&self, node: Node) -> Option<Address> {
        self.names.address(node)
    }

    fn full_name(&self, Address { file, fragment }: Address) -> String {
        let url = &self.files[file].url;
        self.labels.with_text(fragment, |name| if name.is_empty() { url.clone() } else { [url, name].join("#") })
    }

    fn set_name(&mut self, node: Node, address: Address) {
        self.names.write().set(node, address, &self.files);
    }

    /// The set for a name that its file does not have. It starts empty.
    fn spare(&mut self, address: Address) -> Node {
        if let Some(&node) = self.files[address.file].spare.get(&address.fragment) {
            return node;
        }
        let is_pointer = self.files[address.file].content().is_some_and(|content| content.document.has_pointers)
            && self.is_pointer(address.fragment);
        let is_made = self.labels.with_text(address.fragment, |name| name.starts_with(terms::MADE));
        let node = self.sets.add(!is_pointer && !is_made);
        self.unnamed.extend((!node.is_named()).then_some((node, address)));
        self.set_name(node, address);
        self.files[address.file].spare.insert(address.fragment, node);
        node
    }

    fn is_pointer(&self, fragment: Label) -> bool {
        self.labels.with_text(fragment, |text| text.starts_with('/'))
    }
}
