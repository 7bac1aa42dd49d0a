//! A data connection. Timely panics when a socket fails, so this one reports a failure to the cluster, and then blocks.

use std::io::{self, ErrorKind, Read, Write};
use std::net::{Shutdown, TcpStream};
use std::sync::Arc;

use timely::communication::allocator::zero_copy::stream::Stream;

use super::{Cluster, FAREWELL, link};

pub(super) struct Channel {
    pub stream: TcpStream,
    pub peer: usize,
    pub cluster: Arc<Cluster>,
}

impl Channel {
    fn guard<T>(&self, outcome: io::Result<T>) -> T {
        outcome.unwrap_or_else(|error| {
            // A peer that has left says why on its control connection, and that should come first.
            std::thread::sleep(FAREWELL);
            self.cluster.lose(self.peer, &link::describe(&error));
            loop {
                std::thread::park();
            }
        })
    }

    /// Reads or writes at least one byte.
    fn transfer(&self, mut step: impl FnMut(&TcpStream) -> io::Result<usize>) -> usize {
        loop {
            match step(&self.stream) {
                Err(error) if error.kind() == ErrorKind::Interrupted => {}
                Ok(0) => return self.guard(Err(ErrorKind::UnexpectedEof.into())),
                outcome => return self.guard(outcome),
            }
        }
    }
}

impl Read for Channel {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        Ok(self.transfer(|mut stream| stream.read(buffer)))
    }
}

impl Write for Channel {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        Ok(self.transfer(|mut stream| stream.write(bytes)))
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

impl Stream for Channel {
    fn try_clone(&self) -> io::Result<Self> {
        Ok(Channel { stream: self.stream.try_clone()?, peer: self.peer, cluster: Arc::clone(&self.cluster) })
    }

    fn set_nonblocking(&self, nonblocking: bool) -> io::Result<()> {
        self.guard(self.stream.set_nonblocking(nonblocking));
        Ok(())
    }

    /// The connection stays open until the process ends, so that an end of file always means that a peer has gone.
    fn shutdown(&self, _: Shutdown) -> io::Result<()> {
        Ok(())
    }
}
