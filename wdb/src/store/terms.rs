//! Sets that a transaction gives and the store does not have yet: its JSON values, and what its query has built.

use std::sync::{Arc, Mutex};

use foldhash::{HashMap, HashSet};
use hyperset_model::{Edge, Graph, Kind, Label, Node, classes};
use xxhash_rust::xxh3::xxh3_64;

use super::Store;
use super::files::{Address, FileId};
use super::overlay::{Effect, Streamed, Target};
use crate::error::quoted;
use crate::location::split_fragment;
use crate::originals::Position;
use crate::read::{self, Context, Document, Link};
use crate::{Error, Format, Keep, Location, Parsing, json_text, plain};

/// The sets that updates make have names that start so. They print as sets with no name, and go when nothing has them.
pub(super) const MADE: &str = "_:v";

/// Sets are compared member by member down to this depth and up to this size, and beyond by refinement.
const DEPTH: usize = 4;
const WIDTH: usize = 32;

/// Built nodes, whose members may also be stored ones.
#[derive(Default)]
pub(super) struct Terms {
    edges: HashMap<Node, Vec<Edge>>,
    /// For a record with an ID: that, and how many edges led to the set of that name before the transaction.
    names: HashMap<Node, (Label, u32)>,
    /// The members whose atom does not tell their type, and whether each is a string.
    scalars: HashMap<(Node, Edge), bool>,
    count: u64,
}

impl Terms {
    pub fn of(built: &[(Node, Edge)]) -> Terms {
        let mut terms = Terms::default();
        for &(set, edge) in built.iter().filter(|(set, _)| set.kind() == Kind::Built) {
            terms.edges.entry(set).or_default().push(edge);
        }
        for edges in terms.edges.values_mut() {
            edges.sort_unstable();
            edges.dedup();
        }
        terms
    }

    pub fn members<'t>(&'t self, graph: &'t Graph, set: Node) -> impl Iterator<Item = Edge> + 't {
        graph.members(set).chain(self.edges.get(&set).into_iter().flatten().copied())
    }

    /// The edges of the built sets that a node reaches.
    fn below(&self, node: Node) -> Vec<(Node, Edge)> {
        let (mut all, mut open, mut seen) = (Vec::new(), vec![node], HashSet::default());
        while let Some(set) = open.pop() {
            for &edge in self.edges.get(&set).filter(|_| seen.insert(set)).into_iter().flatten() {
                all.push((set, edge));
                open.push(edge.member);
            }
        }
        all
    }

    /// Whether two sets are equal, if that shows within a depth.
    fn compare(&self, graph: &Graph, a: Node, b: Node, depth: usize) -> Option<bool> {
        let is_atom = |node: Node| matches!(node.kind(), Kind::Atom(_));
        if a == b || is_atom(a) && is_atom(b) {
            return Some(a == b);
        }
        let [these, those] = [a, b].map(|set| self.members(graph, set).take(WIDTH + 1).collect::<Vec<_>>());
        if these.is_empty() || those.is_empty() {
            return Some(these.len() == those.len());
        }
        if depth == 0 || these.len().max(those.len()) > WIDTH {
            return None;
        }
        // An open question counts as between no and yes.
        let grade = |x: &Edge, y: &Edge| match x.label == y.label {
            true => self.compare(graph, x.member, y.member, depth - 1).map_or(1, |is_equal| 2 * u8::from(is_equal)),
            false => 0,
        };
        let (mut worst, mut best_of_those) = (2, vec![0; those.len()]);
        for x in &these {
            let grades = those.iter().zip(&mut best_of_those).map(|(y, best)| {
                let grade = grade(x, y);
                *best = grade.max(*best);
                grade
            });
            worst = grades.max().unwrap_or(0).min(worst);
            if worst == 0 {
                return Some(false);
            }
        }
        Some(best_of_those.into_iter().fold(worst, u8::min)).filter(|&grade| grade != 1).map(|grade| grade == 2)
    }

    /// Those of some stored members that equal a term.
    pub fn equal(&self, graph: &Graph, term: Node, members: impl Iterator<Item = Node>) -> Vec<Node> {
        let (mut equal, mut open) = (Vec::new(), Vec::new());
        for member in members {
            match self.compare(graph, term, member, DEPTH) {
                Some(is_equal) => equal.extend(is_equal.then_some(member)),
                None => open.push(member),
            }
        }
        if !open.is_empty() {
            let classes = classes(graph, &self.below(term), open.iter().copied().chain([term]));
            equal.extend(open.into_iter().filter(|&it| classes.representative(it) == classes.representative(term)));
        }
        equal
    }
}

