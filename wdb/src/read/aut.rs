//! Transition systems in the Aldebaran format: `des (initial, transitions, states)`, then lines `(from, label, to)`.

use hyperset_model::Node;

use super::line::Line;
use super::{Builder, Fault};

/// Reads a transition system. A state is the set named by its number, and the root is the initial one.
pub(super) fn read(text: &str, out: &mut Builder) -> Result<Node, Fault> {
    let mut line = Line::new(text);
    line.next_filled();
    let header = line.position();
    if !line.take_while(|byte| byte.is_ascii_alphabetic()).eq_ignore_ascii_case("des") {
        return Err(Fault::expected(text, header, "the header `des (initial state, transitions, states)`"));
    }
    line.expect(b'(', "`(` after `des`")?;
    let initial = number(&mut line, "the initial state")?;
    line.expect(b',', "`,` after the initial state")?;
    let transitions = number(&mut line, "the number of transitions")?;
    line.expect(b',', "`,` after the number of transitions")?;
    let count = number(&mut line, "the number of states")?;
    end_of_line(&mut line)?;

    // The header may claim anything, but the text bounds what there can be.
    out.make_room(count.min(text.len() / 2), transitions.min(text.len() / "(0,,0)".len()));
    let states = States::new(count, text.len(), out);
    let root = states.get(initial, header, out)?;
    let mut found = 0;
    while line.next_filled() {
        transition(&mut line, &states, out)?;
        found += 1;
    }
    if found != transitions {
        return Err(Fault::new(
            header,
            format!("the header counts {transitions} transitions, but the file has {found}"),
        ));
    }
    Ok(root)
}

#[inline]
fn transition(line: &mut Line, states: &States, out: &mut Builder) -> Result<(), Fault> {
    let start = line.position();
    out.at(start);
    line.expect(b'(', "a transition, such as `(0, \"a\", 1)`")?;
    let from = states.get(number(line, "the state that the transition leaves")?, start, out)?;
    line.expect(b',', "`,` after the state")?;
    // A label may hold commas and quotes of its own.
    let label = if line.eat(b'"') {
        let label = line.take_to_last(b'"').ok_or_else(|| line.expected("a label that ends with `\"`"))?;
        line.eat(b'"');
        label
    } else {
        line.take_to_last(b',').ok_or_else(|| line.expected("a label, `,` and a state"))?.trim_ascii_end()
    };
    line.expect(b',', "`,` after the label")?;
    let to = states.get(number(line, "the state that the transition enters")?, start, out)?;
    out.add(from, out.label(label), to);
    end_of_line(line)
}

#[inline(always)]
fn end_of_line(line: &mut Line) -> Result<(), Fault> {
    line.expect(b')', "`)`")?;
    if line.peek().is_none() { Ok(()) } else { Err(line.expected("the end of the line")) }
}

#[inline(always)]
fn number(line: &mut Line, what: &str) -> Result<usize, Fault> {
    line.number().ok_or_else(|| line.expected(&format!("{what}, as a number of at most {} digits", Line::DIGITS)))
}

/// The states of a system.
struct States {
    count: usize,
    /// The first set, if all are made beforehand, in order. They are not where the header alone claims very many.
    first: Option<u32>,
}

impl States {
    fn new(count: usize, text_length: usize, out: &mut Builder) -> States {
        let mut digits = itoa::Buffer::new();
        let made = (0..count).take_while(|_| count <= text_length / 2).map(|state| out.vertex(digits.format(state)).0);
        States { count, first: made.min().and_then(Node::index) }
    }

    #[inline]
    fn get(&self, state: usize, offset: usize, out: &mut Builder) -> Result<Node, Fault> {
        match self.first {
            _ if state >= self.count => {
                Err(Fault::new(offset, format!("there is no state {state}: the header counts {}, from 0", self.count)))
            }
            Some(first) => Ok(Node::stored(first + state as u32, true)),
            None => Ok(out.vertex(itoa::Buffer::new().format(state)).0),
        }
    }
}
