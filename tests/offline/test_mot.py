"""`mot` on MOTChallenge folders."""

import json
import shutil
import struct
import subprocess
import zlib
from pathlib import Path

import numpy as np
import pytest

INFO = "[Sequence]\nname=walk\nimDir=img1\nframeRate=10\nseqLength=20\nimWidth=160\nimHeight=120\n"
ROWS = [
    [frame, -1, left, 20.5, 20, 50, 0.95, -1, -1, -1]
    for frame in range(1, 21)
    for left in (2 * frame, 120)
]


def table(rows, separator=",", end="\n"):
    return "".join(separator.join(map(str, row)) + end for row in rows)


@pytest.fixture
def walk(tmp_path):
    folder = tmp_path / "data/walk"
    (folder / "det").mkdir(parents=True)
    (folder / "seqinfo.ini").write_text(INFO)
    (folder / "det/det.txt").write_text(table(ROWS))
    return folder


def track(cli, *flags):
    cli("mot", "data", "--out", "out", *flags)
    return np.loadtxt(cli.folder / "out/walk.txt", delimiter=",", ndmin=2)


def write_png(path, pixels):
    def chunk(kind, body):
        return (
            struct.pack(">I", len(body)) + kind + body + struct.pack(">I", zlib.crc32(kind + body))
        )

    head = struct.pack(">2I5B", pixels.shape[1], pixels.shape[0], 8, 6, 0, 0, 0)
    data = zlib.compress(b"".join(b"\0" + row.tobytes() for row in pixels))
    chunks = chunk(b"IHDR", head) + chunk(b"IDAT", data) + chunk(b"IEND", b"")
    path.write_bytes(b"\x89PNG\r\n\x1a\n" + chunks)


def test_writes_results_and_stats(cli, walk):
    result = track(cli, "--stats", "stats.json")
    assert result[:, 1].tolist() == [1, 2] * 20
    np.testing.assert_allclose(result[:, 2:6], np.array(ROWS)[:, 2:6], atol=1.5)
    stats = json.loads((cli.folder / "stats.json").read_text())
    assert stats["messages"] == 20 and stats["tracker_seconds"] > 0


@pytest.mark.parametrize(
    "saved",
    [
        table(ROWS[20:] + ROWS[:20]).encode(),
        ("\ufeffframe,id,x,y,w,h,score\r\n\r\n" + table(ROWS, end="\r\n")).encode(),
        table(ROWS, ";").replace(".", ",").encode(),
        table(ROWS, "\t").encode("utf-16"),
        table(ROWS, " ", "\r").encode(),
        table(ROWS, ", ").encode(),
    ],
    ids=["unsorted", "header", "semicolons", "utf16", "spaces", "padded"],
)
def test_detections_read_alike_however_they_are_saved(cli, walk, saved):
    clean = track(cli)
    (walk / "det/det.txt").write_bytes(saved)
    np.testing.assert_array_equal(track(cli), clean)


def test_features_come_from_their_own_array_or_from_deepsorts(cli, walk):
    # The looks swap half-way, and the cosine distance follows them.
    features = np.array([[1, 0], [0, 1]] * 10 + [[0, 1], [1, 0]] * 10, np.float32)
    np.save(walk / "det/features.npy", features)
    separate = track(cli, "--set", "distance=cosine", "--set", "filter=false")
    assert separate[-2, 1:3].tolist() == [1, 120]
    (walk / "det/det.txt").unlink()
    np.save(cli.folder / "walk.npy", np.hstack([ROWS, features]))
    combined = track(cli, "--arrays", ".", "--set", "distance=cosine", "--set", "filter=false")
    np.testing.assert_array_equal(combined, separate)


@pytest.fixture
def filmed(walk):
    """The first of the two boxes is a pattern that moves over a grey picture."""
    (walk / "img1").mkdir()
    pattern = (
        np.random.default_rng(0).integers(0, 255, (10, 4, 4), np.uint8).repeat(5, 0).repeat(5, 1)
    )
    for frame in range(1, 21):
        pixels = np.full((120, 160, 4), 128, np.uint8)
        pixels[20:70, 2 * frame : 2 * frame + 20] = pattern
        write_png(walk / f"img1/{frame:06}.png", pixels)
    return walk


def test_frames_carry_boxes_between_detections_and_are_drawn_on(cli, walk, filmed):
    assert track(cli, "--detect-every", 50, "--set", "flow=false")[-2, 2] == 2
    assert track(cli, "--detect-every", 50, "--draw")[-2, 2] == pytest.approx(40, abs=2)
    # The drawings are JPEG files, which are frames in their turn.
    (walk / "img1").rename(walk / "old")
    (cli.folder / "out/walk").rename(walk / "img1")
    assert track(cli, "--detect-every", 50)[-2, 2] == pytest.approx(40, abs=3)


