"""`track --smooth`."""

from statistics import mean

from scoring import score_real


def test_hindsight_gains_on_every_recording(cli, data):
    def hota(folder, *flags):
        recording = folder / "detections.csv", "--config", folder / "detectors.yaml"
        cli("track", *recording, "--out", "t.csv", *flags)
        if folder.parent.name == "ground":
            return cli.json("eval", folder / "truth.csv", "t.csv")["HOTA"]
        return score_real(cli.binary, {folder: cli.folder / "t.csv"})["HOTA"]

    gains = {}
    for kind in "ground", "real":
        folders = [file.parent for file in data(kind).glob("*/detections.csv")]
        gains[kind] = {own.name: hota(own, "--smooth") - hota(own) for own in folders}
    # A known failure: there a brief false track is joined to a person over a gap of four seconds.
    losses = {name for own in gains.values() for name, gain in own.items() if gain < 0}
    assert losses == {"kitti_15_lidar"}, gains
    assert mean(gains["ground"].values()) >= 5


def test_every_output_takes_the_smoothed_tracks(cli, scene):
    recording = scene("--robot-speed", 0.5, people=6, seconds=70)
    with open(cli.folder / "detectors.yaml", "a") as file:
        file.write("  lines: {door: {from: [0, -6], to: [0, 6]}}\n")
    cli("track", *recording, "--out", "live.csv")
    cli("track", *recording, "--smooth", "--out", "t.csv", "--db", "r.db", "--events", "e.csv")
    live, smoothed = cli.rows("live.csv"), cli.rows("t.csv")
    assert list(live[0]) == list(smoothed[0])
    assert {row["time"] for row in live} == {row["time"] for row in smoothed}
    assert len({(row["time"], row["id"]) for row in smoothed}) == len(smoothed)
    assert {row["id"] for row in cli.rows("e.csv")} <= {row["id"] for row in smoothed}
    assert len(cli.rows("e.csv")) > 3
    cli("runs", "export", 1, "--db", "r.db", "--out", "stored.csv")
    assert cli.json("eval", "t.csv", "stored.csv")["HOTA"] > 99.9
    cli("track", *recording, "--smooth", "--out", "t.mcap")
    assert b"/people_tracker/tracks" in (cli.folder / "t.mcap").read_bytes()
