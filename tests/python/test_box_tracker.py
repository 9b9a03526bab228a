"""The box tracker, as a user of the installed package meets it."""

import copy
import datetime
import multiprocessing
import threading
import time

import numpy as np
import people_tracker_py as pt
import pytest

BOXES = np.array([[0, 0, 40, 100], [300, 0, 340, 100]], float)
STEP = np.array([3, 0, 3, 0])


def walk(tracker, frames=20, **columns):
    """Two boxes walk to the right, and swap rows in every frame."""
    for frame in range(frames):
        tracks = tracker.update((BOXES + frame * STEP)[:: (-1) ** frame], **columns)
    return tracks


def test_tracks_carry_their_estimate_detection_and_payload():
    tracks = walk(pt.BoxTracker(path_length=5), scores=[0.9, 0.95], payloads=["first", {"n": 2}])
    assert tracks.ids.tolist() == [1, 2] and tracks.indices.tolist() == [1, 0]
    assert tracks.payloads == [{"n": 2}, "first"] and tracks.scores.tolist() == [0.95, 0.9]
    np.testing.assert_array_equal(tracks.detections, BOXES + 19 * STEP)
    np.testing.assert_allclose(tracks.shapes, tracks.detections, atol=1.5)
    np.testing.assert_allclose(tracks.velocities, [[90, 0]] * 2, atol=30)
    np.testing.assert_allclose(tracks.ages, 19 / 30, atol=1e-5)
    assert tracks.hits.tolist() == [20, 20] and tracks.paths[0].shape == (5, 4)


@pytest.mark.parametrize(
    ("layout", "row"),
    [
        ("xyxy", [10, 20, 50, 120]),
        ("ltwh", [0.1, 0.2, 0.05, 0.3]),
        ("cxcywh", [30, 70, 40, 100]),
        ("oriented", [30, 70, 40, 100, 0.5]),
        ("point", [3, 4]),
        ("keypoints", [[1, 2], [3, 4], [5, 7]]),
        ("latlon", [53.2, -0.54]),
        ("utm", [334_000, 6_252_000, -56]),
    ],
)
def test_every_layout_comes_back_as_it_went_in_and_takes_empty_frames(layout, row):
    tracker = pt.BoxTracker(layout)
    empty = tracker.update([], [], [], embeddings=[], covariances=[], payloads=[])
    assert len(empty) == len(empty.shapes) == len(empty.classes) == len(empty.paths) == 0
    tracker.update([row])
    tracker.update(np.empty((0, *np.shape(row))))
    tracks = tracker.update([row])
    assert tracks.ids.tolist() == [1]
    np.testing.assert_allclose(tracks.shapes, [row], atol=0.005)


@pytest.mark.parametrize(
    ("frame", "message"),
    [
        ({"shapes": [[0, 0, 1, 1], [0, np.nan, 1, 1]]}, "detection 1: a coordinate is NaN"),
        ({"shapes": [[5, 5, 5, 9]]}, "detection 0: the box is empty"),
        ({"shapes": [0, 0, 1, 1]}, r"shape \(any, 4\), not \(4,\)"),
        ({"scores": [1.0]}, r"scores must have the shape \(2\)"),
        ({"scores": [1.0, np.inf]}, "the score is NaN or infinite"),
        ({"embeddings": np.ones((2, 5))}, "5 numbers in its embedding, but earlier ones had 4"),
        ({"embeddings": [[1, 2, 3, 4], [1]]}, "rows of one length"),
        ({"embeddings": np.full((2, 4), np.nan)}, "the embedding holds NaN"),
        ({"covariances": np.zeros((2, 4, 4))}, "positive definite"),
        ({"image": np.zeros((9, 9), float)}, "must be uint8"),
        ({"camera_motion": np.zeros((2, 3))}, "invertible"),
        ({"time": -1.0}, "before the last frame"),
        ({"time": np.nan}, "time must be"),
        ({"shapes": np.tile(BOXES, (10_001, 1))}, "the limit is 20000"),
    ],
)
def test_a_bad_frame_is_named_and_leaves_the_tracker_as_it_was(frame, message):
    tracker = pt.BoxTracker()
    walk(tracker, embeddings=np.ones((2, 4)))
    untouched = copy.copy(tracker)
    with pytest.raises(ValueError, match=message):
        tracker.update(**{"shapes": BOXES, **frame})
    after, expected = (each.update(BOXES + 20 * STEP) for each in (tracker, untouched))
    np.testing.assert_array_equal(after.shapes, expected.shapes)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"max_aeg": 2}, "max_aeg: no such setting; the nearest is max_age"),
        ({"distance": "euclidean"}, "max_distance: must be given"),
        ({"layout": "point", "distance": "iou"}, "distance: must be one of"),
        ({"layout": "point", "nms": 0.5}, "nms: applies only to boxes"),
        ({"preset": "bytetrack"}, "one of default, sort, deepsort, visual_sort"),
        ({"layout": "xywh"}, "layout must be one of"),
    ],
)
def test_a_bad_setting_is_named(settings, message):
    with pytest.raises(ValueError, match=message):
        pt.BoxTracker(**settings)


