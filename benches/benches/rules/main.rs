//! Recursive rules in hyperset and in `ascent`, which compiles them to Rust. Both run on one thread, and reading is
//! left out. Every result, also that after each update, is checked against `ascent`'s.

mod programs;

use std::cell::LazyCell;
use std::time::Duration;

use hyperset_benches::{Ledger, database, open, scale, timed};
use hyperset_engine::{Database, Follow, Line, Member, Query, Subscription, Transaction, Update};
use programs::{Fact, PROGRAMS, Program};

/// How many facts are taken away and put back in one iteration, and how many others are added and taken away.
const EDITS: usize = 8;

/// The facts of a program, and the results for them.
struct Instance<'p> {
    program: &'p Program,
    /// All but the last [`EDITS`] are present. Twice as many are edited.
    facts: Vec<Fact>,
    result: u64,
    /// With each edit alone.
    edited: Vec<u64>,
}

impl Instance<'_> {
    fn new(program: &Program) -> Instance<'_> {
        let (size, mut random) = ((program.size)(scale()), fastrand::Rng::with_seed(1));
        let mut facts: Vec<_> =
            (0..(size * program.density) as usize).map(|_| (program.draw)(&mut random, size as u32)).collect();
        facts.sort_unstable();
        facts.dedup();
        random.shuffle(&mut facts);
        let present = facts.len() - EDITS;
        let edit = |edited: usize| {
            let kept = facts.iter().enumerate().filter(|&(index, _)| (index < present) != (index == edited));
            (program.ascent)(&kept.map(|(_, fact)| *fact).collect::<Vec<_>>())
        };
        let edited = (present - EDITS..facts.len()).map(edit).collect();
        Instance { program, result: (program.ascent)(&facts[..present]), facts, edited }
    }

    fn present(&self) -> &[Fact] {
        &self.facts[..self.facts.len() - EDITS]
    }

    /// The facts that are edited have names, so that one edge can put each in the database.
    fn load(&self, changing: bool) -> (Database, Query) {
        let text = |Fact { a, b, weight, .. }: &Fact| {
            format!("{{a:\"{a}\", b:\"{b}\"{}}}", weight.map_or(String::new(), |it| format!(", weight:\"{it}\"")))
        };
        let (fixed, edited) = self.facts.split_at(self.facts.len() - 2 * EDITS);
        let fixed = fixed.iter().map(|fact| format!("{}:{}", fact.kind, text(fact)));
        let named = edited[..EDITS].iter().enumerate().map(|(index, fact)| format!("{}:f{index}", fact.kind));
        let names: Vec<_> = edited.iter().enumerate().map(|(index, it)| format!("f{index} = {}", text(it))).collect();
        let file = format!("facts = {{{}}}\n{}", fixed.chain(named).collect::<Vec<_>>().join(","), names.join("\n"));
        let mut database = open(database(1, changing), "facts.wdb", &file);
        let query = database.prepare(self.program.rules).expect("the rules are sound");
        (database, query)
    }

    fn subscribe(&self) -> (Database, Subscription) {
        let (mut database, query) = self.load(true);
        let (subscription, line) = database.subscribe(&query, Follow::default()).expect("the rules run");
        assert_eq!(new_result(&line), Some(self.result), "the first result");
        (database, subscription)
    }

    fn edit(&self, (database, subscription): &mut (Database, Subscription)) -> Vec<Duration> {
        let (mut times, mut result) = (Vec::new(), self.result);
        for (index, fact) in self.facts[self.facts.len() - 2 * EDITS..].iter().enumerate() {
            for (added, expected) in [(index >= EDITS, self.edited[index]), (index < EDITS, self.result)] {
                let (mut transaction, member) = (Transaction::default(), Member::Ref(format!("f{index}")));
                let side = if added { &mut transaction.insert } else { &mut transaction.delete };
                side.push(Update { set: "facts".into(), label: fact.kind.into(), member });
                let (line, time) =
                    timed(|| subscription.line(&mut database.update(&transaction).expect("the update is sound")));
                result = new_result(&line).unwrap_or(result);
                assert_eq!(result, expected, "the result after an update");
                times.push(time);
            }
        }
        times
    }
}

/// The result is the atom of a number, whose one member has that number as its label.
fn new_result(line: &Line) -> Option<u64> {
    let Line::Changes { insert, .. } = line else { return None };
    insert.iter().next()?.label.parse().ok()
}

fn main() {
    let mut ledger = Ledger::from_arguments();
    for program in &PROGRAMS {
        let (group, instance) = (program.name, LazyCell::new(|| Instance::new(program)));
        let rerun = |facts: &mut &[Fact]| vec![timed(|| (program.ascent)(facts)).1];
        ledger.measure([group, "once/ascent"], || instance.present(), rerun);
        let once = |(database, query): &mut (Database, Query)| {
            let (answer, time) = timed(|| database.query(query).expect("the rules run"));
            assert_eq!(answer.to_string(), format!("Result = \"{}\"", instance.result));
            vec![time]
        };
        ledger.measure([group, "once/hyperset"], || instance.load(false), once);
        ledger.measure([group, "update/hyperset"], || instance.subscribe(), |live| instance.edit(live));
    }
    for Program { name, .. } in PROGRAMS {
        ledger.ratio(&format!("{name}/once/hyperset"), &format!("{name}/once/ascent"));
        ledger.ratio(&format!("{name}/once/ascent"), &format!("{name}/update/hyperset"));
    }
}
