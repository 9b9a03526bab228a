"""Getting about in the report, in a real browser: the address, the keys and Follow."""

import re

import pytest
from playwright.sync_api import expect

pytest_plugins = ["pages"]


def moment(page):
    """What is being looked at, once it has been drawn."""
    return page.evaluate(
        """new Promise((done) => requestAnimationFrame(() => done({
            time: state.time, track: state.selected?.id ?? 0, x: view.x, y: view.y,
            metres: view.metres, follow: Number($("follow").checked), span: timeline.span})))"""
    )


def rewrite(cli, change):
    """Replaces the recording's rows with what `change` makes of them."""
    rows = change(cli.rows("detections.csv"))
    lines = [",".join(rows[0]), *(",".join(row.values()) for row in rows)]
    (cli.folder / "detections.csv").write_text("\n".join(lines) + "\n")


def test_a_reload_or_a_copied_address_opens_at_the_same_moment(scene, report):
    page = report(*scene())
    history = page.evaluate("history.length")
    page.locator("#time").fill("8.25")
    page.locator("#find").fill("2")
    page.get_by_label("Zoom in").click()
    page.get_by_label("Zoom the timeline in").click()
    for key, address in ("d", r"#0:08\.25&track=2&view=[^&]+&timeline"), ("f", "&follow&"):
        page.keyboard.press(key)
        before = moment(page)
        page.wait_for_function("() => location.hash === address()")
        expect(page).to_have_url(re.compile(address))
        copy = page.context.new_page()
        copy.goto(page.url)
        assert moment(copy) == pytest.approx(before, abs=0.002)
        copy.close()
        page.reload()
        assert moment(page) == pytest.approx(before, abs=0.002)
    assert page.evaluate("history.length") == history


def test_an_address_takes_seconds_the_clock_or_a_stamp(cli, scene, report):
    recording = scene()
    rewrite(cli, lambda rows: [r | {"time": f"{1.7e9 + float(r['time']):.6f}"} for r in rows])
    page = report(*recording)
    home, usual = page.url.split("#")[0], moment(page)["time"]
    times = "12.3", "0:12.3", "0:00:12.3", "1700000012.3", "1700000012300000000"
    cases = dict.fromkeys([*times, "stamp=1700000012.3"], 12.3)
    for address, time in (cases | {"%&track=<b>&view=1,x&timeline=0,0": usual}).items():
        page.goto("about:blank")
        page.goto(f"{home}#{address}")
        assert moment(page)["time"] == pytest.approx(time, abs=0.001)
    page.evaluate("location.hash = '#3'")
    expect(page.locator("#clock")).to_contain_text("0:03.0 /")


def test_typing_an_id_moves_the_time_only_on_enter(scene, report):
    page = report(*scene("--noise", 2, people=8, seconds=60), at="#59")
    track, first = page.evaluate(
        "liveSet.tracks.filter((t) => t.id > 9 && t.last < 59).map((t) => [t.id, t.first])[0]"
    )
    page.locator("#find").press_sequentially(str(track))
    assert (moment(page)["time"], moment(page)["track"]) == (59, track)
    page.keyboard.press("Enter")
    assert moment(page)["time"] == first


def test_space_plays_after_any_click_and_the_keys_that_are_shown_work(scene, report):
    page = report(*scene(seconds=60), at="#1")
    trails = page.get_by_label("Trails")
    for control in (page.get_by_label("Zoom in"), trails, page.locator("#find")):
        control.click()
        zoom, ticked = moment(page)["metres"], trails.is_checked()
        for label in ("Pause", "Play"):
            page.keyboard.press("Space")
            expect(page.locator("#play")).to_have_text(label)
        assert (moment(page)["metres"], trails.is_checked()) == (zoom, ticked)
    page.get_by_label("Tracks", exact=True).click()
    page.keyboard.press("Tab")
    page.keyboard.press("Space")
    expect(trails).to_be_checked()

    changes = [("d", "x", 1), ("a", "x", -1), ("w", "y", 1), ("s", "y", -1), ("+", "metres", -1)]
    changes += [("-", "metres", 1), ("ArrowRight", "time", 1), ("f", "follow", 1)]
    for key, figure, sign in changes:
        before = moment(page)
        page.keyboard.press(key)
        assert sign * (moment(page)[figure] - before[figure]) > 0
    expect(page.locator("#keys")).to_contain_text("WASD pan")
    expect(page.locator("#keys")).to_be_visible()


@pytest.mark.parametrize("silent", ["camera", "legs"])
def test_follow_stays_with_the_robot_when_a_detector_falls_silent(cli, scene, report, silent):
    recording = scene("--robot-speed", 1, seconds=20)
    rewrite(cli, lambda rows: [r for r in rows if r["detector"] != silent or float(r["time"]) < 5])
    row = next(row for row in cli.rows("detections.csv") if float(row["time"]) >= 15)
    now = moment(report(*recording, at="#15&follow"))
    robot = float(row["sensor_x"]), float(row["sensor_y"])
    assert (now["x"], now["y"]) == pytest.approx(robot, abs=0.2)


def test_smoothed_tracks_are_those_of_the_command_and_the_address_keeps_them(cli, scene, report):
    recording = scene(people=6, seconds=60)
    page = report(*recording, "--truth", "truth.csv", at="#20")
    page.locator("#find").fill(str(page.evaluate("peopleNow()[0].track.id")))
    place = "(({x, y}) => [x, y])(placeAt(state.selected, state.time))"
    before = page.evaluate(place)
    page.get_by_label("Smoothed").check()
    assert page.evaluate(place) == pytest.approx(before, abs=0.5)
    page.wait_for_function("() => location.hash.includes('&smoothed&track=')")
    page.reload()
    for flags in ["--smooth"], []:
        cli("track", *recording, *flags, "--out", "t.csv")
        scores = cli.json("eval", "truth.csv", "t.csv")
        expect(page.locator("#switches-title")).to_have_text(f"Id switches ({scores['IDSW']})")
        assert page.evaluate("state.set.scores") == scores
        page.keyboard.press("h")


def test_play_is_the_first_stop_and_the_keyboard_presses_buttons_and_scrolls(scene, report):
    page = report(*scene(), at="#1")
    page.set_viewport_size({"width": 400, "height": 700})
    page.keyboard.press("Tab")
    expect(page.locator("#play")).to_be_focused()
    before = moment(page)["metres"]
    page.get_by_label("Zoom in").focus()
    page.keyboard.press("Space")
    assert moment(page)["metres"] < before and page.locator("#play").inner_text() == "Play"
    page.get_by_text("Settings in force").click()
    page.locator("#settings").focus()
    page.keyboard.press("ArrowRight")
    assert moment(page)["time"] == 1
