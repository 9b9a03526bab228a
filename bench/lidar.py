"""The LiDAR detector's accuracy, speed and memory. `bench/lidar` installs what this needs."""

import csv
import json
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import Any

import numpy as np
import pypatchworkpp
from scoring import score_real
from sklearn.cluster import DBSCAN

BINARY = Path(os.environ["PEOPLE_TRACKER_BIN"]).resolve()
DATA = Path(os.environ.get("PEOPLE_TRACKER_DATA", "../shared/data")).resolve()
CAMERA = {"topic": "/camera/people", "cartesian_noise_params": {"x": 0.25, "y": 0.25}}
SENSOR_HEIGHT = 1.8


def run(*arguments: object) -> str:
    result = subprocess.run([BINARY, *map(str, arguments)], capture_output=True, text=True)
    if result.returncode:
        sys.exit(result.stderr)
    return result.stdout


def simulate(name: str, container: str, *options: object) -> str:
    """Ray-casts a data set's walking paths. Returns the recording's name."""
    paths = DATA / "ground" / name / "truth.csv"
    run("simulate", "--paths", paths, "--lidar", container, *options, "--out", ".")
    return "lidar.pcap" if container == "pcap" else "lidar.mcap"


def tracking(recording: str, mounting: str | None, **others: object) -> list[str]:
    """Writes a configuration, and returns the arguments that track with it."""
    lidar = {"lidar": {"type": "pandar40p", "mounting": mounting}} if mounting else {}
    settings = {"target_frame": "odom", "detectors": lidar | others}
    Path("bench.yaml").write_text(json.dumps({"people_tracker": settings}))
    return ["track", recording, "--config", "bench.yaml", "--out", "tracks.csv"]


def score(title: str, arguments: list[str]) -> None:
    run(*arguments)
    found = json.loads(run("eval", "truth.csv", "tracks.csv", "--json"))
    figures = " | ".join(f"{found[name]:.1f}" for name in ("MOTA", "IDF1", "HOTA"))
    print(f"| {title} | {figures} | {found['IDSW']} |", flush=True)


def paths() -> None:
    print("| scene | MOTA | IDF1 | HOTA | id switches |\n|---|---|---|---|---|")
    for name in ("zara1", "eth", "students3"):
        recording = simulate(name, "pcap")
        for mounting in ("fixed", "moving"):
            score(f"`{name}`, {mounting}", tracking(recording, mounting))
    recording = simulate("zara1", "bag", "--robot-speed", 0.8, "--lidar-height", 1.2)
    score("`zara1`, driving at 0.8 m/s", tracking(recording, "moving"))
    for name in ("eth", "students3"):
        recording = simulate(name, "bag", "--lidar-height", 1.0)
        score(f"`{name}`, camera", tracking(recording, None, camera=CAMERA))
        score(f"`{name}`, LiDAR at 1 m", tracking(recording, "fixed"))
        score(f"`{name}`, both", tracking(recording, "fixed", camera=CAMERA))


def table(path: Path) -> list[dict[str, str]]:
    with path.open(newline="") as file:
        return list(csv.DictReader(file))


def places(rows: list[dict[str, str]]) -> Any:
    return np.array([[float(row["x"]), float(row["y"])] for row in rows if row["x"]]).reshape(-1, 2)


def frames() -> None:
    """Scores real frames: a label is found if a detection of its own is within 0.5 m."""
    labels = table(DATA / "lidar/people/labels.csv")
    print("| beams | pedestrians found within 30 m | other detections a frame |\n|---|---|---|")
    for beams, step in ((40, 1), (20, 2)):
        found = total = others = 0
        files = sorted((DATA / "lidar/people").glob("*.bin"))
        for file in files:
            points = np.fromfile(file, "<f4").reshape(-1, 5)
            points = points[points[:, 4] % step == 0, :3]
            head = f"FIELDS x y z\nSIZE 4 4 4\nTYPE F F F\nPOINTS {len(points)}\nDATA binary\n"
            Path("frame.pcd").write_bytes(head.encode() + points.tobytes())
            run("lidar", "detect", "frame.pcd", "--out", "found.csv")
            left = list(places(table(Path("found.csv"))))
            mine = [row for row in labels if row["frame"] == file.stem]
            for person in places([row for row in mine if row["class"] == "pedestrian"]):
                left.sort(key=lambda place, person=person: -np.linalg.norm(place - person))  # type: ignore[misc]
                is_found = bool(left) and np.linalg.norm(left[-1] - person) <= 0.5
                left = left[:-1] if is_found else left
                if np.linalg.norm(person) <= 30:
                    found, total = found + bool(is_found), total + 1
            riders = places([row for row in mine if row["class"] == "rider"])
            left = [place for place in left if all(np.linalg.norm(riders - place, axis=1) > 0.7)]
            others += sum(bool(np.linalg.norm(place) <= 30) for place in left)
        print(f"| {beams} | {found} of {total} | {others / len(files):.2f} |")


def street() -> None:
    """A real drive of 100 scans."""
    drive = DATA / "lidar/drive"
    run("track", drive / "bag", "--config", drive / "detectors.yaml", "--out", "tracks.csv")
    found = score_real(BINARY, {drive: Path("tracks.csv")})
    print(
        f"{found['FP'] / 100:.2f} false people a scan, {found['FN']} of {found['GT']} labels missed"
    )