def test_skipping_detections_without_frames_says_that_boxes_coast(cli, walk):
    command = ("mot", "data", "--out", "out")
    assert "boxes coast" in cli(*command, "--detect-every", 5).stderr
    assert "boxes coast" not in cli(*command).stderr


def test_an_empty_box_is_left_out_with_a_warning(cli, walk):
    (walk / "det/det.txt").write_text(table([*ROWS, [3, -1, 5, 5, 0, 9, 1]]))
    assert "line 41: the box is empty" in cli("mot", "data", "--out", "out").stderr


@pytest.mark.parametrize(
    ("name", "text", "flags", "message"),
    [
        ("det/det.txt", "1,-1,0,0,9,9,1\n2,-1,nan,0,9,9,1\n", [], "det.txt, line 2: left must be"),
        ("det/det.txt", "0,-1,0,0,9,9,1\n", [], "line 1: frame must be a whole number from 1"),
        ("det/features.npy", "text", [], "features.npy: not a NumPy"),
        ("seqinfo.ini", "frameRate=0", [], "seqinfo.ini: frameRate must be"),
        ("notes", "", ["--set", "max_aeg=1"], "the nearest is max_age"),
        ("notes", "", ["--draw"], "--draw needs frames"),
        ("notes", "", ["--draw-video"], "--draw-video needs frames"),
        ("notes", "", ["--write-features"], "--write-features needs frames"),
        ("notes", "", ["--video", "walk.mp4"], "walk.mp4: No such file"),
        ("notes", "", ["--set", "min_height=-1"], "min_height"),
        ("notes", "", ["--camera-motion", "gmc.txt"], "gmc.txt: No such file"),
    ],
)
def test_a_fault_is_named_with_its_place(cli, walk, name, text, flags, message):
    (walk / name).write_text(text)
    assert message in cli("mot", "data", "--out", "out", *flags, status=2).stderr


def test_features_must_match_the_detections_in_number(cli, walk):
    np.save(walk / "det/features.npy", np.ones((39, 4)))
    assert "39 rows, but det.txt has 40" in cli("mot", "data", "--out", "out", status=2).stderr


@pytest.mark.parametrize(("detector", "least"), [("frcnn", 46.5), ("yolox", 59.7), ("video", 42.5)])
def test_accuracy_on_motchallenge_holds(cli, data, detector, least):
    folder = data(f"boxes/{detector}")
    cli("mot", folder, "--out", "out")
    assert cli.json("eval", folder, "out")["HOTA"] >= least


def test_seqinfo_reads_as_people_type_it_and_a_slip_is_named(cli, walk):
    clean = track(cli)
    typed = INFO.upper().replace("=10", " = 10,0 ; a second").replace("=20", ': "20"')
    (walk / "seqinfo.ini").write_text("\ufeffWalk, take 2\r\n\r\n" + typed.replace("\n", "\r\n"))
    np.testing.assert_array_equal(track(cli), clean)
    (walk / "seqinfo.ini").write_text(INFO.replace("imWidth", "imWdith"))
    assert "imWdith is no key; the nearest is imWidth" in cli("mot", "data", "--out", "out").stderr


def test_boxes_in_the_first_frame_alone_are_carried_by_flow(cli, filmed):
    (filmed / "det/det.txt").write_text(table(ROWS[:1]))
    result = track(cli)
    assert result[:, :2].tolist() == [[frame, 1] for frame in range(1, 21)]
    np.testing.assert_allclose(result[:, 2], 2 * result[:, 0], atol=2)
    shutil.rmtree(filmed / "img1")
    assert "carrying them needs frames" in cli("mot", "data", "--out", "out").stderr


def test_low_boxes_are_ignored_and_suppress_no_other(cli, walk):
    low = [[frame, -1, 120, 20.5, 20, 45, 0.99, -1, -1, -1] for frame in range(1, 21)]
    (walk / "det/det.txt").write_text(table(ROWS + low))
    assert sorted(set(track(cli, "--set", "nms=0.5")[:, 5])) == [45, 50]
    assert track(cli, "--set", "nms=0.5", "--set", "min_height=50")[:, 5].tolist() == [50] * 40
    told = cli("mot", "data", "--out", "out", "--set", "min_height=51").stderr
    assert "no track was confirmed" in told


def test_detections_slower_than_max_age_get_one_warning(cli, walk):
    told = cli("mot", "data", "--out", "out", "--set", "max_age=0.05").stderr
    assert told.count("detections came 0.10 s apart, but max_age is 0.05 s") == 1