impl Store {
    /// Reads `{label: value}` as if it stood in a file, and returns that set.
    pub(super) fn read_value(
        &mut self,
        file: FileId,
        label: &str,
        value: &str,
        terms: &mut Terms,
    ) -> Result<Node, Error> {
        let mut text = String::from("{");
        json_text::push_string(&mut text, label);
        text.extend([":", value, "}"]);
        let (parsing, consulted) = (Parsing { originals: Keep::Values, ..self.parsing.clone() }, Mutex::default());
        let context = Context { parsing: &parsing, ..self.context(&self.files[file].location, &consulted) };
        let document = read::read(Format::Json, text, context).map_err(|error| match error {
            Error::Malformed { message, .. } => Error::Update(format!("the value under {}: {message}", quoted(label))),
            other => other,
        })?;
        // The first node is the result of a query.
        let (graph, first) = (&document.graph, terms.count + 1);
        terms.count += graph.set_count() as u64 + 1;
        let built = |set: Node| set.index().map_or(set, |index| Node::built(first + 1 + u64::from(index)));
        let strings: HashMap<Node, bool> = (document.transcript.iter())
            .flat_map(|it| it.starts.iter().map(|&(set, start)| (set, it.text.as_bytes()[start])))
            .filter_map(|(set, byte)| (!matches!(byte, b'{' | b'[')).then_some((set, byte == b'"')))
            .collect();
        let link = [Edge { label: self.labels.intern(label), member: document.root }];
        let top = Link::of(document.root).map(|_| (Node::built(first), &link[..]));
        let sets = graph.sets().map(|set| (built(set), document.linked.get(&set).map_or(graph.edges(set), |it| it)));
        for (set, edges) in sets.chain(top) {
            for &Edge { label, member: written } in edges {
                let member = self.outer_member(file, &document, Edge { label, member: written });
                let edge = Edge { label, member: member.unwrap_or_else(|| built(plain(graph, written))) };
                terms.edges.entry(set).or_default().push(edge);
                terms.scalars.extend(strings.get(&written).map(|&is_string| ((set, edge), is_string)));
            }
        }
        for name in document.names.entries().iter().filter(|name| document.names.is_defined(name.node())) {
            let set = self.node_at(Address { file, fragment: name.label });
            terms.names.insert(built(name.node()), (name.label, self.sets.referrers(set)));
        }
        Ok(top.map_or(built(document.root), |(set, _)| set))
    }

    /// The stored set that a member of a value leads to, if it is a link, or a reference to an ID outside the value.
    fn outer_member(&mut self, file: FileId, document: &Document, Edge { label, member }: Edge) -> Option<Node> {
        if let Some(link) = Link::of(member) {
            let text = self.labels.text(document.links[link].text);
            let (uri, fragment) = split_fragment(&text);
            let target = self.files[file].location.join(uri).ok().and_then(|location| self.files.find(&location));
            let found = target.filter(|&it| self.files[it].content().is_some());
            let found = found.and_then(|file| self.find(Address { file, fragment: self.labels.intern(fragment) }));
            return Some(found.unwrap_or(document.links[link].text.atom()));
        }
        let Kind::Atom(id) = member.kind() else { return None };
        document.names.get(id, &self.labels).filter(|&set| !document.names.is_defined(set))?;
        let key = self.labels.text(label);
        let is_item = key == "item" || self.options.indexed_arrays && key.parse::<usize>().is_ok();
        if !is_item && !self.options.refs.iter().any(|option| option.rsplit('/').next() == Some(&key) || *option == key)
        {
            return None;
        }
        let made = self.files[file].spare.get(&id).copied().filter(|&set| !self.graph().edges(set).is_empty());
        self.find(Address { file, fragment: id }).or(made)
    }

    /// Gives the set at an address one member of a term, with all that is built below it.
    pub(super) fn insert_term(&mut self, set: Address, member: (Node, Edge), terms: &Terms) -> Result<(), Error> {
        let (mut open, mut placed) = (vec![(set, member)], HashMap::<Node, Address>::default());
        let mut stem = None;
        while let Some((set, (term, edge))) = open.pop() {
            let target = match (edge.member.kind(), terms.scalars.get(&(term, edge)), placed.get(&edge.member)) {
                (Kind::Atom(text), Some(&is_string), _) => Target::Scalar { text, is_string },
                (Kind::Built, _, Some(&address)) => Target::Set(address),
                (Kind::Built, _, None) => {
                    let stem = *stem.get_or_insert_with(|| self.stem(set, edge, terms));
                    let (address, is_new) = self.place_term(set, edge, (stem, placed.len()), terms)?;
                    placed.insert(edge.member, address);
                    let members = terms.edges.get(&edge.member).filter(|_| is_new).into_iter().flatten();
                    open.extend(members.map(|&inner| (address, (edge.member, inner))));
                    Target::Set(address)
                }
                _ => self.pin_member(edge.member)?,
            };
            self.lay(Streamed { effect: Effect::Insert(target), set, label: edge.label });
        }
        Ok(())
    }

