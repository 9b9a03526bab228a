//! A service that is answered from the node's own loop.

use futures::Stream;
use r2r::{QosProfile, ServiceRequest, WrappedServiceTypeSupport};

use super::subscription::ready;

pub(crate) struct Service<T: WrappedServiceTypeSupport>(
    Box<dyn Stream<Item = ServiceRequest<T>> + Unpin>,
);

impl<T: WrappedServiceTypeSupport + 'static> Service<T> {
    pub(crate) fn new(node: &mut r2r::Node, name: &str) -> r2r::Result<Self> {
        Ok(Self(Box::new(
            node.create_service::<T>(&format!("~/{name}"), QosProfile::services_default())?,
        )))
    }

    pub(crate) fn answer(&mut self, mut respond: impl FnMut(&T::Request) -> T::Response) {
        while let Some(request) = ready(&mut self.0) {
            let response = respond(&request.message);
            if let Err(error) = request.respond(response) {
                tracing::warn!("a service call could not be answered: {error}");
            }
        }
    }
}
