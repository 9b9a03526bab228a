"""Point clouds of any sensor, mounted any way. Rays and bodies owe nothing to the simulator."""

import numpy as np
import pytest
from bags import link, make
from drivers import OPTICAL, Rotation, Tracked, header, mount, nanos

ROOM = np.array([[-7, -6, 0], [9, 6, 3.2]])
LEVEL = Rotation.identity()
# Ellipsoids: each one's middle, and its radii.
ADULT = np.array(
    [
        [[0, 0, 1.62], [0.1, 0.1, 0.13]],
        [[0, 0, 1.17], [0.17, 0.25, 0.38]],
        [[0.06, 0.1, 0.5], [0.09, 0.09, 0.55]],
        [[-0.06, -0.1, 0.5], [0.09, 0.09, 0.55]],
    ]
)
CHILD = ADULT * 0.6
WHEELCHAIR = np.array(
    [
        [[0, 0, 1.17], [0.1, 0.1, 0.13]],
        [[0, 0, 0.78], [0.17, 0.25, 0.33]],
        [[0.2, 0, 0.5], [0.3, 0.2, 0.1]],
        [[0.42, 0, 0.3], [0.08, 0.18, 0.27]],
        [[0, 0.3, 0.3], [0.3, 0.03, 0.3]],
        [[0, -0.3, 0.3], [0.3, 0.03, 0.3]],
    ]
)


def walkers(time):
    return [np.array([3.2, 1.6 * np.sin(0.6 * time)]), np.array([4.5 + 0.5 * time, 3.3])]


def rays(azimuths, elevations):
    round_, up = np.radians(azimuths), np.radians(elevations)
    return np.stack([np.cos(up) * np.cos(round_), np.cos(up) * np.sin(round_), np.sin(up)], -1)


def spinning(beams, low, high, columns=900):
    grid = np.meshgrid(np.arange(columns) * 360 / columns, np.linspace(low, high, beams))
    fixed = rays(*grid).reshape(-1, 3)
    return lambda _: fixed


def rosette(random):
    return rays(random.uniform(0, 360, 20_000), random.uniform(-7, 52, 20_000))


def depth_camera(_):
    x, y = np.meshgrid(np.linspace(-0.95, 0.95, 212), np.linspace(-0.55, 0.55, 120))
    ahead = np.stack([x, y, np.ones_like(x)], -1).reshape(-1, 3)
    return ahead / np.linalg.norm(ahead, axis=1, keepdims=True)


def cast(origin, directions, places, bodies, random):
    with np.errstate(all="ignore"):
        walls = (ROOM[:, None] - origin) / directions
        ranges = np.where(walls > 0, walls, np.inf).min((0, 2))
        for place, body in zip(places, bodies, strict=True):
            for middle, radii in body:
                start, way = (origin - middle - [*place, 0]) / radii, directions / radii
                a, b = (way * way).sum(1), way @ start
                hit = (-b - np.sqrt(b * b - a * (start @ start - 1))) / a
                ranges = np.where((hit > 0) & (hit < ranges), hit, ranges)
    return ranges + random.normal(0, 0.015, len(ranges))


def cloud(time, frame, points):
    fields = [make("sensor_msgs/PointField", "xyz"[axis], 4 * axis, 7, 1) for axis in range(3)]
    data = np.ascontiguousarray(points, np.float32).view(np.uint8).ravel()
    layout = 1, len(points), fields, False, 12, len(data), data, True
    return make("sensor_msgs/PointCloud2", header(time, frame), *layout)


def livox(time, frame, points):
    each = [
        make("livox_ros_driver2/CustomPoint", n, *at, 9, 0, n % 4) for n, at in enumerate(points)
    ]
    fields = nanos(time), len(each), 0, np.zeros(3, np.uint8), each
    return make("livox_ros_driver2/CustomMsg", header(time, frame), *fields)


def scans(
    pattern,
    origin,
    rotation,
    *,
    frame="sensor",
    people=walkers,
    bodies=(ADULT, ADULT),
    write=cloud,
    seconds=5,
):
    random = np.random.default_rng(3)
    yield mount("sensor" if frame == "base_link" else frame, origin, rotation)
    for time in np.arange(10 * seconds) / 10:
        own = pattern(random)
        points = (
            own * cast(np.array(origin), rotation.apply(own), people(time), bodies, random)[:, None]
        )
        moved = rotation.apply(points) + origin if frame == "base_link" else points
        yield "/points", time, write(time, frame, moved)


def config(mounting, **settings):
    lidar = {"type": "point_cloud", "topic": "/points", "mounting": mounting, **settings}
    return {"detectors": {"lidar": lidar}}


def turned(axis, degrees):
    return Rotation.from_euler(axis, degrees, degrees=True)


