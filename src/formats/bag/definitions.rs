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
    (
        "sensor_msgs/LaserScan",
        "std_msgs/Header header, float32 angle_min, float32 angle_max, float32 angle_increment, \
         float32 time_increment, float32 scan_time, float32 range_min, float32 range_max, \
         float32[] ranges, float32[] intensities",
    ),
    ("sensor_msgs/CompressedImage", "std_msgs/Header header, string format, uint8[] data"),
    ("visualization_msgs/UVCoordinate", "float32 u, float32 v"),
    ("visualization_msgs/MeshFile", "string filename, uint8[] data"),
    ("visualization_msgs/MarkerArray", "visualization_msgs/Marker[] markers"),
    (
        "visualization_msgs/Marker",
        "std_msgs/Header header, string ns, int32 id, int32 type, int32 action, \
         geometry_msgs/Pose pose, geometry_msgs/Vector3 scale, std_msgs/ColorRGBA color, \
         builtin_interfaces/Duration lifetime, bool frame_locked, geometry_msgs/Point[] points, \
         std_msgs/ColorRGBA[] colors, string texture_resource, \
         sensor_msgs/CompressedImage texture, visualization_msgs/UVCoordinate[] uv_coordinates, \
         string text, string mesh_resource, visualization_msgs/MeshFile mesh_file, \
         bool mesh_use_embedded_materials",
    ),
    ("people_msgs/People", "std_msgs/Header header, people_msgs/Person[] people"),
    (
        "people_msgs/Person",
        "string name, geometry_msgs/Point position, geometry_msgs/Point velocity, \
         float64 reliability, string[] tagnames, string[] tags",
    ),
    (
        "people_tracker/PeopleTracker",
        "std_msgs/Header header, string[] uuids, geometry_msgs/Pose[] poses, \
         geometry_msgs/Vector3[] velocities, float64[] distances, float64[] angles, \
         float64 min_distance, float64 min_distance_angle",
    ),
    ("people_tracker/Tracks", "std_msgs/Header header, people_tracker/Track[] tracks"),
    (
        "people_tracker/Track",
        "uint64 id, string uuid, string name, geometry_msgs/Pose pose, \
         geometry_msgs/Vector3 velocity, float64[16] covariance, float64 existence, \
         builtin_interfaces/Duration age, builtin_interfaces/Duration unseen_for, bool seen, \
         string[] detectors",
    ),
];

fn fields(name: &str) -> Option<&'static str> {
    FIELDS.iter().find(|(known, _)| *known == name).map(|(_, fields)| *fields)
}

/// A type's definition, followed by those of the types in it, as mcap's `ros2msg` wants them.
pub(crate) fn with_dependencies(type_name: &str) -> Option<String> {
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
