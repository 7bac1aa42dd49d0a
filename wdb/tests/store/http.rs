//! Files from a server on loopback, which each test starts for itself.

use std::io::{BufRead, BufReader, Write};
use std::net::{TcpListener, TcpStream};
use std::sync::atomic::{AtomicUsize, Ordering::SeqCst};
use std::sync::{Arc, Barrier, Mutex};
use std::thread;
use std::time::{Duration, Instant};

use hyperset_wdb::{Location, Options, limits};

use crate::encodings::gzip;
use crate::support::{Scene, mentions};

struct Server {
    host: String,
    paths: Arc<Mutex<Vec<String>>>,
}

impl Server {
    /// `answer` gets the path and the lower-cased head of each request.
    fn start(answer: impl Fn(&str, &str) -> Vec<u8> + Send + Sync + 'static) -> Server {
        let listener = TcpListener::bind("127.0.0.1:0").unwrap();
        let server = Server { host: listener.local_addr().unwrap().to_string(), paths: Arc::default() };
        let paths = server.paths.clone();
        let serve = Arc::new(move |mut stream: TcpStream| {
            let lines = BufReader::new(&stream).lines().map_while(Result::ok).take_while(|line| !line.is_empty());
            let head = lines.collect::<Vec<_>>().join("\n").to_lowercase();
            let path = head.split(' ').nth(1).unwrap_or_default();
            paths.lock().unwrap().push(path.into());
            _ = stream.write_all(&answer(path, &head));
        });
        thread::spawn(move || {
            for stream in listener.incoming().map_while(Result::ok) {
                let serve = serve.clone();
                thread::spawn(move || serve(stream));
            }
        });
        server
    }

    fn url(&self, path: &str) -> String {
        format!("http://{}{path}", self.host)
    }

    fn requests(&self) -> usize {
        self.paths.lock().unwrap().len()
    }
}

fn answer(status: u16, headers: &str, body: impl AsRef<[u8]>) -> Vec<u8> {
    let length = body.as_ref().len();
    [
        format!("HTTP/1.1 {status} X\r\nconnection: close\r\ncontent-length: {length}\r\n{headers}\r\n").as_bytes(),
        body.as_ref(),
    ]
    .concat()
}

fn scene() -> Scene {
    Scene::new(Options::default(), &[])
}

#[test]
fn linked_files_are_fetched_together_and_once() {
    let both = Barrier::new(2);
    let server = Server::start(move |path, _| match path {
        "/a.wdb" => answer(200, "", "a = {b:./b.wdb#x, c:./c.wdb#x, d:./sub/../c.wdb#x}"),
        _ => {
            both.wait();
            answer(200, "content-encoding: gzip\r\n", gzip(b"x = {a:./a.wdb#a}"))
        }
    });
    let mut scene = scene();
    let root = scene.resolve(&server.url("/a.wdb")).unwrap();
    scene.expect(root, "a = {b:{a:a}, c:{a:a}, d:{a:a}}");
    assert_eq!((server.requests(), scene.store.name(root)), (3, Some(server.url("/a.wdb#a"))));
}

#[test]
fn redirects_retries_and_media_types() {
    let tries = AtomicUsize::new(0);
    let server = Server::start(move |path, _| match path {
        "/old" => answer(302, "location: new/a\r\n", ""),
        "/new/a" => answer(200, "", "a = {k:`./b`}"),
        "/new/b" => match tries.fetch_add(1, SeqCst) {
            0 => answer(503, "", ""),
            1 => answer(200, "", "x y").split_last().unwrap().1.into(),
            _ => answer(200, "content-type: text/x-edges; charset=utf-8\r\n", "x x"),
        },
        "/loop" => answer(301, "location: /loop\r\n", ""),
        "/local" => answer(301, "location: file:///d.wdb\r\n", ""),
        "/busy" => answer(503, "", ""),
        "/huge" => format!("HTTP/1.1 200 X\r\ncontent-length: {}\r\n\r\n", limits::DOWNLOAD_BYTES + 1).into(),
        _ => answer(404, "", ""),
    });
    let mut scene = scene();
    let root = scene.resolve(&server.url("/old")).unwrap();
    scene.expect(root, "a = {k:{node:x}} x = {id:\"x\", edge:x}");
    for (path, expected) in [
        ("/loop", "redirects more"),
        ("/local", "not an http"),
        ("/busy", "503"),
        ("/huge", "larger than"),
        ("/no", "404"),
    ] {
        mentions(&scene.resolve(&server.url(path)).unwrap_err().to_string(), expected);
    }
}

