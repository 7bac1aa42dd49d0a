//! Equality as a tool: reasons, formulas, approximations, fetching by need, and the Oracle.

mod approximations;
mod fetching;
mod oracle;
mod reasons;
mod site;

use std::collections::BTreeMap;

use fastrand::Rng;
use hyperset::{Options, Reading};
use hyperset_engine::Database;

use crate::commands::Scratch;
use crate::generate::data::{Data, Member};
use crate::oracle::sets::{Set, Universe};

/// Random data that is dealt out over several files.
struct Split {
    scratch: Scratch,
    data: Data,
    /// The file of each name.
    files: BTreeMap<String, String>,
}

impl Split {
    fn random(rng: &mut Rng, most_files: usize) -> Split {
        let (data, count) = (Data::random(rng), rng.usize(1..=most_files));
        let files = data.names.iter().map(|name| (name.clone(), format!("f{}.wdb", rng.usize(..count)))).collect();
        let split = Split { scratch: Scratch::new(&[]), data, files };
        let mut texts = BTreeMap::<&str, String>::new();
        for name in &split.data.names {
            let edges = split.data.edges.iter().filter(|edge| edge.set == *name);
            let members = split.braces(edges.map(|edge| (edge.label, &edge.member)).collect());
            *texts.entry(&split.files[name]).or_default() += &format!("{name} = {members}\n");
        }
        texts.iter().for_each(|(file, text)| split.scratch.write(file, text));
        split
    }

    fn braces(&self, members: Vec<(&str, &Member)>) -> String {
        let member = |(label, member): (&str, &Member)| match member {
            Member::Named(name) => format!("'{label}':./{}#{name}", self.files[name]),
            Member::Inline(inner) => {
                format!("'{label}':{}", self.braces(inner.iter().map(|it| (it.0, &it.1)).collect()))
            }
            Member::Atom(_) => format!("'{label}':{member}"),
        };
        format!("{{{}}}", members.into_iter().map(member).collect::<Vec<_>>().join(", "))
    }

    /// A simple name with the path of its file.
    fn name(&self, name: &str) -> String {
        format!("{}#{name}", self.scratch.path(&self.files[name]).display())
    }
}

/// The value of each name, by the naive definition.
fn values(data: &Data) -> BTreeMap<String, Set> {
    data.solve(&mut Universe::default()).into_iter().collect()
}

fn database(lazy: bool) -> Database {
    Database::new(Options { reading: Reading { lazy, ..Reading::default() }, ..Options::default() })
}

#[test]
fn every_experiment_is_measured_in_every_way() {
    let report = Scratch::new(&[]).output("bench --only equality --scale 0.002 --sample-time 0.001 --format json");
    let report: serde_json::Value = serde_json::from_str(&report).unwrap();
    let rows = report["tables"][0]["rows"].as_array().unwrap();
    assert_eq!(rows.iter().map(|row| &row["names"]).collect::<Vec<_>>(), [102, 140, 122, 140, 204, 280, 244, 280]);
    for row in rows {
        assert!(row.as_object().unwrap().iter().all(|(key, cell)| key == "name" || cell.is_number()), "{row}");
    }
}
