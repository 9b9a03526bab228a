"""`eval` against TrackEval."""

import csv
import random

import numpy as np
import pytest
import scoring
from scoring import Timeline, distances, score_boxes, trackeval_figures


def spoil(truth, path, seed):
    """Writes the truth with noise, gaps, swapped ids, ghosts, repeated ids and late instants."""
    chance, names, spoilt = random.Random(seed), {}, []
    with open(truth, newline="") as file:
        for time, name, x, y, *_ in list(csv.reader(file))[1:]:
            late = float(time) - random.Random(time).choice([0, 0, 0, 0.1, 0.15, 0.2, -0.01])
            if not name or chance.random() < 0.1:
                spoilt.append([late, "", "", ""])
                continue
            if name not in names or chance.random() < 0.03:
                names[name] = f"id {chance.randrange(150)}"
            for shown in [names[name]] + [f"ghost {name}"] * (chance.random() < 0.1):
                spoilt.append(
                    [late, shown, chance.gauss(float(x), 0.25), chance.gauss(float(y), 0.25)]
                )
    chance.shuffle(spoilt)
    with open(path, "w", newline="") as file:
        csv.writer(file).writerows([["time", "id", "x", "y"], *spoilt])


def for_trackeval(truth, tracks):
    """Two files as one of TrackEval's sequences, with a similarity of 1 - distance / 1 m."""
    truth, tracks = Timeline(scoring.rows(truth)), Timeline(scoring.rows(tracks))
    labels = [truth.instants[time] for time in truth.times]
    shown = [tracks.latest(time) for time in truth.times]
    likeness = [(1 - distances(*pair)).clip(0) for pair in zip(labels, shown, strict=True)]
    sequence = {"num_timesteps": len(labels), "similarity_scores": likeness}
    for side, instants in ("gt", labels), ("tracker", shown):
        numbers = {name: number for number, name in enumerate(sorted(set().union(*instants)))}
        ids = [np.array([numbers[name] for name in people], int) for people in instants]
        sequence[f"{side}_ids"] = ids
        sequence[f"num_{side}_ids"] = len(numbers)
        sequence[f"num_{side}_dets"] = sum(map(len, ids))
    return sequence


@pytest.mark.parametrize("scene", ["eth", "hotel", "pets_a", "students3", "zara1"])
def test_ground_figures_equal_trackevals(cli, data, tmp_path, scene):
    pytest.importorskip("trackeval")
    truth, tracks = data(f"ground/{scene}/truth.csv"), tmp_path / "tracks.csv"
    spoil(truth, tracks, scene)
    sequence = for_trackeval(truth, tracks)
    expected = trackeval_figures({scene: sequence})[scene] | {"GT": sequence["num_gt_dets"]}
    found = cli.json("eval", truth, tracks)
    assert 10 < expected["HOTA"] < 90
    assert {key: found[key] for key in expected} == pytest.approx(expected, abs=0.005)


def test_the_error_is_the_root_mean_square_over_the_matches(cli, tmp_path):
    (tmp_path / "truth.csv").write_text("time,id,x,y\n0,a,0,0\n1,a,0,0\n2,a,0,0\n")
    (tmp_path / "tracks.csv").write_text("time,id,x,y\n0,1,0.05,0\n1,1,0,0.35\n2,1,0.6,0\n")
    assert cli.json("eval", "truth.csv", "tracks.csv")["RMSE"] == 0.25


def test_bad_files_are_named_with_the_line(cli, tmp_path):
    (tmp_path / "nobody.csv").write_text("time,id,x,y\n0,,,\n")
    (tmp_path / "bad.csv").write_text("time,id,x,y\n0,a,1,nan\n")
    assert "holds nobody" in cli("eval", "nobody.csv", "nobody.csv", status=2).stderr
    assert "bad.csv, line 2" in cli("eval", "nobody.csv", "bad.csv", status=2).stderr


@pytest.mark.parametrize(("name", "preset"), [("yolox", "default"), ("video", "sort")])
def test_box_figures_equal_trackevals(cli, data, name, preset):
    pytest.importorskip("trackeval")
    folder = data(f"boxes/{name}")
    cli("mot", folder, "--out", "out", "--set", f"preset={preset}")
    expected = score_boxes(folder, cli.folder / "out")["all"]
    assert cli.json("eval", folder, "out") == pytest.approx(expected, abs=0.0005)


@pytest.fixture
def sequences(tmp_path):
    """Twice the same four frames of a walker, a reflection, and a pedestrian who is not counted."""
    kinds = ["1,0,0,10,10,1,1,1", "2,50,0,10,10,0,12,1", "3,90,0,10,10,0,1,1"]
    (tmp_path / "out").mkdir()
    for name in "ab":
        (tmp_path / f"data/{name}/gt").mkdir(parents=True)
        (tmp_path / f"data/{name}/seqinfo.ini").write_text("[Sequence]\nseqLength=4\n")
        rows = [f"{frame},{kind}\n" for frame in (1, 2, 3, 4) for kind in kinds]
        (tmp_path / f"data/{name}/gt/gt.txt").write_text("".join(rows))
        (tmp_path / f"out/{name}.txt").write_text("")
    return tmp_path


def test_sequences_are_combined_and_a_distractor_is_not_false(cli, sequences):
    rows = [f"{frame},{2**63 + frame // 3},0,0,10,10" for frame in (1, 2, 3, 4)]
    (sequences / "out/a.txt").write_text("\n".join([*rows, "1,7.0,50,0,10,10", "1,8,90,0,10,10"]))
    shares = {"HOTA": 47.14, "MOTA": 25.0, "IDF1": 30.769, "DetA": 44.444, "AssA": 50.0}
    assert cli.json("eval", "data", "out") == {**shares, "IDSW": 1, "FP": 1, "FN": 4}
    table = [line.split()[:2] for line in cli("eval", "data", "out").stdout.splitlines()[1:]]
    assert table == [["a", "63.25"], ["b", "0.00"], ["combined", "47.14"]]


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("out/b.txt", None, "b.txt: No such file"),
        ("out/b.txt", "5,1,0,0,9,9\n", "line 1: frame 5 is after seqLength (4)"),
        ("out/b.txt", "1,-1,0,0,9,9\n", "id must be a whole number from 0"),
        ("out/b.txt", "1,1,0,0,9,9\n1,1.0,0,0,9,9\n", "line 2: id 1 appears twice in frame 1"),
        ("out/b.txt", "1,1,0,nan,9,9\n", "top must be a finite number"),
        ("data/b/gt/gt.txt", "1,1,0,0,9,9,1,14,1\n", "the class must be from 1 to 13"),
    ],
)
def test_bad_boxes_are_named_with_the_line(cli, sequences, name, text, message):
    (sequences / name).unlink()
    if text:
        (sequences / name).write_text(text)
    assert message in cli("eval", "data", "out", status=2).stderr


def test_a_crush_that_no_room_has_is_refused(cli):
    rows = "".join(f"0,{n},{n / 5000},0.5\n" for n in range(5000))
    (cli.folder / "crush.csv").write_text("time,id,x,y\n" + rows)
    assert "one square metre" in cli("eval", "crush.csv", "crush.csv", status=2).stderr
