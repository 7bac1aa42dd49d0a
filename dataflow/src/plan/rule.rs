//! The literals of a rule as steps and joins, in the order in which they stand.

use hyperset_translate::rules::{Literal, Order, Predicate, Rule, Test, mirrored};
use hyperset_translate::{Value, Var};

use super::builder::Builder;
use super::flow::{Flow, Vars, vars};
use super::relations::Relations;
use super::{Apply, Mode};

/// A live plan may meet other data than it was made for. So after this many joins that each forget a variable,
/// duplicates are removed, which could otherwise grow as a power.
const JOINS_PER_DISTINCT: usize = 4;

impl<M: Mode> Relations<'_, M> {
    /// Goes on from a flow with the last `literals` of a rule.
    pub fn follow(&mut self, mut flow: Flow, rule: &Rule, mut literals: &[Literal]) -> Flow {
        let mut forgetful_joins = 0;
        while let Some((literal, later)) = literals.split_first() {
            let bounds = self.bounds(&flow, literal, later);
            literals = &later[bounds.len()..];
            let keep: Vars = vars(&rule.head).into_iter().chain(literals.iter().flat_map(Literal::vars)).collect();
            if M::IS_LIVE
                && matches!(literal.predicate, Predicate::In(_) | Predicate::Edge | Predicate::Owner)
                && !literal.arguments.iter().all(|&value| flow.knows(value))
            {
                if forgetful_joins == JOINS_PER_DISTINCT {
                    flow = self.builder.restart(flow, &(&keep | &vars(&literal.arguments)), Builder::distinct);
                    forgetful_joins = 0;
                }
                forgetful_joins += usize::from(literal.vars().any(|var| !keep.contains(&var)));
            }
            flow = match literal.predicate {
                Predicate::In(relation) if !bounds.is_empty() => {
                    let rows = self.set(relation);
                    self.builder.band_join(flow, rows, &literal.arguments, &bounds, &keep)
                }
                _ => self.literal(flow, rule, literal, &keep),
            };
        }
        flow
    }

    /// The inequalities right after a join with a table by which that can be searched: a variable that the table
    /// binds, an order and a value that is known before.
    fn bounds(&mut self, flow: &Flow, join: &Literal, later: &[Literal]) -> Vec<(Value, Order, Value)> {
        let is_table = |this: &mut Self| match join.predicate {
            Predicate::In(relation) => {
                let rows = this.bag(relation);
                this.builder.are_constant(&[rows])
            }
            _ => false,
        };
        let bound = |test: &Literal| {
            let (&Predicate::Test(Test::Compare(order), true), &[left, right]) = (&test.predicate, &test.arguments[..])
            else {
                return None;
            };
            let fits = |&(own, _, other): &(Value, Order, Value)| {
                !flow.knows(own) && join.arguments.contains(&own) && flow.knows(other)
            };
            [(left, order, right), (right, mirrored(order), left)].into_iter().find(fits)
        };
        if is_table(self) { later.iter().take(2).map_while(bound).collect() } else { Vec::new() }
    }

    fn literal(&mut self, mut flow: Flow, rule: &Rule, literal: &Literal, keep: &Vars) -> Flow {
        let Literal { predicate, arguments } = literal;
        match predicate {
            Predicate::In(relation) => {
                let only_tests = arguments.iter().all(|&value| flow.knows(value));
                // A rule that is known to give no row twice must not be given one twice.
                let may_repeat =
                    self.has_few_duplicates(*relation) && !self.program.are_duplicate_free(std::slice::from_ref(rule));
                let rows = if only_tests || may_repeat { self.bag_if_constant(*relation) } else { self.set(*relation) };
                return self.builder.join(flow, rows, arguments, keep);
            }
            Predicate::NotIn(relation) => {
                let rows = self.bag_if_constant(*relation);
                return M::antijoin(&mut self.builder, flow, rows, arguments, keep);
            }
            Predicate::KeyIn(relation) => {
                let keys = self.set(*relation);
                return M::key(&mut self.builder, flow, keys, arguments, keep);
            }
            Predicate::Lateral(..) | Predicate::Path(_) => return M::row_by_row(self, flow, literal, keep),
            Predicate::Edge => {
                let is_stored = |other: &Literal| {
                    matches!(other.predicate, Predicate::Test(Test::Stored, true) | Predicate::Test(Test::Leaf, false))
                        && other.arguments[0] == arguments[0]
                };
                return match rule.body.iter().any(is_stored) {
                    true => M::stored_edge(&mut self.builder, flow, array(literal), keep),
                    false => M::edge(&mut self.builder, flow, array(literal), keep),
                };
            }
            Predicate::Owner => return self.owner(flow, array(literal), keep),
            Predicate::Empty => return M::empty(&mut self.builder, flow, arguments[0], keep),
            Predicate::Class => return M::class(&mut self.builder, flow, array(literal), keep),
            Predicate::Test(test, holds) => flow.test(test.clone(), arguments, *holds),
            Predicate::Compute(function) => {
                let last = arguments.len() - 1;
                flow.apply(Apply::Function(*function), &arguments[..last], arguments[last]);
            }
        }
        flow
    }

    /// Follows edges back from their member, which is known.
    fn owner(&mut self, flow: Flow, [set, label, member]: [Value; 3], keep: &Vars) -> Flow {
        if let Value::Const(label) = label {
            return M::owner(&mut self.builder, flow, set, label, member, keep);
        }
        let own @ [own_set, own_label, own_member] = [0, 1, 2].map(|column| Var(column).into());
        let edges = M::scan(&mut self.builder, own);
        let edges = self.builder.emit(edges, &[own_member, own_label, own_set]);
        self.builder.join(flow, edges, &[member, label, set], keep)
    }
}

pub(super) fn array<const N: usize>(literal: &Literal) -> [Value; N] {
    std::array::from_fn(|index| literal.arguments[index])
}
