"""The report, in a real browser."""

import os
import shutil

import pytest
from playwright.sync_api import expect, sync_playwright

QUIET = ["--disable-background-networking", "--disable-component-update", "--disable-quic"]


@pytest.fixture(scope="module")
def browser():
    chromium = shutil.which("chromium") or shutil.which("chromium-browser")
    if not chromium:
        stop = pytest.fail if "PEOPLE_TRACKER_REQUIRE_DATA" in os.environ else pytest.skip
        stop("chromium is not on the path")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=chromium, args=QUIET)


@pytest.fixture
def report(cli, browser, tmp_path):
    """Makes a report and opens it offline. It must raise no error, and ask for nothing."""
    context, faults = browser.new_context(offline=True, viewport={"width": 1300, "height": 800}), []

    def open_report(*arguments):
        cli("report", *arguments, "--out", "report.html")
        page, address = context.new_page(), (tmp_path / "report.html").as_uri()
        page.on("pageerror", lambda error: faults.append(error))
        page.on("console", lambda line: line.type == "error" and faults.append(line.text))
        page.on("request", lambda request: request.url != address and faults.append(request.url))
        page.goto(address)
        expect(page.locator("#clock")).not_to_be_empty()
        return page

    yield open_report
    context.close()
    assert faults == []


def picture(page):
    page.evaluate("new Promise(done => requestAnimationFrame(() => requestAnimationFrame(done)))")
    return page.evaluate("document.getElementById('map').toDataURL()")


def test_clicking_a_person_tells_why_the_track_began_and_ended(cli, scene, report):
    recording = scene()
    cli("track", *recording, "--out", "tracks.csv", "--db", "runs.db")
    page = report(*recording)
    page.locator("#time").fill("8")
    picture(page)
    row = next(row for row in cli.rows("tracks.csv") if row["time"] == "8.0")
    x, y = page.evaluate("([x, y]) => toScreen(x, y)", [float(row["x"]), float(row["y"])])
    page.locator("#map").click(position={"x": x, "y": y})
    expect(page.locator("#find")).to_have_value(row["id"])
    for phrase in ("Began at", "first saw it", "Ended at"):
        expect(page.locator("#track")).to_contain_text(phrase)

    events = cli.json("runs", "export", 1, "--table", "events", "--db", "runs.db")["events"]
    ended = next(event for event in events if event["kind"] == "ended")
    page.locator("#find").fill(str(ended["id"]))
    expect(page.locator("#track")).to_contain_text(ended["reason"])


def test_the_controls_change_the_picture(scene, report):
    page = report(*scene(), "--truth", "truth.csv")
    page.locator("#time").fill("8")
    seen = [picture(page)]
    for layer in ("Trails", "95 % ellipses", "Truth", "Fields of view", "legs", "Tracks"):
        page.get_by_label(layer, exact=True).uncheck()
        seen.append(picture(page))
    page.get_by_label("Zoom in").click()
    assert len({*seen, picture(page)}) == len(seen) + 1
    page.get_by_role("button", name="Fit").click()
    assert picture(page) == seen[-1]

    page.locator("#speed").select_option("64")
    page.get_by_role("button", name="Play").click()
    expect(page.locator("#clock")).to_have_text("0:15.0 / 0:15.0")
    x, y = page.evaluate("[timeToX(timeline.lanes[0][0].first) + 2, timeline.top + 3]")
    page.locator("#timeline").click(position={"x": x, "y": y})
    expect(page.locator("#find")).to_have_value("1")


def test_it_shows_the_metrics_and_what_was_learnt(cli, scene, report):
    recording = scene("--field-of-view", 60, people=8, seconds=40)
    cli("track", *recording, "--out", "tracks.csv")
    scores, page = (
        cli.json("eval", "truth.csv", "tracks.csv"),
        report(*recording, "--truth", "truth.csv"),
    )
    expect(page.locator("#metrics")).to_contain_text(f"Id switches{scores['IDSW']}False")
    assert page.evaluate("data.scores.HOTA") == pytest.approx(scores["HOTA"], abs=0.02)
    camera, legs = page.locator(".detector").all()
    assert 55 <= int(camera.inner_text().split("Field of view")[1].split("°")[0]) <= 75
    expect(legs).to_contain_text(", at (")
    expect(legs.locator("canvas")).to_have_count(2)


def test_warnings_and_names_stay_text_even_without_tracks(report, tmp_path):
    name = "</script><img src=x onerror=alert(1)>"
    config = f"detectors: {{'{name}': {{topic: a}}, idle: {{topic: b}}}}"
    (tmp_path / "odd.yaml").write_text(config)
    (tmp_path / "odd.csv").write_text(f"time,detector,x,y\n0,{name},nan,1\n")
    page = report("odd.csv", "--config", "odd.yaml")
    expect(page.locator("#warnings")).to_contain_text(f"{name}: dropped 1 of 1 detections")
    expect(page.locator("#warnings")).to_contain_text("idle: the recording has no message")
    expect(page.locator("img")).to_have_count(0)


def test_an_hour_stays_small_and_can_be_searched(scene, report, tmp_path):
    page = report(*scene("--rate", 8, people=8, seconds=3600), "--truth", "truth.csv")
    assert (tmp_path / "report.html").stat().st_size < 16e6
    assert 0.025 < page.evaluate("data.step") <= 0.2
    page.locator("#time").fill("3500")
    expect(page.locator("#clock")).to_contain_text("58:20.0")
    assert page.evaluate("peopleNow().length") >= 4
    assert page.evaluate("timeline.from < 3500 && 3500 < timeline.from + timeline.span")


def test_what_is_held_back_is_drawn(cli, scene, report):
    page = report(*scene(seconds=30))
    page.evaluate("seek(25)")
    assert page.evaluate("heldBack.filter((path) => placeAt(path, state.time)).length") >= 2
    with_them = picture(page)
    page.get_by_label("Held back").uncheck()
    assert picture(page) != with_them


def test_zones_and_lines_are_drawn_and_counted_and_a_heat_map_can_be_shown(cli, scene, report):
    recording, name = scene(people=12, seconds=40), "<b>door</b>"
    with (cli.folder / "detectors.yaml").open("a") as file:
        print(f"  lines: {{'{name}': {{from: [4, -9], to: [4, 9]}}}}", file=file)
        print("  zones: {desk: {polygon: [2, -2, 5, -2, 5, 2, 2, 2]}}", file=file)
    cli("track", *recording, "--events", "events.csv")
    count = [row["kind"] for row in cli.rows("events.csv")].count
    page = report(*recording)
    assert count("enter") and count("cross_in")
    expect(page.locator("#areas figcaption")).to_have_text(
        [
            f"desk: {count('enter')} entered, {count('leave')} left",
            f"{name}: {count('cross_in')} in, {count('cross_out')} out",
        ]
    )
    pictures = {picture(page)}
    for layer in ("Heat map", "Zones and lines"):
        page.get_by_role("checkbox", name=layer).click()
        pictures.add(picture(page))
    assert len(pictures) == 3
