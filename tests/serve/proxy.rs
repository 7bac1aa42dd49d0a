//! The manual's set-up of nginx, which has to be installed.

use std::io::{BufRead, BufReader, Write};
use std::os::unix::net::UnixStream;
use std::process::{Child, Command};

use super::{HANG, Server, eventually, scratch};

const MANUAL: &str = include_str!("../../docs/server.md");

struct Nginx(Child);

impl Drop for Nginx {
    fn drop(&mut self) {
        let _ = self.0.kill().and_then(|()| self.0.wait());
    }
}

#[test]
fn events_come_at_once_through_nginx_with_its_host_and_origin() {
    let scratch = scratch();
    scratch.write("token", "sesame");
    let server = Server::start(&scratch, "--token-file token");
    let location = MANUAL.split("```nginx").nth(1).unwrap().split("```").next().unwrap();
    let (socket, location) = (scratch.path("socket"), location.replace("127.0.0.1:7340", &server.address));
    let folders =
        ["client_body", "proxy", "fastcgi", "uwsgi", "scgi"].map(|kind| format!("{kind}_temp_path {kind};")).concat();
    let http = format!("{folders} access_log off; server {{ listen unix:{}; {location} }}", socket.display());
    scratch.write("nginx.conf", format!("daemon off; master_process off; pid pid; events {{}} http {{ {http} }}"));
    let path = format!("{}:/usr/sbin", std::env::var("PATH").unwrap());
    let started = Command::new("nginx")
        .env("PATH", path)
        .args(["-c", "nginx.conf", "-e", "stderr", "-p"])
        .arg(scratch.path(""))
        .spawn();
    let _nginx = Nginx(started.expect("nginx is installed"));
    eventually("nginx", || UnixStream::connect(&socket).is_ok());

    let send = |route: &str, token: &str, body: &str| {
        let mut client = UnixStream::connect(&socket).unwrap();
        client.set_read_timeout(Some(HANG)).unwrap();
        let headers = format!("Host: data.example\r\nOrigin: https://data.example\r\nAuthorization: Bearer {token}");
        write!(client, "{route} HTTP/1.1\r\n{headers}\r\nContent-Length: {}\r\n\r\n{body}", body.len()).unwrap();
        BufReader::new(client).lines().map(Result::unwrap)
    };
    assert!(send("POST /query", "wrong", "db").next().unwrap().contains("401"));
    assert!(send("GET /", "", "").next().unwrap().contains("200"));
    let mut events = send("POST /watch", "sesame", "db/v").filter(|line| line.starts_with("data: "));
    assert!(events.next().unwrap().contains("snapshot"));
    assert!(send("POST /updates", "sesame", &super::transaction("+b")).next().unwrap().contains("200"));
    assert!(events.next().unwrap().contains(r#""atom":"b""#));
}
