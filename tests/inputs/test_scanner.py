"""The compiled scanner against the general parser."""

import numpy as np
import pytest

from kc_cli.errors import InputError
from kc_cli.inputs.tables import parsing
from kc_cli.inputs.tables.scanner import Scanner
from kc_cli.inputs.tables.table import WantedColumns


@pytest.fixture
def scan():
    scanner = Scanner(WantedColumns([0]), ",.", range(1), 1)
    return lambda cells: scanner.scan("\n".join(cells))


@pytest.mark.parametrize("pattern", ["%.17g", "%.18e", "%.6f", "%+.3E", "%.25f", "%.30g", "%r"])
def test_numbers_are_rounded_as_python_does(scan, pattern):
    rng = np.random.default_rng(0)
    reach = 3 if pattern.endswith("f") else 200
    cells = [
        pattern % x
        for x in (rng.normal(size=20_000) * 10.0 ** rng.uniform(-reach, reach, 20_000)).tolist()
    ]
    parts = [(scan(cells[i : i + 100]), cells[i : i + 100]) for i in range(0, len(cells), 100)]
    scanned = [(part.numbers.ravel().tolist(), cells) for part, cells in parts]
    scanned = [(numbers, cells) for numbers, cells in scanned if len(numbers) == len(cells)]
    assert len(scanned) > 0.8 * len(parts)
    assert all(numbers == list(map(float, cells)) for numbers, cells in scanned)


@pytest.mark.parametrize(
    "cell",
    ["9007199254740993", "1.00000000000000011102230246251565404236316680908203125", "1e-320"]
    + [
        "1e999",
        "1e",
        "-",
        ".",
        "1.2.3",
        "1_0",
        "nan",
        "1 2",
        '"1',
        "--1",
        "1e99999999999999999999",
    ],
)
def test_ties_and_anything_odd_are_left_to_the_general_parser(scan, cell):
    scanned = scan(["7", cell, "8"])
    assert scanned.lines.tolist() == [0, 2] and scanned.numbers.tolist() == [[7], [8]]


ODD_LINES = [
    "",
    " , , ",
    "name,1,2",
    '"a, ""b""",1,"2"',
    '"two\nlines",1,2',
    '5" disk,1,2',
    'a 5" disk,"two\nlines",2',
    " é , 1 , \u22122 ,,",
    ",1,2",
    "a,1",
    "a,1,",
    "a,1,2,3",
    "a,1,oops",
    "name,x,y",
]


def outcome(read, content):
    try:
        dataset = read(content)
    except InputError as error:
        return str(error)
    return dataset.names, dataset.values.tolist()


@pytest.mark.parametrize("delimiter, decimal", [(",", "."), (";", ","), ("\t", "."), (" ", ".")])
@pytest.mark.parametrize("odd", ODD_LINES)
def test_both_parsers_agree(read, monkeypatch, delimiter, decimal, odd):
    rng = np.random.default_rng(0)
    lines = [f"p{i},{x:.4f},{y:.3e}" for i, (x, y) in enumerate(rng.normal(size=(300, 2)))]
    lines.insert(250, odd)
    header = "name,1,2" if odd == "name,1,2" else "name,x,y"
    content = "\n".join(["Title", "", header, *lines])
    content = content.translate(str.maketrans(",.", delimiter + decimal))
    expected = outcome(read, content)
    monkeypatch.setattr(parsing, "SCANNED_FROM", 0)
    monkeypatch.setattr(parsing, "BLOCK", 100)
    assert outcome(read, content) == expected


@pytest.mark.parametrize("block", [60, 10**6])
def test_both_parsers_agree_on_a_log_with_gaps(read, monkeypatch, caplog, block):
    rng = np.random.default_rng(0)
    lines = [f"h{i % 9},h{i % 7 + 9},{value:.2f}" for i, value in enumerate(rng.random(400))]
    odd = ["h1,h2,", '"h1","h3",NA', "h2,h3", "h1,h4,timeout", ",,", "", ",h1,2", "from,to,ms"]
    for line in odd * 5:
        lines.insert(rng.integers(30, len(lines)), line)

    def outcome_with_notices():
        caplog.clear()
        dataset = read("\n".join(["from,to,ms", *lines]), "measurements", missing="drop")
        rows = dataset.values.tolist(), dataset.failures[:, :2].tolist()
        return dataset.names, rows, caplog.text

    expected = outcome_with_notices()
    assert len(expected[1][1]) == 20 and "from line" in expected[2]
    monkeypatch.setattr(parsing, "SCANNED_FROM", 0)
    monkeypatch.setattr(parsing, "BLOCK", block)
    assert outcome_with_notices() == expected
