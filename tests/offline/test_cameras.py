"""The manual's recipes for real cameras, on bags laid out as their drivers send them."""

import re

import numpy as np
import pytest
import yaml
from bags import link, make, poses
from drivers import OPTICAL, ROOT, Rotation, Tracked, header, mount, nanos, pose

SIZE, FOCAL, HEIGHT = np.array([1280, 720]), 700, 1.6
# The camera looks down by 0.2 rad.
BODY = Rotation.from_euler("y", 0.2)
FRAME = "camera_optical_frame"
TIMES = np.arange(80) / 10


def recipe(name, **changes):
    """The detector of that name in the manual. A change to None takes a setting out."""
    blocks = re.findall(r"```yaml\n(.*?)```", (ROOT / "docs/cameras.md").read_text(), re.DOTALL)
    known = {}
    for block in blocks:
        known |= yaml.safe_load(block)["people_tracker"]["detectors"]
    settings = {key: value for key, value in (known[name] | changes).items() if value is not None}
    return {"detectors": {name: settings}}


def walker(time):
    return [np.array([4.5 + np.sin(0.7 * time), np.cos(0.8 * time)])]


def optical(place, z):
    return (BODY * OPTICAL).inv().apply([*place, z - HEIGHT])


def corners(place, heights=(0, 1.7)):
    points = np.array([optical(np.add(place, [0, y]), z) for y in (-0.25, 0.25) for z in heights])
    pixels = points[:, :2] / points[:, 2:] * FOCAL + SIZE / 2
    return np.array([pixels.min(0), pixels.max(0)])


def info(time):
    k = np.array([[FOCAL, 0, SIZE[0] / 2], [0, FOCAL, SIZE[1] / 2], [0, 0, 1]])
    matrices = np.zeros(5), k.ravel(), np.eye(3).ravel(), np.pad(k, ((0, 0), (0, 1))).ravel()
    whole = make("sensor_msgs/RegionOfInterest", 0, 0, 0, 0, False)
    fields = header(time, FRAME), *SIZE[::-1], "plumb_bob", *matrices, 0, 0, whole
    return make("sensor_msgs/CameraInfo", *fields)


def film(config, detections, **images):
    """The topics that `config` names. `detections` and `images` each make a time's message."""
    (settings,) = config["detectors"].values()
    yield mount("camera_link", (0, 0, HEIGHT), BODY)
    yield mount(FRAME, (0, 0, 0), OPTICAL, parent="camera_link")
    for time in TIMES:
        yield settings.get("camera_info", "/camera/camera_info"), time, info(time)
        yield from ((settings[key], time, image(time)) for key, image in images.items())
        yield settings["topic"], time, detections(time)


def results(class_id, position=(0, 0, 0)):
    place = make("geometry_msgs/PoseWithCovariance", pose(position), np.zeros(36))
    hypothesis = make("vision_msgs/ObjectHypothesis", class_id, 0.9)
    return [make("vision_msgs/ObjectHypothesisWithPose", hypothesis, place)]


def flat(time, boxes, class_id="0", frame=""):
    def one(box):
        centre = make("vision_msgs/Pose2D", make("vision_msgs/Point2D", *box.mean(0)), 0)
        bbox = make("vision_msgs/BoundingBox2D", centre, *(box[1] - box[0]))
        return make("vision_msgs/Detection2D", header(time, frame), results(class_id), bbox, "")

    return make("vision_msgs/Detection2DArray", header(time, frame), list(map(one, boxes)))


def spatial(time, positions, centre=(0, 0, 0), size=(0, 0, 0), class_id="person"):
    box = make("vision_msgs/BoundingBox3D", pose(centre), make("geometry_msgs/Vector3", *size))
    head = header(time, FRAME)
    found = [
        make("vision_msgs/Detection3D", head, results(class_id, p), box, "") for p in positions
    ]
    return make("vision_msgs/Detection3DArray", head, found)


def image(time, encoding, pixels, frame=FRAME):
    rows = np.ascontiguousarray(pixels).reshape(len(pixels), -1).view(np.uint8)
    fields = *pixels.shape[:2], encoding, 0, rows.shape[1], rows.ravel()
    return make("sensor_msgs/Image", header(time, frame), *fields)