def lab() -> None:
    """A real 16-beam sensor in a cluttered lab, and two real frames of a café."""
    folder = DATA / "fresh/lidar_lab_stand"
    for mounting in "fixed", "moving":
        Path("lab.yaml").write_text(
            (folder / "detectors.yaml").read_text().replace("fixed", mounting)
        )
        run("track", folder / "bag", "--config", "lab.yaml", "--out", "tracks.csv")
        found = score_real(BINARY, {folder: Path("tracks.csv")})
        recall, false = 100 - 100 * found["FN"] / found["GT"], found["FP"] / found["GT"]
        print(f"lab, {mounting}: recall {recall:.1f}, {false:.2f} false people a scan")
    folder, lines = DATA / "fresh/frames_cafe", ["time,x,y"]
    for cloud in sorted(folder.glob("clouds/*.pcd")):
        run("lidar", "detect", cloud, "--out", "found.csv")
        lines += [f"{cloud.stem},{x},{y}" for x, y in places(table(Path("found.csv")))]
    Path("tracks.csv").write_text("\n".join(lines))
    found = score_real(BINARY, {folder: Path("tracks.csv")})
    print(f"café: {found['GT'] - found['FN']} of {found['GT']} found, and {found['FP']} others")


def train() -> None:
    command = ["cargo", "xtask-networks", "lidar", "--out=crates/range/src/lidar/people.model"]
    subprocess.run(command, cwd=Path(__file__).resolve().parents[1], check=True)


def usage(arguments: list[str]) -> tuple[float, float]:
    """The CPU seconds and the peak megabytes of one run."""
    process = subprocess.Popen([BINARY, *arguments], stderr=subprocess.DEVNULL)
    peak = 0.0
    # The kernel's own peak for a child starts from its parent's, so the child's is sampled.
    while (ended := os.wait4(process.pid, os.WNOHANG))[0] == 0:
        lines = Path(f"/proc/{process.pid}/status").read_text().splitlines()
        peak = max([peak] + [int(line.split()[1]) / 1024 for line in lines if "VmHWM" in line])
        time.sleep(0.01)
    process.returncode = ended[1]
    if process.returncode:
        sys.exit(f"{arguments} failed")
    return ended[2].ru_utime + ended[2].ru_stime, peak


def speed() -> None:
    """Ours goes from packets to tracks. The peer is handed decoded points, and only clusters."""
    seconds = 30
    recording = simulate("zara1", "pcap", "--seconds", seconds)
    run("lidar", "decode", recording, "--out", "scans")
    parameters = pypatchworkpp.Parameters()
    parameters.sensor_height, parameters.min_range = SENSOR_HEIGHT, 0.5
    patchwork = pypatchworkpp.patchworkpp(parameters)
    costs, sizes = [], []
    for file in sorted(Path("scans").iterdir())[::10]:
        body = file.read_bytes().split(b"DATA binary\n", 1)[1]
        points = np.frombuffer(body, "<f4").reshape(-1, 6)[:, :4].copy()
        start = time.process_time()
        patchwork.estimateGround(points)
        rest = patchwork.getNonground()[:, :3]
        grounded = time.process_time()
        DBSCAN(eps=0.2, min_samples=4).fit(rest)
        clustered = time.process_time()
        voxels = np.floor(rest * 10).astype(np.int64) @ [1 << 40, 1 << 20, 1]
        DBSCAN(eps=0.2, min_samples=2).fit(rest[np.unique(voxels, return_index=True)[1]])
        costs.append((clustered - start, grounded - start + time.process_time() - clustered))
        sizes.append(len(points))
    peer, thinned = np.median(costs, axis=0)
    print(f"| {np.mean(sizes):.0f} points a scan | ms a scan | times the peer | times real time |")
    print("|---|---|---|---|")
    for name, cost in (("Patchwork++ and DBSCAN", peer), ("the same on 0.1 m voxels", thinned)):
        print(f"| {name} | {cost * 1e3:.0f} | {peer / cost:.1f} | {0.1 / cost:.1f} |")
    for mounting in ("fixed", "moving"):
        ours = min(usage(tracking(recording, mounting))[0] for _ in range(3)) / (10 * seconds)
        print(f"| {mounting} | {ours * 1e3:.2f} | {peer / ours:.0f} | {0.1 / ours:.0f} |")


def memory() -> None:
    print("| capture | peak MB, fixed | peak MB, moving |\n|---|---|---|")
    for seconds in (15, 150):
        run("simulate", "--people", 10, "--seconds", seconds, "--lidar", "--out", ".")
        peaks = [usage(tracking("lidar.pcap", mounting))[1] for mounting in ("fixed", "moving")]
        print(f"| {seconds} s | {peaks[0]:.1f} | {peaks[1]:.1f} |")


if __name__ == "__main__":
    PARTS = {part.__name__: part for part in (paths, frames, street, lab, speed, memory, train)}
    if not set(sys.argv[1:]) <= set(PARTS):
        sys.exit(f"the parts are {', '.join(PARTS)}")
    with tempfile.TemporaryDirectory() as scratch:
        os.chdir(scratch)
        for part in sys.argv[1:] or list(PARTS)[:-1]:
            print(f"\n{part}\n", flush=True)
            PARTS[part]()