#[test]
fn other_hosts_need_allowing_and_local_files_are_out_of_reach() {
    let other = Server::start(|_, _| answer(200, "", "x = \"1\""));
    let local = Scene::new(Options::default(), &[("d.wdb", "x = {}")]);
    let (url, file) = (other.url("/x.wdb"), local.location("d.wdb").url());
    let server = Server::start(move |path, _| match path {
        "/link.wdb" => answer(200, "", format!("a = {{k:{url}#x}}")),
        "/local.wdb" => answer(200, "", format!("a = {{k:{file}#x}}")),
        _ => answer(307, &format!("location: {url}\r\n"), ""),
    });
    for path in ["/link.wdb", "/moved.wdb"] {
        mentions(&scene().resolve(&server.url(path)).unwrap_err().to_string(), &format!("--allow-host {}", other.host));
    }
    assert_eq!(other.requests(), 0);
    mentions(&scene().resolve(&server.url("/local.wdb")).unwrap_err().to_string(), "may not link to a local one");
    let mut allowed = Scene::new(Options { allowed_hosts: vec!["127.0.0.1".into()], ..Options::default() }, &[]);
    let root = allowed.resolve(&server.url("/link.wdb")).unwrap();
    allowed.expect(root, "a = {k:1}");
}

#[test]
fn a_silent_host_is_given_up_and_not_asked_again() {
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let url = format!("http://{}/a.wdb", listener.local_addr().unwrap());
    let error = scene().resolve(&url).unwrap_err().to_string();
    assert_eq!(error, format!("cannot read {url}: the host took too long to answer"));
    listener.set_nonblocking(true).unwrap();
    assert_eq!(listener.incoming().map_while(Result::ok).count(), 1);
}

#[test]
fn https_takes_nothing_but_tls() {
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let url = format!("https://{}/a.wdb", listener.local_addr().unwrap());
    thread::spawn(move || {
        listener.incoming().map_while(Result::ok).for_each(|mut to| _ = to.write_all(&answer(200, "", "a = {}")))
    });
    mentions(&scene().resolve(&url).unwrap_err().to_string(), "cannot read https://");
}

#[test]
fn polling_asks_whether_a_file_is_newer() {
    let (edition, bodies) = (Arc::new(AtomicUsize::new(1)), Arc::new(AtomicUsize::new(0)));
    let (current, sent) = (edition.clone(), bodies.clone());
    let server = Server::start(move |_, head| {
        let edition = current.load(SeqCst);
        if head.contains(&format!("if-none-match: \"{edition}\"")) && head.contains("if-modified-since: then") {
            return answer(304, "", "");
        }
        sent.fetch_add(1, SeqCst);
        answer(200, &format!("etag: \"{edition}\"\r\nlast-modified: then\r\n"), format!("a = {}", edition / 3))
    });
    let mut scene = scene();
    let root = scene.resolve(&server.url("/a.wdb")).unwrap();
    let files = scene.store.files();
    assert_eq!(files, [Location::Url(server.url("/a.wdb"))]);
    for (next, is_different, expected_bodies) in [(1, false, 1), (2, false, 2), (2, false, 2), (3, true, 3)] {
        edition.store(next, SeqCst);
        assert_eq!((scene.store.reload(&files).unwrap(), bodies.load(SeqCst)), (is_different, expected_bodies));
    }
    scene.expect(root, "a = 1");
}