@pytest.mark.parametrize(
    ("layout", "distance", "first", "second", "expected"),
    [
        ("xyxy", "iou", [0, 0, 10, 10], [5, 0, 15, 10], 2 / 3),
        ("xyxy", "frobenius", [0, 0, 10, 10], [1, 2, 12, 14], 5),
        ("point", "euclidean", [0, 0], [3, 4], 5),
        ("point", "manhattan", [0, 0], [3, 4], 7),
        ("point", "mahalanobis", [0, 0], [6, 0], 2),
        ("keypoints", "euclidean", [[0, 0], [9, 9]], [[3, 4], [9, 10]], 3),
        ("keypoints", "frobenius", [[0, 0], [9, 9]], [[3, 0], [9, 13]], 5),
        ("keypoints", "keypoint_voting", [[0, 0]] * 4, [[0, 19]] * 3 + [[0, 21]], 0.25),
        ("latlon", "haversine", [0, 179.9995], [0, -179.9995], 111.195),
        ("utm", "euclidean", [833_970, 1000, 31], [166_030, 1000, 32], 17.1),
    ],
)
def test_each_distance_has_its_textbook_value(layout, distance, first, second, expected):
    for factor, owner in [(1.01, 1), (0.99, 2)]:
        tracker = pt.BoxTracker(layout, distance=distance, max_distance=expected * factor)
        tracker.update([first], time=0)
        assert tracker.update([second], time=0).ids.tolist() == [owner]


def test_the_cosine_distance_ignores_position():
    tracker = pt.BoxTracker(distance="cosine")
    tracker.update(BOXES, embeddings=[[1, 0], [0, 5]])
    assert tracker.update(BOXES, embeddings=[[0, 1], [9, 1]]).indices.tolist() == [1, 0]


def test_an_own_distance_decides_and_its_error_changes_nothing():
    def by_badge(tracks, frame):
        return [[abs(old - new) for new in frame.payloads] for old in tracks.payloads]

    tracker = pt.BoxTracker(distance=by_badge, max_distance=0.5)
    tracker.update(BOXES, payloads=[7, 8])
    with pytest.raises(TypeError):
        tracker.update(BOXES, payloads=["x", "y"], time=2.0)
    assert tracker.update(BOXES, payloads=[8, 7]).indices.tolist() == [1, 0]


def test_unseen_keypoints_move_with_the_others():
    tracker = pt.BoxTracker("keypoints")
    for frame in range(30):
        hand = [10 + 2 * frame, 30, 1] if frame < 10 else [0, 0, 0]
        tracks = tracker.update([[[2 * frame, 0, 1], hand, [0, 0, 0]]])
    np.testing.assert_allclose(tracks.shapes, [[[58, 0], [68, 30], [np.nan] * 2]], atol=1)


def test_without_the_filter_tracks_are_their_detections():
    tracks = walk(pt.BoxTracker(filter=False))
    np.testing.assert_array_equal(tracks.shapes, tracks.detections)


