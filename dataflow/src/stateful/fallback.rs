//! Speculation: a circuit that is right only while no stored set is a list, and the plan that then takes its place.
//!
//! Most data has no lists, and the cases for them would cost every revision far more than the rest of the query.

use std::collections::BTreeMap;
use std::sync::Arc;

use hyperset_model::{Change, Graph};

use super::plan::CircuitPlan;
use crate::Plan;
use crate::eval::{Environment, Fault};
use crate::plan::Form;

impl Plan {
    /// A stateful plan that starts as `speculative`, and becomes this one at the first revision at which a stored set
    /// [may be a list](Graph::may_be_list). The sets that it builds get other names then.
    #[must_use]
    pub fn once_there_are_lists(self, mut speculative: Plan) -> Plan {
        let (Form::Circuit(general), Form::Circuit(circuit)) = (&self.form, &mut speculative.form) else { return self };
        circuit.fallback = Some(Arc::new(CircuitPlan::clone(general)));
        speculative.constants.extend(self.constants);
        speculative
    }
}

/// What a subscription that speculates keeps for the day that it is wrong.
pub(super) struct Fallback {
    pub plan: Arc<CircuitPlan>,
    /// How often each fault occurs in the speculative circuit.
    faults: BTreeMap<Fault, i64>,
}

impl Fallback {
    pub fn new(plan: Arc<CircuitPlan>) -> Fallback {
        Fallback { plan, faults: BTreeMap::new() }
    }

    /// Counts the faults that a step has added after the `known` ones.
    pub fn note_faults(&mut self, environment: &Environment, known: usize) {
        for (_, fault, change) in environment.faults.borrow()[known..].iter().filter(|it| !it.1.is_limit()) {
            *self.faults.entry(fault.clone()).or_default() += change;
        }
    }

    /// Takes back what the speculative circuit has left in the environment.
    pub fn clear(&self, environment: &Environment, revision: u64) {
        environment.identities.take();
        let undone = self.faults.iter().map(|(fault, count)| (revision, fault.clone(), -count));
        environment.faults.borrow_mut().extend(undone);
    }
}

/// Whether sorted changes, which the graph has, may have made a list.
pub(super) fn brings_list(graph: &Graph, changes: &[Change]) -> bool {
    let may_add_slot = |change: &Change| change.added && change.edge.label.may_be_index();
    changes.chunk_by(|a, b| a.set == b.set).any(|run| run.iter().any(may_add_slot) && graph.may_be_list(run[0].set))
}
