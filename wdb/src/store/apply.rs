//! Applying a transaction, whole or not at all.

use hyperset_model::{Edge, Label, Node};

use super::Store;
use super::files::Address;
use super::overlay::{Effect, Event, Streamed, Target};
use super::terms::{MADE, Terms};
use crate::edit::Clause;
use crate::error::quoted;
use crate::location::{is_url, split_fragment};
use crate::{Edit, Error, Location, Transaction};

/// As the member of an edge, this name is `{}`, as it is in change lines.
pub(super) const EMPTY: &str = "_:empty";

/// A clause whose names are resolved.
struct Part {
    set: Address,
    label: Label,
    members: Members,
}

enum Members {
    All,
    One(Target),
    /// Those of this term.
    Of(Node),
    /// This term.
    Term(Node),
}

impl Store {
    /// Applies a transaction, whole or not at all. A file that it names is loaded if it is not yet.
    pub fn apply(&mut self, transaction: &Transaction) -> Result<(), Error> {
        self.edit(&transaction.clone().into(), &[]).map(drop)
    }

    /// The same for one with all parts but its ID, and returns any warning about it.
    ///
    /// `found` is the result of its update query. That has a member `'delete'` or `'insert'` for each change, which is
    /// `{'set':x, 'label':"l", 'member':t}`.
    pub fn edit(&mut self, edit: &Edit, found: &[(Node, Edge)]) -> Result<Option<String>, Error> {
        let start = self.overlay.trail.len();
        let outcome = edit.check().and_then(|()| if edit.aside { self.shelve(edit) } else { self.change(edit, found) });
        match outcome {
            Ok(()) => self.drop_orphans(start),
            Err(_) => self.unwind(start),
        }
        self.end_transaction();
        let remark = self.remark.take();
        outcome.map(|()| remark)
    }

    fn change(&mut self, edit: &Edit, found: &[(Node, Edge)]) -> Result<(), Error> {
        let mut terms = Terms::of(found);
        let [require, forbid, mut delete, replace, mut insert] = self.admit(edit, &mut terms)?;
        for (clauses, parts, is_wanted) in [(&edit.require, require, true), (&edit.forbid, forbid, false)] {
            clauses.iter().zip(parts).try_for_each(|(clause, part)| self.test(clause, &part, is_wanted, &terms))?;
        }
        for Edge { label, member } in terms.members(self.graph(), Node::RESULT).collect::<Vec<_>>() {
            let parts = if label == self.labels.intern("insert") { &mut insert } else { &mut delete };
            parts.push(self.found_part(member, &terms)?);
        }
        let sets = || delete.iter().chain(&replace).chain(&insert).map(|part| part.set);
        sets().for_each(|set| self.make_changeable(set));
        let mut detached: Vec<Address> = sets().filter(|&set| self.is_detached(set)).collect();

        let doomed: Vec<_> = delete.iter().map(|part| self.matches(part, &terms).concat()).collect();
        for (part, edges) in delete.iter().zip(doomed) {
            // From the end, so that the edges of a large set are not moved for each.
            edges.into_iter().rev().try_for_each(|edge| self.delete(part, edge))?;
        }
        for part in &replace {
            self.lay(Streamed { effect: Effect::Hide, set: part.set, label: part.label });
            self.insert(part, &terms)?;
        }
        insert.iter().try_for_each(|part| self.insert(part, &terms))?;
        self.sets.churn += sets().count();

        detached.retain(|&set| self.is_detached(set));
        if let Some(&set) = detached.first() {
            let name = quoted(&self.short_name(set));
            self.remark = Some(format!("nothing leads to the set {name}, so the update to it shows in no other"));
        }
        Ok(())
    }

