//! What the environment says about HTTP: proxies and root certificates. Every host is a mock on loopback.

use std::io::{BufRead, BufReader, Read, Write};
use std::net::TcpListener;
use std::sync::Arc;
use std::sync::mpsc::{self, Receiver};

use super::Scratch;

/// Shows the head of a request to `note`, and answers `{"v":1}`.
fn answer(mut stream: impl Read + Write, note: impl Fn(String)) {
    let lines = BufReader::new(&mut stream).lines().map_while(Result::ok).take_while(|line| !line.is_empty());
    note(lines.collect::<Vec<_>>().join("\n"));
    let _ = stream.write_all(b"HTTP/1.1 200 OK\r\nconnection: close\r\ncontent-length: 7\r\n\r\n{\"v\":1}");
}

/// The address of a host that gives that answer, and the head of each request that it gets.
fn host() -> (String, Receiver<String>) {
    let (listener, (sender, heads)) = (TcpListener::bind("127.0.0.1:0").unwrap(), mpsc::channel());
    let address = listener.local_addr().unwrap().to_string();
    std::thread::spawn(move || {
        listener.incoming().map_while(Result::ok).for_each(|stream| answer(stream, |head| _ = sender.send(head)));
    });
    (address, heads)
}

#[test]
fn plain_http_goes_to_the_proxy_of_its_scheme() {
    let ((origin, direct), (proxy, forwarded), scratch) = (host(), host(), Scratch::new(&[]));
    let fetch = |variables: String| {
        let clear = "no_proxy= NO_PROXY= http_proxy= all_proxy= ALL_PROXY=";
        scratch.output(&format!("{clear} {variables} query -e db.v http://{origin}/d.json --format lines"))
    };
    assert_eq!(fetch(format!("http_proxy=http://me:p%40ss@{proxy}")), "1\n");
    let head = forwarded.try_recv().unwrap();
    assert!(head.starts_with(&format!("GET http://{origin}/d.json HTTP/1.1")), "{head}");
    assert!(
        head.contains(&format!("host: {origin}")) && head.contains("proxy-authorization: Basic bWU6cEBzcw=="),
        "{head}"
    );
    for variables in
        [format!("https_proxy={proxy} HTTP_PROXY={proxy}"), format!("all_proxy={proxy} no_proxy=127.0.0.0/8")]
    {
        assert_eq!(fetch(variables), "1\n");
        assert!(direct.try_recv().unwrap().starts_with("GET /d.json") && forwarded.try_recv().is_err());
    }
}

#[test]
fn a_private_root_counts_where_the_environment_names_it() {
    let key = rcgen::generate_simple_self_signed(["127.0.0.1".to_owned()]).unwrap();
    let scratch = Scratch::new(&[("root.pem", &key.cert.pem())]);
    #[allow(deprecated, reason = "ring is what the product uses")]
    let config = rustls::ServerConfig::builder().with_no_client_auth();
    let config = Arc::new(config.with_single_cert(vec![key.cert.der().clone()], key.signing_key.into()).unwrap());
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let command = format!("no_proxy=* query -e db.v https://{}/d.json --format lines", listener.local_addr().unwrap());
    std::thread::spawn(move || {
        for socket in listener.incoming().map_while(Result::ok) {
            answer(rustls::StreamOwned::new(rustls::ServerConnection::new(config.clone()).unwrap(), socket), drop);
        }
    });
    assert_eq!(scratch.output(&format!("SSL_CERT_FILE=root.pem {command}")), "1\n");
    let ran = scratch.run(&command, "");
    assert!(ran.status == 2 && ran.errors.contains("certificate"), "{ran:?}");
}
