//! Local approximations.

use fastrand::Rng;
use hyperset::Reading;
use hyperset_engine::{Approximation, ApproximationForm};

use super::site::Site;
use super::{Split, values};
use crate::commands::Scratch;

#[test]
fn every_fact_agrees_with_the_global_answer_in_both_forms() {
    let mut counts = [0; 3];
    for seed in 0..300 {
        let split = Split::random(&mut Rng::with_seed(seed), 4);
        let (values, file) = (values(&split.data), &split.files["n0"]);
        let path = split.scratch.path(file).display().to_string();
        let (source, computed) = Approximation::compute(&path, Reading::default(), <_>::default()).unwrap();
        let copies = [ApproximationForm::Pairs, ApproximationForm::Compact].map(|form| {
            let mut text = Vec::new();
            computed.write(&mut text, &source, form).unwrap();
            Approximation::parse(std::str::from_utf8(&text).unwrap()).unwrap()
        });
        let names: Vec<_> = split.files.iter().filter(|it| it.1 == file).map(|it| it.0).collect();
        let mut here = [0; 3];
        for (a, b) in names.iter().flat_map(|a| names.iter().map(move |b| (*a, *b))).filter(|(a, b)| a < b) {
            let fact = computed.fact(a, b);
            assert!(fact.is_none_or(|fact| fact == (values[a] == values[b])), "seed {seed}: {a} and {b}");
            assert!(fact.is_some() || names.len() < values.len(), "seed {seed}: a whole database leaves nothing open");
            assert_eq!(copies.each_ref().map(|copy| copy.fact(b, a)), [fact; 2], "seed {seed}: {a} and {b}");
            here[fact.map_or(2, |is_equal| usize::from(!is_equal))] += 1;
        }
        assert_eq!(computed.pair_counts(), here);
        counts.iter_mut().zip(here).for_each(|(count, more)| *count += more);
    }
    assert!(counts.iter().all(|&count| count > 100), "{counts:?}");
}

const LOCAL: &str = r#"open = {a:./far.wdb#e} twin = {a:./far.wdb#e} empty = {a:{}} atom = {a:"x"}"#;

#[test]
fn may_be_equal_is_not_transitive() {
    let scratch = Scratch::new(&[("near.wdb", LOCAL)]);
    let summary = "file: near.approximation.xml\nnames: 4\nequal pairs: 1\ndifferent pairs: 1\nunknown pairs: 4\n";
    assert_eq!(scratch.output("approximate near.wdb"), summary);
    let text = std::fs::read_to_string(scratch.path("near.approximation.xml")).unwrap();
    let approximation = Approximation::parse(&text).unwrap();
    let facts = [("open", "empty"), ("open", "atom"), ("empty", "atom")].map(|(a, b)| approximation.fact(a, b));
    assert_eq!(facts, [None, None, Some(false)]);
    assert!(Approximation::parse(&text.replace(r#"version="1" "#, r#"version="2" "#)).is_none());
    assert!(Approximation::parse(&text[..text.len() - 30]).is_none());
}

#[test]
fn a_fresh_one_is_used_and_a_stale_one_is_not() {
    let site = Site::start(&[("near.wdb", LOCAL), ("far.wdb", "e = {} f = {b:{}}")]);
    site.scratch.output("approximate near.wdb");
    let (question, files) = ("bisim @/near.wdb#open @/near.wdb#twin", "near.approximation.xml near.wdb");
    assert_eq!(site.run(question), (0, "equal, says the approximation".into(), files.into()));
    assert_eq!(site.run(&format!("{question} --id x")).1, "equal");
    site.scratch.write("near.wdb", LOCAL.replacen("#e", "#f", 1));
    assert_eq!(site.run(question).0, 1);
}

#[test]
fn many_names_get_the_compact_form() {
    let names: String = (0..3000).map(|at| format!("n{at} = {{a:n{}}}\n", at / 2)).collect();
    let scratch = Scratch::new(&[("many.wdb", &names)]);
    assert!(scratch.run("approximate many.wdb --form pairs", "").errors.contains("at most 2000"));
    scratch.output("approximate many.wdb");
    assert!(scratch.path("many.approximation.xml").metadata().unwrap().len() < 30_000);
    assert_eq!(scratch.output("bisim many.wdb#n7 many.wdb#n2999"), "equal, says the approximation\n");
}
