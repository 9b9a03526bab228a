//! Declaring settings, and reading them from YAML and ROS parameters.

mod declaration;
mod reader;
mod sections;
mod topic;
mod value;
pub mod yaml;

pub use declaration::{Declaration, Domain, Key};
pub use reader::Reader;
pub use sections::Addressee;
pub use topic::{required_topic, topic};
pub use value::{Value, Values};
