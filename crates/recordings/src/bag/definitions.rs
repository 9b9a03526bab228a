//! The fields of the message types that go into a bag or are read from one, with no ROS to ask.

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
    ("geometry_msgs/PointStamped", "std_msgs/Header header, geometry_msgs/Point point"),
    ("geometry_msgs/PoseWithCovariance", "geometry_msgs/Pose pose, float64[36] covariance"),
    ("rosgraph_msgs/Clock", "builtin_interfaces/Time clock"),
    (
        "nav_msgs/MapMetaData",
        "builtin_interfaces/Time map_load_time, float32 resolution, uint32 width, \
         uint32 height, geometry_msgs/Pose origin",
    ),
    ("nav_msgs/OccupancyGrid", "std_msgs/Header header, nav_msgs/MapMetaData info, int8[] data"),
    ("sensor_msgs/PointField", "string name, uint32 offset, uint8 datatype, uint32 count"),
    (
        "sensor_msgs/PointCloud2",
        "std_msgs/Header header, uint32 height, uint32 width, \
         sensor_msgs/PointField[] fields, bool is_bigendian, uint32 point_step, uint32 row_step, \
         uint8[] data, bool is_dense",
    ),
    (
        "sensor_msgs/Image",
        "std_msgs/Header header, uint32 height, uint32 width, string encoding, \
         uint8 is_bigendian, uint32 step, uint8[] data",
    ),
    (
        "sensor_msgs/RegionOfInterest",
        "uint32 x_offset, uint32 y_offset, uint32 height, uint32 width, bool do_rectify",
    ),
    (
        "sensor_msgs/CameraInfo",
        "std_msgs/Header header, uint32 height, uint32 width, string distortion_model, \
         float64[] d, float64[9] k, float64[9] r, float64[12] p, uint32 binning_x, \
         uint32 binning_y, sensor_msgs/RegionOfInterest roi",
    ),
    ("vision_msgs/ObjectHypothesis", "string class_id, float64 score"),
    (
        "vision_msgs/ObjectHypothesisWithPose",
        "vision_msgs/ObjectHypothesis hypothesis, geometry_msgs/PoseWithCovariance pose",
    ),
    ("vision_msgs/Point2D", "float64 x, float64 y"),
    ("vision_msgs/Pose2D", "vision_msgs/Point2D position, float64 theta"),
    ("vision_msgs/BoundingBox2D", "vision_msgs/Pose2D center, float64 size_x, float64 size_y"),
    ("vision_msgs/BoundingBox3D", "geometry_msgs/Pose center, geometry_msgs/Vector3 size"),
    (
        "vision_msgs/Detection2D",
        "std_msgs/Header header, vision_msgs/ObjectHypothesisWithPose[] results, \
         vision_msgs/BoundingBox2D bbox, string id",
    ),
    (
        "vision_msgs/Detection3D",
        "std_msgs/Header header, vision_msgs/ObjectHypothesisWithPose[] results, \
         vision_msgs/BoundingBox3D bbox, string id",
    ),
    (
        "vision_msgs/Detection2DArray",
        "std_msgs/Header header, vision_msgs/Detection2D[] detections",
    ),
    (
        "vision_msgs/Detection3DArray",
        "std_msgs/Header header, vision_msgs/Detection3D[] detections",
    ),
    ("yolo_msgs/BoundingBox2D", "yolo_msgs/Pose2D center, yolo_msgs/Vector2 size"),
    (
        "yolo_msgs/BoundingBox3D",
        "geometry_msgs/Pose center, geometry_msgs/Vector3 size, string frame_id",
    ),
    (
        "yolo_msgs/Detection",
        "int32 class_id, string class_name, float64 score, string id, \
         yolo_msgs/BoundingBox2D bbox, yolo_msgs/BoundingBox3D bbox3d, yolo_msgs/Mask mask, \
         yolo_msgs/KeyPoint2DArray keypoints, yolo_msgs/KeyPoint3DArray keypoints3d",
    ),
    ("yolo_msgs/DetectionArray", "std_msgs/Header header, yolo_msgs/Detection[] detections"),
    ("yolo_msgs/KeyPoint2D", "int32 id, yolo_msgs/Point2D point, float64 score"),
    ("yolo_msgs/KeyPoint2DArray", "yolo_msgs/KeyPoint2D[] data"),
    ("yolo_msgs/KeyPoint3D", "int32 id, geometry_msgs/Point point, float64 score"),
    ("yolo_msgs/KeyPoint3DArray", "yolo_msgs/KeyPoint3D[] data, string frame_id"),
    ("yolo_msgs/Mask", "int32 height, int32 width, yolo_msgs/Point2D[] data"),
    ("yolo_msgs/Point2D", "float64 x, float64 y"),
    ("yolo_msgs/Pose2D", "yolo_msgs/Point2D position, float64 theta"),
    ("yolo_msgs/Vector2", "float64 x, float64 y"),
    ("zed_msgs/BoundingBox2Df", "zed_msgs/Keypoint2Df[4] corners"),
    ("zed_msgs/BoundingBox2Di", "zed_msgs/Keypoint2Di[4] corners"),
    ("zed_msgs/BoundingBox3D", "zed_msgs/Keypoint3D[8] corners"),
    ("zed_msgs/Keypoint2Df", "float32[2] kp"),
    ("zed_msgs/Keypoint2Di", "uint32[2] kp"),
    ("zed_msgs/Keypoint3D", "float32[3] kp"),
    (
        "zed_msgs/Object",
        "string label, int16 label_id, string sublabel, float32 confidence, float32[3] position, \
         float32[6] position_covariance, float32[3] velocity, bool tracking_available, \
         int8 tracking_state, int8 action_state, zed_msgs/BoundingBox2Di bounding_box_2d, \
         zed_msgs/BoundingBox3D bounding_box_3d, float32[3] dimensions_3d, \
         bool skeleton_available, int8 body_format, \
         zed_msgs/BoundingBox2Df head_bounding_box_2d, \
         zed_msgs/BoundingBox3D head_bounding_box_3d, float32[3] head_position, \
         zed_msgs/Skeleton2D skeleton_2d, zed_msgs/Skeleton3D skeleton_3d",
    ),
    ("zed_msgs/ObjectsStamped", "std_msgs/Header header, zed_msgs/Object[] objects"),
    ("zed_msgs/Skeleton2D", "zed_msgs/Keypoint2Df[70] keypoints"),
    ("zed_msgs/Skeleton3D", "zed_msgs/Keypoint3D[70] keypoints"),
    (
        "livox_ros_driver2/CustomMsg",
        "std_msgs/Header header, uint64 timebase, uint32 point_num, uint8 lidar_id, \
         uint8[3] rsvd, livox_ros_driver2/CustomPoint[] points",
    ),
    (
        "livox_ros_driver2/CustomPoint",
        "uint32 offset_time, float32 x, float32 y, float32 z, uint8 reflectivity, uint8 tag, \
         uint8 line",
    ),
    (
        "people_msgs/PositionMeasurement",
        "std_msgs/Header header, string name, string object_id, geometry_msgs/Point pos, \
         float64 reliability, float64[9] covariance, byte initialization",
    ),
    (
        "people_msgs/PositionMeasurementArray",
        "std_msgs/Header header, people_msgs/PositionMeasurement[] people, float32[] cooccurrence",
    ),
    (
        "people_tracker/Detection",
        "geometry_msgs/Point position, float64[<=1] score, float64[<=9] covariance, \
         string name, float32[] appearance",
    ),
    ("people_tracker/Detections", "std_msgs/Header header, people_tracker/Detection[] detections"),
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
    ("std_msgs/Bool", "bool data"),
    ("std_msgs/Float32", "float32 data"),
    ("hri_msgs/IdsList", "std_msgs/Header header, string[] ids"),
    (
        "people_tracker/FollowStatus",
        "std_msgs/Header header, string state, uint64 id, string uuid, \
         builtin_interfaces/Duration unseen_for",
    ),
    (
        "people_tracker/Forecast",
        "uint64 id, string uuid, geometry_msgs/Point[] positions, float64[] covariances, \
         float64 closest_distance, float64 closest_time",
    ),
    (
        "people_tracker/Forecasts",
        "std_msgs/Header header, float64[] times, people_tracker/Forecast[] forecasts",
    ),
    (
        "people_tracker/Group",
        "uint64 id, uint64[] members, string[] uuids, geometry_msgs/Point centre, \
         geometry_msgs/Vector3 velocity",
    ),
    ("people_tracker/Groups", "std_msgs/Header header, people_tracker/Group[] groups"),
    (
        "people_tracker/Counts",
        "std_msgs/Header header, builtin_interfaces/Time since, \
         people_tracker/ZoneCount[] zones, people_tracker/LineCount[] lines",
    ),
    (
        "people_tracker/ZoneCount",
        "string name, bool known, float64 unknown_for, uint64 entries, uint64 exits, \
         uint64[] occupants, float64[] dwell",
    ),
    (
        "people_tracker/LineCount",
        "string name, bool known, float64 unknown_for, uint64 crossed_in, uint64 crossed_out",
    ),
    (
        "people_tracker/Event",
        "std_msgs/Header header, uint64 id, string uuid, string kind, string name, \
         float64 dwell",
    ),
    (
        "people_tracker/Path",
        "std_msgs/Header header, uint64 id, string uuid, string name, \
         builtin_interfaces/Time[] stamps, geometry_msgs/Point[] positions",
    ),
];

fn fields(name: &str) -> Option<&'static str> {
    FIELDS.iter().find(|(known, _)| *known == name).map(|(_, fields)| *fields)
}

/// A type's definition, followed by those of the types in it, as mcap's `ros2msg` wants them.
pub(crate) fn with_dependencies(type_name: &str) -> Option<String> {
    let mut names = vec![type_name.replace("/msg/", "/")];
    let mut text = String::new();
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
