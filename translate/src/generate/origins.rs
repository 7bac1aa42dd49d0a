//! Where the nodes in a variable can come from, so that their members are read from those relations only.

use std::collections::BTreeSet;

use hyperset_model::{Kind, Node};

use super::relations::{Relations, columns};
use crate::calculus::Provenance;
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
    pub stored: Provenance,
    pub sites: BTreeSet<SiteId>,
    /// If the nodes stand for their kinds in a universe: a relation outside all loops that has them, leaves aside.
    pub universe: Option<RelationId>,
}

impl Origins {
    pub fn leaf() -> Origins {
        Origins { leaves: true, ..Origins::default() }
    }

    /// These stored nodes, or leaves.
    pub fn stored(stored: &Provenance) -> Origins {
        Origins { stored: stored.clone(), ..Origins::leaf() }
    }

    pub fn site(site: SiteId) -> Origins {
        Origins { sites: [site].into(), ..Origins::default() }
    }

    pub fn constant(word: u64) -> Origins {
        match Node(word).kind() {
            Kind::Stored(_) => Origins { stored: Provenance::below(Seed::Node(Node(word))), ..Origins::default() },
            _ => Origins::leaf(),
        }
    }

    fn has_only_leaves(&self) -> bool {
        self.stored.is_empty() && self.sites.is_empty()
    }

    pub fn add(&mut self, other: &Origins) {
        if !other.has_only_leaves() {
            self.universe = other.universe.filter(|_| self.has_only_leaves() || self.universe == other.universe);
        }
        self.leaves |= other.leaves;
        self.stored.add(&other.stored);
        self.sites.extend(&other.sites);
    }

    pub fn with(mut self, other: &Origins) -> Origins {
        self.add(other);
        self
    }
}

/// The sites of a program, and the functions that name their nodes.
#[derive(Default)]
pub(super) struct Sites {
    list: Vec<Site>,
    skolems: u32,
    /// For each function, a relation with all its arguments.
    pub skolem_terms: Vec<(u32, RelationId)>,
}

impl std::ops::Index<SiteId> for Sites {
    type Output = Site;
    fn index(&self, site: SiteId) -> &Site {
        &self.list[site.0]
    }
}

impl std::ops::IndexMut<SiteId> for Sites {
    fn index_mut(&mut self, site: SiteId) -> &mut Site {
        &mut self.list[site.0]
    }
}

impl Sites {
    pub fn next_skolem(&mut self) -> u32 {
        self.skolems += 1;
        self.skolems
    }

    pub fn next_id(&self) -> SiteId {
        SiteId(self.list.len())
    }

    pub fn add(&mut self, edges: RelationId, members: Origins, shape: Shape) -> SiteId {
        self.list.push(Site { edges, members, shape });
        SiteId(self.list.len() - 1)
    }

    pub fn height(&self, origins: &Origins) -> usize {
        let height = |&site: &SiteId| match self[site].shape {
            Shape::Flat { height } => height,
            Shape::Cyclic { .. } => 0,
        };
        origins.sites.iter().map(height).max().unwrap_or(0)
    }

    /// The origins together with those of the members of the sites that `enter` admits, at any depth.
    pub fn descend(&self, origins: &Origins, enter: impl Fn(&Site) -> bool) -> Origins {
        let mut all = origins.clone();
        let mut waiting: Vec<_> = all.sites.iter().copied().collect();
        while let Some(site) = waiting.pop().map(|site| &self[site]) {
            if enter(site) {
                waiting.extend(site.members.sites.difference(&all.sites));
                all.add(&site.members);
            }
        }
        all
    }

    /// The origins of all that the nodes reach, themselves included.
    pub fn closure(&self, origins: &Origins) -> Origins {
        let all = self.descend(origins, |_| true);
        Origins::stored(&all.stored.members(None)).with(&all)
    }

    /// The predicates that give the edges of a node, each with the origins of the members.
    pub fn edge_sources(
        &self,
        relations: &mut Relations,
        origins: &Origins,
        label: Option<Value>,
    ) -> Vec<(Predicate, Origins)> {
        let mut sources = Vec::new();
        if origins.leaves || !origins.stored.is_empty() {
            sources.push((Predicate::Edge, Origins::stored(&origins.stored.members(label))));
        }
        if !origins.sites.is_empty() || sources.is_empty() {
            let members = origins.sites.iter().fold(Origins::default(), |all, &site| all.with(&self[site].members));
            sources.push((Predicate::In(self.edges(relations, origins)), members));
        }
        sources
    }

    /// The edges of all the sites.
    pub fn edges(&self, relations: &mut Relations, origins: &Origins) -> RelationId {
        let rule =
            |&site: &SiteId| Rule { head: columns(3), body: vec![Predicate::In(self[site].edges).of(columns(3))] };
        relations.rules("built", 3, origins.sites.iter().map(rule).collect())
    }
}
