"""What a table or an array is taken for, and what the user is told."""

import io
import logging

import numpy as np
import pandas as pd
import pytest
from scipy.spatial.distance import pdist, squareform

from kc_cli.errors import InputError
from tests.inputs.forms import saved, text

_rng = np.random.default_rng(0)
N = 12
POINTS = _rng.uniform(0, 10, (N, 3)).round(2)
NAMES = list("abcdefghijkl")
NAMED = [[name, *row] for name, row in zip(NAMES, POINTS.tolist(), strict=True)]
MATRIX = squareform(pdist(POINTS))
IDS = _rng.choice(5000, N, replace=False).tolist()
SPECTRA = _rng.uniform(800, 1200, (N, 30)).round(1)


@pytest.fixture(autouse=True)
def _all_notices(caplog):
    caplog.set_level(logging.INFO, "kc")


def with_first(title, cells):
    return text(
        [[title, "x", "y", "z"], *([c, *row] for c, row in zip(cells, POINTS, strict=True))]
    )


def named(matrix):
    return pd.DataFrame(matrix, NAMES, NAMES).to_csv()


@pytest.mark.parametrize(
    "header",
    [
        "Sample,900,902,904",
        "Wavenumber,11111.1,11086.5,11061.9\nWavelength,900,902,904",
        "name,x,y,z\n,mm,mm,mm",
        "group,A,A,B\nnm,900,902,904",
        "name,Brix,900,902",
    ],
)
def test_headers_of_numbers_and_of_two_rows(read, header):
    dataset = read(f"{header}\n{text(NAMED)}")
    assert dataset.names == NAMES and np.array_equal(dataset.values, POINTS)


def test_a_long_axis_is_a_header_even_within_the_range_of_the_values(read, caplog):
    dataset = read(text([range(900, 1200, 10), *SPECTRA]))
    assert np.array_equal(dataset.values, SPECTRA) and dataset.columns[1] == "910"
    assert "line 1 is read as a header" in caplog.text


def test_a_short_odd_first_row_is_a_question(read):
    table = text([[900, 902, 904], *POINTS])
    with pytest.raises(InputError, match="line 1: 900, 902, 904 may be an item.*--no-header"):
        read(table)
    assert (len(read(table, header=True)), len(read(table, header=False))) == (N, N + 1)


def test_header_rows_can_be_stated(read):
    table = "Wavenumber,11111.1,11086.5,11061.9\nWavelength,900,902,904\n" + text(NAMED)
    assert [len(read(table, header_rows=rows)) for rows in (0, 1, 2)] == [N + 2, N + 1, N]


def test_sorted_rows_of_data_are_no_header(read):
    assert len(read(text(np.sort(SPECTRA)))) == N
    line = np.arange(30.0)
    assert len(read(text(np.abs(line - line[:, None])))) == 30


@pytest.mark.parametrize(
    "title",
    ["CustomerID", "PassengerId", "userid", "No.", "Nr", "idx", "row", "sku", "S.No", "Patient"],
)
def test_an_id_names_the_items(read, title):
    dataset = read(with_first(title, IDS))
    assert dataset.names == list(map(str, IDS)) and list(dataset.columns) == ["x", "y", "z"]
    assert read(with_first(title, IDS), label_column="none").shape == (4,)


@pytest.mark.parametrize(
    "title, cells",
    [("NO", POINTS[:, 0]), ("row", [1, 2, 3] * 4), ("lactic acid", IDS), ("heat index", IDS)],
)
def test_a_quantity_that_sounds_like_an_id_is_a_coordinate(read, title, cells):
    assert read(with_first(title, cells)).shape == (4,)


@pytest.mark.parametrize("title", ["sex", "label"])
def test_an_id_names_the_items_rather_than_a_category(read, title):
    rows = [[i, "mf"[i % 2], *row] for i, row in zip(IDS, POINTS, strict=True)]
    assert read(text([["CustomerID", title, *"xyz"], *rows])).names == list(map(str, IDS))


@pytest.mark.parametrize("title", ["target", "Class", "is_target"])
def test_a_target_is_pointed_out_and_can_be_ignored(read, caplog, title):
    table = with_first(title, IDS)
    assert read(table).shape == (4,)
    assert f"column '{title}' looks like a class" in caplog.text and "--ignore" in caplog.text
    for name in title, title.upper(), 1:
        assert np.array_equal(read(table, ignore=name).values, POINTS)


def test_an_untitled_class_and_a_response_beside_a_spectrum_are_pointed_out(read, caplog):
    read(text(np.column_stack([POINTS, [0, 1] * 6])))
    assert "column 4 looks like a class" in caplog.text
    read(text([["Brix", *(f"wl{i}" for i in range(29))], *SPECTRA]))
    assert "column 'Brix' is not one of the numbered columns" in caplog.text


def test_ignore_from_the_command_line_and_from_a_config(kc, config, tmp_path):
    (tmp_path / "t.csv").write_text(with_first("target", IDS))
    assert (
        "of 2 values" in kc("select", "t.csv", "-k", 2, "--ignore", "target", "--ignore", "z").err
    )
    assert kc("select", "t.csv", "-k", 2, "--ignore", "taget").refused("did you mean 'target'")
    path = config(dataset={"name": "points", "path": "t.csv", "ignore": ["target", "zed"]})
    assert kc("run", path).refused("no column 'zed'")


