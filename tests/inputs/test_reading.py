"""Every form's Reading can be pinned, accounts for all of the table, and obeys the options."""

import csv
import io
import json
import os
import shlex
import warnings
from dataclasses import asdict

import numpy as np
import pandas as pd
import pytest

import kc_cli
from kc_cli.cli.inspect import inspect
from kc_cli.errors import InputError
from kc_cli.inputs import loading, series
from tests.inputs.forms import distance_forms, other_forms, point_forms
from tests.inputs.test_every_form import random_points, read

SEEDS = int(os.environ.get("KC_TEST_FORMS", 3))
FIELDS = [
    "kind",
    "values",
    "names",
    "shape",
    "columns",
    "one_way",
    "site_names",
    "directed",
    "weights",
    "positions",
    "metric",
]
pytestmark = pytest.mark.filterwarnings("ignore::kc_cli.InputWarning")


@pytest.fixture(scope="module", params=range(SEEDS))
def cases(request, tmp_path_factory):
    """Each form by its name, with the options that read it and the dataset that they give."""
    rng, folder = np.random.default_rng(100 + request.param), tmp_path_factory.mktemp("forms")
    points = random_points(rng)
    points = points[:, :2] if request.param % 3 == 0 else points
    names = [f"item{number}" for number in rng.permutation(len(points))]
    found = {}
    for forms_of in point_forms, distance_forms, other_forms:
        for name, form in forms_of(points, names, rng).items():
            path = folder / f"data{len(found)}"  # its own, since a dataset may map its file
            try:
                dataset = read(form, path, False)
            except InputError:
                form = form._replace(options=(form.options or {}) | form.answer)
                dataset = read(form, path, False)
            found[f"{forms_of.__name__}: {name}"] = form, dataset
    return found


def content_of(dataset):
    values = (getattr(dataset, field) for field in FIELDS)
    return [v if v is None or isinstance(v, str | bool) else np.array(v).tolist() for v in values]


def options_in(words):
    parsed = inspect.make_context("inspect", ["-", *shlex.split(shlex.join(words))]).params
    return {k: v for k, v in parsed.items() if v is not None and k not in ("source", "as_json")}


def test_the_pinned_options_give_the_same_dataset_with_no_guess(cases, tmp_path, monkeypatch):
    for module in loading, series:
        monkeypatch.setattr(module, "guess", lambda *_: pytest.fail("it has guessed"))
    for name, (form, dataset) in cases.items():
        reading, bare = dataset.reading, form._replace(options=None)
        for options in options_in(reading.options), {"kind": reading.kind, **reading.keywords}:
            again = read(bare, tmp_path / "data", False, **options)
            assert content_of(again) == content_of(dataset), name
            assert again.reading.columns == reading.columns, name
            assert again.reading.rows_left_out == reading.rows_left_out, name


def filled_rows(form, reading):
    """The rows of a delimited text or of a frame, by the csv module."""
    if isinstance(form.content, pd.DataFrame):
        has_index = not isinstance(form.content.index, pd.RangeIndex)
        return list(csv.reader(io.StringIO(form.content.to_csv(index=has_index))))
    if not isinstance(form.content, str) or form.suffix != ".csv":
        return None
    rows = csv.reader(io.StringIO(form.content), delimiter=reading.keywords.get("delimiter", ","))
    return [row for row in rows if any(row)]


def test_every_row_and_column_is_used_or_listed_as_left_out(cases):
    checked = 0
    for name, (form, dataset) in cases.items():
        reading = dataset.reading
        assert not set(reading.columns) & set(reading.left_out), name
        assert all(reading.left_out.values()) and reading.items == len(dataset), name
        if reading.kind == "points" and not reading.keywords.get("transpose"):
            assert reading.rows == len(dataset), name
            assert "cells" in reading.keywords or len(reading.columns) == dataset.shape[0], name
        if rows := filled_rows(form, reading):
            left_out = sum(map(len, reading.rows_left_out.values()))
            assert reading.header_rows + reading.rows + left_out == len(rows), name
            filled = {i for row in rows for i, cell in enumerate(row) if cell}
            assert len(reading.columns) + len(reading.left_out) >= len(filled), name
            checked += 1
    assert checked > len(cases) / 2


