use fastrand::Rng;
use hyperset_model::{Edge, Graph, Labels, Node};

use super::{Format, Value, write};

/// Sets by number. A member is `#3` for set 3, `{}`, or else an atom.
type Sets = Vec<Vec<(String, String)>>;

fn sets(sets: &[&[(&str, &str)]]) -> Sets {
    sets.iter().map(|set| set.iter().map(|&(label, member)| (label.into(), member.into())).collect()).collect()
}

/// Prints set 0, with the sets stored in the order of `places`. Those in `named` have names.
fn print_stored(sets: &Sets, places: &[usize], named: &[usize], format: Format) -> String {
    let (mut graph, labels, mut nodes) = (Graph::default(), Labels::default(), vec![Node::EMPTY; sets.len()]);
    places.iter().for_each(|&set| nodes[set] = graph.add(named.contains(&set)));
    for (&node, members) in nodes.iter().zip(sets) {
        let edge = |(label, member): &(String, String)| Edge {
            label: labels.intern(label),
            member: match member.strip_prefix('#') {
                Some(number) => nodes[number.parse::<usize>().unwrap()],
                None if member == "{}" => Node::EMPTY,
                None => labels.intern(member).atom(),
            },
        };
        graph.fill(node, &mut members.iter().map(edge).collect::<Vec<_>>());
    }
    let name = |node| {
        let set = nodes.iter().position(|&other| other == node)?;
        Some(if set == 1 { "file:///a b.xml#1".into() } else { format!("file:///d.xml#s{set}") })
    };
    let mut out = Vec::new();
    write(
        &mut out,
        &Value { graph: &graph, labels: &labels, built: &[], root: nodes[0], name: &name, originals: &<_>::default() },
        format,
        false,
    )
    .unwrap();
    String::from_utf8(out).unwrap()
}

fn print(sets: &Sets, named: &[usize], format: Format) -> String {
    print_stored(sets, &(0..sets.len()).collect::<Vec<_>>(), named, format)
}

fn sample() -> Sets {
    sets(&[
        &[("n", "10"), ("n", "9"), ("n", "-1.5"), ("b", "#1"), ("c", "#2"), ("loop", "#3"), ("it's", "a \"b\"\n")],
        &[("k", "true"), ("e", "{}")],
        &[("e", "{}"), ("k", "true")],
        &[("next", "#4")],
        &[("next", "#3")],
    ])
}

#[test]
fn text_names_what_is_shared_or_cyclic() {
    let expected = r#"Result = {'b':res0, 'c':res0, 'it\'s':"a \"b\"\n", 'loop':res1, 'n':"-1.5", 'n':"9", 'n':"10"}
res0 = {'e':{}, 'k':"true"}
res1 = {'next':res1}
"#;
    assert_eq!(print(&sample(), &[], Format::Text).split_whitespace().collect::<String>(), squeeze(expected));
    let nested = sets(&[&[("a", "#1")], &[("b", "x"), ("c", "y")]]);
    assert_eq!(print(&nested, &[], Format::Text), "Result = {\n  'a':{'b':\"x\", 'c':\"y\"}\n}\n");
    assert_eq!(print(&sets(&[&[("7", "{}")]]), &[], Format::Text), "Result = \"7\"\n");
}

fn squeeze(text: &str) -> String {
    text.split_whitespace().collect()
}

#[test]
fn every_set_on_a_cycle_has_an_equation() {
    let lasso = sets(&[&[("a", "#1")], &[("b", "#2")], &[("c", "#3")], &[("d", "#2")]]);
    let expected = "Result = {\n  'a':{'b':res0}\n}\nres0 = {'c':res1}\nres1 = {'d':res0}\n";
    assert_eq!(print(&lasso, &[], Format::Text), expected);
}

#[test]
fn json_repeats_small_sets_and_refers_to_cyclic_ones() {
    let expected = r##"{"b": {"e": {}, "k": true}, "c": {"e": {}, "k": true}, "it's": "a \"b\"\n",
        "loop": {"next": {"$ref": "#/loop"}}, "n": [-1.5, 9, 10]}"##;
    assert_eq!(squeeze(&print(&sample(), &[], Format::Json)), squeeze(expected));
    let list = sets(&[&[("item", "007"), ("item", "#1")], &[("$ref", "x"), ("$hyperset", "y")]]);
    let expected = r#"["007", {"$hyperset": {"member": "y"}, "$ref": ["x"]}]"#;
    assert_eq!(squeeze(&print(&list, &[], Format::Json)), squeeze(expected));
}

#[test]
fn xml_keeps_labels_that_are_no_tags() {
    let value = sets(&[&[("a", "x<y"), ("a b", "c d"), ("\0\\", "{}"), ("self", "#0")]]);
    let expected = r#"  <set:eqn set:id="Result">
    <member set:escaped-label="\u{0}\\"/>
    <a>x&lt;y</a>
    <member set:label="a b"><member set:label="c d"/></member>
    <self set:ref="Result"/>
  </set:eqn>"#;
    assert!(print(&value, &[], Format::Xml).contains(expected));
    assert_eq!(super::unescape_label(r"\u{0}\\").as_deref(), Some("\0\\"));
}

#[test]
fn dot_and_aut_list_the_edges() {
    let value = sets(&[&[("a\"", "x"), ("self", "#0")]]);
    assert_eq!(print(&value, &[], Format::Aut), "des (0, 3, 3)\n(0, \"a\"\", 1)\n(0, \"self\", 0)\n(1, \"x\", 2)\n");
    let edges =
        "  leaf1 [shape=box, label=\"x\"];\n  set0 -> leaf1 [label=\"a\\\"\"];\n  set0 -> set0 [label=\"self\"];\n}\n";
    assert!(print(&value, &[], Format::Dot).ends_with(edges));
}

#[test]
fn named_sets_print_as_names_and_equal_members_once() {
    let value =
        sets(&[&[("a", "#2"), ("a", "#1"), ("a", "#3"), ("b", "#2")], &[("x", "#1")], &[("x", "#1")], &[("x", "#2")]]);
    let expected = "Result = {'a':`file:///a b.xml#1`, 'b':file:///d.xml#s2}\n";
    assert_eq!(print(&value, &[0, 1, 2], Format::Text), expected);
}

#[test]
fn a_shuffled_copy_with_repeats_prints_the_same_bytes() {
    for seed in 0..400 {
        let mut rng = Rng::with_seed(seed);
        let (count, labels) = (rng.usize(1..25), rng.usize(1..4));
        let member = |rng: &mut Rng| {
            let label = ["a", "a longer label", "2"][rng.usize(..labels)].to_owned();
            let leaf = rng.choice(["{}", "a", "b"]).filter(|_| rng.u64(..8) < seed % 5);
            (label, leaf.map_or_else(|| format!("#{}", rng.usize(..count)), str::to_owned))
        };
        let original: Sets = (0..count).map(|_| (0..rng.usize(1..4)).map(|_| member(&mut rng)).collect()).collect();
        let mut doubled: Sets = original.iter().chain(&original).cloned().collect();
        for (_, member) in doubled.iter_mut().flatten().filter(|(_, member)| member.starts_with('#')) {
            *member = format!("#{}", member[1..].parse::<usize>().unwrap() + count * rng.usize(..2));
        }
        let mut places: Vec<usize> = (0..2 * count).collect();
        rng.shuffle(&mut places);
        for format in [Format::Text, Format::Json, Format::Xml, Format::Dot, Format::Aut] {
            assert_eq!(print_stored(&doubled, &places, &[], format), print(&original, &[], format), "seed {seed}");
        }
    }
}
