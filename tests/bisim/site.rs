//! A folder served on loopback, with a record of what is asked of it.

use std::io::{BufRead, BufReader, Write};
use std::net::{TcpListener, TcpStream};
use std::path::Path;
use std::sync::{Arc, Mutex};

use crate::commands::Scratch;

pub struct Site {
    pub scratch: Scratch,
    pub url: String,
    requests: Arc<Mutex<Vec<String>>>,
}

impl Site {
    pub fn start(files: &[(&str, &str)]) -> Site {
        let (scratch, listener) = (Scratch::new(files), TcpListener::bind("127.0.0.1:0").unwrap());
        let site =
            Site { scratch, url: format!("http://{}", listener.local_addr().unwrap()), requests: Arc::default() };
        let (folder, requests) = (site.scratch.path(""), site.requests.clone());
        std::thread::spawn(move || listener.incoming().flatten().for_each(|stream| answer(stream, &folder, &requests)));
        site
    }

    /// The files that have been asked for since the last call, sorted.
    pub fn take_requests(&self) -> Vec<String> {
        let mut requests = std::mem::take(&mut *self.requests.lock().unwrap());
        requests.sort();
        requests
    }

    /// Runs a command in which `@` stands for the site. Gives its status, its output, and the files that it fetched.
    pub fn run(&self, arguments: &str) -> (i32, String, String) {
        let ran = self.scratch.run(&arguments.replace('@', &self.url), "");
        (ran.status, (ran.errors + &ran.out).replace(&self.url, "@").trim_end().into(), self.take_requests().join(" "))
    }
}

fn answer(mut stream: TcpStream, folder: &Path, requests: &Mutex<Vec<String>>) {
    let head: Vec<_> = BufReader::new(&stream).lines().map_while(Result::ok).take_while(|it| !it.is_empty()).collect();
    let Some(name) = head.first().and_then(|line| line.split(' ').nth(1)?.strip_prefix('/')) else { return };
    requests.lock().unwrap().push(name.into());
    let (status, body) = std::fs::read_to_string(folder.join(name)).map_or((404, String::new()), |body| (200, body));
    let _ = write!(stream, "HTTP/1.1 {status} X\r\nconnection: close\r\ncontent-length: {}\r\n\r\n{body}", body.len());
}
