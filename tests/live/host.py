"""One side of test_network.py, in its namespace: `host.py sensor`, `screen` or `caller`."""

import json
import math
import sys
import time

import rclpy
from geometry_msgs.msg import Point, Pose, PoseArray
from people_tracker.msg import Tracks
from rclpy.time import Time
from std_msgs.msg import Header
from std_srvs.srv import Trigger

CLOCK_OFFSET = -86400


def sense():
    now = time.time()
    header = Header(frame_id="odom", stamp=Time(seconds=now + CLOCK_OFFSET).to_msg())
    position = Point(x=3 * math.cos(now / 3), y=3 * math.sin(now / 3))
    publisher.publish(PoseArray(header=header, poses=[Pose(position=position)]))


def show(message):
    now = message.header.stamp.sec + message.header.stamp.nanosec / 1e9
    truth = 3 * math.cos(now / 3), 3 * math.sin(now / 3)
    errors = [math.dist(truth, (t.pose.position.x, t.pose.position.y)) for t in message.tracks]
    print(json.dumps(errors), flush=True)


rclpy.init()
node = rclpy.create_node(sys.argv[1])
if sys.argv[1] == "sensor":
    publisher = node.create_publisher(PoseArray, "/raw", 10)
    node.create_timer(0.1, sense)
elif sys.argv[1] == "caller":
    client = node.create_client(Trigger, "/people_tracker/reset")
    assert client.wait_for_service(30)
    answer = client.call_async(Trigger.Request())
    rclpy.spin_until_future_complete(node, answer, timeout_sec=2)
    print("answered" if answer.done() else "waiting", flush=True)
    rclpy.spin_until_future_complete(node, answer, timeout_sec=20)
    sys.exit(0 if answer.done() and answer.result().success else "no answer")
else:
    node.create_subscription(Tracks, "/people_tracker/tracks", show, 10)
rclpy.spin(node)