    /// Loads the files that a transaction names, and resolves the clauses of each of its lists.
    fn admit(&mut self, edit: &Edit, terms: &mut Terms) -> Result<[Vec<Part>; 5], Error> {
        let lists = [&edit.require, &edit.forbid, &edit.delete, &edit.replace, &edit.insert];
        let mut names = Vec::new();
        for clause in lists.into_iter().flatten() {
            let member = clause.r#ref.as_deref().filter(|&name| name != EMPTY);
            names.push((self.parse_name(&clause.set)?, member.map(|name| self.parse_name(name)).transpose()?));
        }
        let addresses = || names.iter().flat_map(|&(set, member)| [set].into_iter().chain(member));
        self.load(&addresses().map(|name| self.need(name, false)).collect::<Vec<_>>())?;
        if let Some(error) = addresses().find_map(|address| self.breakage(address.file)) {
            return Err(error.clone());
        }
        let (mut names, mut parts) = (names.into_iter(), <[Vec<Part>; 5]>::default());
        for (clauses, parts) in lists.into_iter().zip(&mut parts) {
            for (clause, (set, member)) in clauses.iter().zip(&mut names) {
                let set = self.pin(set)?;
                let members = match (&clause.atom, member, &clause.value) {
                    (Some(text), ..) => Members::One(Target::Atom(self.labels.intern(text))),
                    (_, Some(member), _) => Members::One(Target::Set(self.pin(member)?)),
                    (.., Some(value)) => Members::Of(self.read_value(set.file, &clause.label, value.get(), terms)?),
                    _ if clause.r#ref.is_some() => Members::One(Target::Empty),
                    _ => Members::All,
                };
                parts.push(Part { set, label: self.labels.intern(&clause.label), members });
            }
        }
        Ok(parts)
    }

    /// One change that an update query has found.
    fn found_part(&mut self, change: Node, terms: &Terms) -> Result<Part, Error> {
        let field = |name| terms.members(self.graph(), change).find(|edge| edge.label == self.labels.intern(name));
        let [set, label, member] =
            ["set", "label", "member"].map(|name| field(name).map_or(Node::EMPTY, |it| it.member));
        let label = terms.members(self.graph(), label).next().map_or(Label(0), |edge| edge.label);
        if self.unmasked(set).index().is_none() {
            let found = match (self.graph().members(self.unmasked(set)).next(), self.unmasked(set) == Node::EMPTY) {
                (Some(edge), _) => format!("the atom {}", quoted(&self.labels.text(edge.label))),
                (None, true) => "`{}`".into(),
                (None, false) => "a set that the query builds".into(),
            };
            return Err(Error::Update(format!("an update query changes only stored sets, and this one found {found}")));
        }
        Ok(Part { set: self.pin_set(set)?, label, members: Members::Term(member) })
    }

    /// For each member that a part gives, the edges of its set that are it.
    fn matches(&mut self, &Part { set, label, ref members }: &Part, terms: &Terms) -> Vec<Vec<Edge>> {
        let set = self.set_at(set);
        if let &Members::One(target) = members {
            let edges: Vec<Edge> = self.edges_to(set, label, target).collect();
            return vec![edges.into_iter().filter(|&edge| self.has_edge(set, edge)).collect()];
        }
        let graph = self.graph();
        let under = |label| {
            let own = graph.members(set).take_while(|_| set.index().is_none()).filter(move |edge| edge.label == label);
            graph.labelled(set, label).iter().copied().chain(own)
        };
        let equal = |Edge { label, member }| {
            let members = terms.equal(graph, member, under(label).map(|edge| edge.member));
            members.into_iter().map(|member| Edge { label, member }).collect()
        };
        match *members {
            Members::Of(term) => terms.members(graph, term).map(equal).collect(),
            Members::Term(member) => vec![equal(Edge { label, member })],
            _ => vec![under(label).collect()],
        }
    }

    fn has_edge(&self, set: Node, edge: Edge) -> bool {
        self.graph().edges(set).binary_search(&edge).is_ok() || self.graph().members(set).next() == Some(edge)
    }

