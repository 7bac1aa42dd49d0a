//! The smallest graph of a value, in canonical order.
//!
//! Members sort by label and then by what they are: `{}`, atoms, names, sets. Sets that reach no cycle sort by height
//! and then by their members. The others follow, by those members that reach no cycle and then by their place in a
//! refinement. None of this looks at node numbers, label words or the order of edges.

use std::cell::{Cell, RefCell};
use std::ops::Range;

use foldhash::{HashMap, HashSet};
use hyperset_model::refine::{Arrow, Quotient, canonical_numbers, minimise};
use hyperset_model::{Edge, Kind, Label, Node, classes};

use super::Value;
use super::places::Places;
use super::strings::{first_as_strings, has_twin_strings, is_string_end};
use super::texts::Texts;

/// What a member is. Atoms and names are numbers of texts.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Item {
    Empty,
    /// With whether the file has it as a string.
    Atom(u32, bool),
    Name(u32),
    Set(u32),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Member {
    pub label: u32,
    pub item: Item,
}

impl Member {
    /// A word that sorts as the member does, given fewer than 2²⁹ sets and texts.
    fn sort_key(&self) -> u64 {
        let (kind, number) = match self.item {
            Item::Empty => (0, 0),
            Item::Atom(number, is_string) => (1, number << 1 | u32::from(is_string)),
            Item::Name(number) => (2, number),
            Item::Set(number) => (3, number),
        };
        u64::from(self.label) << 32 | kind << 30 | u64::from(number)
    }

    pub fn set(&self) -> Option<u32> {
        if let Item::Set(set) = self.item { Some(set) } else { None }
    }
}

/// Sets are numbered in their order. Those below `founded` reach no cycle, and each of them follows its members.
pub(super) struct Layout {
    pub root: Item,
    pub labels: Texts,
    pub names: Texts,
    pub founded: u32,
    spans: Vec<Range<u32>>,
    members: Vec<Member>,
}

impl Layout {
    /// With `keeps_strings`, an atom that is a string in its file is marked as one.
    pub fn new(value: &Value, expand: bool, keeps_strings: bool) -> Layout {
        let has_strings = Cell::new(false);
        let ends_string = |node| {
            keeps_strings && value.originals.first_byte(node) == Some(b'"') && value.graph.edges(node).is_empty()
        };
        let names = RefCell::new(HashMap::default());
        let has_name = |node| names.borrow_mut().entry(node).or_insert_with(|| (value.name)(node)).is_some();
        let opaque = |node: Node| {
            let is_end = ends_string(node);
            has_strings.set(has_strings.get() || is_end);
            is_end || !expand && node.is_named() && has_name(node)
        };
        let (quotient, root) = minimise(value.graph, value.built, value.root, &opaque);
        let mut named: Vec<_> = names.into_inner().into_iter().filter_map(|(node, name)| Some((name?, node))).collect();
        named.sort_unstable();

        let mut layout = Layout::unordered(value, &quotient, root, &named);
        let classes = layout.order_sets();
        let has_twins = has_strings.get() && has_twin_strings(&quotient);
        if has_twins {
            layout.prefer_strings(value, &first_as_strings(&quotient, value));
        }
        let node = |labels: &Texts, item| match item {
            Item::Empty => Node::EMPTY,
            Item::Atom(text, _) => value.labels.intern(labels.get(text)).atom(),
            Item::Name(name) => named[name as usize].1,
            Item::Set(set) => quotient.least(classes[set as usize] as usize),
        };
        if !named.is_empty() || has_twins {
            layout.drop_equal_members(value, has_twins, node);
        }
        if value.placed().next().is_some() {
            layout.follow_places(value, keeps_strings, node);
        }
        layout
    }

    /// Puts the members of the root in the order that the query gives. With `by_label`, those with one label stay
    /// together, where the first of them comes.
    fn follow_places(&mut self, value: &Value, by_label: bool, node: impl Fn(&Texts, Item) -> Node) {
        let Item::Set(root) = self.root else { return };
        let classes = classes(value.graph, value.built, [value.root]);
        let (places, mut placed) = (Places::new(value, &classes), Vec::new());
        for run in self.members(root).chunk_by(|a, b| a.label == b.label) {
            let label = value.labels.intern(self.labels.get(run[0].label));
            let own: Vec<_> =
                run.iter().map(|it| places.of(label, classes.representative(node(&self.labels, it.item)))).collect();
            let first = own.iter().min().filter(|_| by_label).map(|&first| (first, run[0].label));
            placed.extend(own.into_iter().zip(run).map(|(place, &member)| (first, place, member)));
        }
        placed.sort_unstable();
        self.members_mut(root).iter_mut().zip(placed).for_each(|(slot, (.., member))| *slot = member);
    }

