//! A difference as a Δ formula over `db`.
//!
//! The formula for a pair of classes says that the witness is there, or is not, and describes it by the formulas
//! that part it from each of its rivals. Equal parts are built once. A run of single steps becomes a path, and a
//! part that is shared or lies deep becomes a declared query, so the text nests only a little.

use std::collections::hash_map::Entry;

use foldhash::HashMap;
use hyperset_model::{Kind, Label};

use crate::game::Witness;
use crate::quotient::Vertex;
use crate::reason::quoted;
use crate::{Difference, Error};

/// The most pairs of sets that one formula may tell apart.
const MAX_PAIRS: usize = 1_000_000;
/// The most quantifiers around any part.
const MAX_HEIGHT: usize = 16;

type Pair = (Vertex, Vertex);

/// "There is a member with this label, which is this atom, or else of which all these parts hold", or its negation.
#[derive(Clone, PartialEq, Eq, Hash)]
struct Part {
    is_negated: bool,
    label: Label,
    atom: Option<Label>,
    conjuncts: Vec<usize>,
}

impl Difference<'_> {
    /// A formula over `db` that is true of the first set and false of the second.
    pub fn formula(&self) -> Result<String, Error> {
        let top = self.roots.map(|root| self.quotient.vertex(root)).into();
        let (mut parts, mut numbers, mut of_pair) = (Vec::new(), HashMap::default(), HashMap::<Pair, usize>::default());
        for (pair, mut part, below) in self.outlines(top)? {
            part.conjuncts = below.iter().map(|pair| of_pair[pair]).collect();
            part.conjuncts.sort_unstable();
            part.conjuncts.dedup();
            let number = numbers.entry(part).or_insert_with_key(|part| {
                parts.push(part.clone());
                parts.len() - 1
            });
            of_pair.insert(pair, *number);
        }
        Ok(Printer::new(self, &parts).formula(of_pair[&top]))
    }

    /// Each pair that the formula needs, with its part and the pairs that its conjuncts come from, which precede it.
    fn outlines(&self, top: Pair) -> Result<Vec<(Pair, Part, Vec<Pair>)>, Error> {
        let (mut outlines, mut waiting, mut count) = (HashMap::default(), vec![top], 0);
        while let Some(pair @ (x, y)) = waiting.pop() {
            let Entry::Vacant(place) = outlines.entry(pair) else { continue };
            let Some(Witness { owner, arc: (label, member) }) = self.witness(x, y) else { continue };
            let atom = if let Kind::Atom(text) = self.quotient.node(member).kind() { Some(text) } else { None };
            let rivals =
                if atom.is_some() { &[] } else { self.quotient.labelled(if owner == x { y } else { x }, label) };
            let below: Vec<Pair> = rivals.iter().map(|&(_, rival)| (member, rival)).collect();
            count += below.len();
            if count > MAX_PAIRS {
                return Err(Error::FormulaTooLarge(format!("{MAX_PAIRS} pairs of sets")));
            }
            waiting.extend(&below);
            place.insert((pair, Part { is_negated: owner != x, label, atom, conjuncts: Vec::new() }, below));
        }
        let mut outlines: Vec<_> = outlines.into_values().collect();
        outlines.sort_by_cached_key(|&(pair, ..)| (self.depth(pair.0, pair.1), pair));
        Ok(outlines)
    }
}

struct Printer<'p> {
    difference: &'p Difference<'p>,
    parts: &'p [Part],
    /// For each part that is a declared query, the number in its name.
    declared: Vec<Option<usize>>,
}

impl<'p> Printer<'p> {
    fn new(difference: &'p Difference<'p>, parts: &'p [Part]) -> Self {
        let mut uses = vec![0; parts.len()];
        parts.iter().flat_map(|part| &part.conjuncts).for_each(|&conjunct| uses[conjunct] += 1);
        let mut printer = Printer { difference, parts, declared: Vec::new() };
        let (mut heights, mut names) = (Vec::<usize>::new(), 1..);
        for (part, uses) in parts.iter().zip(uses) {
            let below = part.conjuncts.iter().map(|&conjunct| heights[conjunct]).max().unwrap_or_default();
            let height = below + usize::from(printer.next_step(part).is_none());
            let is_declared = height > MAX_HEIGHT || uses > 1 && !part.conjuncts.is_empty();
            printer.declared.push(if is_declared { names.next() } else { None });
            heights.push(if is_declared { 0 } else { height });
        }
        printer
    }

    /// The part that continues the path of this one.
    fn next_step(&self, part: &Part) -> Option<&'p Part> {
        let &[only] = &part.conjuncts[..] else { return None };
        Some(&self.parts[only]).filter(|next| !next.is_negated && self.declared[only].is_none())
    }

    fn formula(&self, top: usize) -> String {
        let declaration = |(part, name): (&Part, &Option<usize>)| {
            Some(format!("  boolean query holds{}(set x0) be {}", (*name)?, self.part(part, "x0", 1)))
        };
        let declarations: Vec<_> = self.parts.iter().zip(&self.declared).filter_map(declaration).collect();
        let body = self.mention(top, "db", 1);
        if declarations.is_empty() { body } else { format!("let\n{}\nin {body} endlet", declarations.join(",\n")) }
    }

    fn mention(&self, part: usize, set: &str, depth: usize) -> String {
        match self.declared[part] {
            Some(name) => format!("holds{name}({set})"),
            None => self.part(&self.parts[part], set, depth),
        }
    }

    fn part(&self, part: &Part, set: &str, depth: usize) -> String {
        let token = |label, quote| quoted(&self.difference.store.labels().text(label), quote);
        let steps: Vec<&Part> = std::iter::successors(Some(part), |part| self.next_step(part)).collect();
        let path: String = steps.iter().map(|step| format!("/{}", token(step.label, '\''))).collect();
        let (last, member) = (steps.last().unwrap_or(&part), format!("x{depth}"));
        let conjuncts: Vec<_> = last.conjuncts.iter().map(|&it| self.mention(it, &member, depth + 1)).collect();
        let not = if part.is_negated { "not " } else { "" };
        match last.atom {
            Some(atom) => format!("{not}_:{} in {set}{path}", token(atom, '"')),
            None if conjuncts.is_empty() => format!("{not}exists {member} in {set}{path} . true"),
            None => format!("{not}exists {member} in {set}{path} . ({})", conjuncts.join(" and ")),
        }
    }
}