#[test]
fn validators_go_only_to_the_url_that_gave_them() {
    let target = Arc::new(Mutex::new("/1.json"));
    let latest = target.clone();
    let server = Server::start(move |path, head| match path {
        "/latest" => answer(302, &format!("location: {}\r\n", latest.lock().unwrap()), ""),
        _ if head.contains("if-none-match") => answer(304, "", ""),
        _ => answer(200, "etag: \"same\"\r\n", format!(r#"{{"v":"{path}"}}"#)),
    });
    let (mut scene, location) = (scene(), [Location::Url(server.url("/latest"))]);
    scene.store.record_changes();
    let root = scene.resolve(&server.url("/latest")).unwrap();
    assert!(!scene.store.reload(&location).unwrap());
    *target.lock().unwrap() = "/2.json";
    assert!(scene.store.reload(&location).unwrap());
    scene.expect(root, r#"r = {v:"/2.json"}"#);
}

#[test]
fn a_password_is_sent_decoded_to_its_host_alone_and_never_shown() {
    let other =
        Server::start(|_, head| answer(200, "", format!("b = {{signed:\"{}\"}}", head.contains("authorization"))));
    let elsewhere = format!("location: {}\r\n", other.url("/b.wdb"));
    // The head is in lower case, and this is `me:p@ss`.
    let server = Server::start(move |path, head| match path {
        _ if !head.contains("authorization: basic bwu6cebzcw==") => answer(401, "", ""),
        "/a.wdb" => answer(200, "", "a = {b:./b.wdb#b}"),
        "/b.wdb" => answer(302, &elsewhere, ""),
        _ => answer(404, "", ""),
    });
    let mut scene = Scene::new(Options { allowed_hosts: vec![other.host.clone()], ..Options::default() }, &[]);
    let secret = |path: &str| format!("http://me:p%40ss@{}{path}", server.host);
    let root = scene.resolve(&secret("/a.wdb")).unwrap();
    scene.expect(root, r#"a = {b:{signed:"false"}}"#);
    assert_eq!(scene.store.name(root), Some(server.url("/a.wdb#a")));
    let error = scene.resolve(&secret("/gone.wdb")).unwrap_err().to_string();
    assert!(error.contains(&server.url("/gone.wdb")) && !error.contains("%40"), "{error}");
}

#[test]
fn the_answer_tells_the_format_and_the_encoding() {
    let server = Server::start(|path, _| match path {
        "/old.csv" => answer(302, "location: /new.yaml\r\n", ""),
        "/new.yaml" => answer(200, "", "row: {v: é}"),
        "/tabs" => answer(200, "content-type: text/tab-separated-values\r\n", "v\né\n"),
        "/mac.csv" => answer(200, "content-type: text/csv; charset=\"macintosh\"\r\n", b"v\n\x8e\n"),
        "/mislabelled.csv" => answer(200, "content-type: text/html\r\n", "v\né\n"),
        "/private.csv" => answer(302, "location: /login\r\n", ""),
        _ => answer(200, "content-type: text/html\r\n", "<!DOCTYPE html>\n<title>Sign in, please</title>"),
    });
    let mut scene = scene();
    for path in ["/old.csv", "/tabs", "/mac.csv", "/mislabelled.csv"] {
        let root = scene.resolve(&server.url(path)).unwrap();
        scene.expect(root, r#"r = {row:{v:"é"}}"#);
    }
    mentions(&scene.resolve(&server.url("/private.csv")).unwrap_err().to_string(), "HTML");
}

#[test]
fn a_host_is_left_alone_for_as_long_as_it_asks() {
    let refused = Mutex::new(None);
    let server =
        Server::start(move |path, _| match (path, *refused.lock().unwrap().get_or_insert_with(Instant::now)) {
            ("/never.json", _) => answer(503, "retry-after: 3600\r\n", ""),
            (_, first) if first.elapsed() < Duration::from_millis(900) => answer(429, "retry-after: 1\r\n", ""),
            _ => answer(200, "", "{}"),
        });
    let mut scene = scene();
    scene.resolve(&server.url("/d.json")).unwrap();
    mentions(&scene.resolve(&server.url("/never.json")).unwrap_err().to_string(), "3600");
    assert_eq!(server.requests(), 3);
}