def yolo(time, is_3d=False, has_ids=False):
    def one(number, name, place):
        low, high = corners(place)
        point = make("yolo_msgs/Point2D", *(low + high) / 2)
        size = make("yolo_msgs/Vector2", *(high - low))
        box = make("yolo_msgs/BoundingBox2D", make("yolo_msgs/Pose2D", point, 0), size)
        middle, extent = np.array([[*place, 0.85], [0.3, 0.5, 1.7]]) * is_3d
        space = pose(middle), make("geometry_msgs/Vector3", *extent), "base_link" * is_3d
        return make(
            "yolo_msgs/Detection",
            *(number, name, 0.9, "7" * has_ids, box, make("yolo_msgs/BoundingBox3D", *space)),
            make("yolo_msgs/Mask", 720, 1280, [point] * 3),
            make("yolo_msgs/KeyPoint2DArray", [make("yolo_msgs/KeyPoint2D", 1, point, 0.5)]),
            make("yolo_msgs/KeyPoint3DArray", [], ""),
        )

    found = [one(56, "chair", np.array([4, -2.5])), one(0, "person", walker(time)[0])]
    return make("yolo_msgs/DetectionArray", header(time, FRAME), found)


def zed(time, has_skeletons=False):
    def points(name, kind, count, size):
        return make(name, [make(f"zed_msgs/{kind}", np.zeros(size, np.float32))] * count)

    def one(label, state, place):
        (left, top), (right, bottom) = corners(place).round().astype(np.uint32)
        ring = np.array([[left, top], [right, top], [right, bottom], [left, bottom]])
        box = make("zed_msgs/BoundingBox2Di", [make("zed_msgs/Keypoint2Di", at) for at in ring])
        cube = points("zed_msgs/BoundingBox3D", "Keypoint3D", 8, 3)
        position = np.float32(BODY.inv().apply([*place, 0.9 - HEIGHT]))
        covariance, still = np.float32([0.01, 0, 0, 0.004, 0, 0.004]), np.zeros(3, np.float32)
        return make(
            "zed_msgs/Object",
            *(label, 3, label, 87.0, position, covariance, still, True, state, 0, box, cube),
            *(np.float32([0.5, 1.7, 0.5]), has_skeletons, 0),
            *(points("zed_msgs/BoundingBox2Df", "Keypoint2Df", 4, 2), cube, still),
            points("zed_msgs/Skeleton2D", "Keypoint2Df", 70, 2),
            points("zed_msgs/Skeleton3D", "Keypoint3D", 70, 3),
        )

    # The second is only predicted, and the third is no person.
    objects = [
        one("Person", 1, walker(time)[0]),
        one("Person", 2, np.array([6, 2.5])),
        one("Bag", 1, np.array([5, -2.5])),
    ]
    if has_skeletons:
        objects = [one("Body_3", 1, walker(time)[0])]
    return make("zed_msgs/ObjectsStamped", header(time, "camera_link"), objects)


def track(cli, config, detections, **images):
    return Tracked(cli, film(config, detections, **images), config)


def test_yolo_ros_in_the_image_and_in_space(cli):
    track(cli, recipe("yolo"), yolo).expect(walker)
    track(cli, recipe("yolo_3d"), lambda time: yolo(time, is_3d=True)).expect(walker)
    mistaken = track(cli, recipe("yolo_3d"), yolo)
    assert not mistaken.ids and "needs type detection_2d" in mistaken.warnings


@pytest.mark.parametrize("name", ["yolo", "yolo_3d"])
def test_a_stored_track_has_the_class_that_its_camera_gave(cli, name):
    def riders(time):
        message = yolo(time, is_3d=name == "yolo_3d")
        message.detections[1].class_name = "Rider"
        return message

    bag = track(cli, recipe(name, classes=["rider"]), riders).bag
    cli("track", bag, "--config", f"{bag}.yaml", "--db", "runs.db")
    (stored,) = cli.json("runs", "query", "--db", "runs.db")["tracks"]
    assert (stored["class"], stored["class_score"], stored["height"]) == ("rider", 0.9, None)