@pytest.mark.parametrize(
    "pattern", ["[{}, {}, {}]", "[{} {}\n {}]", "({},{},{})", "{} {} {}", "tensor([{}, {}, {}])"]
)
def test_a_vector_in_a_cell(read, caplog, pattern):
    rows = [[name, 99, f'"{pattern.format(*row)}"'] for name, *row in NAMED]
    dataset = read(text([["id", "n_tokens", "v"], *rows]))
    assert dataset.names == NAMES and np.array_equal(dataset.values, POINTS)
    assert "column 'n_tokens' is left out" in caplog.text


@pytest.mark.parametrize(
    "table, message",
    [
        ("v\n[1 2 3]\n[1 2 3]\n[4 5]\n".replace(" ", ";"), "line 4, column 'v': expected 3 values"),
        ("id,v\na,[1. 2. ... 9.]\nb,[1. 2. ... 8.]\n", "line 2, column 'v': .* cut short"),
        ("u,v\n[1 2],[3 4]\n[5 6],[7 8]\n", "each hold whole points.*--ignore"),
        ("name,x,y\na,1,2\nb,3,\nc,5,\nd,1,2\n", "line 3, column 'y': the value is missing"),
        ("1,2,\n3,4,\n5,6,7\n8,9,\n", "line 1, column 3: the value is missing"),
        ("x,y\n1,\n2,3\n4\n5,6\n", "line 2, column 'y': the value is missing"),
        ("name,x,y,a,1,2,b,3,4", "has no line breaks"),
    ],
)
def test_faults_are_named_at_their_first_place(read, table, message):
    with pytest.raises(InputError, match=message):
        read(table, delimiter=",")


def test_both_directions_and_a_diagonal_that_is_not_zero(read, caplog):
    skew = np.triu(np.full((N, N), 0.05), 1)
    dataset = read(named(MATRIX + skew - skew.T + 0.2 * np.eye(N)))
    assert dataset.kind == "distances" and np.allclose(dataset.values, MATRIX)
    assert "diagonal (up to 0.2) is ignored" in caplog.text and "two directions" in caplog.text


@pytest.mark.parametrize("kind", [None, "distances"])
def test_cosine_distances_in_single_precision(read, kind):
    rows = (POINTS + 30).astype(np.float32)
    rows = np.vstack([rows, rows]) / np.linalg.norm(rows, axis=1)[np.tile(range(N), 2), None]
    matrix = 1 - rows @ rows.T
    assert matrix.min() < 0 < np.abs(matrix.diagonal()).max()
    dataset = read(saved(np.save, matrix), kind, "d.npy")
    assert dataset.kind == "distances" and np.allclose(dataset.values, matrix, atol=1e-6)


def test_similarities_become_distances_with_a_notice(read, caplog):
    assert np.allclose(read(named(1 - MATRIX / 20)).values, MATRIX / 20)
    assert "distances 1 - s" in caplog.text
    assert read(text(np.eye(N))).kind == "points"


@pytest.mark.parametrize(
    "matrix, similarity", [(20 - MATRIX, True), (MATRIX + 9999 * np.eye(N), False)]
)
def test_a_large_diagonal_is_a_question(read, matrix, similarity):
    with pytest.raises(InputError, match="--similarity or --no-similarity"):
        read(named(matrix))
    assert np.allclose(read(named(matrix), similarity=similarity).values, MATRIX)


def test_a_matrix_with_gaps(read):
    matrix = MATRIX.copy()
    matrix[0, 1] = np.nan
    assert np.array_equal(read(named(matrix)).values, MATRIX)
    matrix[1, 0] = np.nan
    assert len(read(named(matrix)).values) == N * (N - 1) // 2 - 1
    with pytest.raises(InputError, match="row 'a', column 'b' is missing.*--kind measurements"):
        read(named(matrix), "distances")


def test_a_matrix_with_a_further_column(read):
    table = pd.DataFrame(MATRIX, NAMES, NAMES).assign(population=IDS).to_csv()
    for kind in None, "distances":
        with pytest.raises(InputError, match="no row for population.*--ignore"):
            read(table, kind)
    assert np.array_equal(read(table, ignore="population").values, MATRIX)


def test_names_that_r_has_rewritten_still_match(read):
    rows = ["New York", "7", "Rio-2", *NAMES[3:]]
    frame = pd.DataFrame(MATRIX + 0.1, rows, ["New.York", "X7", "Rio.2", *NAMES[3:]])
    dataset = read(frame.iloc[:, ::-1].to_csv())
    assert (dataset.kind, dataset.names) == ("distances", rows)


def test_the_condensed_form_is_a_question_unless_it_is_no_metric(read):
    content = saved(np.save, pdist(POINTS))
    with pytest.raises(InputError, match="12 items in SciPy's condensed form.*--kind distances"):
        read(content, name="d.npy")
    assert np.array_equal(read(content, "distances", "d.npy").values, MATRIX)
    assert len(read(saved(np.save, _rng.random(66)), name="x.npy")) == 66


