//! Reads what the product prints back into the oracle's sets.

use std::collections::{BTreeSet, HashMap};

use serde_json::Value;

use crate::oracle::Answer;
use crate::oracle::sets::{Equations, Operand, Set, Universe};

/// Equations under construction, of which `Result` is the first.
struct System<'u> {
    universe: &'u mut Universe,
    equations: Equations,
    unknowns: HashMap<String, usize>,
}

impl<'u> System<'u> {
    fn new(universe: &'u mut Universe) -> Self {
        System { universe, equations: vec![Vec::new()], unknowns: HashMap::from([("Result".into(), 0)]) }
    }

    fn fresh(&mut self) -> usize {
        self.equations.push(Vec::new());
        self.equations.len() - 1
    }

    fn unknown(&mut self, name: &str) -> usize {
        let index = self.unknowns.get(name).copied().unwrap_or_else(|| self.fresh());
        self.unknowns.insert(name.to_owned(), index);
        index
    }

    /// Reads `{…}` or an atom as the right side of `set`.
    fn side(&mut self, set: usize, tokens: &mut Tokens) -> Option<()> {
        if let Some(text) = tokens.next()?.strip_prefix('"') {
            let empty = Operand::Known(self.universe.empty());
            self.equations[set].push((text.trim_end_matches('"').into(), empty));
            return Some(());
        }
        while tokens.next_if_eq(&"}").is_none() {
            let label = tokens.next()?.trim_matches('\'');
            let member = match tokens.next_if(|token| !token.starts_with(['{', '"'])) {
                Some(name) => self.unknown(name),
                None => {
                    let member = self.fresh();
                    self.side(member, tokens)?;
                    member
                }
            };
            self.equations[set].push((label.into(), Operand::Unknown(member)));
        }
        Some(())
    }
}

type Tokens<'t> = std::iter::Peekable<std::str::SplitWhitespace<'t>>;

/// The value of expanded text output whose labels have no spaces or punctuation, if it repeats no member.
pub fn read_text(text: &str, universe: &mut Universe) -> Option<Answer> {
    if let Ok(truth) = text.trim().parse() {
        return Some(Answer::Truth(truth));
    }
    let spaced = text.replace(['=', ':', ','], " ").replace('{', " { ").replace('}', " } ");
    let (mut tokens, mut system) = (spaced.split_whitespace().peekable(), System::new(universe));
    while let Some(name) = tokens.next() {
        let set = system.unknown(name);
        system.side(set, &mut tokens)?;
    }
    let System { universe, equations, .. } = system;
    let solution = universe.solve(&equations);
    let no_repeats = solution.iter().zip(&equations).all(|(&set, side)| universe.members(set).len() == side.len());
    no_repeats.then_some(Answer::Set(solution[0]))
}

/// A result as a reader of change lines keeps it.
#[derive(Default)]
pub struct Replica {
    /// The set, the label, whether the member is an atom, and its text or name.
    edges: BTreeSet<(String, String, bool, String)>,
    truth: Option<bool>,
}

impl Replica {
    /// Takes in a line, which must have the right revision, delete only what is there and insert only what is not.
    pub fn apply(&mut self, line: &Value, revision: usize) -> Result<(), String> {
        if line["revision"] != revision {
            return Err(format!("expected revision {revision} in {line}"));
        }
        self.truth = line["value"].as_bool();
        for side in ["delete", "insert"] {
            for change in line[side].as_array().into_iter().flatten() {
                let text = |key: &str| change[key].as_str().unwrap_or_default().to_owned();
                let is_atom = change.get("atom").is_some();
                let edge = (text("set"), text("label"), is_atom, text(if is_atom { "atom" } else { "ref" }));
                if !(if side == "delete" { self.edges.remove(&edge) } else { self.edges.insert(edge) }) {
                    return Err(format!("cannot {side} {change} at revision {revision}"));
                }
            }
        }
        Ok(())
    }

    /// The value, where a link to one of the `stored` sets stands for that set.
    pub fn value(&self, stored: &[(String, Set)], universe: &mut Universe) -> Answer {
        if let Some(truth) = self.truth {
            return Answer::Truth(truth);
        }
        let mut system = System::new(universe);
        for (set, label, is_atom, member) in &self.edges {
            let member = match stored.iter().find(|(name, _)| member.ends_with(&format!("#{name}"))) {
                _ if *is_atom => Operand::Known(system.universe.atom(member)),
                Some(&(_, set)) => Operand::Known(set),
                None => Operand::Unknown(system.unknown(member)),
            };
            let set = system.unknown(set);
            system.equations[set].push((label.as_str().into(), member));
        }
        Answer::Set(system.universe.solve(&system.equations)[0])
    }
}
