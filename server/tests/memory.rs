//! Subscriptions that come and go leave next to no memory. Every byte is counted, so this test has a process to itself.

use std::alloc::{GlobalAlloc, Layout, System};
use std::io::{self, Write};
use std::net::TcpStream;
use std::num::NonZeroUsize;
use std::sync::Mutex;
use std::sync::atomic::{AtomicIsize, Ordering};
use std::time::Duration;

use hyperset_engine::{Database, Limits, Operators, Options, Tuning};
use hyperset_server::{Server, Settings};

static BYTES: AtomicIsize = AtomicIsize::new(0);
static ADDRESS: Mutex<Option<String>> = Mutex::new(None);

struct Counting;

// SAFETY: each call is passed on as it is.
unsafe impl GlobalAlloc for Counting {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        BYTES.fetch_add(layout.size() as isize, Ordering::Relaxed);
        unsafe { System.alloc(layout) }
    }

    unsafe fn dealloc(&self, memory: *mut u8, layout: Layout) {
        BYTES.fetch_sub(layout.size() as isize, Ordering::Relaxed);
        unsafe { System.dealloc(memory, layout) }
    }
}

#[global_allocator]
static ALLOCATOR: Counting = Counting;

/// Starts a server that lasts as long as the process, and gives its address.
fn start(folder: &std::path::Path, operators: Operators, workers: usize) -> String {
    let file = folder.join("d.wdb");
    std::fs::write(&file, r#"top = { v:"a", to:next }  next = { v:"a", to:top }"#).unwrap();
    let settings = Settings {
        listen: "127.0.0.1:0".into(),
        data: folder.join("state"),
        token: None,
        limits: Limits::default(),
        max_body: 1 << 20,
        backlog: 10,
        patience: Duration::from_secs(60),
        poll: None,
        has_oracle: true,
        log: |line| *ADDRESS.lock().unwrap() = line.strip_prefix("listening on http://").map(String::from),
    };
    std::thread::spawn(move || {
        let mut database = Database::new(Options { workers: NonZeroUsize::new(workers), ..Options::default() });
        database.tune(Tuning { operators, ..Tuning::default() });
        database.open("db", file.to_str().unwrap()).unwrap();
        Server::bind(settings).unwrap().run(database).unwrap();
    });
    let address = || {
        std::thread::sleep(Duration::from_millis(10));
        ADDRESS.lock().unwrap().take()
    };
    (0..6000).find_map(|_| address()).expect("the server listens")
}

fn send(address: &str, route: &str, body: &str) {
    let mut client = TcpStream::connect(address).unwrap();
    let headers = format!("Host: localhost\r\nConnection: close\r\nContent-Length: {}", body.len());
    client.write_all(format!("{route} HTTP/1.1\r\n{headers}\r\n\r\n{body}").as_bytes()).unwrap();
    let answer = io::read_to_string(client).unwrap();
    assert!(answer.starts_with("HTTP/1.1 2"), "{answer}");
}

#[test]
fn subscriptions_that_come_and_go_leave_no_memory() {
    const COUNT: isize = 40;
    let query = "collect {'v':x.v where x in db/to+, y in db/to and x = y}";
    let mut growths = Vec::new();
    for (operators, workers) in [(Operators::Stateful, 1), (Operators::Differential, 1), (Operators::Differential, 2)] {
        let folder = tempfile::tempdir().unwrap();
        let address = start(folder.path(), operators, workers);
        send(&address, "PUT /subscriptions/stays", query);
        // The least of the last few, since some of the freeing is still under way at any one time.
        let churn = || {
            let turn = |number: isize| {
                let side = ["insert", "delete"][number as usize % 2];
                send(&address, &format!("PUT /subscriptions/s{number}"), query);
                send(&address, "POST /updates", &format!(r#"{{"{side}":[{{"set":"top","label":"to","ref":"top"}}]}}"#));
                send(&address, &format!("DELETE /subscriptions/s{number}"), "");
                send(&address, "GET /subscriptions/stays", "");
                BYTES.load(Ordering::Relaxed)
            };
            (0..COUNT).map(turn).skip(COUNT as usize - 8).min().unwrap()
        };
        let (before, after) = (churn(), churn());
        growths.push((after - before) / COUNT);
    }
    // A differential dataflow that is dropped leaves about 350 bytes on each worker.
    let is_within = growths.iter().zip([100, 600, 1200]).all(|(&bytes, most)| bytes < most);
    assert!(is_within, "bytes for each subscription: {growths:?}");
}
