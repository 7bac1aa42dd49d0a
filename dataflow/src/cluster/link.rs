//! A control connection. It is never silent for long, so a peer that is frozen or cut off is noticed like a dead one.

use std::io::{self, BufReader, BufWriter, ErrorKind, Read, Write};
use std::net::{Shutdown, TcpStream};
use std::sync::Arc;
use std::sync::mpsc::{Receiver, RecvTimeoutError};
use std::time::Duration;

const BEAT: Duration = Duration::from_secs(1);
/// A peer that sends nothing for this long is lost.
const SILENCE: Duration = Duration::from_secs(10);

/// The first byte of a frame. Its length and its bytes follow.
mod tag {
    pub const BEAT: u8 = 0;
    pub const MESSAGE: u8 = 1;
    pub const DONE: u8 = 2;
    pub const FAILED: u8 = 3;
}

/// How a cluster ended. A failure names the process that it began with.
pub(super) type Ending = Result<(), String>;

#[derive(Clone)]
pub(super) enum Frame {
    Message(Arc<Vec<u8>>),
    /// The last on its connection.
    End(Ending),
}

/// Writes frames, and beats between them, up to the last.
pub(super) fn write(stream: TcpStream, frames: &Receiver<Frame>) -> io::Result<()> {
    let mut out = BufWriter::new(stream);
    let mut put = |tag: u8, bytes: &[u8]| {
        [&[tag], &(bytes.len() as u64).to_le_bytes()[..], bytes]
            .into_iter()
            .try_for_each(|part| out.write_all(part))?;
        out.flush()
    };
    loop {
        match frames.recv_timeout(BEAT) {
            Ok(Frame::Message(bytes)) => put(tag::MESSAGE, &bytes)?,
            Ok(Frame::End(Ok(()))) => return put(tag::DONE, &[]),
            Ok(Frame::End(Err(cause))) => return put(tag::FAILED, cause.as_bytes()),
            Err(RecvTimeoutError::Timeout) => put(tag::BEAT, &[])?,
            Err(RecvTimeoutError::Disconnected) => return Ok(()),
        }
    }
}

/// Delivers messages up to the last frame. An error says how the peer was lost.
pub(super) fn read(stream: &TcpStream, deliver: impl Fn(Vec<u8>)) -> Result<Ending, String> {
    read_frames(stream, deliver).map_err(|error| {
        // That also frees the writer, which may be stuck on a full connection.
        drop(stream.shutdown(Shutdown::Both));
        describe(&error)
    })
}

fn read_frames(stream: &TcpStream, deliver: impl Fn(Vec<u8>)) -> io::Result<Ending> {
    stream.set_read_timeout(Some(SILENCE))?;
    let mut input = BufReader::new(stream);
    loop {
        let (mut header, mut bytes) = ([0; 9], Vec::new());
        input.read_exact(&mut header)?;
        let [tag, length @ ..] = header;
        let length = u64::from_le_bytes(length);
        if (&mut input).take(length).read_to_end(&mut bytes)? as u64 != length {
            return Err(ErrorKind::UnexpectedEof.into());
        }
        match tag {
            tag::BEAT => {}
            tag::MESSAGE => deliver(bytes),
            tag::DONE => return Ok(Ok(())),
            tag::FAILED => return Ok(Err(String::from_utf8_lossy(&bytes).into_owned())),
            _ => return Err(ErrorKind::InvalidData.into()),
        }
    }
}

pub(super) fn describe(error: &io::Error) -> String {
    match error.kind() {
        ErrorKind::WouldBlock | ErrorKind::TimedOut => format!("it has been silent for {} s", SILENCE.as_secs()),
        ErrorKind::UnexpectedEof | ErrorKind::ConnectionReset | ErrorKind::BrokenPipe => "its connection closed".into(),
        _ => error.to_string(),
    }
}
