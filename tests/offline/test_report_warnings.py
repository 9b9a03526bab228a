"""The report's warnings: they name what is broken, with right figures, and only that."""

import re

import pytest
from playwright.sync_api import expect

pytest_plugins = ["pages"]


def configure(cli, camera, legs, more=""):
    entry = "{{topic: {0}, cartesian_noise_params: {{x: {1}, y: {1}}}, {2}}}".format
    text = f"camera: {entry('a', camera, more)}, legs: {entry('b', legs, more)}"
    (cli.folder / "detectors.yaml").write_text(f"detectors: {{{text}}}")


def advice(text):
    """The last figure for each detector."""
    found = re.findall(r"(\w+): its detections scatter by about ([\d.]+) m", text)
    return {name: float(metres) for name, metres in found}


def warnings(cli, *arguments):
    log = cli("report", *arguments, "--out", "report.html").stderr
    return "\n".join(line for line in log.splitlines() if "WARN" in line)


@pytest.mark.parametrize(
    ("seconds", "more"), [(5, ""), (40, ""), (20, "learn_noise: false")], ids=str
)
def test_following_the_noise_warning_silences_it(cli, scene, report, seconds, more):
    recording = scene("--noise", 3, people=8, seconds=seconds)
    configure(cli, 0.01, 0.01, more)
    told = advice(cli("track", *recording, "--out", "tracks.csv").stderr)
    # What the tracker learns includes its own uncertainty, and so errs upward.
    assert told == pytest.approx({"camera": 0.75, "legs": 0.24}, rel=0.4)
    assert advice(report(*recording).locator("#warnings").inner_text()) == told
    configure(cli, **told, more=more)
    assert advice(cli("track", *recording, "--out", "tracks.csv").stderr) == {}


@pytest.mark.parametrize(
    ("change", "sentence"),
    [
        (lambda t, x: (t + 1.7e9, x), "with -1700000000.0 s added"),
        (lambda t, x: (t - 0.7, x), "with +0.7 s added"),
        (lambda t, x: (1000 * t, x), "put them on the same clock"),
        (lambda t, x: (t, x + 30), "few tracks are near anyone"),
    ],
)
def test_truth_that_does_not_fit_is_warned_of(cli, scene, change, sentence):
    recording = *scene(), "--truth", "truth.csv"
    assert warnings(cli, *recording) == ""
    lines = ["time,id,x,y"]
    for row in cli.rows("truth.csv"):
        time, x = change(float(row["time"]), float(row["x"]))
        lines.append(f"{time},{row['id']},{x},{row['y']}")
    (cli.folder / "truth.csv").write_text("\n".join(lines))
    assert sentence in warnings(cli, *recording)


def test_far_too_many_tracks_or_none_are_warned_of_without_truth(cli, scene, report):
    recording = scene(people=8, seconds=30)
    configure(cli, 0.02, 0.02, "learn_noise: false")
    page = report(*recording)
    expect(page.locator("#warnings")).to_contain_text("people break up into many tracks")
    expect(page.locator("#summary")).not_to_contain_text("none")
    (cli.folder / "detections.csv").write_text("time,detector,x,y\n0,legs,,\n1,legs,,\n")
    for sentence in ("nobody was tracked", "legs: none of its messages gave a detection"):
        assert sentence in warnings(cli, *recording)


@pytest.mark.parametrize("group", ["ground", "real"])
def test_sound_recordings_have_no_warnings(cli, data, group):
    truths = list(data(group).glob("*/truth.csv"))
    assert truths
    for truth in truths:
        recording = truth.with_name("detections.csv"), "--config", truth.with_name("detectors.yaml")
        # One camera of PETS really is a quarter of a metre from the others.
        told = warnings(cli, *recording, "--truth", truth).splitlines()
        assert [line for line in told if "camera_5: compared with" not in line] == [], truth


def test_the_page_shows_where_detectors_disagree(cli, scene, report):
    recording = scene(people=7, seconds=60)
    page = report(*recording)
    expect(page.get_by_label("Disagreement")).to_have_count(0)
    expect(page.locator("#detectors")).to_contain_text("in the right place and on time")
    config = cli.folder / "detectors.yaml"
    config.write_text(config.read_text() + "      yaw_offset: 6\n  reference_detector: legs\n")
    page = report(*recording)
    expect(page.locator("#warnings li")).to_have_count(1)
    expect(page.locator("#warnings")).to_contain_text("camera: compared with legs, it is turned")
    lines = page.evaluate("detectors.map(disagreements)")
    assert len(lines[0]) > 4 and lines[1] == []
    assert all(y > theirs for (_, theirs), (_, y) in lines[0])
    picture = page.locator("#map").screenshot()
    page.get_by_label("Disagreement").uncheck()
    page.evaluate("new Promise(requestAnimationFrame)")
    assert page.locator("#map").screenshot() != picture
