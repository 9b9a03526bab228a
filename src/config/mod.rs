//! YAML and ROS parameters into one validated [`Config`].

mod reader;
