use fastrand::Rng;
use hyperset_wdb::Options;
use hyperset_wdb::write::Format;

use crate::{as_text, convert};

const LABELS: [&str; 32] = [
    "a",
    "item",
    "item",
    "$ref",
    "$id",
    "$anchor",
    "$hyperset",
    "member",
    "sets",
    "",
    " ",
    " two  words ",
    "\0\\u{1}",
    "\t\n\r\n",
    "'\"`",
    "<&>]]>",
    "#",
    "#/a",
    "a/b~1%41",
    "0",
    "1.50",
    "01",
    "null",
    "é😀",
    "\u{85}\u{2028}",
    "\u{feff}",
    "\u{ffff}",
    "xmlns",
    "set:ref",
    "eqn",
    "-- note",
    "Result",
];

#[track_caller]
fn reads_back(equations: &str) {
    let expected = as_text("d.wdb", equations);
    for (name, format) in [("d.wdb", Format::Text), ("d.json", Format::Json), ("d.xml", Format::Xml)] {
        let (written, _) = convert("d.wdb", equations, &Options::default(), format).unwrap();
        let read = convert(name, &written, &Options::default(), Format::Text);
        let shown = &written[..written.floor_char_boundary(4000)];
        assert!(
            read.as_ref().is_ok_and(|(value, warnings)| *value == expected && warnings.is_empty()),
            "{shown}\n{:?}",
            read.err()
        );
    }
}

#[test]
fn random_values_read_back_equal() {
    for seed in 0..300 {
        let mut rng = Rng::with_seed(seed);
        let labels: Vec<_> = (0..rng.usize(1..6)).map(|_| LABELS[rng.usize(..LABELS.len())].escape_unicode()).collect();
        let (count, is_chain) = if seed % 10 == 0 { (250, true) } else { (rng.usize(1..20), false) };
        let mut equations = String::new();
        for set in 0..count {
            let mut members = Vec::new();
            for place in 0..rng.usize(usize::from(is_chain)..5) {
                let member = match rng.u8(..6) {
                    _ if is_chain && place == 0 => format!("s{}", set + 1),
                    0 => "{}".into(),
                    1 | 2 => format!("\"{}\"", labels[rng.usize(..labels.len())]),
                    _ if is_chain => format!("s{}", rng.usize(..=set)),
                    _ => format!("s{}", rng.usize(if seed % 2 == 0 { 0 } else { set + 1 }..=count)),
                };
                members.push(format!("'{}':{member}", labels[rng.usize(..labels.len())]));
            }
            equations += &format!("s{set} = {{{}}}\n", members.join(", "));
        }
        reads_back(&format!("{equations}s{count} = {{}}"));
    }
}

#[test]
fn a_long_chain_is_cut_into_pieces_and_reads_back_equal() {
    let length = 12_000;
    let links: String = (0..length).map(|set| format!("s{set} = {{next:s{}}}\n", set + 1)).collect();
    reads_back(&format!("{links}s{length} = {{}}"));
}