    pub fn set_count(&self) -> usize {
        self.spans.len()
    }

    #[inline]
    pub fn members(&self, set: u32) -> &[Member] {
        let Range { start, end } = self.spans[set as usize];
        &self.members[start as usize..end as usize]
    }

    fn members_mut(&mut self, set: u32) -> &mut [Member] {
        let Range { start, end } = self.spans[set as usize];
        &mut self.members[start as usize..end as usize]
    }

    /// The sets that the root reaches, breadth first, and how many members each set is.
    pub fn reached(&self) -> (Vec<u32>, Vec<u32>) {
        let (mut order, mut uses) = (Vec::new(), vec![0; self.set_count()]);
        let Item::Set(root) = self.root else { return (order, uses) };
        order.push(root);
        let mut next = 0;
        while let Some(&set) = order.get(next) {
            next += 1;
            for member in self.members(set).iter().filter_map(Member::set) {
                uses[member as usize] += 1;
                if uses[member as usize] == 1 && member != root {
                    order.push(member);
                }
            }
        }
        (order, uses)
    }

    /// Texts have their final numbers here, while sets have those of their classes.
    fn unordered(value: &Value, quotient: &Quotient, root: Node, named: &[(String, Node)]) -> Layout {
        let mut names = Texts::default();
        let name_numbers: HashMap<Node, u32> = named.iter().map(|(name, node)| (*node, names.push(name))).collect();
        let (mut words, mut numbers) = (Vec::new(), HashMap::<Label, u32>::default());
        let mut number = |label| {
            *numbers.entry(label).or_insert_with(|| {
                words.push(label);
                words.len() as u32 - 1
            })
        };
        let string = |class: usize| {
            let members = Some(quotient.members(class)).filter(|_| !value.originals.is_empty())?;
            let text = members.first()?.label;
            let is_value =
                |edge: &Edge| edge.label == text && (edge.member == Node::EMPTY || is_string_end(edge.member));
            members.iter().all(is_value).then_some(text)
        };
        let mut member = |&Edge { label, member }: &Edge| Member {
            label: number(label),
            item: match member.kind() {
                Kind::Empty => Item::Empty,
                Kind::Atom(label) => Item::Atom(number(label), false),
                _ => match Quotient::class(member) {
                    Some(class) => string(class).map_or(Item::Set(class as u32), |text| Item::Atom(number(text), true)),
                    None => name_numbers.get(&member).map_or(Item::Empty, |&name| Item::Name(name)),
                },
            },
        };
        let (mut spans, mut members) = (Vec::with_capacity(quotient.class_count()), Vec::new());
        for class in 0..quotient.class_count() {
            let start = members.len() as u32;
            members.extend(quotient.members(class).iter().map(&mut member));
            spans.push(start..members.len() as u32);
        }
        members.push(member(&Edge { label: value.labels.intern(""), member: root }));

        let (labels, ranks) = Texts::sorted(&words, value.labels);
        for Member { label, item } in &mut members {
            *label = ranks[*label as usize];
            if let Item::Atom(text, _) = item {
                *text = ranks[*text as usize];
            }
        }
        let root = members.pop().map_or(Item::Empty, |member| member.item);
        Layout { root, labels, names, founded: quotient.founded_count() as u32, spans, members }
    }

    /// Renumbers the sets in their order, sorts their members, and returns the old number of each set.
    fn order_sets(&mut self) -> Vec<u32> {
        let mut ranks: Vec<u32> = (0..self.set_count() as u32).collect();
        let mut order = self.order_founded(&mut ranks);
        let founded = self.founded;
        let cyclic = self.order_cyclic(&ranks);
        (founded..).zip(&cyclic).for_each(|(rank, &set)| ranks[set as usize] = rank);
        cyclic.iter().for_each(|&set| self.renumber_members(set, &ranks, |member| member >= founded));
        order.extend(cyclic);
        if let Item::Set(root) = &mut self.root {
            *root = ranks[*root as usize];
        }
        let (mut spans, mut members) = (Vec::with_capacity(order.len()), Vec::with_capacity(self.members.len()));
        for &set in &order {
            let start = members.len() as u32;
            members.extend(self.members(set).iter().copied());
            spans.push(start..members.len() as u32);
        }
        (self.spans, self.members) = (spans, members);
        order
    }

