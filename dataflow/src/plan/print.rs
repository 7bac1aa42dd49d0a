//! Plans as text. `$n` is a register of a pipeline, and the input row fills the first ones.

use hyperset_model::Labels;
use hyperset_translate::rules::{Answer, Test, show_estimate};
use hyperset_translate::show_constant;

use super::{Apply, Bound, Id, Index, Operator, PRESENT, Pipeline, Plan, ROOT, Reducer, Register, Step};
use crate::Profile;

impl Plan {
    /// The operators, under the relations that they compute, with the rows that the planner expects of each relation,
    /// and with the figures of a run if there are any.
    pub fn explain(&self, labels: &Labels, profile: Option<&Profile>) -> String {
        profile
            .map_or_else(|| self.listing(labels, |_| String::new(), |_| String::new()), |it| it.explain(self, labels))
    }

    /// The plan, with `heading` after each relation's name and `note` before each operator.
    pub(crate) fn listing(
        &self,
        labels: &Labels,
        heading: impl Fn(Id) -> String,
        note: impl Fn(Id) -> String,
    ) -> String {
        if let Some(circuit) = self.circuit() {
            return circuit.listing(labels, heading, note);
        }
        let mut text = String::from("plan\n");
        for (id, planned) in self.operators.iter().enumerate() {
            if id == 0 || self.operators[id - 1].purpose != planned.purpose {
                text += &format!("  {}{}\n", planned.purpose, heading(id));
            }
            let estimate = planned.estimate.map_or(String::new(), |rows| format!("~{}", show_estimate(rows)));
            let scope = if planned.scope == ROOT { String::new() } else { format!("[loop {}] ", planned.scope) };
            text += &format!("{estimate:>12}  {}%{id} = {scope}{}\n", note(id), self.show_operator(id, labels));
        }
        text + &format!("  output %{}\n", self.result)
    }

    fn show_operator(&self, id: Id, labels: &Labels) -> String {
        let planned = &self.operators[id];
        let show = |pipeline| show_pipeline(pipeline, labels);
        match &planned.operator {
            Operator::Unit => "unit".into(),
            Operator::Input => "input".into(),
            Operator::Stored(index) => format!("shared {}", index.describe(labels)),
            Operator::Map { input, pipeline } => format!("map %{input}{}", show(pipeline)),
            Operator::Concat(inputs) => {
                format!("concat({})", inputs.iter().map(|input| format!("%{input}")).collect::<Vec<_>>().join(", "))
            }
            Operator::Arrange { input, key } => format!("arrange %{input} by {key} of {} columns", planned.width),
            Operator::Join { left, right, pipeline } => format!("join %{left} %{right}{}", show(pipeline)),
            Operator::Reduce { input, reducer: Reducer::Total(aggregation) } => {
                format!("reduce %{input} to {aggregation}")
            }
            Operator::Reduce { input, reducer } => {
                format!("reduce %{input} to {}", format!("{reducer:?}").to_lowercase())
            }
            Operator::Variable(scope, _) => {
                let next = self.scopes[*scope].feedback.iter().find(|feedback| feedback.0 == id);
                format!("variable, next %{}", next.map_or(id, |feedback| feedback.1))
            }
            Operator::Leave(scope, input) => {
                format!(
                    "limit of %{input} in {}loop {scope}",
                    if self.is_semi_naive(*scope) { "semi-naive " } else { "" }
                )
            }
            Operator::Computed(input) => format!("keep labels of %{input}"),
            Operator::Check { input, skolem } => format!("check new{skolem} of %{input}"),
            Operator::Select(selection, input) => format!("{selection} of %{input}"),
            Operator::Distinct(_, input) => format!("distinct %{input}"),
            Operator::Group { groups, input, aggregation, .. } => {
                format!("{aggregation} of %{input} for each %{groups}")
            }
            Operator::Refine { roots, edges, .. } => format!("refine below %{roots} with %{edges}"),
            Operator::Components(_, edges) => format!("strongly connected components of %{edges}"),
            Operator::Search { seeds, steps, carried, .. } => {
                let steps: Vec<_> = steps.iter().map(show).collect();
                format!("search from %{seeds} for each {carried:?}{}", steps.join(" and"))
            }
        }
    }
}

