//! Tarjan's algorithm, with a stack of its own.

const UNSEEN: u32 = 0;
const CLOSED: u32 = u32::MAX;

/// Calls `each` with the nodes of each strongly connected component, and whether it has a cycle. A component comes
/// after all that it leads to. The nodes are the numbers below `count`.
pub(super) fn tarjan(count: usize, arcs: Vec<[u32; 2]>, mut each: impl FnMut(&[u32], bool)) {
    let mut starts = vec![0; count + 1];
    arcs.iter().for_each(|arc| starts[arc[0] as usize] += 1);
    (1..starts.len()).for_each(|node| starts[node] += starts[node - 1]);
    let mut targets = vec![0; arcs.len()];
    for [source, target] in arcs {
        starts[source as usize] -= 1;
        targets[starts[source as usize]] = target;
    }
    let successors = |node: u32| &targets[starts[node as usize]..starts[node as usize + 1]];

    // For each node that is open, the earliest place on `open` that it is known to reach, counted from one.
    let mut low = vec![UNSEEN; count];
    let (mut open, mut path) = (Vec::new(), Vec::new());
    for root in 0..count as u32 {
        let mut entering = (low[root as usize] == UNSEEN).then_some(root);
        loop {
            if let Some(node) = entering.take() {
                open.push(node);
                low[node as usize] = open.len() as u32;
                path.push((node, open.len() as u32, successors(node).iter()));
            }
            let Some((node, place, rest)) = path.last_mut() else { break };
            let (node, place) = (*node, *place);
            let next = match rest.next() {
                Some(&next) if low[next as usize] == UNSEEN => {
                    entering = Some(next);
                    continue;
                }
                Some(&next) => next,
                None => {
                    if low[node as usize] == place {
                        let members = &open[place as usize - 1..];
                        each(members, members.len() > 1 || successors(node).contains(&node));
                        open.drain(place as usize - 1..).for_each(|member| low[member as usize] = CLOSED);
                    }
                    path.pop();
                    node
                }
            };
            if let Some(&(parent, ..)) = path.last() {
                low[parent as usize] = low[parent as usize].min(low[next as usize]);
            }
        }
    }
}
