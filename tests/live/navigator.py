"""Stands for Nav2's navigator. It tells of each goal on /navigator, and ends it as /orders says."""

import time

import rclpy
from nav2_msgs.action import NavigateToPose
from rclpy.action import ActionServer, CancelResponse
from rclpy.callback_groups import ReentrantCallbackGroup
from rclpy.executors import MultiThreadedExecutor
from std_msgs.msg import String

rclpy.init()
node = rclpy.create_node("navigator")
news, orders = node.create_publisher(String, "/navigator", 10), []
node.create_subscription(String, "/orders", orders.append, 10)


def drive(goal):
    news.publish(String(data=f"started {goal.request.behavior_tree}"))
    while not (orders or goal.is_cancel_requested):
        time.sleep(0.02)
    if goal.is_cancel_requested:
        goal.canceled()
        news.publish(String(data="cancelled"))
    else:
        orders.clear()
        goal.abort()
        news.publish(String(data="aborted"))
    return NavigateToPose.Result()


options = {"cancel_callback": lambda _: CancelResponse.ACCEPT}
options["callback_group"] = ReentrantCallbackGroup()
server = ActionServer(node, NavigateToPose, "navigate_to_pose", drive, **options)
rclpy.spin(node, MultiThreadedExecutor(3))