def test_written_features_give_the_same_tracks_without_the_frames(cli, filmed):
    seen = track(cli, "--write-features", "--set", "distance=cosine")
    array = np.load(cli.folder / "out/walk.npy")
    assert array.shape == (40, 10 + 2048) and array[:, :10].tolist() == ROWS
    np.testing.assert_allclose(np.linalg.norm(array[:, 10:], axis=1), 1, atol=1e-6)
    command = ("mot", "data", "--out", "out", "--write-features")
    assert "needs an embedder" in cli(*command, "--set", "embedder=none", status=2).stderr
    assert "is an input too" in cli(*command, "--arrays", "out", status=2).stderr
    shutil.rmtree(filmed / "img1")
    np.testing.assert_array_equal(track(cli, "--arrays", "out", "--set", "distance=cosine"), seen)


def test_the_usual_build_runs_a_model(cli, filmed):
    onnx, runtime = pytest.importorskip("onnx"), pytest.importorskip("onnxruntime")
    text = """<ir_version: 8, opset_import: ["": 13]>
        mean (float[1,3,8,4] crop) => (float[1,3,1,1] colour) {colour = GlobalAveragePool(crop)}"""
    onnx.save(onnx.parser.parse_model(text), cli.folder / "mean.onnx")
    library = next(Path(runtime.__file__).parent.glob("capi/libonnxruntime.*"))
    track(cli, "--write-features", "--set", "embedder=mean.onnx", "--set", f"onnxruntime={library}")
    grey = (128 / 255 - np.array([0.485, 0.456, 0.406])) / [0.229, 0.224, 0.225]
    found = np.load(cli.folder / "out/walk.npy")[1, 10:]
    np.testing.assert_allclose(found, grey / np.linalg.norm(grey), atol=1e-5)

    camera = f"type: detection_2d, topic: /b, camera_info: /c, image: /i, onnxruntime: {library}"
    config = f"detectors: {{eye: {{{camera}, embedder: mean.onnx}}}}"
    (cli.folder / "eye.yaml").write_text(config)
    assert "WARN" not in cli("check", "eye.yaml").stderr


@pytest.fixture
def ffmpeg(cli):
    if not shutil.which("ffmpeg"):
        pytest.skip("ffmpeg is not installed")
    return lambda line: subprocess.check_output(f"ffmpeg -v error {line}".split(), cwd=cli.folder)


def test_a_video_gives_the_frames_their_rate_and_their_number(cli, filmed, ffmpeg):
    (filmed / "det/det.txt").write_text(table(ROWS[:1]))
    from_files = track(cli)
    ffmpeg("-r 10 -i data/walk/img1/%06d.png -c:v png walk.mov")
    shutil.rmtree(filmed / "img1")
    (filmed / "seqinfo.ini").write_text(INFO.replace("=20", "=25"))
    told = cli("mot", "data", "--out", "out", "--video", "walk.mov").stderr
    assert "the video ends after 20 of 25 frames" in told
    (filmed / "seqinfo.ini").unlink()
    (cli.folder / "walk.mov").rename(filmed / "walk.mov")
    np.testing.assert_array_equal(track(cli, "--video", "walk.mov"), from_files)


def test_tracks_are_drawn_into_a_video(cli, filmed, ffmpeg):
    track(cli, "--draw-video")
    pixels = np.frombuffer(ffmpeg("-i out/walk.mp4 -r 10 -f rawvideo -pix_fmt rgb24 -"), np.uint8)
    change = np.abs(pixels.reshape(20, 120, 160, 3) - 128.0).max(axis=3)
    # The label above the second box, and the grey inside it.
    assert change[:, 13:19, 120:125].mean() > 40 and change[:, 30:60, 126:134].mean() < 5
    again = ("mot", "data", "--out", "out", "--video", "out/walk.mp4", "--draw-video")
    assert "is an input too" in cli(*again, status=2).stderr
    assert sorted(path.name for path in (cli.folder / "out").iterdir()) == ["walk.mp4", "walk.txt"]


def test_a_file_that_is_no_video_and_a_missing_ffmpeg_are_named(cli, walk, ffmpeg):
    (cli.folder / "walk.mp4").write_text("no video")
    command = ("mot", "data", "--out", "out", "--video", "walk.mp4")
    assert "walk.mp4: ffmpeg failed" in cli(*command, status=2).stderr
    assert "video needs the program ffmpeg" in cli(*command, status=2, env={"PATH": "."}).stderr


def test_at_one_frame_a_second_boxes_that_never_overlap_keep_their_ids(cli, walk):
    (walk / "seqinfo.ini").write_text("[Sequence]\nframeRate=1\nimWidth=1920\nimHeight=1080\n")
    lanes = {50: (100, 130), 400: (1700, -120), 750: (300, 125)}
    rows = [
        [frame, -1, start + step * frame, top, 64, 190, 0.85]
        for frame in range(1, 11)
        for top, (start, step) in lanes.items()
    ]
    (walk / "det/det.txt").write_text(table(rows))
    cli("mot", "data", "--out", "out")
    found = np.loadtxt(cli.folder / "out/walk.txt", delimiter=",")
    assert len(set(found[:, 1])) == 3 and (found[:, 0] >= 4).sum() == 3 * 7
