//! A service that is answered from the node's own loop.
//!
//! A caller's request can arrive before DDS has discovered the reader that waits for the answer.
//! Fast DDS then waits 0.1 s for it and refuses to send, and the caller would wait for ever. So
//! such an answer is kept, and sent again.

use std::collections::VecDeque;
use std::time::{Duration, Instant};

use futures::Stream;
use r2r::{QosProfile, ServiceRequest, WrappedServiceTypeSupport};

use super::subscription::ready;

/// A failed attempt holds up the node, so attempts are this far apart.
const RETRY_PERIOD: Duration = Duration::from_secs(1);
const MAX_ATTEMPTS: u32 = 20;
/// The most answers that are kept for one service.
const MAX_UNSENT: usize = 16;

struct Answer<T: WrappedServiceTypeSupport> {
    request: ServiceRequest<T>,
    response: T::Response,
    attempts: u32,
}

pub(crate) struct Service<T: WrappedServiceTypeSupport> {
    requests: Box<dyn Stream<Item = ServiceRequest<T>> + Unpin>,
    unsent: VecDeque<Answer<T>>,
    next_retry: Instant,
}

impl<T: WrappedServiceTypeSupport + Clone + 'static> Service<T> {
    pub(crate) fn new(node: &mut r2r::Node, name: &str) -> r2r::Result<Self> {
        let requests =
            node.create_service::<T>(&format!("~/{name}"), QosProfile::services_default())?;
        Ok(Self {
            requests: Box::new(requests),
            unsent: VecDeque::new(),
            next_retry: Instant::now(),
        })
    }

    pub(crate) fn answer(&mut self, mut respond: impl FnMut(&T::Request) -> T::Response) {
        while let Some(request) = ready(&mut self.requests) {
            self.send(Answer { response: respond(&request.message), request, attempts: 0 });
        }
        while !self.unsent.is_empty() && Instant::now() >= self.next_retry {
            if let Some(answer) = self.unsent.pop_front() {
                self.send(answer);
            }
        }
    }

    fn send(&mut self, mut answer: Answer<T>) {
        answer.attempts += 1;
        match answer.request.clone().respond(answer.response.clone()) {
            Ok(()) => {}
            Err(r2r::Error::RCL_RET_TIMEOUT)
                if answer.attempts < MAX_ATTEMPTS && self.unsent.len() < MAX_UNSENT =>
            {
                self.unsent.push_back(answer);
                self.next_retry = Instant::now() + RETRY_PERIOD;
            }
            Err(error) => tracing::warn!("a service call could not be answered: {error}"),
        }
    }
}
