"""Geometry, vision, embedders and the reconciler."""

import numpy as np
import people_tracker_py as pt
import pytest


def test_oriented_boxes_overlap_clip_and_suppress():
    bar, across = [0, 0, 10, 2, 0], [0, 0, 10, 2, np.pi / 2]
    np.testing.assert_allclose(pt.intersection([bar], [bar, across], "oriented"), [[20, 4]])
    np.testing.assert_allclose(pt.iou([bar], [across], "oriented"), [[4 / 36]])
    np.testing.assert_allclose(np.abs(pt.clip(bar, across, "oriented")), np.ones((4, 2)))
    boxes = [bar, across, [0.5, 0, 10, 2, 0.02]]
    assert pt.nms(boxes, [0.5, 0.6, 0.9], layout="oriented").tolist() == [2, 1]
    assert pt.nms(boxes, [0.5, 0.6, 0.9], classes=["a", "b", "c"], layout="oriented").size == 3
    assert pt.iou([], [[0, 0, 1, 1]]).shape == (0, 1) and pt.nms([], []).size == 0
    with pytest.raises(ValueError, match="box 0: the box is empty"):
        pt.iou([[0, 0, 0, 0]], [])


def test_a_drone_places_boxes_on_the_earth():
    lens = {"fx": 1000, "fy": 1000, "cx": 640, "cy": 360}
    metres = 111_195
    down = pt.GeoCamera(0, 180, 100, heading=90, pitch=-90, roll=0, **lens)
    places, covariances = down.localise([[740, 160, 20, 20]], "cxcywh")
    np.testing.assert_allclose((places - [0, -180]) * metres, [[-10, 20]], atol=0.01)
    np.testing.assert_allclose(covariances, [np.eye(2) * 0.01], atol=1e-6)
    assert len(pt.BoxTracker("latlon").update(places, covariances=covariances)) == 1
    level = pt.GeoCamera(0, 0, 10, heading=0, pitch=0, roll=0, **lens)
    places, _ = level.localise([[630, 440, 650, 460], [630, 100, 650, 120]])
    np.testing.assert_allclose(places * metres, [[100, 0], [np.nan] * 2], atol=0.01)


def landscape():
    noise = np.random.default_rng(0).random((300, 400))
    frequency = np.hypot(*np.meshgrid(np.fft.fftfreq(400), np.fft.fftfreq(300))) + 0.01
    smooth = np.fft.ifft2(np.fft.fft2(noise - 0.5) / frequency**1.5).real
    return (128 + 40 * smooth / smooth.std()).clip(0, 255).astype(np.uint8)


def test_flow_and_camera_motion_find_a_shift():
    before, after = landscape()[20:260, 20:340], landscape()[25:265, 8:328]
    points = pt.corners(before, 50)
    assert len(points) == 50
    steps = pt.flow(before, after, points) - points
    np.testing.assert_allclose(np.nanmedian(steps, axis=0), [12, -5], atol=0.05)
    for model in ("translation", "homography"):
        moved = pt.camera_motion(before, after, model) @ [100, 100, 1]
        np.testing.assert_allclose(moved[:2] / moved[2], [112, 95], atol=0.1)
    assert pt.camera_motion(before * 0, after * 0) is None


@pytest.mark.parametrize(("model", "last_id"), [("none", 2), ("translation", 1), ("homography", 1)])
def test_the_tracker_follows_a_jolt_that_it_sees_in_the_images(model, last_id):
    tracker = pt.BoxTracker(camera_motion=model, embedder="none")
    for left in (40, 40, 40, 15):
        box = [[140 - left, 100, 150 - left, 125]]
        tracks = tracker.update(box, image=landscape()[:240, left : left + 320])
    assert tracks.ids.tolist() == [last_id]


def mean_colour_model(path, shape, axes):
    onnx = pytest.importorskip("onnx")
    helper = onnx.helper
    node = helper.make_node("ReduceMean", ["image"], ["embedding"], axes=axes, keepdims=0)
    ends = [
        helper.make_tensor_value_info(*end) for end in [("image", 1, shape), ("embedding", 1, None)]
    ]
    graph = helper.make_graph([node], "mean", ends[:1], ends[1:])
    onnx.save(
        helper.make_model(graph, opset_imports=[helper.make_opsetid("", 13)], ir_version=8), path
    )
    return path


