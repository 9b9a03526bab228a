//! YAML and ROS parameters into one validated [`Config`].

pub mod boxes;
pub mod reader;