def test_skipped_frames_predict_and_tracks_go_idle_and_then_finish():
    tracker = pt.BoxTracker(max_age=1.0)
    walk(tracker, 60)
    np.testing.assert_allclose(tracker.skip(10).shapes, BOXES + 69 * STEP, atol=4)
    assert len(tracker.idle()) == 0
    assert tracker.update(BOXES[:1] + 70 * STEP).ids.tolist() == [1]
    assert tracker.idle().ids.tolist() == [2]
    tracker.skip(25)
    assert tracker.finished().ids.tolist() == [2] and len(tracker.finished()) == 0
    assert tracker.finished(end_all=True).hits.tolist() == [61]


def test_min_hits_holds_even_for_the_best_detections():
    tracker = pt.BoxTracker(min_hits=4)
    assert [len(tracker.update(BOXES)) for _ in range(4)] == [0, 0, 0, 2]


def test_classes_may_be_names_and_nms_keeps_them_apart():
    tracks = pt.BoxTracker(nms=0.5).update(BOXES[[0, 0, 0]], [0.9, 1, 1], ["man", "man", "bike"])
    assert tracks.indices.tolist() == [1, 2] and tracks.classes.tolist() == ["man", "bike"]


def test_ids_restart_each_day_without_meeting_one_in_use():
    tracker = pt.BoxTracker(max_age=0.1)
    for _ in range(5):
        tracker.update(BOXES if _ == 0 else BOXES[1:], day=datetime.date(2025, 3, 1))
    tracks = tracker.update(
        [BOXES[1], BOXES[1] + 500, BOXES[1] + 900], day=datetime.date(2025, 3, 2)
    )
    assert tracks.labels == ["2025-03-01_2", "2025-03-02_1", "2025-03-02_3"]


def test_polygons_and_masks_are_tracked_by_their_boxes():
    mask = np.zeros((50, 60), bool)
    mask[10:30, 5:15] = True
    for columns in [{"masks": [mask]}, {"polygons": [[[5, 10], [15, 20], [8, 30]]]}]:
        np.testing.assert_allclose(
            pt.BoxTracker("ltwh").update(**columns).shapes, [[5, 10, 10, 20]]
        )


def test_a_box_counts_by_its_covariance_in_the_layout():
    tracker = pt.BoxTracker()
    tracker.update(BOXES[:1])
    covariance = np.diag([1e-4, 1e4, 1e-4, 1e4])
    tracks = tracker.update(BOXES[:1] + 3, covariances=[covariance])
    np.testing.assert_allclose(tracks.shapes - BOXES[:1], [[3, 0, 3, 0]], atol=0.05)


def test_scenes_match_separate_trackers_and_fail_together():
    scenes, alone = pt.Scenes(pt.BoxTracker()), {name: pt.BoxTracker() for name in range(5)}
    for frame in range(10):
        frames = {name: pt.Frame(BOXES + name * frame * STEP / 3) for name in alone}
        with pytest.raises(ValueError, match="scene 'bad': detection 0"):
            scenes.update({**frames, "bad": pt.Frame([[0, 0, 0, 0]])})
        for name, tracks in scenes.update(frames).items():
            np.testing.assert_array_equal(tracks.shapes, alone[name].take(frames[name]).shapes)
    assert list(scenes.trackers) == list(alone)


def test_other_threads_run_during_an_update():
    heap, tracker, beats = np.tile(BOXES[0], (1200, 1)), pt.BoxTracker(), []
    tracker.update(heap)
    worker = threading.Thread(target=tracker.update, args=(heap,))
    worker.start()
    while worker.is_alive():
        # The tracker is busy only inside its update, and refuses a second caller.
        try:
            tracker.idle()
        except RuntimeError:
            beats.append(True)
        time.sleep(0.001)
    assert beats


@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
def test_scenes_go_on_working_after_a_fork():
    scenes, frames = pt.Scenes(pt.BoxTracker()), {name: pt.Frame(BOXES) for name in "ab"}
    scenes.update(frames)
    child = multiprocessing.get_context("fork").Process(target=scenes.update, args=(frames,))
    child.start()
    child.join(30)
    child.kill()
    assert child.exitcode == 0