def statements(reading, rng):
    """Options, most of them wrong for the file, each with the test that it has been obeyed."""
    header = str(rng.choice([*reading.columns, *reading.left_out]))
    kind = str(rng.choice(["points", "distances", "measurements", "network", "triplets"]))
    rows = int(rng.integers(3))

    def has_role(role):
        return lambda new: (
            role in new.reading.roles.values() and new.reading.roles.get(header) == role
        )

    def same_headers(new):
        return {*new.reading.columns, *new.reading.left_out} == {
            *reading.columns,
            *reading.left_out,
        }

    def with_headers(test):
        is_a_number = header.isdecimal() and reading.header_rows  # which counts columns from 1
        return lambda new: is_a_number or not same_headers(new) or test(new)

    return [
        ({"kind": kind}, lambda new: new.kind == kind),
        ({"header": True}, lambda new: new.reading.header_rows >= 1),
        ({"header": False}, lambda new: new.reading.rows >= reading.rows + is_text(new)),
        ({"header_rows": rows}, lambda new: new.reading.header_rows in (rows, rows or 1)),
        ({"skip_rows": 1}, lambda new: new.reading.first_row > (new.reading.row_unit == "line")),
        ({"skip_footer": 1}, lambda new: len(new.reading.rows_left_out["below the table"]) == 1),
        ({"ignore": header}, with_headers(lambda new: header not in new.reading.columns)),
        ({"columns": header}, with_headers(lambda new: new.reading.columns == [header])),
        (
            {"label_column": header},
            with_headers(lambda new: "names" in new.reading.left_out[header]),
        ),
        ({"from_column": header}, with_headers(has_role("from"))),
        ({"to_column": header}, with_headers(has_role("to"))),
        ({"value_column": header}, with_headers(has_role("value"))),
        ({"weight_column": header}, lambda new: len(new.weights) == len(new)),
        ({"sites_are": "to"}, lambda new: new.one_way),
        ({"similarity": True}, lambda new: "similarities" in "".join(new.reading.notes)),
        ({"missing": "estimate"}, lambda new: new.kind in ("measurements", "triplets")),
        ({"missing": "unreachable"}, lambda new: new.kind in ("distances", "network")),
        ({"sheet": "absent"}, lambda new: False),
        ({"image_size": 8}, lambda new: False),
    ]


def is_text(dataset):
    return dataset.reading.row_unit == "line" and dataset.reading.header_rows


def test_a_stated_option_wins_or_is_refused(cases, tmp_path):
    rng, obeyed = np.random.default_rng(0), 0
    for name, (form, dataset) in cases.items():
        every = statements(dataset.reading, rng)
        for choice in rng.choice(len(every), int(os.environ.get("KC_TEST_STATEMENTS", 6)), False):
            options, is_obeyed = every[choice]
            try:
                new = read(form, tmp_path / "data", False, **options)
            except InputError:
                continue
            assert is_obeyed(new), (name, options, new.reading)
            obeyed += 1
    assert obeyed > len(cases)


TOWNS = "Towns\nid,town,x,y,mayor\n7,Elm,1,2,Ann\n8,Oak,3,,Bo\n9,Ash,9,4,Cy\n4,Fir,0,8,Di\n"


def test_inspect_shows_the_reading_and_how_to_pin_it(kc, tmp_path):
    (tmp_path / "t.csv").write_text(TOWNS)
    shown = kc("inspect", "t.csv", "--missing", "drop").out
    for part in "3 used, in lines 3 to 6", "missing value: line 4", "mayor  holds text", "9  4":
        assert part in shown
    words = shlex.split(shown.partition("pin it with:")[2])
    chosen = kc("select", "t.csv", "-k", 2, "--json", *words)
    assert json.loads(chosen.out)["centers"] == [0, 2] and "Coordinates: 'x', 'y'" in chosen.err
    reading = json.loads(kc("inspect", "t.csv", "--json", *words).out)
    assert reading == json.loads(chosen.out)["reading"] and reading["options"] == words


@pytest.mark.parametrize("as_frame", [False, True])
def test_leaving_data_out_is_a_warning_in_python(tmp_path, as_frame):
    (path := tmp_path / "t.csv").write_text(TOWNS.removeprefix("Towns\n"))
    data, options = pd.read_csv(path) if as_frame else path, kc_cli.ReadOptions(missing="drop")
    with pytest.warns(kc_cli.InputWarning) as caught:
        selection = kc_cli.select(data, 3, options=options)
    said = " ".join(str(each.message) for each in caught)
    assert "'mayor' are left out" in said and "skipped 1 row" in said
    assert sorted(selection.centers) == [0, 2, 3]
    assert asdict(selection.reading) == asdict(kc_cli.inspect(data, options=options))


def test_a_clean_file_gives_no_warning(tmp_path):
    (path := tmp_path / "t.csv").write_text("name,x,y\na,1,2\nb,3,5\nc,0,1\n")
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        reading = kc_cli.inspect(path)
    assert (reading.columns, reading.left_out) == (["x", "y"], {"name": "names the items"})
