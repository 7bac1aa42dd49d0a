//! The timely operator around a [`Host`].

use std::cell::RefCell;
use std::collections::BTreeMap;
use std::rc::Rc;

use hyperset_model::{Change, Edge, Label, Node};
use timely::dataflow::channels::pact::Pipeline;
use timely::dataflow::operators::{CapabilitySet, Operator};

use super::Host;
use crate::operators::{RowStream, Rows, RowsBuilder};

/// A row that is no edge. It makes the operator run at its time, so that new subscriptions start.
pub(crate) const TICK: [u64; 3] = [Node::EMPTY.0; 3];

/// From the net changes to the stored edges at each revision, those to the results: subscription, set, label, member.
pub(crate) fn stateful<'s>(edges: RowStream<'s, u64>, host: Rc<RefCell<Host>>) -> RowStream<'s, u64> {
    edges.unary_frontier::<RowsBuilder<u64>, _, _, _>(Pipeline, "Stateful", move |_, _| {
        let (mut revisions, mut held) = (BTreeMap::<u64, Vec<Change>>::new(), CapabilitySet::new());
        move |(input, frontier), output| {
            input.for_each(|capability, rows: &mut Rows<u64>| {
                capability.stamp().iter().for_each(|time| held.insert(capability.delayed(time, 0)));
                for (row, &time, change) in std::mem::take(rows).iter() {
                    let edge = Edge { label: Label(row[1]), member: Node(row[2]) };
                    let change = Change { set: Node(row[0]), edge, added: change > 0 };
                    revisions.entry(time).or_default().extend((row != TICK).then_some(change));
                }
            });
            while let Some(next) = revisions.first_entry().filter(|next| !frontier.less_equal(next.key())) {
                let ((revision, changes), mut session) = (next.remove_entry(), output.session_with_builder(&held));
                host.borrow_mut().step(revision, changes, |subscription, edge, change| {
                    session.builder().open.push_from(
                        [subscription].into_iter().chain(edge.iter().copied()),
                        revision,
                        change,
                    );
                    session.extract_and_send();
                });
            }
            held.downgrade(revisions.keys().next());
        }
    })
}
