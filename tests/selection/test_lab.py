"""Measurements from a file, and the rounds of --ask."""

import csv
import json
from pathlib import Path

import numpy as np
import pytest
from scipy.spatial.distance import cdist

import kc_cli
from kc_cli.estimation.embedding import Embedding

N, K, BATCH = 40, 3, 120
NAMES = ["007", "=São Paulo", "a, b", "true", *(f"site {i}" for i in range(4, N))]
ASK = ["select", "measured.csv", "-k", K, "--objective", "cover", "--items", "names.txt"]
ASK += ["--ask", "next.csv", "--batch", BATCH, "--json"]


def world(seed):
    rng = np.random.default_rng(seed)
    distances = cdist(*[100 * rng.random((N, 2))] * 2)
    return distances, lambda i, j: distances[i, j] + rng.normal(0, 10)


def start_lab():
    Path("names.txt").write_text("\n".join(NAMES), encoding="utf-8")
    Path("measured.csv").write_text("")


def asked():
    with Path("next.csv").open(encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file))


def save_as_a_spreadsheet(rows):
    """In Windows-1252 with semicolons and decimal commas, and with its idea of 007 and true."""
    retyped = {"007": "7", "true": "TRUE"}
    with Path("measured.csv").open("w", encoding="cp1252", newline="") as file:
        writer = csv.writer(file, delimiter=";")
        writer.writerow(["from", "to", "value", "note"])
        for *pair, value in rows:
            number = "" if value is None else f"{value:.2f}".replace(".", ",")
            writer.writerow([*(retyped.get(name, name) for name in pair), number, ""])
        writer.writerow([""] * 4)


def play_the_lab(kc, measure, rounds=10):
    start_lab()
    rows = []
    for _ in range(rounds):
        finished = kc(*ASK)
        assert finished.code == 0, finished.err
        assert len(asked()) == BATCH
        for place, row in enumerate(asked()):
            i, j = (NAMES.index(row[end].removeprefix("'")) for end in ("from", "to"))
            rows.append((row["from"], row["to"], measure(i, j) if place != 7 else None))
        save_as_a_spreadsheet(rows)
    return json.loads(kc(*ASK).out)


def test_ten_rounds_end_near_the_live_functions_radius(kc):
    ratios = []
    for seed in range(3):
        distances, measure = world(seed)
        Path("next.csv").unlink(missing_ok=True)
        lab = play_the_lab(kc, measure)
        live = kc_cli.select_measured(measure, N, K, objective="cover", max_queries=10 * BATCH)
        radii = [distances[centers].min(axis=0).max() for centers in (lab["centers"], live.centers)]
        ratios.append(radii[0] / radii[1])
        assert (lab["estimated"], lab["certified"], lab["unmeasured"]) == (True, False, [])
    assert np.mean(ratios) < 1.1
    assert {path.name for path in Path().iterdir()} == {"names.txt", "measured.csv", "next.csv"}


def test_the_same_file_gives_the_same_list_and_names_stay_text(kc):
    start_lab()
    assert len(json.loads(kc(*ASK).out)["unmeasured"]) == N
    first = asked()
    kc(*ASK)
    assert asked() == first
    assert {row["from"] for row in first} == {"'=São Paulo", *NAMES} - {"=São Paulo"}


def test_values_that_were_not_taken_over_are_never_replaced(kc):
    start_lab()
    for text, phrase in (
        ("from,to,value\nsite 4,site 5,3.5\n", "1 of its values are not in measured.csv"),
        ("the title of my thesis\n", "not its own list"),
    ):
        Path("next.csv").write_text(text)
        assert kc(*ASK).refused("next.csv", phrase)
        assert Path("next.csv").read_text() == text


def test_mistakes_in_the_labs_files(kc):
    start_lab()
    assert kc("select", "measured.csv", "-k", 2, "--ask", "next.csv").refused("--items")
    assert kc(*ASK[:8], "--ask", "names.txt").refused("is the input")
    assert kc(*ASK[:8]).refused("no measurements yet")
    Path("measured.csv").write_text("from,to,value\nsite 4,sight 5,1\n")
    assert kc(*ASK).refused("'sight 5'", "is it 'site 5'?")
    Path("names.txt").write_text("a\nb\na\n")
    assert kc(*ASK).refused("'a' 2 times")


@pytest.mark.parametrize("objective", ["spread", "cover"])
def test_a_pair_list_with_repeats_and_gaps(kc, objective):
    (distances, measure), rng = world(0), np.random.default_rng(0)
    pairs = [rng.choice(N, 2, replace=False) for _ in range(1500)]
    lines = [f"p{i},p{j},{measure(i, j):.3f}" for i, j in pairs]
    Path("m.csv").write_text("\n".join(["from,to,value", *lines, "alone,alone,0"]))
    options = ["--objective", objective, "--assignments", "a.csv", "--picture", "p.png"]
    finished = kc("select", "m.csv", "-k", K, "--json", "--keep", "p0", *options)
    result = json.loads(finished.out)
    centers = [int(name[1:]) for name in result["names"]]
    exact = kc_cli.select(distances, K, kind="distances", objective=objective, keep=[0])
    radius = distances[centers].min(axis=0).max()
    assert radius < 1.15 * exact.radius
    assert result["radius_estimate"] == pytest.approx(radius, rel=0.2)
    assert (result["estimated"], result["certified"], result["radius"]) == (True, False, None)
    assert result["unmeasured"] == ["alone"]
    assert "'alone'" in finished.err
    assert ",alone,,,\n" in Path("a.csv").read_text()


