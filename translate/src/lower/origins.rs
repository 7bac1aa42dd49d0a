//! Where the nodes in a variable can come from, so that their members are read from those relations only.

use std::collections::BTreeSet;

use hyperset_model::{Kind, Label, Node};

use super::Lowering;
use crate::rules::{Predicate, RelationId, Rule, Seed};
use crate::value::Value;

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(super) struct SiteId(pub usize);

/// A place in the query that builds nodes.
pub(super) struct Site {
    /// Node, label, member.
    pub edges: RelationId,
    pub members: Origins,
    pub shape: Shape,
}

pub(super) enum Shape {
    /// Its nodes lie this many edges at most above stored nodes, leaves and the nodes of cyclic sites.
    Flat { height: usize },
    /// Its nodes may lie on cycles. All that a variable can hold are reached from this relation's.
    Cyclic { roots: RelationId },
}

#[derive(Clone, Default, PartialEq, Eq, Hash)]
pub(super) struct Origins {
    /// Atoms or `{}`.
    pub leaves: bool,
    /// Stored nodes that these reach.
    pub seeds: BTreeSet<Seed>,
    /// Representatives of stored classes, which may lie anywhere.
    pub representatives: bool,
    /// Stored nodes that the representatives reach.
    pub anywhere: bool,
    pub sites: BTreeSet<SiteId>,
}

impl Origins {
    pub fn leaf() -> Origins {
        Origins { leaves: true, ..Origins::default() }
    }

    pub fn site(site: SiteId) -> Origins {
        Origins { sites: [site].into(), ..Origins::default() }
    }

    pub fn constant(word: u64) -> Origins {
        match Node(word).kind() {
            Kind::Stored(_) => Origins { seeds: [Seed::Node(Node(word))].into(), ..Origins::default() },
            _ => Origins::leaf(),
        }
    }

    pub fn add(&mut self, other: &Origins) {
        self.leaves |= other.leaves;
        self.representatives |= other.representatives;
        self.anywhere |= other.anywhere;
        self.seeds.extend(&other.seeds);
        self.sites.extend(&other.sites);
    }

    /// Whether a node may be stored without representing its class.
    pub fn needs_class(&self) -> bool {
        !self.seeds.is_empty() || self.anywhere
    }

    pub fn has_stored(&self) -> bool {
        self.needs_class() || self.representatives
    }

    /// The origins of the members that stored nodes and leaves have under a label.
    fn stored_members(&self, label: Option<Value>) -> Origins {
        match label {
            Some(Value::Const(label)) if self.has_stored() => {
                Origins { seeds: [Seed::Label(Label(label))].into(), ..Origins::leaf() }
            }
            _ => Origins {
                seeds: self.seeds.clone(),
                anywhere: self.anywhere || self.representatives,
                ..Origins::leaf()
            },
        }
    }
}

impl Lowering<'_> {
    pub(super) fn add_site(&mut self, edges: RelationId, members: Origins, shape: Shape) -> SiteId {
        self.sites.push(Site { edges, members, shape });
        SiteId(self.sites.len() - 1)
    }

    pub(super) fn height(&self, origins: &Origins) -> usize {
        let height = |site: &SiteId| match self.sites[site.0].shape {
            Shape::Flat { height } => height,
            Shape::Cyclic { .. } => 0,
        };
        origins.sites.iter().map(height).max().unwrap_or(0)
    }

    /// The origins together with those of the members of the sites that `enter` admits, at any depth.
    pub(super) fn descend(&self, origins: &Origins, enter: impl Fn(&Site) -> bool) -> Origins {
        let mut all = origins.clone();
        let mut waiting: Vec<_> = all.sites.iter().copied().collect();
        while let Some(site) = waiting.pop().map(|site| &self.sites[site.0]) {
            if enter(site) {
                waiting.extend(site.members.sites.difference(&all.sites));
                all.add(&site.members);
            }
        }
        all
    }

    /// The origins of all that the nodes reach, themselves included.
    pub(super) fn closure(&self, origins: &Origins) -> Origins {
        let mut all = self.descend(origins, |_| true);
        all.add(&all.stored_members(None));
        all
    }

    /// The predicates that give the edges of a node, each with the origins of the members.
    pub(super) fn edge_sources(&mut self, origins: &Origins, label: Option<Value>) -> Vec<(Predicate, Origins)> {
        let mut sources = Vec::new();
        if origins.leaves || origins.has_stored() {
            sources.push((Predicate::Edge, origins.stored_members(label)));
        }
        if !origins.sites.is_empty() || sources.is_empty() {
            let mut members = Origins::default();
            origins.sites.iter().for_each(|site| members.add(&self.sites[site.0].members));
            sources.push((Predicate::In(self.built_edges(origins)), members));
        }
        sources
    }

    /// The edges of all the sites.
    pub(super) fn built_edges(&mut self, origins: &Origins) -> RelationId {
        let edge: [Value; 3] = self.fresh();
        let rule =
            |site: &SiteId| Rule { head: edge.into(), body: vec![Predicate::In(self.sites[site.0].edges).of(edge)] };
        let rules = origins.sites.iter().map(rule).collect();
        self.define_rules("built", 3, rules)
    }
}
