//! Strongly connected components, by loops of differential dataflow.
//!
//! Each node takes the first of the nodes that reach it as its colour, and an edge between two colours is on no cycle.
//! Such edges are removed, forwards and backwards in turn, until only those inside components are left.

use hyperset_translate::{Value, Var};

use crate::plan::{Builder, Id, Mode, Ranking, Reducer, vars};

const FROM: Value = Value::Var(Var(0));
const TO: Value = Value::Var(Var(1));
const COLOUR: Value = Value::Var(Var(2));

impl<M: Mode> Builder<M> {
    /// Each node on a cycle of some distinct pairs, with one that stands for its component.
    pub fn colour_components(&mut self, edges: Id) -> Id {
        let removed = self.iterate(self.scope(&[edges]), 2, |this, removed| {
            let left = this.subtract(edges, removed);
            let reversed = this.trim_and_reverse(left);
            let left = this.trim_and_reverse(reversed);
            this.subtract(edges, left)
        });
        let inside = self.subtract(edges, removed);
        self.colours(inside)
    }

    /// The edges whose ends have one colour, turned round.
    fn trim_and_reverse(&mut self, edges: Id) -> Id {
        let (colours, keep) = (self.colours(edges), vars(&[FROM, TO, COLOUR]));
        let flow = self.join_arranged(self.read(edges, &[FROM, TO]), colours, &[FROM], &[COLOUR], &keep);
        let flow = self.join_arranged(flow, colours, &[TO], &[COLOUR], &keep);
        self.emit(flow, &[TO, FROM])
    }

    /// The colour of each node that an edge leads to.
    fn colours(&mut self, edges: Id) -> Id {
        let own = self.select(edges, &[TO, TO]);
        self.iterate(self.scope(&[edges]), 2, |this, colours| {
            let passed = this.join_arranged(this.read(edges, &[FROM, TO]), colours, &[FROM], &[COLOUR], &vars(&[TO]));
            let passed = this.emit(passed, &[TO, COLOUR]);
            let offers = this.concat(vec![own, passed], 2);
            this.reduce(offers, 1, Reducer::First(Ranking::Shuffled), 1)
        })
    }
}