    fn test(&mut self, clause: &Clause, part: &Part, is_wanted: bool, terms: &Terms) -> Result<(), Error> {
        if self.matches(part, terms).iter().all(|edges| edges.is_empty() != is_wanted) {
            return Ok(());
        }
        let (set, label) = (quoted(&clause.set), quoted(&clause.label));
        let member = clause.atom.as_deref().or(clause.r#ref.as_deref()).or(clause.value.as_ref().map(|it| it.get()));
        let member = member.map_or("a member".into(), quoted);
        Err(Error::Conflict(match is_wanted {
            true => format!("`require` fails: {set} lacks {member} under {label}"),
            false => format!("`forbid` fails: {set} has {member} under {label}"),
        }))
    }

    fn delete(&mut self, part: &Part, edge: Edge) -> Result<(), Error> {
        let set = self.set_at(part.set);
        if !self.has_edge(set, edge) || set.index().is_none() {
        } else if self.overlay.laid.get(&(set, edge)).is_some_and(|laid| !laid.is_in_file) {
            self.retract(set, edge);
        } else {
            let target = if let Members::One(target) = part.members { target } else { self.pin_member(edge.member)? };
            self.lay_at(set, edge, Streamed { effect: Effect::Delete(target), set: part.set, label: edge.label });
        }
        Ok(())
    }

    fn insert(&mut self, &Part { set, label, ref members }: &Part, terms: &Terms) -> Result<(), Error> {
        match *members {
            Members::All => {}
            Members::One(target) => self.lay(Streamed { effect: Effect::Insert(target), set, label }),
            Members::Term(member) => self.insert_term(set, (Node::EMPTY, Edge { label, member }), terms)?,
            Members::Of(term) => {
                let edges: Vec<Edge> = terms.members(self.graph(), term).collect();
                edges.into_iter().try_for_each(|edge| self.insert_term(set, (term, edge), terms))?;
            }
        }
        Ok(())
    }

    /// Whether no edge leads to the set at an address, and it is not held as a root.
    pub(super) fn is_detached(&mut self, address: Address) -> bool {
        let set = self.set_at(address);
        let is_top = |it: &super::files::Content| it.placement.node(it.document.root) == set;
        self.sets.referrers(set) == 0
            && !self.files[address.file].content().is_some_and(is_top)
            && !self.roots.values().any(|root| self.sets.target_of(root.node) == set)
    }

    /// Empties the sets that updates have made and that have lost their last edge since the trail had this length.
    fn drop_orphans(&mut self, mut next: usize) {
        while let Some(event) = self.overlay.trail.get(next) {
            next += 1;
            if let Event::Dropped(Streamed { effect: Effect::Insert(Target::Set(address)), .. }) = *event
                && self.labels.with_text(address.fragment, |name| name.starts_with(MADE))
                && self.is_detached(address)
            {
                let set = self.set_at(address);
                self.reset(set);
            }
        }
    }

    /// A full name, or a simple name in the home file. An IRI that names a set there counts as simple.
    pub(super) fn parse_name(&mut self, name: &str) -> Result<Address, Error> {
        let fragment = self.labels.intern(name.strip_prefix('#').unwrap_or(name));
        let home = self.home.and_then(|home| self.files[home].content());
        if !is_full(name) || home.is_some_and(|home| home.document.names.get(fragment, &self.labels).is_some()) {
            let no_home = || Error::Name(format!("{} is a simple name, but no --db says of which file", quoted(name)));
            return Ok(Address { file: self.home.ok_or_else(no_home)?, fragment });
        }
        let (url, fragment) = split_fragment(name);
        let file = match self.home.filter(|&home| self.files[home].url == url) {
            Some(home) => home,
            None => {
                let bad_name = |reason| Error::Name(format!("{} is not the name of a set: {reason}", quoted(name)));
                let location = Location::Stdin.join(url).map_err(bad_name)?;
                if self.is_remote(&location) {
                    self.access.check_host(&location)?;
                }
                self.reachable_file(&location)?
            }
        };
        Ok(Address { file, fragment: self.labels.intern(fragment) })
    }

    /// A name for [`parse_name`](Self::parse_name), which is simple in the home file.
    pub(super) fn short_name(&self, address: Address) -> String {
        match self.home == Some(address.file) {
            true => simple_name(&self.labels.text(address.fragment)),
            false => self.full_name(address),
        }
    }
}

fn is_full(name: &str) -> bool {
    is_url(name) || (name.starts_with("./") || name.starts_with("../")) && name.contains('#')
}

/// A simple name, written so that it is taken for nothing else.
pub(super) fn simple_name(name: &str) -> String {
    if is_full(name) || name.starts_with('#') || name == EMPTY { format!("#{name}") } else { name.into() }
}
