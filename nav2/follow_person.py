#!/usr/bin/env python3
"""Drives after the person whom the tracker follows, through Nav2's planner and controller.

It gives Nav2 the behaviour tree follow_point.xml, and keeps that tree's goal on the person.
It cancels the goal while they are lost, and sends a new one when they are back, or when Nav2 has
given up. It leaves the robot alone once someone else has cancelled its goal.
"""

import math
import signal
import time
from dataclasses import dataclass
from typing import Any

import rclpy
from action_msgs.msg import GoalStatus
from ament_index_python.packages import get_package_share_directory
from geometry_msgs.msg import PoseStamped
from nav2_msgs.action import NavigateToPose
from people_tracker.msg import FollowStatus
from rclpy.action import ActionClient
from rclpy.node import Node
from rclpy.signals import SignalHandlerOptions

#: The person is lost when the tracker has not placed them for this many seconds.
PATIENCE = 0.5
#: The seconds between the end of one goal and the next, and that Nav2 has to answer a goal.
RETRY, ANSWER = 1.0, 5.0
#: The seconds between two steps, and so between two updates of the goal.
PERIOD = 0.1


@dataclass
class Goal:
    sent: float
    #: Futures: of the handle, and then of the result.
    answer: Any
    result: Any = None
    is_cancelled: bool = False


class Follower(Node):
    def __init__(self) -> None:
        super().__init__("follow_person")
        self.tree = self.declare_parameter("behavior_tree", "").value or (
            f"{get_package_share_directory('nav2_bt_navigator')}/behavior_trees/follow_point.xml"
        )
        self.navigator = ActionClient(self, NavigateToPose, "navigate_to_pose")
        self.updates = self.create_publisher(PoseStamped, "goal_update", 10)
        self.create_subscription(PoseStamped, "people_tracker/followed", self.on_pose, 1)
        self.create_subscription(FollowStatus, "people_tracker/follow_status", self.on_status, 1)
        self.pose = PoseStamped()
        self.placed = self.ended = -math.inf
        self.goal: Goal | None = None
        self.is_overruled = False

    def on_pose(self, pose: PoseStamped) -> None:
        self.pose, self.placed = pose, time.monotonic()

    def on_status(self, status: FollowStatus) -> None:
        if status.state in ("idle", "lost"):
            self.placed = -math.inf
        if status.state == "idle":
            self.is_overruled = False

    def step(self, is_wanted: bool) -> None:
        now = time.monotonic()
        is_wanted &= now - self.placed < PATIENCE and not self.is_overruled
        if self.goal:
            self.keep_up(self.goal, is_wanted)
        elif is_wanted and now - self.ended > RETRY and self.navigator.server_is_ready():
            self.get_logger().info("driving after the person")
            request = NavigateToPose.Goal(pose=self.pose, behavior_tree=self.tree)
            self.goal = Goal(now, self.navigator.send_goal_async(request))

    def keep_up(self, goal: Goal, is_wanted: bool) -> None:
        if not goal.answer.done():
            if time.monotonic() - goal.sent > ANSWER and not self.navigator.server_is_ready():
                self.end("Nav2 has not answered")
            return
        handle = goal.answer.result()
        if not handle.accepted or not self.navigator.server_is_ready():
            self.end("Nav2 has refused the goal, or has gone")
            return
        goal.result = goal.result or handle.get_result_async()
        if goal.result.done():
            is_cancelled = goal.result.result().status == GoalStatus.STATUS_CANCELED
            self.is_overruled = is_cancelled and not goal.is_cancelled
            self.end(
                "someone else has cancelled the goal" if self.is_overruled else "the goal has ended"
            )
        elif is_wanted:
            self.updates.publish(self.pose)
        elif not goal.is_cancelled:
            goal.is_cancelled = True
            handle.cancel_goal_async()

    def end(self, reason: str) -> None:
        self.get_logger().info(f"not driving: {reason}")
        self.goal, self.ended = None, time.monotonic()

    def run(self, seconds: float, is_wanted: bool) -> None:
        end = time.monotonic() + seconds
        while (left := end - time.monotonic()) > 0:
            rclpy.spin_once(self, timeout_sec=left)
        self.step(is_wanted)


def main() -> None:
    # ROS must outlive a signal, or the robot would drive on to the last goal.
    rclpy.init(signal_handler_options=SignalHandlerOptions.NO)
    signals = []
    for number in signal.SIGINT, signal.SIGTERM:
        signal.signal(number, lambda number, _: signals.append(number))
    follower = Follower()
    while not signals:
        follower.run(PERIOD, is_wanted=True)
    for _ in range(round(RETRY / PERIOD)):
        if follower.goal:
            follower.step(is_wanted=False)
            follower.run(PERIOD, is_wanted=False)
    rclpy.shutdown()


if __name__ == "__main__":
    main()
