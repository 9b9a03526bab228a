"""What the report's page shows, in a real browser."""

import re

import pytest
import yaml
from playwright.sync_api import expect

pytest_plugins = ["pages"]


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
    for layer in ("Trails", "95 % ellipses", "Truth", "Fields of view", "Robot", "legs", "Tracks"):
        page.get_by_label(layer, exact=True).uncheck()
        seen.append(picture(page))
    page.get_by_label("Zoom in").click()
    assert len({*seen, picture(page)}) == len(seen) + 1
    page.get_by_role("button", name="Fit").click()
    assert picture(page) == seen[-1]

    page.locator("#speed").select_option("64")
    page.get_by_role("button", name="Play").click()
    expect(page.locator("#clock")).to_have_text("0:15.0 / 0:15.0")
    x, y = page.evaluate("[timeToX(timeline.rows[0].first) + 2, timeline.top + 3]")
    page.locator("#timeline").click(position={"x": x, "y": y})
    expect(page.locator("#find")).to_have_value("1")


def test_it_shows_the_metrics_and_what_was_learnt(cli, scene, report):
    recording = scene("--field-of-view", 60, people=8, seconds=40)
    cli("track", *recording, "--out", "tracks.csv")
    scores, page = (
        cli.json("eval", "truth.csv", "tracks.csv"),
        report(*recording, "--truth", "truth.csv"),
    )
    expect(page.locator("#metrics")).to_contain_text(f"Id switches{scores['IDSW']}Times")
    expect(page.locator("#metrics .meaning")).to_have_count(page.locator("#metrics dt").count())
    assert page.evaluate("liveSet.scores.HOTA") == scores["HOTA"]
    camera, legs = page.locator(".detector").all()
    assert 55 <= int(camera.inner_text().split("Field of view")[1].split("°")[0]) <= 75
    expect(legs).to_contain_text(", at (")
    expect(legs.locator("canvas")).to_have_count(2)
    along = r"Noise(\d\.\d\d) m along"
    noises = [float(re.search(along, card.text_content())[1]) for card in (camera, legs)]
    assert noises == pytest.approx([0.25, 0.08], abs=0.05)
    axes = "(canvas) => [...canvas.getContext('2d').getImageData(0, 0, 44, 240).data].join()"
    assert len({card.locator("canvas").last.evaluate(axes) for card in (camera, legs)}) == 1
    for topic in ("Colours", "The black outline is the robot"):
        expect(page.locator("#guide")).to_contain_text(topic)


def test_warnings_and_names_stay_text_even_without_tracks(report, tmp_path):
    name = "</script><img src=x onerror=alert(1)>"
    config = f"detectors: {{'{name}': {{topic: a}}, idle: {{topic: b}}}}"
    (tmp_path / "odd.yaml").write_text(config)
    (tmp_path / "odd.csv").write_text(f"time,detector,x,y\n0,{name},nan,1\n0.1,{name},2,1\n")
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
    assert page.evaluate("liveSet.heldBack.filter((path) => placeAt(path, state.time)).length") >= 2
    never = "heldBackNow().find(({ track }) => track.isHeldBack)"
    click_at(page, page.evaluate(f"['x', 'y'].map((axis) => {never}.place[axis])"))
    expect(page.locator("#find")).to_have_value(page.evaluate(f"String({never}.track.id)"))
    expect(page.locator("#now")).to_contain_text("likely to be a person: it")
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
            re.compile(f"desk: {count('enter')} entered, {count('leave')} left; at most "),
            f"{name}: {count('cross_in')} in, {count('cross_out')} out",
        ]
    )
    pictures = {picture(page)}
    for layer in ("Heat map", "Zones and lines"):
        page.get_by_role("checkbox", name=layer).click()
        pictures.add(picture(page))
    assert len(pictures) == 3
    page.locator("#areas canvas").first.click(position={"x": 40 + 270 / 4, "y": 99})
    assert page.evaluate("state.time") == pytest.approx(10, abs=0.3)
    expect(page).to_have_url(re.compile("hide=areas$"))
    page.reload()
    expect(page.get_by_role("checkbox", name="Heat map")).to_be_checked()

    cli("track", *recording, "--smooth", "--events", "events.csv")
    count = [row["kind"] for row in cli.rows("events.csv")].count
    page.get_by_label("Smoothed").check()
    expect(page.locator("#areas")).to_contain_text(
        f"{count('cross_in')} in, {count('cross_out')} out"
    )


def click_at(page, place):
    picture(page)
    x, y = page.evaluate("([x, y]) => toScreen(x, y)", place)
    page.locator("#map").click(position={"x": x, "y": y})


def test_zones_and_lines_that_are_drawn_over_the_walls_can_be_pasted(cli, scene, report):
    scene("--laser")
    page = report("laser.mcap", "--config", "laser.yaml")
    assert page.evaluate("walls.length") > 100
    page.get_by_role("button", name="Draw a zone").click()
    for place in ([1, -1], [3, -1], [3, 2], [1, -1]):
        click_at(page, place)
    page.get_by_role("button", name="Draw a line").click()
    for place in ([2, 2], [2, -2]):
        click_at(page, place)
    text = page.locator("#yaml").input_value()
    drawn = yaml.safe_load(text)
    assert drawn["zones"]["zone_1"]["polygon"] == pytest.approx([1, -1, 3, -1, 3, 2], abs=0.1)
    assert drawn["lines"]["line_1"]["to"] == pytest.approx([2, -2], abs=0.1)
    with (cli.folder / "laser.yaml").open("a") as file:
        file.write(text)
    assert "zone_1" in cli("check", "laser.yaml").stdout