@pytest.mark.parametrize("seed", range(40))
def test_square_tables_of_points_stay_points(read, seed):
    rng, n = np.random.default_rng(seed), 5 + seed % 9
    points = rng.choice([rng.normal, rng.uniform, rng.poisson, rng.exponential])(size=(n, n))
    assert np.array_equal(read(pd.DataFrame(points).to_csv()).values, points)


@pytest.mark.parametrize(
    "header, pattern",
    [
        ("Center,Left,Right,Answer\n", "{0},{left},{right},{1}\n"),
        ("Participant.ID,Center,Right,Left,Answer,ms\n", "7,{0},{right},{left},{side},1.5\n"),
        ("anchor_id,option_1,option_2,choice\n", "{0},{left},{right},{number}\n"),
        ("", "{0},{left},{right},{1}\n"),
    ],
)
@pytest.mark.parametrize("items", [NAMES, IDS], ids=["names", "ids"])
def test_judgments_with_an_answer(read, header, pattern, items):
    rng = np.random.default_rng(0)
    rows = [[items[i] for i in rng.permutation(5)[:3]] for _ in range(200)]
    lines = [
        pattern.format(*r, left=r[1 + s], right=r[2 - s], side=["Left", "Right"][s], number=s + 1)
        for r, s in zip(rows, rng.integers(2, size=200), strict=True)
    ]
    assert np.array_equal(read(header + "".join(lines)).values, read(text(rows)).values)


def test_unanswered_rows_and_attention_checks_are_skipped_but_a_wrong_answer_is_named(read, caplog):
    table = "Center,Left,Right,Answer\na,b,c,b\nb,a,c,a\nc,a,b,b\n"
    assert np.array_equal(read(table + "a,b,c,\na,a,c,a\n").values, read(table).values)
    assert "with no answer, from line 5" in caplog.text and "twice, from line 6" in caplog.text
    with pytest.raises(InputError, match="line 5: the answer 'd' is neither 'b' nor 'c'"):
        read(table + "a,b,c,d\n")


def test_standard_input(kc, monkeypatch):
    monkeypatch.setattr("sys.stdin", io.TextIOWrapper(io.BytesIO(named(MATRIX).encode())))
    assert "standard input: read as distances: 12 items" in kc("select", "-", "-k", 2).err


def test_spectra_in_columns_are_a_question(read):
    rows = ([900 + 2 * i, *row] for i, row in enumerate(SPECTRA.T))
    table = text([["Wavelength (nm)", *NAMES], *rows])
    with pytest.raises(InputError, match="items may be the columns.*--transpose"):
        read(table)
    dataset = read(table, transpose=True)
    assert dataset.names == NAMES and np.array_equal(dataset.values, SPECTRA)
    assert len(read(table, transpose=False)) == 30


def test_years_as_a_header_among_values_of_their_size(read):
    rows = [[name, *row] for name, row in zip(NAMES, (400 * POINTS).round(), strict=True)]
    assert read(text([["State", 2010, 2015, 2020], *rows])).names == NAMES
    with pytest.raises(InputError, match="--header"):
        read(text([["Land", 2010, 2015, 2020], *rows]))


def test_a_matrix_with_ids_on_its_margins_and_zero_in_the_corner(read):
    table = text([range(N + 1), *([i, *row] for i, row in enumerate(MATRIX, 1))])
    with pytest.raises(InputError, match="--header"):
        read(table)
    assert np.array_equal(read(table, header=True).values, MATRIX)


def test_a_crossed_out_diagonal_and_units_in_the_cells(read):
    frame = pd.DataFrame(MATRIX, NAMES, NAMES).astype(str)
    assert np.array_equal(read(frame.where(np.eye(N) == 0, "x").to_csv()).values, MATRIX)
    with pytest.raises(InputError, match="take the unit out of cells such as"):
        read((frame + " ms").to_csv())


def test_an_untitled_id_is_pointed_out(read, caplog):
    assert read(text(np.column_stack([IDS, POINTS]))).shape == (4,)
    assert "column 1 looks like an id" in caplog.text and "--weights" in caplog.text


@pytest.mark.parametrize(
    "header, answers, message",
    [
        ("", "{}", "column 4 may be the answer.*--ignore"),
        ("s1,s2,s3,choice,ms\n", "{},1.5", "'s3' may be judgments.*--kind points"),
        ("", "{}.5", "column 3 may be judgments"),
    ],
)
def test_triplets_whose_answer_is_unclear_are_not_guessed(read, header, answers, message):
    rng = np.random.default_rng(0)
    rows = [[*rng.permutation(8)[:3], answers.format(rng.integers(2))] for _ in range(300)]
    with pytest.raises(InputError, match=message):
        read(header + text(rows))


@pytest.mark.parametrize("header", ["Sample,900,902,904", "group,A,A,B\nSample,u,v,w"])
def test_an_option_may_name_a_column_by_any_row_of_a_guessed_header(read, header):
    assert np.array_equal(read(f"{header}\n{text(NAMED)}", ignore="Sample").values, POINTS)