@pytest.mark.parametrize(
    ("shape", "axes"),
    [(["N", 3, 16, 8], [2, 3]), ([4, 16, 8, 3], [1, 2]), (["N", 3, "H", "W"], [2, 3])],
)
def test_an_onnx_model_gets_the_scaled_and_masked_crop(tmp_path, shape, axes):
    model = mean_colour_model(tmp_path / "mean.onnx", shape, axes)
    image = np.zeros((100, 100, 3), np.uint8)
    image[:, :50], image[:, 50:] = (200, 0, 0), (0, 0, 200)
    embed = pt.Embedder(model, model_mean=[0, 0, 0], model_std=[3, 1, 4])
    found = embed(image, [[10, 10, 90, 90], [200, 0, 300, 90]])
    np.testing.assert_allclose(found, [[0.8, 0, 0.6], [0, 0, 0]], atol=0.01)
    left = np.broadcast_to(np.arange(100) < 45, (100, 100))
    np.testing.assert_allclose(
        embed(image, [[10, 10, 90, 90]], masks=[left]), [[1, 0, 0]], atol=0.01
    )

    tracker, boxes = (
        pt.BoxTracker(distance="cosine", embedder=model),
        [[0, 0, 40, 90], [60, 0, 99, 90]],
    )
    tracker.update(boxes, image=image)
    assert tracker.update(boxes, image=image[..., ::-1]).indices.tolist() == [1, 0]


def test_a_model_that_cannot_serve_is_named(tmp_path):
    (tmp_path / "text.onnx").write_text("not a model")
    mean_colour_model(tmp_path / "flat.onnx", ["N", 9], [1])
    for name, message in [
        ("absent", "No such file"),
        ("text", "text.onnx"),
        ("flat", "its input is"),
    ]:
        with pytest.raises(ValueError, match=message):
            pt.BoxTracker(embedder=tmp_path / f"{name}.onnx")


def switch(reconciler, jump=0, category=0):
    """A walker is 5, is lost for a second, and is then 9. Returns the ids given for each."""
    given = []
    for frame in [*range(10), *range(20, 25)]:
        left, key = 10 * frame + jump * (frame > 10), 5 if frame < 10 else 9
        rows = [[left, 0, left + 40, 100], [0, 500, 40, 600]]
        given.append(
            reconciler.update(frame / 10, [key, 70], rows, None, [category * (key == 9), 0])[0]
        )
    return given[:10], given[10:]


def test_the_reconciler_mends_a_switch_but_not_a_far_or_different_object():
    reconciler = pt.Reconciler()
    assert switch(reconciler) == ([1] * 10, [1] * 5)
    assert reconciler.objects[9].tracker_ids == [5, 9] and reconciler.objects[9].hits == 15
    assert switch(pt.Reconciler(), jump=300)[1] == [3] * 5
    assert switch(pt.Reconciler(), category=1)[1] == [3] * 5
    assert switch(pt.Reconciler(max_gap=0.5))[1] == [3] * 5
    assert switch(pt.Reconciler(min_hits=3))[1] == [0, 0, 1, 1, 1]


def test_the_reconciler_takes_own_cost_and_selection():
    def patient(new, lost):
        return 0.0 if new.hits > 1 else 9.0

    lenient = pt.Reconciler(cost=patient, select=lambda new, lost: True, attempts=2)
    assert switch(lenient, jump=300, category=1)[1] == [0, 1, 1, 1, 1]


def test_the_reconciler_takes_classes_by_name():
    for name, expected in [("cat", 1), ("dog", 2)]:
        reconciler = pt.Reconciler()
        reconciler.update(0.0, [5], [[0, 0, 40, 100]], classes=["cat"])
        assert reconciler.update(0.5, [9], [[0, 0, 40, 100]], classes=[name]).tolist() == [expected]
        assert reconciler.objects[9].category == name


def test_a_box_has_its_area_and_corners():
    assert pt.area([[1, 2, 4, 6], [0, 0, 1, 1]]).tolist() == [12, 1]
    assert pt.box_corners([[1, 2, 3, 4]], "ltwh").tolist() == [[[1, 2], [4, 2], [4, 6], [1, 6]]]
    turned = pt.box_corners([[0, 0, 10, 2, np.pi / 2]], "oriented")
    np.testing.assert_allclose(turned, [[[1, -5], [1, 5], [-1, 5], [-1, -5]]])
    assert pt.area([]).shape == (0,) and pt.box_corners([]).shape == (0, 4, 2)