    /// A number for the names of a term's sets. The same term in the same place has the same, and so is found there.
    fn stem(&self, set: Address, edge: Edge, terms: &Terms) -> u64 {
        let hash = |words: [u64; 2]| xxh3_64(words.map(u64::to_le_bytes).as_flattened());
        let member = |node: Node| if node.kind() == Kind::Built { 0 } else { node.0 };
        let edges = terms.below(edge.member).into_iter().map(|(_, it)| hash([it.label.0, member(it.member)]));
        hash([edges.fold(0, u64::wrapping_add), hash([set.fragment.0, edge.label.0])])
    }

    /// The address for the built member of an edge, and whether the set there is still to be filled.
    fn place_term(
        &mut self,
        owner: Address,
        Edge { label, member: term }: Edge,
        (stem, number): (u64, usize),
        terms: &Terms,
    ) -> Result<(Address, bool), Error> {
        let is_equal = |store: &Store, set: Node| !terms.equal(store.graph(), term, [set].into_iter()).is_empty();
        if let Some(&(id, referrers)) = terms.names.get(&term) {
            let address = self.pin(Address { fragment: id, ..owner })?;
            let set = self.set_at(address);
            let now = self.sets.referrers(set);
            if is_equal(self, set) {
                return Ok((address, false));
            } else if now == 0 || now < referrers || self.graph().edges(set).is_empty() {
                // The record that had the ID has been taken out, and this one comes in its place.
                self.reset(set);
                let labels: HashSet<Label> = self.graph().edges(set).iter().map(|edge| edge.label).collect();
                labels.into_iter().for_each(|label| self.lay(Streamed { effect: Effect::Hide, set: address, label }));
                return Ok((address, true));
            }
            let id = quoted(&self.labels.text(id));
            self.remark = Some(format!("the ID {id} is given again; its name still means the first set that has it"));
        }
        let (parent, mut attempt) = (self.set_at(owner), stem);
        loop {
            let address = Address { fragment: self.labels.intern(&format!("{MADE}{attempt:x}-{number}")), ..owner };
            let set = self.spare(address);
            if self.graph().edges(set).is_empty() && self.sets.referrers(set) == 0 {
                return Ok((address, true));
            } else if self.overlay.laid.contains_key(&(parent, Edge { label, member: set })) && is_equal(self, set) {
                return Ok((address, false));
            }
            attempt = attempt.wrapping_add(1);
        }
    }

    /// The node for an atom whose text does not tell its type. Where files keep their spelling, it is a stand-in as a
    /// reader would make it, with a transcript of its own.
    pub(super) fn scalar(&mut self, text: Label, is_string: bool) -> Node {
        self.has_quoted_updates |= is_string;
        if self.parsing.originals == Keep::Nothing {
            return text.atom();
        }
        if let Some(&set) = self.scalars.get(&(text, is_string)) {
            return set;
        }
        let (set, end) = (self.sets.add(false), self.sets.add(false));
        self.sets.replace(set, &mut vec![Edge { label: text, member: end }]);
        self.transcribe((text, is_string), set);
        set
    }

    fn transcribe(&mut self, (text, is_string): (Label, bool), set: Node) {
        let file = self.files.id(&Location::Url(MADE.into())).place();
        let (text, end) = (self.labels.text(text), self.graph().edges(set)[0].member);
        let transcripts = Arc::make_mut(&mut self.transcripts);
        if self.scalars.is_empty() {
            transcripts.set_text(file, String::new());
        }
        let transcript = Arc::make_mut(&mut transcripts.texts[file]);
        let position = Position::new(file, transcript.len());
        transcript.push_str(&if is_string { format!("\"{text}\",") } else { format!("{text},") });
        [set, end]
            .into_iter()
            .filter_map(Node::index)
            .for_each(|index| transcripts.set_position(index, Some(position)));
        self.scalars.insert((self.labels.intern(&text), is_string), set);
    }

    /// Lets go of the stand-ins that no set has any more.
    pub(super) fn drop_unused_scalars(&mut self) {
        for (scalar, set) in std::mem::take(&mut self.scalars) {
            if self.sets.referrers(set) > 0 {
                self.transcribe(scalar, set);
                continue;
            }
            for index in [set, self.graph().edges(set)[0].member].into_iter().filter_map(Node::index) {
                Arc::make_mut(&mut self.transcripts).set_position(index, None);
            }
            self.sets.clear(set);
        }
    }
}
