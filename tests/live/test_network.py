"""A detector and a tracker on two hosts, which are network namespaces joined by one cable."""

import json
import os
import shutil
import subprocess
import sys
import time
from contextlib import ExitStack
from pathlib import Path

import pytest
from player import executable

HOST = [sys.executable, Path(__file__).with_name("host.py")]
# Shared memory would carry the messages past the cable.
DDS = {"ROS_AUTOMATIC_DISCOVERY_RANGE": "SUBNET", "FASTDDS_BUILTIN_TRANSPORTS": "UDPv4"}


class Network:
    def __init__(self, cleanup):
        self.cleanup = cleanup
        self.hosts = [f"people_tracker_{os.getpid()}_{side}" for side in ("edge", "centre")]
        for host in self.hosts:
            if not shutil.which("nft") or subprocess.run(["ip", "netns", "add", host]).returncode:
                pytest.skip("needs nft, and the right to make network namespaces")
            cleanup.callback(self.ip, "netns del", host)
        self.ip("link add cable netns", self.hosts[0], "type veth peer cable netns", self.hosts[1])
        for number, host in enumerate(self.hosts, 1):
            self.ip("-n", host, f"address add 192.0.2.{number}/24 dev cable")
            for device in "lo", "cable":
                self.ip("-n", host, "link set dev", device, "up")
            self.ip("-n", host, "route add default dev cable")
        # DDS uses only the interfaces that have a carrier when it starts.
        for host in self.hosts:
            while b"state UP" not in subprocess.check_output(["ip", "-n", host, "link"]):
                time.sleep(0.1)

    @staticmethod
    def ip(*words):
        subprocess.run(["ip", *" ".join(words).split()], check=True)

    def start(self, host, *command, **options):
        environment = os.environ | DDS
        environment.pop("ROS_LOCALHOST_ONLY", None)
        inside = ["ip", "netns", "exec", self.hosts[host], *command]
        process = self.cleanup.enter_context(subprocess.Popen(inside, env=environment, **options))
        self.cleanup.callback(process.kill)
        return process

    def node(self, host, namespace, *settings):
        settings = ["target_frame:=odom", "base_frame:=odom", *settings]
        arguments = [word for setting in settings for word in ("-p", setting)]
        program = executable("people_tracker_node")
        return self.start(host, program, "--ros-args", "-r", f"__ns:={namespace}", *arguments)

    def drop(self, *matches):
        """From now on, drops the packets on the cable that meet one of these nft expressions."""
        rules = [
            "flush ruleset; add table ip loss",
            "add chain ip loss in { type filter hook input priority 0; }",
            *(f"add rule ip loss in iifname cable {match} drop" for match in matches),
        ]
        for host in 0, 1:
            assert self.start(host, "nft", "\n".join(rules)).wait() == 0

    def lose(self, percent):
        self.drop("" if percent == 100 else f"numgen random mod 100 < {percent}")


@pytest.fixture
def network():
    with ExitStack() as cleanup:
        yield Network(cleanup)


def test_tracking_outlasts_loss_a_partition_a_restart_and_a_clock_offset(network):
    relay = "detectors.legs.topic:=/raw", "detectors.legs.detections_topic:=/found"
    network.start(0, *HOST, "sensor")
    edge = network.node(0, "/edge", *relay)
    network.node(1, "/", "detectors.hall.type:=detections", "detectors.hall.topic:=/found")
    screen = network.start(1, *HOST, "screen", stdout=subprocess.PIPE)

    def expect(people, in_a_row=30):
        """Reads the output until it has shown this many people, in the right place, for a while."""
        run = 0
        for _ in range(2400):
            errors = json.loads(screen.stdout.readline())
            run = run + 1 if len(errors) == people and max(errors, default=0) < 0.5 else 0
            if run == in_a_row:
                return
        pytest.fail(f"never settled on {people} people")

    expect(1)
    network.lose(20)
    expect(1, in_a_row=100)
    network.lose(100)
    expect(0)
    network.lose(0)
    expect(1)
    edge.kill()
    expect(0)
    network.node(0, "/edge", *relay)
    expect(1)


def test_a_caller_whose_reader_is_discovered_late_still_gets_its_answer(network):
    # Readers are announced in RTPS's DATA (0x15) from the entity 0x4c2, after optional headers.
    announcement = "ip saddr 192.0.2.2 meta l4proto udp @th,{},8 0x15 @th,{},32 0x4c2"
    network.drop(*(announcement.format(8 * at, 8 * (at + 12)) for at in (28, 40, 44, 56)))
    network.node(0, "/", "detectors.legs.topic:=/legs")
    caller = network.start(1, *HOST, "caller", stdout=subprocess.PIPE, text=True)
    assert caller.stdout.readline() == "waiting\n"
    network.drop()
    assert caller.wait() == 0