def test_init_keeps_only_the_richest_of_yolo_ros_topics(cli):
    def enabled(*topics):
        messages = list(film(recipe("yolo", topic="/yolo/detections"), yolo))
        for name, options in topics:
            messages += [(name, time, yolo(time, **options)) for time in TIMES]
        tracked = Tracked(cli, sorted(messages, key=lambda message: message[1]))
        tracked.expect(walker)
        (one,) = yaml.safe_load(tracked.config)["people_tracker"]["detectors"].values()
        return one["type"], one["topic"]

    tracking, space = (
        ("/yolo/tracking", {"has_ids": True}),
        ("/yolo/detections_3d", {"is_3d": True}),
    )
    assert enabled(tracking) == ("detection_2d", "/yolo/tracking")
    assert enabled(tracking, space) == ("detection_3d", "/yolo/detections_3d")


def test_zed_in_space_and_in_the_image(cli):
    track(cli, recipe("zed"), zed).expect(walker)
    track(cli, recipe("zed", type="detection_2d", camera_info="/info"), zed).expect(walker)
    Tracked(cli, film(recipe("zed"), zed)).expect(walker)


def test_zeds_skeletons_are_people(cli):
    track(cli, recipe("zed_bodies"), lambda time: zed(time, has_skeletons=True)).expect(walker)


@pytest.mark.parametrize(
    ("name", "scale", "shift", "class_id"),
    [
        ("isaac", 0.5, (0, 140), "0"),
        ("isaac_rtdetr", 0.5, 0, "0"),
        ("isaac_detectnet", (960, 544) / SIZE, 0, "person"),
        ("oak_2d", 300 / 720, (-350 / 3, 0), "15"),
        ("oak_2d_v3", 0.4, 0, "person"),
    ],
)
def test_boxes_in_a_networks_pixels_work_or_are_warned_of(cli, name, scale, shift, class_id):
    def boxes(time):
        return flat(time, [corners(walker(time)[0]) * scale + shift], class_id)

    track(cli, recipe(name), boxes).expect(walker)
    unset = recipe(name, network_fit=None, network_size=None)
    assert "network_size" in track(cli, unset, boxes).warnings


@pytest.mark.parametrize("tall", [0.85, 1.1, 1.7, 2.0])
def test_true_boxes_of_any_person_are_not_warned_of(cli, tall):
    def boxes(time):
        return flat(time, [corners(walker(time)[0], (0, tall))])

    track(cli, recipe("isaac_rtdetr_core"), boxes).expect(walker)


@pytest.mark.parametrize("name", ["isaac_rtdetr_core", "oak_2d_v3"])
def test_boxes_may_be_in_fractions_of_the_image(cli, name):
    track(cli, recipe(name), lambda t: flat(t, [corners(walker(t)[0]) / SIZE])).expect(walker)


@pytest.mark.parametrize("height", [0.3, 0.4, 0.8])
@pytest.mark.parametrize("seated", [0.9, 1.25])
def test_a_low_camera_keeps_someone_who_sits_down_in_place(cli, height, seated):
    random = np.random.default_rng(1)

    def person(time):
        return [np.array([4, max(2.5 - time, 0.5)])]

    def boxes(time):
        ((x, y),), tall = person(time), np.interp(time, [2, 3], [1.7, seated])
        box = np.array([[-y - 0.25, height - tall], [-y + 0.25, height]]) * FOCAL / x + SIZE / 2
        return flat(time, [box + random.normal(0, 0.015 * tall * FOCAL / x, (2, 2))])

    config = recipe("isaac_rtdetr_core")
    _, *rest = film(config, boxes)
    level = mount("camera_link", (0, 0, height), Rotation.identity())
    Tracked(cli, [level, *rest], config).expect(person, near=0.5)


def depthai(time, class_id="15", y_sign=-1):
    centre = corners(walker(time)[0]).mean(0) * 300 / 720
    position = optical(walker(time)[0], 0.6) * [1, y_sign, 1]
    return spatial(time, [position], (*centre, 0), (40, 120, 0.01), class_id)


def test_depthais_recipe_serves_both_versions_and_the_class_is_asked_for(cli):
    track(cli, recipe("oak"), depthai).expect(walker, near=0.15)
    track(cli, recipe("oak"), lambda time: depthai(time, "person")).expect(walker, near=0.15)
    assert '{"15"}' in track(cli, recipe("oak", classes=None), depthai).warnings


