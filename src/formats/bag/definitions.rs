//! The fields of the message types that go into a bag, for readers that have no ROS to ask.

/// Each type's fields, in wire order.
const FIELDS: &[(&str, &str)] = &[
    ("builtin_interfaces/Time", "int32 sec, uint32 nanosec"),
    ("builtin_interfaces/Duration", "int32 sec, uint32 nanosec"),
    ("std_msgs/Header", "builtin_interfaces/Time stamp, string frame_id"),
    ("std_msgs/ColorRGBA", "float32 r, float32 g, float32 b, float32 a"),
    ("geometry_msgs/Point", "float64 x, float64 y, float64 z"),
    ("geometry_msgs/Vector3", "float64 x, float64 y, float64 z"),
    ("geometry_msgs/Quaternion", "float64 x, float64 y, float64 z, float64 w"),
    ("geometry_msgs/Pose", "geometry_msgs/Point position, geometry_msgs/Quaternion orientation"),
    ("geometry_msgs/PoseStamped", "std_msgs/Header header, geometry_msgs/Pose pose"),
    ("geometry_msgs/PoseArray", "std_msgs/Header header, geometry_msgs/Pose[] poses"),
    (
        "geometry_msgs/Transform",
        "geometry_msgs/Vector3 translation, geometry_msgs/Quaternion rotation",
    ),
    (
        "geometry_msgs/TransformStamped",
        "std_msgs/Header header, string child_frame_id, geometry_msgs/Transform transform",
    ),
    ("tf2_msgs/TFMessage", "geometry_msgs/TransformStamped[] transforms"),
    ("pandar_msgs/PandarPacket", "builtin_interfaces/Time stamp, uint8[1500] data, uint32 size"),
    ("pandar_msgs/PandarScan", "std_msgs/Header header, pandar_msgs/PandarPacket[] packets"),
];

fn fields(name: &str) -> Option<&'static str> {
    FIELDS.iter().find(|(known, _)| *known == name).map(|(_, fields)| *fields)
}

/// A type's definition, followed by those of the types in it, as mcap's `ros2msg` wants them.
pub fn with_dependencies(type_name: &str) -> Option<String> {
    let (mut names, mut text) = (vec![type_name.replace("/msg/", "/")], String::new());
    let mut next = 0;
    while let Some(name) = names.get(next) {
        if next > 0 {
            text += &format!("{}\nMSG: {name}\n", "=".repeat(80));
        }
        for field in fields(name)?.split(", ") {
            text += &format!("{field}\n");
            let inner = field.split([' ', '[']).next().unwrap_or_default();
            if inner.contains('/') && !names.iter().any(|name| name == inner) {
                names.push(inner.into());
            }
        }
        next += 1;
    }
    Some(text)
}
