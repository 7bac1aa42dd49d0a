//! Which sets get an equation of their own, in text and in XML-WDB.
//!
//! A set is written in place if it is a member only once, lies on no cycle, and is not too deep.

use std::fmt::{self, Display};

use super::layout::{Item, Layout, Member};

/// The name of an equation: `Result`, `res0`, `res1` and so on.
#[derive(Clone, Copy)]
pub(super) struct Head(u32);

impl Display for Head {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        match self.0.checked_sub(1) {
            None => out.write_str("Result"),
            Some(number) => write!(out, "res{number}"),
        }
    }
}

pub(super) struct Equations {
    heads: Vec<Option<Head>>,
    sides: Vec<Item>,
}

impl Equations {
    pub fn new(layout: &Layout, max_depth: u32) -> Self {
        let (order, uses) = layout.reached();
        let cyclic = on_cycles(layout);
        let mut equations = Equations { heads: vec![None; layout.set_count()], sides: vec![layout.root] };
        let mut depths = vec![0; layout.set_count()];
        for set in order {
            let index = set as usize;
            if layout.root == Item::Set(set) {
                equations.heads[index] = Some(Head(0));
            } else if uses[index] > 1 || cyclic[index] || depths[index] >= max_depth {
                equations.heads[index] = Some(Head(equations.sides.len() as u32));
                equations.sides.push(Item::Set(set));
            }
            let below = if equations.heads[index].is_some() { 1 } else { depths[index] + 1 };
            layout.members(set).iter().filter_map(Member::set).for_each(|member| depths[member as usize] = below);
        }
        equations
    }

    /// The name of a set that is not written in place.
    #[inline]
    pub fn head(&self, set: u32) -> Option<Head> {
        self.heads[set as usize]
    }

    /// Each equation's name and value, the root's first.
    pub fn iter(&self) -> impl Iterator<Item = (Head, Item)> {
        (0..).map(Head).zip(self.sides.iter().copied())
    }
}

/// For each set, whether it reaches itself: Tarjan's components, among the sets that reach a cycle.
fn on_cycles(layout: &Layout) -> Vec<bool> {
    const CLOSED: u32 = u32::MAX;
    let mut cyclic = vec![false; layout.set_count()];
    // Zero until a set is entered, then the lowest place in `open`, from one, that it is known to reach.
    let mut lowest = vec![0; layout.set_count()];
    let (mut open, mut path) = (Vec::new(), Vec::new());
    let mut entering = if let Item::Set(root) = layout.root { Some(root as usize) } else { None };
    loop {
        if let Some(set) = entering.take() {
            open.push(set);
            lowest[set] = open.len() as u32;
            path.push((set, open.len(), layout.members(set as u32)));
        }
        let Some(&mut (set, place, ref mut rest)) = path.last_mut() else { return cyclic };
        if let Some(first) = rest.first() {
            if let Some(member) = first.set().filter(|&member| member >= layout.founded).map(|member| member as usize) {
                if lowest[member] == 0 {
                    entering = Some(member);
                    continue;
                }
                cyclic[set] |= lowest[member] != CLOSED;
                lowest[set] = lowest[set].min(lowest[member]);
            }
            *rest = &rest[1..];
        } else {
            if lowest[set] as usize == place {
                open.drain(place - 1..).for_each(|member| lowest[member] = CLOSED);
            }
            path.pop();
        }
    }
}