def test_the_boxes_tell_that_y_points_down_unless_it_is_set(cli):
    def places(y_sign, y_axis):
        tracked = track(cli, recipe("oak", y_axis=y_axis), lambda t: depthai(t, y_sign=y_sign))
        return np.array([[*people.values()] for t, people in tracked.instants.items() if t > 3])

    right = places(-1, "up")
    assert abs(places(1, None) - right).max() < 0.03
    assert abs(places(-1, "down") - right).max() > 0.1


@pytest.mark.parametrize(
    ("name", "class_id", "number"), [("oak_2d", "15", "15"), ("oak", "person", "0")]
)
def test_depthais_class_number_is_no_identity(cli, name, class_id, number):
    def detections(time):
        """Someone leaves, and a stranger turns up elsewhere."""
        places = [(4, 1 - time)] if time < 2 else [(6, time - 8)] * int(time > 6)
        if name == "oak":
            message = spatial(time, [optical(place, 0.9) for place in places], class_id=class_id)
        else:
            boxes = [corners(place) * 300 / 720 - (350 / 3, 0) for place in places]
            message = flat(time, boxes, class_id)
        for detection in message.detections:
            detection.id = number
        return message

    assert len(track(cli, recipe(name), detections).ids) == 2


@pytest.mark.parametrize(
    ("factor", "cause"), [(1000, "millimetres"), (0.001, "scaled twice"), (0, "is zero")]
)
def test_positions_that_cannot_be_metres_are_dropped_and_named(cli, factor, cause):
    def boxes(time):
        return spatial(time, [optical(walker(time)[0], 0.9) * factor])

    tracked = track(cli, recipe("zed"), boxes)
    assert not tracked.ids and cause in tracked.warnings


def test_a_far_place_in_a_map_is_no_wrong_unit(cli):
    def run(frame):
        messages = [mount(frame, (0, 0, 0), Rotation.identity())]
        messages += [("/p", time, poses(nanos(time), frame, [(900 + time, 0)])) for time in TIMES]
        return Tracked(cli, messages, {"detectors": {"p": {"topic": "/p"}}})

    run("site_map").expect(lambda time: [np.array([900 + time, 0])])
    assert "millimetres" in run("laser").warnings


@pytest.mark.parametrize(("encoding", "unit"), [("16UC1", np.uint16), ("32FC1", np.float32)])
def test_a_depth_image_places_someone_whose_legs_are_hidden(cli, encoding, unit):
    def boxes(time):
        return flat(time, [corners(walker(time)[0], (0.8, 1.7))], frame=FRAME)

    def depths(time, factor=1000 if unit is np.uint16 else 1, frame=FRAME):
        place, pixels = walker(time)[0], np.full((90, 160), 9.0)
        (left, top), (right, bottom) = (corners(place, (0.8, 1.7)) / 8).astype(int)
        pixels[top:bottom, left + 1 : right] = optical(place, 1.3)[2] - 0.1
        pixels[::3, ::2], pixels[bottom:] = 0, 2.5
        return image(time, encoding, (pixels * factor).astype(unit), frame)

    config = recipe("realsense", image=None)
    track(cli, config, boxes, depth_image=depths).expect(walker, near=0.2)
    without = track(cli, recipe("realsense", image=None, depth_image=None), boxes)
    assert without.found(walker) < 0.1
    unaligned = track(cli, config, boxes, depth_image=lambda time: depths(time, frame="depth"))
    assert "aligned" in unaligned.warnings
    if unit is np.float32:
        scaled = track(cli, config, boxes, depth_image=lambda time: depths(time, 1000))
        assert "32FC1 in metres" in scaled.warnings


@pytest.mark.parametrize("is_same", [True, False])
def test_boxes_in_space_take_their_appearance_from_an_image(cli, is_same):
    def scene(time):
        """Someone leaves, and someone turns up elsewhere."""
        if time < 1.5:
            return [(np.array([4, 1.5]), (200, 30, 30))]
        return [(np.array([5, -2]), (200, 30, 30) if is_same else (30, 60, 200))] * int(time > 6.5)

    def colours(time):
        pixels = np.full((180, 320, 3), 140, np.uint8)
        for place, shirt in scene(time):
            (left, top), (right, bottom) = (corners(place) / 4).astype(int)
            pixels[top:bottom, left:right] = shirt
        return image(time, "rgb8", pixels)

    def boxes(time):
        return spatial(time, [optical(place, 0.85) for place, _ in scene(time)])

    config = recipe("zed", image="/camera/image_raw") | {"standing_timeout": 1}
    tracked = track(cli, config, boxes, image=colours)
    assert len(tracked.ids) == (1 if is_same else 2) and not tracked.warnings


