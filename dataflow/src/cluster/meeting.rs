//! Connecting every process to every other, twice: once for orders and signs of life, and once for timely.
//!
//! Each process listens, and calls those with lower numbers. Both ends of a connection first send a [`Greeting`].

use std::collections::BTreeMap;
use std::io::{self, Read, Write};
use std::net::{TcpListener, TcpStream, ToSocketAddrs};
use std::time::{Duration, Instant};

use serde::{Deserialize, Serialize};

use super::Membership;

/// Starts a greeting. Its layout never changes, so that any two versions can tell that they differ.
const MAGIC: &[u8; 8] = b"hyperset";
const MAX_GREETING: u32 = 1 << 16;
/// Goes up with any change to what follows the greeting.
const PROTOCOL: u32 = 1;

const RETRY: Duration = Duration::from_millis(20);
/// How long one attempt to connect may take.
const CALL: Duration = Duration::from_secs(2);
/// How long a caller has to greet, and how long a process that has met a mismatch stays to tell the others.
const GRACE: Duration = Duration::from_secs(3);

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
enum Purpose {
    Control,
    Data,
}

#[derive(Serialize, Deserialize)]
struct Greeting {
    process: usize,
    purpose: Purpose,
    terms: Vec<(String, String)>,
}

/// The connections of one purpose, by process. This process's own place is empty.
pub(super) type Connections = Vec<Option<TcpStream>>;

struct Meeting<'m> {
    membership: &'m Membership,
    terms: Vec<(String, String)>,
    deadline: Instant,
    met: BTreeMap<(usize, Purpose), TcpStream>,
    /// Why the last call to a process failed.
    refusals: BTreeMap<usize, io::Error>,
    mismatch: Option<String>,
}

/// The control connections and the data connections, or why there is no cluster.
pub(super) fn meet(membership: &Membership) -> Result<[Connections; 2], String> {
    let Membership { hosts, process, patience, .. } = membership;
    let own = hosts.get(*process).ok_or_else(|| format!("there is no process {process} among {}", hosts.len()))?;
    let listen = || TcpListener::bind(own).and_then(|listener| listener.set_nonblocking(true).map(|()| listener));
    let listener = listen().map_err(|error| format!("process {process} cannot listen on {own}: {error}"))?;

    let version = format!("{}, protocol {PROTOCOL}", env!("CARGO_PKG_VERSION"));
    let mut terms = vec![("version".into(), version), ("number of processes".into(), hosts.len().to_string())];
    terms.extend(membership.terms.iter().cloned());
    let (deadline, (met, refusals, mismatch)) = (Instant::now() + *patience, Default::default());
    let mut meeting = Meeting { membership, terms, deadline, met, refusals, mismatch };
    while meeting.missing().next().is_some() && Instant::now() < meeting.deadline {
        let to_call: Vec<_> = meeting.missing().filter(|(other, _)| other < process).collect();
        for (other, purpose) in to_call {
            if let Err(error) = meeting.call(other, purpose) {
                meeting.refusals.insert(other, error);
            }
        }
        match listener.accept() {
            // Whatever does not greet is no process of the cluster, and is hung up on.
            Ok((stream, _)) => drop(meeting.answer(stream)),
            Err(_) if meeting.missing().next().is_some() => std::thread::sleep(RETRY),
            Err(_) => {}
        }
    }
    meeting.finish()
}

impl Meeting<'_> {
    fn missing(&self) -> impl Iterator<Item = (usize, Purpose)> {
        let others = (0..self.membership.hosts.len()).filter(|&other| other != self.membership.process);
        let all = others.flat_map(|other| [(other, Purpose::Control), (other, Purpose::Data)]);
        all.filter(|connection| !self.met.contains_key(connection))
    }

    fn call(&mut self, other: usize, purpose: Purpose) -> io::Result<()> {
        let mut outcome = Err(io::Error::other("the name has no address"));
        for address in self.membership.hosts[other].to_socket_addrs()? {
            outcome = outcome.or_else(|_| TcpStream::connect_timeout(&address, CALL));
        }
        let stream = outcome?;
        // A call to a port of this machine on which nobody listens can come out at its own socket.
        if stream.local_addr()? == stream.peer_addr()? {
            return Err(io::ErrorKind::ConnectionRefused.into());
        }
        self.greet(&stream, purpose)?;
        let greeting = hear(&stream, self.deadline.saturating_duration_since(Instant::now()).max(RETRY))?;
        if greeting.process != other {
            self.note(format!("{} answers as process {}", self.membership.name(other), greeting.process));
        }
        self.admit(stream, Greeting { process: other, ..greeting });
        Ok(())
    }

    fn answer(&mut self, stream: TcpStream) -> io::Result<()> {
        stream.set_nonblocking(false)?;
        let greeting = hear(&stream, GRACE)?;
        self.greet(&stream, greeting.purpose)?;
        self.admit(stream, greeting);
        Ok(())
    }

    fn greet(&self, mut stream: &TcpStream, purpose: Purpose) -> io::Result<()> {
        let greeting = Greeting { process: self.membership.process, purpose, terms: self.terms.clone() };
        let body = bincode::serialize(&greeting).map_err(io::Error::other)?;
        stream.set_nodelay(true)?;
        stream.write_all(&[&MAGIC[..], &(body.len() as u32).to_le_bytes(), &body].concat())
    }

    fn admit(&mut self, stream: TcpStream, Greeting { process, purpose, terms }: Greeting) {
        let theirs = |name: &String| terms.iter().find(|term| term.0 == *name).map_or("none", |term| &term.1);
        let (other, own) = (self.membership.name(process), self.membership.process);
        if let Some((name, value)) = self.terms.iter().find(|(name, value)| theirs(name) != value) {
            self.note(format!("{other} has another {name}: {}, where process {own} has {value}", theirs(name)));
        }
        if self.met.insert((process, purpose), stream).is_some() {
            self.note(format!("two processes have the number {process}"));
        }
    }

    fn note(&mut self, mismatch: String) {
        self.mismatch.get_or_insert(mismatch);
        self.deadline = self.deadline.min(Instant::now() + GRACE);
    }

    fn finish(mut self) -> Result<[Connections; 2], String> {
        if let Some(mismatch) = self.mismatch {
            return Err(mismatch);
        }
        if let Some((other, _)) = self.missing().next() {
            let (name, seconds) = (self.membership.name(other), self.membership.patience.as_secs_f64());
            let cause = self.refusals.get(&other).map_or(String::new(), |error| format!(": {error}"));
            return Err(format!("{name} did not join within {seconds} s{cause}"));
        }
        let processes = 0..self.membership.hosts.len();
        Ok([Purpose::Control, Purpose::Data]
            .map(|purpose| processes.clone().map(|other| self.met.remove(&(other, purpose))).collect()))
    }
}

fn hear(mut stream: &TcpStream, patience: Duration) -> io::Result<Greeting> {
    let stranger = || io::Error::other("what listens there is no hyperset process");
    let (mut magic, mut length) = ([0; MAGIC.len()], [0; 4]);
    stream.set_read_timeout(Some(patience))?;
    stream.read_exact(&mut magic).and_then(|()| stream.read_exact(&mut length)).map_err(|_| stranger())?;
    let length = u32::from_le_bytes(length);
    if magic != *MAGIC || length > MAX_GREETING {
        return Err(stranger());
    }
    let mut body = vec![0; length as usize];
    stream.read_exact(&mut body)?;
    stream.set_read_timeout(None)?;
    bincode::deserialize(&body).map_err(|_| stranger())
}
