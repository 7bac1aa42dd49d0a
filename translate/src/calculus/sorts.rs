//! What is known of a node before anything is planned: how much of it the query builds, and where the rest is stored.

use std::collections::BTreeSet;
use std::rc::Rc;

use hyperset_model::{Kind, Label, Node};

use super::{Calculus, Path, Term, TermKind};
use crate::rules::Seed;
use crate::value::{Value, Var};

/// The default is the sort of atoms and `{}`.
#[derive(Clone, Default, PartialEq, Eq, Hash)]
pub(crate) struct Sort {
    /// How many levels of built nodes lie above stored nodes and leaves at most.
    pub height: u32,
    pub stored: Provenance,
    /// Names a collection of nodes, no two of them equal and none equal to a leaf, that has it unless it is a leaf.
    pub universe: Option<Var>,
}

/// Which stored nodes a variable may hold.
#[derive(Clone, Default, PartialEq, Eq, Hash)]
pub(crate) struct Provenance {
    /// Those that these reach.
    pub seeds: BTreeSet<Seed>,
    /// Representatives of classes, which may lie anywhere.
    pub representatives: bool,
    /// Those that the representatives reach.
    pub anywhere: bool,
}

impl Provenance {
    pub fn add(&mut self, other: &Provenance) {
        self.representatives |= other.representatives;
        self.anywhere |= other.anywhere;
        self.seeds.extend(&other.seeds);
    }

    /// Whether a node may be stored without representing its class.
    pub fn needs_class(&self) -> bool {
        !self.seeds.is_empty() || self.anywhere
    }

    pub fn is_empty(&self) -> bool {
        !self.needs_class() && !self.representatives
    }

    /// That of the members under a label.
    pub fn members(&self, label: Option<Value>) -> Provenance {
        match label {
            Some(Value::Const(label)) if !self.is_empty() => Provenance::below(Seed::Label(Label(label))),
            _ => Provenance {
                seeds: self.seeds.clone(),
                anywhere: self.anywhere || self.representatives,
                representatives: false,
            },
        }
    }

    pub fn below(seed: Seed) -> Provenance {
        Provenance { seeds: [seed].into(), ..Provenance::default() }
    }
}

impl Sort {
    /// The height of a node that may lie on a built cycle.
    const CYCLIC: u32 = u32::MAX;

    /// The sort of a node that may be anything.
    pub fn any() -> Sort {
        Sort { height: Sort::CYCLIC, ..Sort::default() }
    }

    pub fn representative() -> Sort {
        Sort { stored: Provenance { representatives: true, ..Provenance::default() }, ..Sort::default() }
    }

    /// Whether it is a stored node or a leaf, whose edges can be looked up from either end.
    pub fn is_stored(&self) -> bool {
        self.height == 0
    }

    /// Whether equal sets of this sort are the same word.
    pub fn is_canonical(&self) -> bool {
        self.is_stored() && !self.stored.needs_class()
    }

    pub fn is_leaf(&self) -> bool {
        self.is_stored() && self.stored.is_empty()
    }

    pub fn is_cyclic(&self) -> bool {
        self.height == Sort::CYCLIC
    }

    pub fn add(&mut self, other: &Sort) {
        if !other.is_leaf() {
            self.universe = other.universe.filter(|_| self.is_leaf() || self.universe == other.universe);
        }
        self.height = self.height.max(other.height);
        self.stored.add(&other.stored);
    }

    pub fn members(&self, label: Option<Value>) -> Sort {
        match self.height {
            Sort::CYCLIC => Sort::any(),
            0 => Sort { height: 0, stored: self.stored.members(label), universe: None },
            height => Sort { height: height - 1, stored: self.stored.members(None), universe: None },
        }
    }

    /// The sort of all that it reaches, itself included.
    pub fn closure(&self) -> Sort {
        let mut all = self.members(None);
        all.add(self);
        all
    }

    /// The sort of the nodes that a path leads to.
    pub fn along(&self, path: &Path) -> Sort {
        if self.is_stored() && !path.may_stay() { self.members(path.last_label()) } else { self.closure() }
    }
}

impl Calculus {
    pub fn sort_of(&self, value: Value) -> Rc<Sort> {
        match value {
            Value::Var(var) => Rc::clone(&self.variables[var.0 as usize]),
            Value::Const(word) if matches!(Node(word).kind(), Kind::Stored(_)) => {
                Rc::new(Sort { stored: Provenance::below(Seed::Node(Node(word))), ..Sort::default() })
            }
            Value::Const(_) => Rc::default(),
        }
    }

    pub fn sort(&mut self, term: &Term) -> Rc<Sort> {
        let branches = match &term.kind {
            TermKind::Node(node) => return self.sort_of(*node),
            TermKind::Set(_) if term.is_empty_set() || term.as_atom().is_some() => return Rc::default(),
            TermKind::Set(branches) => branches,
            _ => return Rc::new(Sort::any()),
        };
        if !self.sorts.contains_key(&term.id) {
            let mut sort = Sort::default();
            branches.iter().for_each(|branch| sort.add(&self.sort(&branch.member)));
            (sort.height, sort.universe) = (sort.height.saturating_add(1), None);
            self.sorts.insert(term.id, Rc::new(sort));
        }
        Rc::clone(&self.sorts[&term.id])
    }
}
