"""The built command on the recordings of real detectors."""

from scoring import score_real

DRIVES = "01", "11", "13", "15", "16", "17"


def test_real_detectors_are_tracked_well_without_tuning(cli, data):
    def hota(*names):
        results = {data(f"real/{name}"): cli.folder / f"{name}.csv" for name in names}
        for folder, out in results.items():
            recording = folder / "detections.csv", "--config", folder / "detectors.yaml"
            cli("track", *recording, "--out", out)
        return score_real(cli.binary, results)["HOTA"]

    lidar, both = (hota(*(f"kitti_{n}_{kind}" for n in DRIVES)) for kind in ("lidar", "both"))
    # The judge was trained on these. `cargo xtask judge` has the figures with each left out.
    assert lidar >= 78.5 and both >= 78.5 and hota("wildtrack") >= 76.5


def test_a_real_street_has_its_pedestrian_and_few_false_people(cli, data):
    drive, out = data("lidar/drive"), cli.folder / "tracks.csv"
    cli("track", drive / "bag", "--config", drive / "detectors.yaml", "--out", out)
    score = score_real(cli.binary, {drive: out})
    # It has 100 scans, and a track takes two of them to start.
    assert score["FP"] <= 50 and score["FN"] <= 1
