//! The literals of a rule as steps and joins, in the order in which they stand.

use hyperset_frontend::ir::Order;
use hyperset_translate::Value;
use hyperset_translate::rules::{Answer, Literal, Predicate, Rule, Test, mirrored};

use super::builder::Builder;
use super::flow::{Flow, Vars, vars};
use super::relations::Relations;
use super::{Apply, Mode, Step, Subquery};

/// A live plan may meet other data than it was made for. So after this many joins that each forget a variable,
/// duplicates are removed, which could otherwise grow as a power.
const JOINS_PER_DISTINCT: usize = 4;

impl Relations<'_> {
    /// Goes on from a flow with the last `literals` of a rule.
    pub fn follow(&mut self, mut flow: Flow, rule: &Rule, mut literals: &[Literal]) -> Flow {
        let mut forgetful_joins = 0;
        while let Some((literal, later)) = literals.split_first() {
            let bounds = self.bounds(&flow, literal, later);
            literals = &later[bounds.len()..];
            let keep: Vars = vars(&rule.head).into_iter().chain(literals.iter().flat_map(Literal::vars)).collect();
            if self.builder.mode == Mode::Incremental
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
                return self.builder.antijoin(flow, rows, arguments, keep);
            }
            Predicate::KeyIn(relation) => {
                let keys = self.set(*relation);
                return self.builder.key(flow, keys, arguments, keep);
            }
            Predicate::Lateral(rules, answer) => {
                flow = self.builder.leave_join(flow, keep, arguments);
                self.lateral(&mut flow, rules, *answer, arguments);
            }
            Predicate::Edge => {
                let is_stored = |other: &Literal| {
                    matches!(other.predicate, Predicate::Test(Test::Stored, true) | Predicate::Test(Test::Leaf, false))
                        && other.arguments[0] == arguments[0]
                };
                return match rule.body.iter().any(is_stored) {
                    true => self.builder.stored_edge(flow, array(literal), keep),
                    false => self.builder.edge(flow, array(literal), keep),
                };
            }
            Predicate::Owner => return self.builder.owner(flow, array(literal), keep),
            Predicate::Path(automaton) => flow.path(automaton, array(literal)),
            Predicate::Empty => return self.builder.empty(flow, arguments[0], keep),
            Predicate::Class => return self.builder.class(flow, array(literal), keep),
            Predicate::Test(test, holds) => flow.test(test.clone(), arguments, *holds),
            Predicate::Compute(function) => {
                let last = arguments.len() - 1;
                flow.apply(Apply::Function(*function), &arguments[..last], arguments[last]);
            }
        }
        flow
    }

    fn lateral(&mut self, flow: &mut Flow, rules: &[Rule], answer: Answer, arguments: &[Value]) {
        let (given, results) = arguments.split_at(arguments.len() - answer.width());
        let pipeline = |rule: &Rule| {
            let (start, columns) = rule.head.split_at(given.len());
            self.follow(self.builder.read(0, start), rule, &rule.body).into_pipeline(columns)
        };
        let pipelines = rules.iter().map(pipeline).collect();
        let subquery = Subquery { pipelines, answer, is_set: self.program.are_duplicate_free(rules) };
        let arguments = flow.registers(given);
        flow.produce_all(results, |rest| Step::Lateral { subquery, arguments, rest });
    }
}

pub(super) fn array<const N: usize>(literal: &Literal) -> [Value; N] {
    std::array::from_fn(|index| literal.arguments[index])
}
