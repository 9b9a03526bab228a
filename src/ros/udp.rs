//! Receiving a sensor's datagrams straight from the network.

use std::net::{SocketAddr, UdpSocket};

use socket2::{Domain, Socket, Type};

use super::clock::Clock;
use crate::detectors::Queue;
use crate::engine::{DATAGRAM, Job};

/// About a second of a LiDAR's packets. The system may grant less.
const BUFFER_BYTES: usize = 8 << 20;

/// Starts a thread that turns each datagram to `address` into a job.
pub(crate) fn listen(address: SocketAddr, clock: Clock, jobs: Queue) -> std::io::Result<()> {
    let socket = Socket::new(Domain::for_address(address), Type::DGRAM, None)?;
    socket.set_recv_buffer_size(BUFFER_BYTES)?;
    socket.bind(&address.into())?;
    let socket = UdpSocket::from(socket);
    std::thread::Builder::new().name("udp".into()).spawn(move || {
        let mut buffer = vec![0; 1 << 16];
        loop {
            let (Ok(length), Some(received)) = (socket.recv(&mut buffer), clock.now()) else {
                continue;
            };
            let job = Job::Decode {
                input: 0,
                type_name: DATAGRAM.into(),
                bytes: buffer[..length].to_vec().into(),
                received,
            };
            if !jobs.send(job, false) {
                return;
            }
        }
    })?;
    Ok(())
}