def test_a_tracker_keeps_to_one_floor_or_says_that_there_are_several(cli):
    def run(**settings):
        def people(time):
            return spatial(time, [optical(np.array([7, 0]), 0.9), optical(np.array([7, 1]), 4.9)])

        return track(cli, recipe("zed") | settings, people)

    assert "floor.height" in run().warnings
    run(floor={"height": 0}).expect(lambda _: [np.array([7, 0])])
    run(floor={"height": 4}).expect(lambda _: [np.array([7, 1])])
    run(floor={"height": 2, "below": 0, "above": 3}).expect(lambda _: [np.array([7, 1])])
    assert "off the floor at 8 m" in run(floor={"height": 8}).warnings


def test_while_depth_fails_a_box_in_pixels_is_not_taken_for_a_place(cli):
    def detections(time):
        message = depthai(time)
        if 3 <= time < 5:
            message.detections[0].results = results("15")
        return message

    tracked = track(cli, recipe("oak"), detections)
    places = [place for people in tracked.instants.values() for place in people.values()]
    assert np.linalg.norm(places, axis=1).max() < 10
    assert tracked.found(walker, since=6).min() > 0.95


@pytest.mark.parametrize(
    ("stamp_error", "delay", "latency"),
    [(0.25, 0.25, 0.25), (5000, 0.01, None)],
    ids=["late stamps", "another clock"],
)
def test_a_turning_robots_camera_leaves_someone_who_stands_in_place(
    cli, stamp_error, delay, latency
):
    place = np.array([5.5, 0.3])

    def yaw(time):
        return 0.4 * np.sin(1.8 * time)

    config = recipe("isaac_rtdetr_core", camera_info="/info", topic="/boxes", latency=latency)
    messages = [mount("camera_link", (0, 0, HEIGHT), BODY)]
    messages.append(mount(FRAME, (0, 0, 0), OPTICAL, parent="camera_link"))
    for time in np.arange(420) / 50:
        messages.append(("/tf", time, link(nanos(time), "odom", "base_link", 0, 0, yaw(time))))
    for time in TIMES:
        ahead = Rotation.from_euler("z", -yaw(time)).apply([*place, 0])[:2]
        messages.append(("/info", time + delay, info(time + stamp_error)))
        messages.append(("/boxes", time + delay, flat(time + stamp_error, [corners(ahead)])))
    messages.sort(key=lambda message: message[1])
    tracked = Tracked(cli, messages, config | {"target_frame": "odom"})
    assert len(tracked.ids) == 1 and tracked.found(lambda _: [place], since=3).min() > 0.95


def test_init_takes_the_calibration_that_is_in_the_boxes_frame(cli):
    messages = [mount("camera_link", (0, 0, HEIGHT), BODY)]
    messages.append(mount(FRAME, (0, 0, 0), OPTICAL, parent="camera_link"))
    for time in TIMES:
        depths = info(time)
        depths.header.frame_id = "depth_optical_frame"
        messages.append(("/camera/depth/camera_info", time, depths))
        messages.append(("/camera/rgb/camera_info", time, info(time)))
        messages.append(("/boxes", time, flat(time, [corners(walker(time)[0])], "person", FRAME)))
    tracked = Tracked(cli, messages)
    assert "/camera/rgb/camera_info" in tracked.config and "depth" not in tracked.config
    tracked.expect(walker)


def test_without_tf_an_optical_frame_still_has_its_z_ahead(cli):
    def message(time):
        people = [pose((-0.4, 0.2, 7 - 0.5 * time))]
        return make("geometry_msgs/PoseArray", header(time, FRAME), people)

    tracked = Tracked(cli, [("/people", time, message(time)) for time in TIMES])
    path = [place for people in tracked.instants.values() for place in people.values()]
    assert len(tracked.ids) == 1 and np.linalg.norm(path[-1] - path[0]) > 3.5
