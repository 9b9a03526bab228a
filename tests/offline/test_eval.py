"""`eval` against the reference scorer."""

import csv
import json
import random
import runpy

import pytest


def spoil(truth, path, seed):
    """Writes the truth with noise, gaps, swapped ids, ghosts, repeated ids and late instants."""
    chance, names, rows = random.Random(seed), {}, []
    with open(truth, newline="") as file:
        for time, name, x, y, *_ in list(csv.reader(file))[1:]:
            late = float(time) - random.Random(time).choice([0, 0, 0, 0.1, 0.15, 0.2, -0.01])
            if not name or chance.random() < 0.1:
                rows.append([late, "", "", ""])
                continue
            if name not in names or chance.random() < 0.03:
                names[name] = f"id {chance.randrange(150)}"
            for shown in [names[name]] + [f"ghost {name}"] * (chance.random() < 0.1):
                rows.append(
                    [late, shown, chance.gauss(float(x), 0.25), chance.gauss(float(y), 0.25)]
                )
    chance.shuffle(rows)
    with open(path, "w", newline="") as file:
        csv.writer(file).writerows([["time", "id", "x", "y"], *rows])


@pytest.mark.parametrize("scene", ["eth", "hotel", "pets_a", "students3", "zara1"])
def test_figures_equal_the_reference_scorer(cli, data, tmp_path, scene):
    reference = runpy.run_path(data("../scoring/score.py"))
    truth, tracks = data(f"ground/{scene}/truth.csv"), tmp_path / "tracks.csv"
    spoil(truth, tracks, scene)
    expected = reference["score"](reference["read"](truth), reference["read"](tracks))
    assert 10 < expected["HOTA"] < 90
    assert json.loads(cli("eval", truth, tracks, "--json").stdout) == expected


def test_bad_files_are_named_with_the_line(cli, tmp_path):
    (tmp_path / "nobody.csv").write_text("time,id,x,y\n0,,,\n")
    (tmp_path / "bad.csv").write_text("time,id,x,y\n0,a,1,nan\n")
    assert "holds nobody" in cli("eval", "nobody.csv", "nobody.csv", status=2).stderr
    assert "bad.csv, line 2" in cli("eval", "nobody.csv", "bad.csv", status=2).stderr