impl Index {
    pub fn describe(self, labels: &Labels) -> String {
        match self {
            Index::Edges => "edges by set".into(),
            Index::Forward(label) => format!("{} edges by set", show_constant(label.0, labels)),
            Index::Backward(label) => format!("{} edges by member", show_constant(label.0, labels)),
            Index::Inhabited => "sets with a member".into(),
            Index::Classes => "classes".into(),
            Index::Names => "classes of the stateful operator".into(),
        }
    }
}

fn show_pipeline(pipeline: &Pipeline, labels: &Labels) -> String {
    let one = |register: &Register| match pipeline.registers[*register] {
        Some(PRESENT) => "top".into(),
        Some(word) => show_constant(word, labels),
        None => format!("${register}"),
    };
    let each = |registers: &[Register]| registers.iter().map(one).collect::<Vec<_>>();
    let all = |registers: &[Register]| each(registers).join(", ");
    let step = |step: &Step| match step {
        Step::Test { test, arguments, holds } => test.show(*holds, &each(arguments)),
        Step::Apply { function: Apply::Function(function), arguments, result } => {
            format!("${result} := {function}({})", all(arguments))
        }
        Step::Apply { function, arguments, result } => {
            format!("${result} := {}({})", format!("{function:?}").to_lowercase(), all(arguments))
        }
        Step::Sets(_, set, _) => format!("each set ${set}"),
        Step::Members { set, label, member, .. } => format!("{}:${member} in {}", one(label), one(set)),
        Step::Labels { set, label, member, .. } => format!("find {}:{} in {}", one(label), one(member), one(set)),
        Step::Owners { member, label, set, .. } => {
            format!("each ${set} with {}:{}", show_constant(label.0, labels), one(member))
        }
        Step::Path { automaton, from, to, .. } => format!("{} in {}/[{}]", one(to), one(from), automaton.show(labels)),
        Step::Band { table, key, bounds, rest, .. } => {
            let bound = |bound: &Bound| {
                Test::Compare(bound.order).show(true, &[one(&(rest + bound.column - key.len())), one(&bound.value)])
            };
            let bounds: Vec<_> = bounds.iter().map(bound).collect();
            format!("${rest}.. from sorted %{}({}) where {}", pipeline.tables[*table].0, all(key), bounds.join(", "))
        }
        Step::Empty(_, node) => format!("empty({})", one(node)),
        Step::Class { node, class, .. } => format!("${class} := class({})", one(node)),
        Step::Probe { table, key, once: true, .. } => format!("in %{}({})", pipeline.tables[*table].0, all(key)),
        Step::Probe { table, key, rest, .. } => format!("${rest}.. from %{}({})", pipeline.tables[*table].0, all(key)),
        Step::Key { table: Some(table), node, rest, .. } => {
            format!("${rest}.. from %{}({}) or leaf", pipeline.tables[*table].0, one(node))
        }
        Step::Key { table: None, node, rest, .. } => format!("${rest}.. := key of leaf {}", one(node)),
        Step::Lateral { subquery, arguments, rest, .. } => {
            let choices: Vec<_> = subquery.pipelines.iter().map(|pipeline| show_pipeline(pipeline, labels)).collect();
            let asked = match subquery.answer {
                Answer::Exists(holds) => if holds { "some" } else { "no" }.into(),
                Answer::Aggregation(aggregation) => format!("${rest} := {aggregation}"),
            };
            format!("{asked} [({}){}]", all(arguments), choices.join(" or"))
        }
        Step::Absent { table, key } => format!("not in %{}({})", pipeline.tables[*table].0, all(key)),
        Step::Accumulators { aggregation, arguments, accumulator } => {
            format!("${accumulator} := {aggregation} accumulators({})", all(arguments))
        }
    };
    let steps: String = pipeline.steps.iter().map(|each| format!(" | {}", step(each))).collect();
    format!("{steps} -> {}({})", if pipeline.negated { "-" } else { "" }, all(&pipeline.output))
}
