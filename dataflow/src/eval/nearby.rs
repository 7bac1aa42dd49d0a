//! A condition on the edges near some nodes, tried in place.

use std::rc::Rc;

use foldhash::HashMap;

use super::{Environment, Machine, Row};
use crate::plan::Step;

/// An answer that took more steps is remembered, so that a large set that many rows lead to is searched once.
const COSTLY: u64 = 32;

#[derive(Default)]
pub(super) struct Nearby {
    choices: Vec<Machine>,
    known: HashMap<Row, bool>,
}

impl Nearby {
    pub fn new(step: &Step, environment: &Rc<Environment>) -> Nearby {
        let Step::Nearby { pipelines, .. } = step else { return Nearby::default() };
        let choices = pipelines.iter().map(|pipeline| Machine::new(pipeline, Vec::new(), environment, false)).collect();
        Nearby { choices, known: HashMap::default() }
    }

    pub fn holds(&mut self, arguments: &[u64]) -> bool {
        if let Some(&known) = self.known.get(arguments) {
            return known;
        }
        let mut steps = 0;
        let holds = self.choices.iter_mut().map(|choice| choice.finds(arguments)).any(|(found, cost)| {
            steps += cost;
            found
        });
        if steps > COSTLY {
            self.known.insert(arguments.into(), holds);
        }
        holds
    }
}
