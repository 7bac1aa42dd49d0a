//! `hyperset serve` with a hundred subscriptions, under clients that talk HTTP to it on loopback.

mod served;

use std::collections::HashMap;
use std::io::{self, Write};
use std::thread;
use std::time::{Duration, Instant};

use anyhow::{Context, Result, anyhow, ensure};

use self::served::{Connection, Served};
use super::bench::{Bench, Case};
use super::figures::{Latency, milliseconds};
use super::inputs::{Family, Generator};
use super::report::{Row, Table};
use super::suite::CaseSuite;

pub(super) const SUITE: CaseSuite = CaseSuite { name: "server", cases: &[], run };

const SUBSCRIPTIONS: usize = 100;
const CLIENTS: usize = 32;
/// Records of one kind, which is what a subscription selects. There is one for each client at any scale.
const PER_KIND: usize = 200;
/// Updates at scale 1: for the rate, for each latency, and for memory.
const UPDATES: [f64; 3] = [50_000.0, 5_000.0, 1_000_000.0];
/// Updates a second while latency is measured, unless that is more than half of what the server can take.
const PACE: f64 = 500.0;
/// Subscriptions that are made and deleted at scale 1, while memory is measured.
const PASSING: f64 = 10_000.0;
/// It is never true, no index helps, and it has so many numbers to try once they are inserted.
const RUNAWAY: &str = "exists a in db/fuel, b in db/fuel, c in db/fuel . add(add(a, b), c) < sub(0, a)";
const FUEL: usize = 2000;
/// How often memory is read during its updates.
const READINGS: usize = 20;

const RECORDS: Family = Family { name: "records", write: records };