SENSORS = {
    "16 beams": (spinning(16, -15, 15), (0, 0, 0.8), LEVEL),
    "128 beams": (spinning(128, -45, 45, 512), (0, 0, 1.2), turned("z", 70)),
    "upside down": (spinning(32, -15, 40), (0, 0, 2.6), turned("x", 180)),
    "on its side": (spinning(64, -45, 45, 512), (0, 0, 1.5), turned("x", 90)),
    "tilted": (spinning(32, -22, 22), (0, 0, 2.4), turned("y", 30)),
    "rosette": (rosette, (0, 0, 0.4), LEVEL),
    "hanging rosette": (rosette, (0, 0, 1.5), turned("y", 177)),
}


@pytest.mark.parametrize("name", SENSORS)
def test_any_pattern_and_any_mounting_will_do(cli, name):
    messages = list(scans(*SENSORS[name]))
    for mounting in ("fixed", "moving"):
        Tracked(cli, messages, config(mounting)).expect(walkers)


def test_a_depth_cameras_cloud_is_read_in_its_optical_frame(cli):
    tilt = turned("y", 10) * OPTICAL
    messages = list(scans(depth_camera, (0, 0, 1.2), tilt, frame="depth_optical_frame"))
    for mounting in ("fixed", "moving"):
        Tracked(cli, messages, config(mounting)).expect(walkers)


def test_livoxs_own_message_is_found_by_init_and_read(cli):
    Tracked(cli, scans(*SENSORS["rosette"], write=livox, seconds=2)).expect(walkers)


@pytest.mark.parametrize("origin", [(0, 0, 0.6), (0.45, -0.1, 1.7)])
def test_a_spinning_sensor_is_found_in_a_cloud_in_base_link(cli, origin):
    messages = list(scans(spinning(32, -25, 15), origin, LEVEL, frame="base_link"))
    for mounting in ("fixed", "moving"):
        Tracked(cli, messages, config(mounting)).expect(walkers)


def test_any_other_sensor_in_base_link_asks_for_its_frame(cli):
    messages = list(scans(rosette, (0.3, 0, 0.4), LEVEL, frame="base_link"))
    guessed = Tracked(cli, messages, config("fixed"))
    assert "set sensor_frame" in guessed.warnings and guessed.found(walkers).min() > 0.9
    Tracked(cli, messages, config("fixed", sensor_frame="sensor")).expect(walkers)
    assert "'typo'" in Tracked(cli, messages, config("fixed", sensor_frame="typo")).warnings


@pytest.mark.parametrize("mounting", ["fixed", "moving"])
def test_a_child_and_someone_seated_are_found_once_they_move_and_stay_found(cli, mounting):
    def people(time):
        moved = 0.9 * np.clip(time - 2.5, 0, 2.5)
        return [np.array([3 + moved, 2]), np.array([3 + moved, -2])]

    sensor = spinning(32, -25, 15), (0, 0, 1), LEVEL
    messages = scans(*sensor, people=people, bodies=(CHILD, WHEELCHAIR), seconds=10)
    Tracked(cli, messages, config(mounting)).expect(people, since=4.2, near=0.35)


def test_a_turning_sensors_points_go_by_their_own_times_in_any_order(cli):
    """Rows start at different columns, and lost points have no place and a time of zero."""
    random, origin, turn_rate = np.random.default_rng(5), np.array([0, 0, 1.1]), 0.9
    columns = np.array([np.roll(np.arange(600), 7 * (row % 3)) for row in range(32)])
    azimuths, delays = 0.6 * columns.ravel(), columns.ravel() / 6000
    elevations = np.repeat(np.linspace(-20, 20, 32), 600)
    messages = [mount("sensor", origin, LEVEL)]
    for time in np.arange(265) / 50:
        robot = link(nanos(time), "odom", "base_link", 0, 0, turn_rate * time)
        messages.append(("/tf", time, robot))
    for time in np.arange(50) / 10:
        outward = rays(azimuths + np.degrees(turn_rate * (time + delays)), elevations)
        ranges = cast(origin, outward, walkers(time + 0.05), (ADULT, ADULT), random)
        is_lost = columns.ravel() // 20 == random.integers(30)
        ranges[is_lost] = np.nan
        stamps = np.uint32(1e9 * delays * ~is_lost).view(np.float32)
        points = np.column_stack([np.float32(rays(azimuths, elevations) * ranges[:, None]), stamps])
        message = cloud(time, "sensor", points)
        message.fields.append(make("sensor_msgs/PointField", "t", 12, 6, 1))
        message.point_step = 16
        messages.append(("/points", time + 0.1, message))
    messages.sort(key=lambda message: message[1])
    tracked = Tracked(cli, messages, config("moving") | {"target_frame": "odom"})
    assert len(tracked.ids) == 2 and tracked.found(walkers, near=0.2).min() > 0.9