    fn renumber_members(&mut self, set: u32, ranks: &[u32], chosen: impl Fn(u32) -> bool) {
        let members = self.members_mut(set);
        for member in members.iter_mut() {
            if let Some(set) = member.set().filter(|&set| chosen(set)) {
                member.item = Item::Set(ranks[set as usize]);
            }
        }
        members.sort_unstable_by_key(Member::sort_key);
    }

    fn order_founded(&mut self, ranks: &mut [u32]) -> Vec<u32> {
        let mut heights: Vec<(u32, u32)> = Vec::with_capacity(self.founded as usize);
        for set in 0..self.founded {
            let below = self.members(set).iter().filter_map(Member::set).map(|member| heights[member as usize].0);
            heights.push((below.max().map_or(0, |height| height + 1), set));
        }
        heights.sort_unstable();
        let (mut order, mut keys) = (Vec::with_capacity(self.set_count()), Vec::new());
        for level in heights.chunk_by(|a, b| a.0 == b.0) {
            for &(_, set) in level {
                self.renumber_members(set, ranks, |_| true);
                let key = |place| self.members(set).get(place).map_or(0, Member::sort_key);
                keys.push(((key(0), key(1)), set));
            }
            keys.sort_unstable_by(|a, b| a.0.cmp(&b.0).then_with(|| self.members(a.1).cmp(self.members(b.1))));
            for (_, set) in keys.drain(..) {
                ranks[set as usize] = order.len() as u32;
                order.push(set);
            }
        }
        order
    }

    fn order_cyclic(&mut self, ranks: &[u32]) -> Vec<u32> {
        let (founded, count) = (self.founded, self.set_count() as u32);
        (founded..count).for_each(|set| self.renumber_members(set, ranks, |member| member < founded));
        let vertex = |member: &Member| member.set()?.checked_sub(founded);
        let known = |set: u32| self.members(set).iter().filter(|member| vertex(member).is_none());
        let mut order: Vec<u32> = (founded..count).collect();
        order.sort_unstable_by(|&a, &b| known(a).cmp(known(b)));

        let mut colours = vec![0; order.len()];
        for (colour, run) in (0..).zip(order.chunk_by(|&a, &b| known(a).eq(known(b)))) {
            run.iter().for_each(|set| colours[(set - founded) as usize] = colour);
        }
        let arrows = |set: u32| {
            let arrow = move |member: &Member| {
                Some(Arrow { source: set - founded, label: member.label.into(), target: vertex(member)? })
            };
            self.members(set).iter().filter_map(arrow)
        };
        let numbers = canonical_numbers(&colours, &(founded..count).flat_map(arrows).collect::<Vec<_>>());
        order.sort_by_cached_key(|set| (colours[(set - founded) as usize], numbers[(set - founded) as usize]));
        order
    }

    /// Where a set has both an atom and the string that equals it, lets the string stand for both if it has one of
    /// these texts.
    fn prefer_strings(&mut self, value: &Value, texts: &HashSet<Label>) {
        for span in &self.spans {
            for place in span.start as usize + 1..span.end as usize {
                let member = self.members[place];
                if let Item::Atom(text, true) = member.item
                    && self.members[place - 1] == (Member { item: Item::Atom(text, false), ..member })
                    && texts.contains(&value.labels.intern(self.labels.get(text)))
                {
                    self.members[place - 1] = member;
                }
            }
        }
    }

    /// Names and strings hide equalities, so members with the same label are compared in full, and the first of equal ones is kept.
    fn drop_equal_members(&mut self, value: &Value, has_twins: bool, node: impl Fn(&Texts, Item) -> Node) {
        let node = |item| node(&self.labels, item);
        let runs = (0..self.set_count() as u32).flat_map(|set| self.members(set).chunk_by(|a, b| a.label == b.label));
        let rivals = runs.filter(|run| run.len() > 1).flatten().filter(|member| member.item >= Item::Name(0));
        let rivals: Vec<Node> = rivals.map(|member| node(member.item)).collect();
        if rivals.is_empty() && !has_twins {
            return;
        }
        let classes = classes(value.graph, value.built, rivals);
        let mut kept = Vec::with_capacity(self.members.len());
        for span in &mut self.spans {
            let start = kept.len() as u32;
            for run in self.members[span.start as usize..span.end as usize].chunk_by(|a, b| a.label == b.label) {
                let mut seen = HashSet::default();
                let unique = run.len() == 1 || run[run.len() - 1].item < Item::Name(0) && !has_twins;
                kept.extend(
                    run.iter().filter(|member| unique || seen.insert(classes.representative(node(member.item)))),
                );
            }
            *span = start..kept.len() as u32;
        }
        self.members = kept;
    }
}
