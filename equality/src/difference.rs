//! The proof that two sets differ, from which a reason and a formula are read.

use foldhash::HashSet;
use hyperset_model::{Label, Node};
use hyperset_wdb::Store;

use crate::game::{Game, Witness};
use crate::levels::Levels;
use crate::quotient::{Quotient, Vertex};

/// Two sets that differ, whatever the files that are still unread hold.
pub struct Difference<'s> {
    pub(crate) store: &'s Store,
    pub(crate) roots: [Node; 2],
    pub(crate) quotient: Quotient,
    levels: Levels,
    game: Game,
}

impl<'s> Difference<'s> {
    /// The difference between two sets, if what has been read shows one.
    pub fn between(store: &'s Store, a: Node, b: Node) -> Option<Self> {
        let quotient = Quotient::new(store, &[a, b]);
        let (x, y) = (quotient.vertex(a), quotient.vertex(b));
        let is_closed = !quotient.is_open(x) && !quotient.is_open(y);
        let levels = Levels::new(&quotient, |levels| x == y || is_closed && levels.depth(x, y).is_some());
        let game = Game::play(&quotient, [(x, y)], |x, y| levels.depth(x, y).unwrap_or_default());
        Some(Difference { store, roots: [a, b], quotient, levels, game }).filter(|it| it.depth(x, y).is_some())
    }

    fn are_closed(&self, x: Vertex, y: Vertex) -> bool {
        !self.quotient.is_open(x) && !self.quotient.is_open(y)
    }

    /// How many levels of members it takes to tell two classes apart.
    pub(crate) fn depth(&self, x: Vertex, y: Vertex) -> Option<u32> {
        if self.are_closed(x, y) { self.levels.depth(x, y) } else { Some(self.game.refutation(x, y)?.0) }
    }

    /// A member of one class that differs, at a lesser depth, from all of the other's with its label. Where there is
    /// a choice, it is one of `x`, and the first by label.
    pub(crate) fn witness(&self, x: Vertex, y: Vertex) -> Option<Witness> {
        if !self.are_closed(x, y) {
            return Some(self.game.refutation(x, y)?.1);
        }
        let round = self.levels.depth(x, y)? - 1;
        let blurred = |&(label, member): &(Label, Vertex)| (label, self.levels.block(member, round));
        [(x, y), (y, x)].into_iter().find_map(|(owner, other)| {
            let others: HashSet<_> = self.quotient.members(other).iter().map(blurred).collect();
            let unmatched = self.quotient.members(owner).iter().filter(|arc| !others.contains(&blurred(arc)));
            unmatched.min_by_key(|arc| self.store.labels().text(arc.0)).map(|&arc| Witness { owner, arc })
        })
    }
}
