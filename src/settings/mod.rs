//! Declaring settings, and reading them from YAML and ROS parameters.

pub(crate) mod boxes;
mod declaration;
mod reader;
mod sections;
mod topic;
mod value;
pub(crate) mod yaml;

pub(crate) use declaration::{Declaration, Domain, Key};
pub(crate) use reader::Reader;
pub(crate) use sections::Addressee;
pub(crate) use topic::{required_topic, topic};
pub(crate) use value::{Value, Values};