def test_what_a_laser_rejected_gives_its_evidence(scene, report):
    scene("--laser")
    page = report("laser.mcap", "--config", "laser.yaml", at="#10&hide=tracks,held")
    place = "(row) => ['x', 'y'].map((axis) => lasers[0].scans.rejected[axis][row])"
    click_at(page, page.evaluate(f"rowsNow(lasers[0], 'rejected').map({place})[0]"))
    expect(page.locator("#track")).to_contain_text("laser did not report this")


def test_each_id_switch_that_eval_counts_is_marked_and_linked(cli, scene, report):
    recording = scene("--noise", 2, people=8, seconds=60)
    cli("track", *recording, "--out", "tracks.csv")
    count = cli.json("eval", "truth.csv", "tracks.csv")["IDSW"]
    page = report(*recording, "--truth", "truth.csv")
    links = page.locator("#switches button")
    assert links.count() == count > 3
    old, new, time = re.fullmatch(r"(\d+) became (\d+) at (.+)", links.nth(1).inner_text()).groups()
    links.nth(1).click()
    expect(page.locator("#clock")).to_contain_text(f"{time} /")
    expect(page.locator("#find")).to_have_value(new)
    marked = picture(page)
    page.get_by_role("checkbox", name="Id switches").uncheck()
    assert picture(page) != marked
    line = page.locator("#track li", has_text=f"Took over from track {old} at {time}")
    line.get_by_role("button", name=f"track {old}").click()
    expect(page.locator("#track")).to_contain_text(f"Became track {new} at {time}")

    x, y = page.evaluate("[timeToX(liveSet.switches[0].time), timeline.top - 9]")
    page.locator("#timeline").click(position={"x": x, "y": y})
    for index in range(count):
        assert page.evaluate(
            "(n) => state.time === liveSet.switches[n].time"
            " && state.selected === liveSet.switches[n].to",
            index,
        )
        page.keyboard.press("n")
    assert page.evaluate("timeline.rows.length === liveSet.tracks.length")


def test_without_truth_a_track_names_the_one_that_it_follows_or_absorbs(cli, scene, report):
    page = report(*scene(people=8, seconds=60), "--truth", "truth.csv")
    known = page.evaluate("liveSet.switches.map(({ from, to }) => [from.id, to.id])")[0]
    page = report("detections.csv", "--config", "detectors.yaml")
    page.get_by_role("button", name=f"{known[1]} probably follows {known[0]} at").click()
    page.locator("#track").get_by_role("button", name=f"track {known[0]}").click()
    expect(page.locator("#track")).to_contain_text(f"Probably followed by track {known[1]}")

    # Noise that is set too low starts several tracks on one person.
    config = cli.folder / "detectors.yaml"
    config.write_text(re.sub(r"\d\.\d+", "0.01", config.read_text()))
    page = report("detections.csv", "--config", "detectors.yaml")
    merged = page.evaluate(
        "liveSet.links.filter(({ kind }) => kind === 'absorbed').map(({ from }) => from.id)"
    )
    assert merged
    for track in merged:
        page.locator("#find").fill(str(track))
        page.locator("#track li", has_text="Absorbed by").get_by_role("button").first.click()
        expect(page.locator("#track")).to_contain_text(f"Absorbed track {track} at")


def test_a_story_has_every_loss_and_return(cli, data, report):
    crowd = data("ground/students3")
    recording = crowd / "detections.csv", "--config", crowd / "detectors.yaml"
    cli("track", *recording, "--out", "tracks.csv")
    instants, last, gaps = {}, {}, {}
    for row in cli.rows("tracks.csv"):
        instant = instants.setdefault(row["time"], len(instants))
        if row["id"]:
            was_absent = instant - last.get(row["id"], instant) > 1
            gaps[row["id"]], last[row["id"]] = gaps.get(row["id"], 0) + was_absent, instant
    stories = report(*recording).evaluate(
        """Object.fromEntries(liveSet.tracks.map((track) => (select(track),
            [track.id, [...document.querySelectorAll("#track b")].map((b) => b.textContent)])))"""
    )
    assert max(gaps.values()) > 6
    for track, story in stories.items():
        losses = story.count("Lost") + story.count("Held back")
        assert losses >= story.count("Returned") >= gaps[track]
        assert story.count("Began") == story.count("Ended") == 1


def test_on_a_narrow_screen_the_story_is_next_to_the_map(scene, report):
    page = report(*scene(), at="#8&track=1")
    page.set_viewport_size({"width": 390, "height": 800})
    picture(page)
    expect(page.locator("#map")).to_be_in_viewport(ratio=1)
    expect(page.locator("#track li").first).to_be_in_viewport(ratio=1)
    assert page.evaluate("document.documentElement.scrollWidth") <= 390
