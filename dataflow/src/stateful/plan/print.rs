//! A stateful plan as text.

use hyperset_model::Labels;
use hyperset_translate::rules::show_estimate;

use super::{CircuitPlan, Method};

impl CircuitPlan {
    /// Each relation with how it is kept, and with its rules if they are not the program's. `heading` and `note` are
    /// given the number of a relation, and go after its name and before its method.
    pub fn listing(
        &self,
        labels: &Labels,
        heading: impl Fn(usize) -> String,
        note: impl Fn(usize) -> String,
    ) -> String {
        let (program, mut text, mut recursions) = (&self.program, String::from("plan\n  one stateful operator\n"), 0);
        if self.fallback.is_some() {
            text += "  until the data has a list, when a plan with cases for lists takes over\n";
        }
        for stage in &self.stages {
            let method = match stage.method {
                Method::Rules { .. } => "delta join".into(),
                Method::Recursion(_) => {
                    recursions += 1;
                    format!("recursion {recursions}, by ranks and supports")
                }
                Method::Aggregate { aggregation, groups, input } => {
                    format!("{aggregation} of {} for each {}", program.name(input), program.name(groups))
                }
                Method::Select(ref selection, input) => format!("{selection} of {}", program.name(input)),
                Method::Components(arcs) => {
                    format!("strongly connected components of {}, by local repair", program.name(arcs))
                }
                Method::Classes { nodes, .. } => format!("bisimulation of {}, by local repair", program.name(nodes)),
            };
            for &id in &stage.relations {
                let estimate = format!("~{}", show_estimate(program[id].estimate));
                text += &format!("  {}{}\n{estimate:>12}  {}{method}\n", program.name(id), heading(id.0), note(id.0));
                let rules = self.rewritten.contains(&id).then(|| program.show_relation(id, labels));
                rules.into_iter().flatten().for_each(|rule| text += &format!("{:16}{rule}\n", ""));
            }
        }
        text + &format!("  output {}\n", program.name(program.result))
    }
}