/// Five edges for each record. Those of kind `k` are numbered from `k * PER_KIND`.
fn records(generator: &mut Generator) -> io::Result<()> {
    let (all, mut random) = (2 * generator.size, generator.random.fork());
    let is_used = |record: &usize| *record < all || record % PER_KIND < CLIENTS;
    let numbers: Vec<_> = (0..all.max(SUBSCRIPTIONS * PER_KIND)).filter(is_used).collect();
    generator.file("records.wdb", |out| {
        write!(out, "all = {{")?;
        numbers
            .iter()
            .try_for_each(|number| write!(out, "{}record:r{number}", if *number == 0 { "" } else { ", " }))?;
        writeln!(out, "}}")?;
        numbers.iter().try_for_each(|number| {
            let (kind, peer) = (number / PER_KIND, numbers[random.usize(..numbers.len())]);
            writeln!(out, r#"r{number} = {{id:"{number}", kind:"k{kind}", tag:"{number}.0", peer:r{peer}}}"#)
        })
    })
}

fn query(kind: usize) -> String {
    format!(r#"collect {{'tag':t where r in db/record, t in r/tag and r.kind = "k{kind}"}}"#)
}

/// The owner of one record of each kind. Every update of its changes one result, and leaves the data the same size.
struct Client {
    number: usize,
    steps: usize,
    /// For each of its records, the step that last changed it, and that which last gave it a note.
    last: [(usize, usize); SUBSCRIPTIONS],
}

impl Client {
    /// Gives a record of the next kind a new tag, and perhaps a note with a new name, label and text.
    fn next(&mut self, has_note: bool) -> String {
        self.steps += 1;
        let kind = (self.steps + self.number) % SUBSCRIPTIONS;
        let (record, (tagged, noted)) = (kind * PER_KIND + self.number, self.last[kind]);
        self.last[kind] = (self.steps, if has_note { self.steps } else { noted });
        let edges = |tag: usize, note: usize| {
            let tag = format!(r#"{{"set":"r{record}","label":"tag","atom":"{record}.{tag}"}}"#);
            if !has_note {
                return tag;
            }
            let id = format!("{record}-{note}");
            let link = format!(r#"{{"set":"r{record}","label":"note","ref":"note-{id}"}}"#);
            format!(r#"{tag},{link},{{"set":"note-{id}","label":"label-{id}","atom":"the text of {id}"}}"#)
        };
        format!(r#"{{"delete":[{}],"insert":[{}]}}"#, edges(tagged, noted), edges(self.steps, self.steps))
    }
}

struct Load {
    server: Served,
    clients: Vec<Client>,
}

fn run(bench: &Bench, _: &[&Case]) -> Result<Vec<Table>> {
    let server = Served::start(&bench.inputs.folder(&RECORDS, bench.scale, false)?.join("records.wdb"), bench)?;
    let clients = (0..CLIENTS).map(|number| Client { number, steps: 0, last: [(0, 0); SUBSCRIPTIONS] }).collect();
    let mut load = Load { server, clients };
    let [for_rate, for_latency, for_memory] =
        UPDATES.map(|count| (count * bench.scale / CLIENTS as f64).ceil() as usize);
    bench.terminal.with_progress("measuring", || {
        let subscriptions = load.subscribe()?;
        let (rate, throughput) = load.rate(for_rate)?;
        let memory = load.memory(for_memory, (PASSING * bench.scale).ceil() as usize)?;
        let pace = PACE.min(rate / 2.0);
        let (every, calm) = (load.latency(for_latency, pace, "all")?, load.latency(for_latency, pace, "only")?);
        let beside = load.beside_runaways(|load| load.latency(for_latency, pace, "only"))?;
        let latencies = [("every revision", every), ("changes only", calm), ("changes only, two runaways", beside)];
        let latencies = latencies.map(|(name, latencies)| latency_row(name, pace, latencies, calm)).into();
        load.check()?;
        Ok(vec![
            Table { name: "starting a subscription", rows: subscriptions },
            Table { name: "durable updates", rows: vec![throughput] },
            Table { name: "from POST to event and to acknowledgement, with 100 streams", rows: latencies },
            Table { name: "memory under fresh names, labels and subscriptions", rows: vec![memory] },
        ])
    })
}

/// The times until the events and until the acknowledgements.
type Latencies = [Latency; 2];

fn latency_row(name: &str, pace: f64, [event, answer]: Latencies, calm: Latencies) -> Row {
    Row::new(name)
        .with("updates_/s", pace)
        .with("samples", event.samples)
        .with("median_ms", event.median)
        .with("p99_ms", event.p99)
        .with("p99_ratio", event.p99 / calm[0].p99)
        .with("ack_p99_ms", answer.p99)
        .with("ack_p99_ratio", answer.p99 / calm[1].p99)
}

impl Load {
    /// The first also builds the shared arrangements. Memory grows in steps, so the mean of the others is given too.
    fn subscribe(&self) -> Result<Vec<Row>> {
        let start = |kind| {
            let (before, began) = (self.server.resident_megabytes()?, Instant::now());
            self.server.send("PUT", &format!("/subscriptions/k{kind}"), &query(kind))?;
            let time = milliseconds(began.elapsed());
            Ok((time, self.server.resident_megabytes()?.zip(before).map(|(after, before)| after - before)))
        };
        let (all, edges) = ((0..SUBSCRIPTIONS).map(start).collect::<Result<Vec<_>>>()?, self.server.count("edges")?);
        let row = |(name, some): (&str, &[(f64, Option<f64>)])| {
            let mean = |sum: f64| sum / some.len() as f64;
            Row::new(name)
                .with("edges", edges)
                .with("time_ms", mean(some.iter().map(|it| it.0).sum()))
                .with("added_MB", some.iter().map(|it| it.1).sum::<Option<f64>>().map(mean))
        };
        Ok([("first", &all[..1]), ("later, mean", &all[1..]), ("hundredth", &all[SUBSCRIPTIONS - 1..])].map(row).into())
    }

    /// Lets all clients work at once.
    fn together<T: Send>(&mut self, work: impl Fn(&mut Connection, &mut Client) -> Result<T> + Sync) -> Result<Vec<T>> {
        let (server, work) = (&self.server, &work);
        thread::scope(|scope| {
            let start = |client| scope.spawn(move || work(&mut server.connect()?, client));
            let threads: Vec<_> = self.clients.iter_mut().map(start).collect();
            threads.into_iter().map(joined).collect()
        })
    }

    /// Each client sends its next update as soon as the last is acknowledged. The time ends when all have been seen.
    fn flood(&mut self, each: usize, has_note: bool) -> Result<Duration> {
        let began = Instant::now();
        self.together(|server, it| (0..each).try_for_each(|_| server.update(&it.next(has_note)).map(drop)))?;
        self.server.send("GET", "/subscriptions/k0", "")?;
        Ok(began.elapsed())
    }

    fn rate(&mut self, each: usize) -> Result<(f64, Row)> {
        let (updates, before) = (each * CLIENTS, self.server.count("commits_total")?);
        let rate = updates as f64 / self.flood(each, false)?.as_secs_f64();
        let commits = (self.server.count("commits_total")? - before) as f64;
        let row = Row::new("32 clients")
            .with("updates", updates)
            .with("updates_/s", rate)
            .with("per_commit", updates as f64 / commits)
            .with("commit_ms", self.server.metric("hyperset_commit_seconds_total")?.map(|it| it * 1e3 / commits));
        Ok((rate, row))
    }

    /// Updates are due at an even pace, and their time counts from then, so one that is held up counts in full.
    fn latency(&mut self, each: usize, pace: f64, changes: &str) -> Result<Latencies> {
        let mut counts = [0; SUBSCRIPTIONS];
        for client in &self.clients {
            (1..=each).for_each(|step| counts[(client.steps + step + client.number) % SUBSCRIPTIONS] += 1);
        }
        let listen = |kind| self.server.listen(&format!("k{kind}"), changes, counts[kind]);
        let listeners = (0..SUBSCRIPTIONS).map(listen).collect::<Result<Vec<_>>>()?;
        let began = Instant::now() + Duration::from_millis(100);
        let sent = self.together(|server, client| {
            let mut send = |step: usize| {
                let due = began + Duration::from_secs_f64((step * CLIENTS + client.number) as f64 / pace);
                thread::sleep(due.saturating_duration_since(Instant::now()));
                Ok((server.update(&client.next(false))?, due, due.elapsed()))
            };
            (0..each).map(&mut send).collect::<Result<Vec<_>>>()
        })?;
        let (sent, mut arrivals) = (sent.concat(), HashMap::new());
        for listener in listeners {
            arrivals.extend(listener.join().map_err(|_| anyhow!("a listener failed"))??);
        }
        let wait = |(revision, due, _): &_| Ok(*arrivals.get(revision).context("an update caused no event")? - *due);
        let times = [sent.iter().map(wait).collect::<Result<_>>()?, sent.iter().map(|it| it.2).collect()];
        let [events, answers] = times.map(|times| Latency::of(times).context("there was no update"));
        Ok([events?, answers?])
    }

    /// Measures while a subscription and a one-off query run away.
    fn beside_runaways<T>(&mut self, measure: impl FnOnce(&mut Load) -> Result<T>) -> Result<T> {
        self.server.send("PUT", "/subscriptions/runaway", RUNAWAY)?;
        let fuel: Vec<_> =
            (0..FUEL).map(|number| format!(r#"{{"set":"all","label":"fuel","atom":"{number}"}}"#)).collect();
        let mut client = self.server.connect()?;
        client.update(&format!(r#"{{"insert":[{}]}}"#, fuel.join(",")))?;
        client.post("/query", RUNAWAY)?;
        let figures = measure(self)?;
        let is_behind =
            self.server.send("GET", "/health", "")?.contains(r#""state":"behind","subscription":"runaway""#);
        ensure!(is_behind && self.server.count("running_queries")? == 1, "a runaway ended before the measuring did");
        self.server.send("DELETE", "/subscriptions/runaway", "")?;
        Ok(figures)
    }

    fn memory(&mut self, each: usize, passing: usize) -> Result<Row> {
        // From then on every record has a note to give up for the next.
        self.flood(SUBSCRIPTIONS, true)?;
        let (edges, start, slice) =
            (self.server.count("edges")?, self.server.resident_megabytes()?, each.div_ceil(READINGS));
        let (mut time, mut readings) = (Duration::ZERO, Vec::new());
        for _ in 0..READINGS {
            time += self.flood(slice, true)?;
            for number in 0..passing.div_ceil(READINGS) {
                let query = format!(r#"collect {{'tag':t where t in ./records.wdb#r{}/tag}}"#, number % CLIENTS);
                self.server.send("PUT", "/subscriptions/passing", &query)?;
                self.server.send("DELETE", "/subscriptions/passing", "")?;
            }
            readings.extend(self.server.resident_megabytes()?);
        }
        ensure!(self.server.count("edges")? == edges, "the updates have changed the size of the data");
        let (updates, most) = (slice * READINGS * CLIENTS, readings.iter().copied().reduce(f64::max));
        Ok(Row::new("32 clients")
            .with("updates", updates)
            .with("subscriptions", passing.div_ceil(READINGS) * READINGS)
            .with("updates_/s", updates as f64 / time.as_secs_f64())
            .with("start_MB", start)
            .with("end_MB", readings.last().copied())
            .with("most_MB", most)
            .with("growth_%", most.zip(start).map(|(most, start)| 100.0 * (most / start - 1.0)))
            .with("journal_MB", self.server.count("journal_bytes")? as f64 / 1e6))
    }

    fn check(&self) -> Result<()> {
        (0..SUBSCRIPTIONS).step_by(10).try_for_each(|kind| {
            let maintained = self.server.send("GET", &format!("/subscriptions/k{kind}"), "")?;
            let fresh = self.server.send("POST", "/query", &query(kind))?;
            ensure!(maintained == fresh, "the subscription k{kind} differs from a fresh result");
            Ok(())
        })
    }
}

fn joined<T>(thread: thread::ScopedJoinHandle<Result<T>>) -> Result<T> {
    thread.join().map_err(|_| anyhow!("a client failed"))?
}
