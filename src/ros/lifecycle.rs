//! The states and services of a managed node, and the bond that Nav2's lifecycle manager expects.

use r2r::lifecycle_msgs::msg::{self, TransitionDescription};
use r2r::lifecycle_msgs::srv::{
    ChangeState, GetAvailableStates, GetAvailableTransitions, GetState,
};

use super::Failure;
use super::clock::wall_time;
use super::publishers::Publisher;
use super::service::Service;
use crate::messages::cdr;
use crate::messages::common::Header;

/// What the bond says of itself, in seconds. The node beats with each survey.
const HEARTBEAT_TIMEOUT: f32 = 4.0;
const HEARTBEAT_PERIOD: f32 = 0.1;

/// The primary states, with their numbers in `lifecycle_msgs`. Each transition is done at once.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum State {
    Unconfigured = 1,
    Inactive = 2,
    Active = 3,
    Finalized = 4,
}

impl State {
    const ALL: [Self; 4] = [Self::Unconfigured, Self::Inactive, Self::Active, Self::Finalized];

    fn label(self) -> String {
        format!("{self:?}").to_lowercase()
    }

    fn message(self) -> msg::State {
        msg::State { id: self as u8, label: self.label() }
    }
}

/// Each transition's number and label, and the states before and after it.
const TRANSITIONS: [(u8, &str, State, State); 7] = [
    (1, "configure", State::Unconfigured, State::Inactive),
    (2, "cleanup", State::Inactive, State::Unconfigured),
    (3, "activate", State::Inactive, State::Active),
    (4, "deactivate", State::Active, State::Inactive),
    (5, "shutdown", State::Unconfigured, State::Finalized),
    (6, "shutdown", State::Inactive, State::Finalized),
    (7, "shutdown", State::Active, State::Finalized),
];

fn transitions(is_wanted: impl Fn(State) -> bool) -> GetAvailableTransitions::Response {
    let wanted = TRANSITIONS.into_iter().filter(|&(_, _, from, _)| is_wanted(from));
    let described = wanted.map(|(id, label, from, to)| TransitionDescription {
        transition: msg::Transition { id, label: label.into() },
        start_state: from.message(),
        goal_state: to.message(),
    });
    GetAvailableTransitions::Response { available_transitions: described.collect() }
}

pub(super) struct Lifecycle {
    pub state: State,
    change_state: Service<ChangeState::Service>,
    get_state: Service<GetState::Service>,
    get_states: Service<GetAvailableStates::Service>,
    get_transitions: Service<GetAvailableTransitions::Service>,
    get_graph: Service<GetAvailableTransitions::Service>,
    events: Publisher,
    bond: Publisher,
    /// The bond's id, which is the node's name, and that of this activation.
    name: String,
    instance: String,
}

impl Lifecycle {
    pub(super) fn new(node: &mut r2r::Node) -> Result<Self, Failure> {
        Ok(Self {
            state: State::Unconfigured,
            change_state: Service::new(node, "change_state")?,
            get_state: Service::new(node, "get_state")?,
            get_states: Service::new(node, "get_available_states")?,
            get_transitions: Service::new(node, "get_available_transitions")?,
            get_graph: Service::new(node, "get_transition_graph")?,
            events: Publisher::new(
                node,
                "~/transition_event",
                "lifecycle_msgs/msg/TransitionEvent",
                10,
            )?,
            bond: Publisher::new(node, "bond", "bond/msg/Status", 5)?,
            name: node.name()?,
            instance: String::new(),
        })
    }

    /// Answers the calls that have come. Returns the transitions that they made, as pairs of states.
    pub(super) fn answer(&mut self) -> Vec<(State, State)> {
        let mut made = Vec::new();
        self.change_state.answer(|ChangeState::Request { transition }| {
            // A label counts before a number, as it does for rclcpp.
            let found = TRANSITIONS.into_iter().find(|&(id, label, from, _)| {
                let is_named = if transition.label.is_empty() {
                    id == transition.id
                } else {
                    label == transition.label
                };
                is_named && from == self.state
            });
            if let Some(transition @ (.., to)) = found {
                self.state = to;
                made.push(transition);
            }
            ChangeState::Response { success: found.is_some() }
        });
        for &(id, label, from, to) in &made {
            tracing::info!("it is now {}", to.label());
            let [before, after] = [from, to].map(|state| (state as u8, state.label()));
            self.events.publish(&cdr::encode(&(wall_time().0 as u64, (id, label), before, after)));
            if from == State::Active {
                self.send_status(false);
            } else if to == State::Active {
                self.instance = format!("{}.{}", std::process::id(), wall_time().0);
            }
        }
        let state = self.state;
        self.get_state.answer(|_| GetState::Response { current_state: state.message() });
        self.get_states.answer(|_| GetAvailableStates::Response {
            available_states: State::ALL.map(State::message).into(),
        });
        self.get_transitions.answer(|_| transitions(|from| from == state));
        self.get_graph.answer(|_| transitions(|_| true));
        made.into_iter().map(|(.., from, to)| (from, to)).collect()
    }

    /// Tells the other end of the bond that the node is alive, or that it is going.
    pub(super) fn beat(&self, is_alive: bool) {
        if self.state == State::Active {
            self.send_status(is_alive);
        }
    }

    fn send_status(&self, is_alive: bool) {
        let times = (HEARTBEAT_TIMEOUT, HEARTBEAT_PERIOD);
        let header = Header::new(wall_time(), "");
        self.bond.publish(&cdr::encode(&(header, &self.name, &self.instance, is_alive, times)));
    }
}