def test_a_stack_of_matrices_and_values_without_repeats(kc):
    distances, _ = world(1)
    best = kc_cli.select(distances, K, kind="distances", objective="cover").radius
    noise = np.random.default_rng(0).lognormal(0, 0.1, (6, N, N))
    np.save("stack.npy", distances * noise)
    first, second = np.triu_indices(N, 1)
    rows = np.column_stack([first, second, distances[first, second]])[1:]
    np.savetxt("once.csv", rows, "%g", ",", header="from,to,distance", comments="")
    for file, slack in (("stack.npy", 1.05), ("once.csv", 1.01)):
        chosen = kc_cli.select(file, K, objective="cover")
        assert chosen.estimated
        assert distances[list(map(int, chosen.names))].min(axis=0).max() < slack * best


def test_names_that_look_like_numbers_stay_apart(kc):
    for a, b, c in (("1E2", "10E1", "x"), ("a", "1.1", "1.10")):
        Path("m.csv").write_text(f"from,to,value\n{a},{b},90\n{a},{c},10\n{b},{c},95\n")
        result = json.loads(kc("select", "m.csv", "-k", 3, "--json").out)
        assert sorted(result["names"]) == sorted([a, b, c])


@pytest.mark.parametrize(
    ("rows", "phrase"),
    [
        ("a,b,1 a,c,1 b,c,2 x,y,1 x,z,1 y,z,2", "2 groups with nothing measured between them"),
        ("a,b,-5 a,c,-2 b,c,-3 a,b,-4", "Most measurements are negative"),
        ("a,b,10 a,c,-1 b,c,12", "1 value of -1 for a gap"),
    ],
)
def test_measurements_that_carry_no_estimate_get_a_notice(kc, rows, phrase):
    Path("m.csv").write_text("\n".join(["from,to,value", *rows.split()]))
    options = "--kind", "measurements", "--objective", "cover"
    assert phrase in kc("select", "m.csv", "-k", 2, *options).err


def test_a_time_limit_shortens_the_fit(monkeypatch, caplog):
    _, measure = world(0)
    rows = [(i, j, measure(i, j)) for i in range(N) for j in range(i)[:6] for _ in range(2)]
    moves, move = [], Embedding.move
    monkeypatch.setattr(Embedding, "move", lambda *arguments: moves.append(move(*arguments)))
    options = {"kind": "measurements", "objective": "cover"}
    hurried = kc_cli.select(rows, K, time_limit=0, **options)
    assert (len(moves), hurried.finished, len(set(hurried.centers))) == (5, False, K)
    assert "cut the fit short" in caplog.text
    at_leisure = kc_cli.select(rows, K, time_limit=3600, **options)
    assert len(moves) > 50 and at_leisure.finished
    assert at_leisure.centers == kc_cli.select(rows, K, **options).centers


def test_a_round_in_python_is_the_commands(kc):
    (_, measure), rows = world(0), []
    options = {"objective": "cover", "batch": BATCH}
    for _ in range(4):
        pairs = kc_cli.plan_round(rows, NAMES, K, **options).pairs
        rows += [(i, j, round(measure(i, j), 2)) for i, j in pairs]
    named = [(NAMES[i], NAMES[j], value) for i, j, value in [*rows, (4, 5, None)]]
    start_lab()
    save_as_a_spreadsheet(named)
    centers = json.loads(kc(*ASK).out)["centers"]
    wanted = [tuple(row[end].removeprefix("'") for end in ("from", "to")) for row in asked()]
    for measurements in (np.array(rows), named, "measured.csv"):
        best, _, names = kc_cli.plan_round(measurements, NAMES, K, **options)
        assert (best.centers, names) == (centers, wanted)
    for wrong, phrase in (([(0, 1)], "two items and a value"), ([("Oz", 1, 2)], "'Oz'")):
        with pytest.raises(kc_cli.InputError, match=phrase):
            kc_cli.plan_round(wrong, NAMES, K)


@pytest.mark.parametrize(
    ("added", "is_replaced"),
    [("", False), ("3.4", False), ("3.125", True), ("3.13", True), ("3", True)],
)
def test_a_filled_list_is_kept_though_its_pair_has_an_earlier_value(kc, added, is_replaced):
    start_lab()
    Path("measured.csv").write_text(f"from,to,value\nsite 4,site 5,9.5\nsite 5,site 4,{added}\n")
    Path("next.csv").write_text("from,to,value\nsite 4,site 5,3.125\n")
    assert (kc(*ASK).code == 0) == is_replaced
    assert ("3.125" not in Path("next.csv").read_text()) == is_replaced


def test_names_that_the_list_tells_apart_by_case_stay_apart(kc):
    names = ["us-east", "US-East", "europe", "asia"]
    Path("names.txt").write_text("\n".join(names))
    rows = ["us-east,europe,80", "US-East,asia,200", "europe,asia,150", "us-east,asia,190"]
    Path("log.csv").write_text("\n".join(["from,to,value", *rows]))
    done = kc("select", "log.csv", "-k", 2, "--items", "names.txt", "--ask", "next.csv", "--json")
    assert json.loads(done.out)["unmeasured"] == [] and "one item" not in done.err
    assert kc_cli.plan_round("log.csv", names, 2).selection.unmeasured == []
    assert kc_cli.select("log.csv", 2, items=names, kind="measurements").unmeasured == []


def test_names_that_no_file_could_tell_apart_are_refused(kc):
    Path("names.txt").write_text("1\n1.0\n2\n")
    Path("log.csv").touch()
    done = kc("select", "log.csv", "-k", 2, "--items", "names.txt", "--ask", "next.csv")
    assert done.refused("'1'", "'1.0'")
