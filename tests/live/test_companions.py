"""Other message types, the adapter, and the map filter."""

import pytest
from ament_index_python.packages import get_package_share_directory
from geometry_msgs.msg import Point, PointStamped, Pose, PoseArray, PoseStamped
from nav_msgs.msg import OccupancyGrid
from people_msgs.msg import PositionMeasurement, PositionMeasurementArray
from qos import LATCHED
from rclpy.qos import qos_profile_sensor_data
from std_msgs.msg import Header
from tf2_msgs.msg import TFMessage


def measurements(ros, *xs):
    """As leg_detector sends them: the frame is named only in each measurement."""
    header = ros.header()
    people = [PositionMeasurement(header=header, pos=Point(x=x, y=1.0)) for x in xs]
    return PositionMeasurementArray(header=Header(stamp=header.stamp), people=people)


def xs(ros):
    return sorted(round(track.pose.position.x, 1) for track in ros.tracks[-1].tracks)


def test_measurements_and_single_poses_and_points_are_detectors(ros):
    kinds = {
        "position_measurement_array": PositionMeasurementArray,
        "pose_stamped": PoseStamped,
        "point_stamped": PointStamped,
    }
    ros.start({name: {"type": name, "topic": name} for name in kinds})
    arrays, poses, points = (ros.publisher(kind, name) for name, kind in kinds.items())
    for _ in range(20):
        arrays.publish(measurements(ros, -3.0, -1.0))
        poses.publish(PoseStamped(header=ros.header(), pose=Pose(position=Point(x=1.0, y=-3.0))))
        for x in 3.0, 5.0:
            points.publish(PointStamped(header=ros.header(), point=Point(x=x, y=4.0)))
        ros.spin(0.05)
    assert xs(ros) == [-3, -1, 1, 3, 5]


def test_the_adapter_reads_the_originals_configuration_and_any_publisher(ros):
    file = f"{get_package_share_directory('people_tracker')}/config/to_pose_array.yaml"
    heard = ros.listen(PoseArray, "/to_pose_array/leg_detector")
    ros.run("-p", f"config:={file}", program="to_pose_array")
    reliable = ros.publisher(PositionMeasurementArray, "/people_tracker_measurements")
    ros.wait(lambda: reliable.publish(measurements(ros, 2.0, 4.0)) or heard)
    lossy = ros.publisher(PositionMeasurementArray, reliable.topic, qos_profile_sensor_data)
    ros.wait(lambda: lossy.publish(measurements(ros)) or not heard[-1].poses)
    assert [(pose.position.x, pose.position.y) for pose in heard[0].poses] == [(2, 1), (4, 1)]
    assert {message.header.frame_id for message in heard} == {"odom"}


@pytest.mark.parametrize(
    ("settings", "kept"),
    [({}, [0.5, 2.5, 3.5, 6.5]), ({"map_threshold": 1, "map_drop_unknown": True}, [0.5])],
)
def test_people_inside_walls_are_not_published(ros, settings, kept):
    grid = OccupancyGrid(header=ros.header("map"), data=[100] * 4 + [0, 100, -1, 50])
    grid.info.resolution, grid.info.width, grid.info.height = 1.0, 4, 2
    grid.info.origin.position.x = 10.0
    ros.node.create_publisher(OccupancyGrid, "/map", LATCHED).publish(grid)
    links = TFMessage(transforms=[ros.link("map", "odom", 10, -2)])
    ros.node.create_publisher(TFMessage, "/tf_static", LATCHED).publish(links)
    ros.start(map_topic="/map", **settings)
    scene = [(x, 3.5) for x in (0.5, 1.5, 2.5, 3.5, 6.5)]
    ros.show(ros.publisher(PoseArray, "/legs"), lambda t: scene, 1)
    assert xs(ros) == kept
