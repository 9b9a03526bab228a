"""The live node and `people_tracker track` agree on the same input."""

import csv
import itertools
import json
import math
import sqlite3

import yaml
from geometry_msgs.msg import PoseArray
from pandar_msgs.msg import PandarScan
from player import play
from rosgraph_msgs.msg import Clock
from tf2_msgs.msg import TFMessage


def agreement(ros, start=0):
    """Scores the live tracks, with those in tracks.csv as the truth."""
    with open(ros.folder / "live.csv", "w") as file:
        file.write("time,id,x,y\n")
        instants = {(m.header.stamp.sec, m.header.stamp.nanosec): m.tracks for m in ros.tracks}
        for (sec, nanosec), tracks in instants.items():
            rows = [f"{t.id},{t.pose.position.x},{t.pose.position.y}" for t in tracks] or [",,"]
            file.writelines(f"{sec - start}.{nanosec:09},{row}\n" for row in rows)
    return json.loads(ros.cli("eval", "tracks.csv", "live.csv", "--json"))


def test_three_real_cameras(ros, data):
    folder = data("ground/pets_a")
    settings = yaml.safe_load((folder / "detectors.yaml").read_text())["bayes_people_tracker"]
    # A replay fuses the three messages of a stamp together, so a correction would begin at another.
    ros.start(sim_time=True, **settings | {"tracker_frequency": 0.01, "misalignment": "warn"})
    cameras = {n: ros.publisher(PoseArray, d["topic"]) for n, d in settings["detectors"].items()}
    clock, tf = ros.publisher(Clock, "/clock"), ros.publisher(TFMessage, "/tf")
    ros.wait(lambda: clock.publish(Clock(clock=ros.header(seconds=100).stamp)) or ros.tracks)
    with open(folder / "detections.csv") as file:
        messages = itertools.groupby(csv.DictReader(file), lambda r: (r["time"], r["detector"]))
        for (seconds, name), rows in ((key, list(rows)) for key, rows in messages):
            now = 100 + float(seconds)
            x, y, yaw = (float(rows[0][f"sensor_{key}"]) for key in ("x", "y", "yaw"))
            link = ros.link("odom", name, x, y, now)
            link.transform.rotation.z, link.transform.rotation.w = (
                math.sin(yaw / 2),
                math.cos(yaw / 2),
            )
            turn = complex(math.cos(yaw), -math.sin(yaw))
            seen = [complex(float(r["x"]) - x, float(r["y"]) - y) * turn for r in rows if r["x"]]
            ros.spin(0)
            count = len(ros.tracks)
            clock.publish(Clock(clock=link.header.stamp))
            tf.publish(TFMessage(transforms=[link]))
            cameras[name].publish(ros.poses([(z.real, z.imag) for z in seen], name, now))
            ros.wait(lambda count=count: len(ros.tracks) > count)
    ros.spin(0.3)
    ros.cli("track", folder / "detections.csv", "--config", ros.config, "--out", "tracks.csv")
    scores = agreement(ros, start=100)
    assert scores["IDF1"] > 99 and scores["RMSE"] < 0.01, scores


def test_simulated_packets_of_walking_people(ros):
    ros.cli("simulate", "--people", 3, "--seconds", 8, "--lidar", "bag", "--out", ".")
    detectors = {"lidar": {"type": "pandar40p", "topic": "/pandar_packets", "mounting": "fixed"}}
    for name in "legs", "camera":
        ros.listen(PoseArray, f"/{name}/people")
    ros.start(detectors, sim_time=True)
    play(ros.node, ros.folder / "lidar.mcap")
    ros.cli("track", "lidar.mcap", "--config", ros.config, "--out", "tracks.csv")
    scores = agreement(ros)
    assert scores["IDF1"] > 95 and scores["RMSE"] < 0.08 and scores["GT"] > 300, scores


def test_the_real_bags_packets_pass_with_none_rejected(ros, data):
    database = next(data("lidar/nebula_bag").glob("*.db3"))
    bag = sqlite3.connect(f"file:{database}?immutable=1", uri=True)
    lidar = {"type": "pandar40p", "topic": "/pandar_packets"}
    ros.start({"lidar": lidar}, target_frame="hesai", base_frame="hesai")
    packets = ros.publisher(PandarScan, "/pandar_packets")
    for (message,) in bag.execute("SELECT data FROM messages ORDER BY timestamp"):
        packets.publish(message)
        ros.spin(0.1)
    status = ros.status("lidar", lambda status: status.get("packets") == 1439)
    assert status["messages"] >= 3 and not [
        key for key in status if "dropped" in key or "bad" in key
    ]
    # The scene has no labels. Its points show an office, with a head and shoulders at a desk here.
    places = [track.pose.position for message in ros.tracks for track in message.tracks]
    assert any(abs(at.x - 3.0) < 0.3 and abs(at.y - 2.15) < 0.3 for at in places)