def test_a_day_must_be_a_date():
    with pytest.raises(ValueError, match="day must be"):
        pt.BoxTracker().update(BOXES, day="2025-03-02")


@pytest.mark.parametrize(
    ("missed", "frames", "expected"), [(False, 4, 1), (True, 3, 1), (True, 4, 3)]
)
def test_skipped_frames_count_as_misses_when_asked(missed, frames, expected):
    tracker = pt.BoxTracker(max_misses=3)
    tracker.update(BOXES)
    tracker.skip(frames, missed=missed)
    assert tracker.update(BOXES).ids[0] == expected


@pytest.mark.filterwarnings("error")
def test_slow_points_get_one_warning_and_then_keep_their_id():
    tracker = pt.BoxTracker("point")
    tracker.update([[0, 0]], time=0)
    with pytest.warns(UserWarning, match="came 5.00 s apart, but max_age is 1 s"):
        tracker.update([[5, 0]], time=5)
    assert [tracker.update([[t, 0]], time=t).ids.tolist() for t in (10, 15, 20)] == [[2]] * 3
    patient = pt.BoxTracker("point", max_age=15)
    assert [patient.update([[t, 0]], time=t).ids.tolist() for t in (0, 5, 10)] == [[1]] * 3


def badge_distance(tracks, frame):
    return np.abs(np.subtract.outer(tracks.payloads, frame.payloads))


@pytest.mark.parametrize(
    ("badges", "absence", "ids"),
    [
        ([20, 10], 5, [2, 1]),
        ([20, 10], 1, [2, 1]),
        ([10.8, 10.1], 5, [3, 1]),
        ([20, 12], 5, [2, 3]),
        ([20, 10], 11, [3, 4]),
    ],
)
def test_an_own_distance_gives_ids_back(badges, absence, ids):
    tracker = pt.BoxTracker(reid_distance=badge_distance, max_reid_distance=1)
    tracker.update(BOXES, payloads=[10, 20])
    tracker.skip(30 * absence, missed=True)
    tracks = tracker.update(BOXES + 5000, payloads=badges)
    assert tracks.ids[np.argsort(tracks.indices)].tolist() == ids


def test_a_reid_distance_that_could_not_work_is_refused():
    with pytest.raises(ValueError, match="max_reid_distance must be given together"):
        pt.BoxTracker(reid_distance=badge_distance)
    with pytest.raises(ValueError, match="needs a reid_time above 0"):
        pt.BoxTracker(preset="sort", reid_distance=badge_distance, max_reid_distance=1)


@pytest.mark.parametrize("key", ["distance", "reid_distance"])
def test_scenes_take_own_distances_and_still_fail_together(key):
    scenes = pt.Scenes(pt.BoxTracker(**{key: badge_distance, f"max_{key}": 1}))
    scenes.update({name: pt.Frame(BOXES, payloads=[10, 20]) for name in "ab"})
    held, moved = scenes.trackers["a"], pt.Frame(BOXES[:1] + 5000, payloads=[20])
    with pytest.raises(ValueError, match="scene 'b': distances must not be NaN"):
        scenes.update({"a": moved, "b": pt.Frame(BOXES, payloads=[np.nan, 0])})
    tracks = scenes.update({"a": moved, "b": moved})["a"]
    assert (tracks.ids.tolist(), tracks.hits.tolist()) == ([2], [2])
    assert held.idle().ids.tolist() == [1]


@pytest.mark.parametrize(("left", "indices"), [(0, [0, -1]), (500, [0, 1])])
def test_a_weak_box_inside_a_stronger_one_does_not_drag_a_track_away(left, indices):
    tracker, strong = pt.BoxTracker(shared_motion=False), [left, 0, left + 60, 150]
    for _ in range(30):
        tracker.update([strong, [35, 10, 75, 110]], [0.95, 0.75])
    assert tracker.update([strong, [15, 10, 55, 130]], [0.95, 0.3]).indices.tolist() == indices
