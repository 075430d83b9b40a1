"""The committed rows, and what `make tables` makes of them."""

import csv
import re
import shutil

import numpy as np
import pytest

from kc_cli.cli import main
from kc_cli.experiments.config import load_config
from kc_cli.experiments.perform import perform
from kc_cli.experiments.plan import make_plan
from kc_cli.experiments.rows import read_rows
from kc_cli.reports.paper.cells import IMPROVED
from kc_cli.reports.paper.sections import all_sections
from kc_cli.reports.paper.verdicts import FAILS, HOLDS, NO_DIFFERENCE
from tests.support import ROOT, stored_rows

PAPER = ROOT / "results/paper"


@pytest.fixture(scope="module")
def tables(tmp_path_factory):
    out = tmp_path_factory.mktemp("tables")
    assert main(["tables", str(PAPER), "--out", str(out)]) == 0
    return out


def test_every_cell_has_its_full_repetitions_and_the_mean_of_its_rows(tables):
    total = 0
    for number in range(1, 8):
        runs = stored_rows(PAPER / f"table{number}")
        for cell in csv.DictReader((tables / f"table{number}.csv").read_text().splitlines()):
            own = [
                int(run["queries"])
                for run in runs
                if run["algorithm"] == cell["algorithm"]
                and (run["algorithm"] != "ns_tands" or run["tracking"] == "printed")
                and all(
                    float(run.get(key) or -1) == float(cell[key] or -1)
                    for key in ("n", "k", "delta", "z")
                )
            ]
            assert len(own) == (20 if number <= 4 else 10)
            assert float(cell["ours"]) * int(cell["unit"]) == pytest.approx(np.mean(own))
            total += 1
    assert total == 182


def test_the_committed_markdown_is_current(tables):
    assert (tables / "tables.md").read_bytes() == (ROOT / "results/tables/tables.md").read_bytes()


def test_the_page_needs_no_other_file(tables):
    page = (tables / "index.html").read_text(encoding="utf-8")
    assert page.count("<img") == page.count('src="data:image/png') > 2
    anchors = re.findall(r'href="([^"]*)"', page)
    assert "#table7" in anchors
    assert all(page.count(f' id="{anchor.removeprefix("#")}"') == 1 for anchor in anchors)
    assert page.index("<img") < page.index("<table")
    assert (tables / "figure1.pdf").read_bytes().startswith(b"%PDF")


def test_every_claim_is_settled_and_names_its_algorithm(tables):
    claims = list(csv.DictReader((tables / "claims.csv").read_text().splitlines()))
    assert {claim["verdict"] for claim in claims} <= {HOLDS, FAILS, NO_DIFFERENCE}
    for claim in claims:
        assert claim["judged on"]
        assert ("NS-TandS" in claim["claim"]) == ("printed tracking" in claim["judged on"])


def test_our_own_observation_is_not_counted_among_the_papers_claims(tables):
    claims = list(csv.DictReader((tables / "claims.csv").read_text().splitlines()))
    assert [claim["claim"] for claim in claims if claim["verdict"] == FAILS] == [
        "NS-TandS is the best of all schemes on Zappos (VII)"
    ]
    text = (tables / "tables.md").read_text(encoding="utf-8")
    assert f"The {len(claims)} verdicts" in text
    assert "Our own observation" in text


def test_rows_from_before_the_printed_rule_still_render(tmp_path):
    for name in (*(f"table{number}" for number in range(1, 8)), "figure1"):
        lines = (PAPER / name / "runs.csv").read_text().splitlines(keepends=True)
        (tmp_path / name).mkdir()
        (tmp_path / name / "runs.csv").write_text("".join(x for x in lines if ",printed," not in x))
    parts = {part.name: part.content for part in all_sections(tmp_path)}
    assert [name for name, _ in parts["table6"].groups][-2:] == ["NS-TS, z = 0.8", IMPROVED]
    assert not any("printed" in judged for _, _, judged, _ in parts["claims"].rows)


def test_outside_a_checkout_it_says_where_the_rows_are(kc):
    assert kc("tables").refused("results/paper: no such folder", "clone")


def test_stand_in_rows_never_appear_beside_the_paper(kc, tmp_path):
    shutil.copytree(PAPER, "paper")
    file = tmp_path / "paper/table1/runs.csv"
    file.write_text(file.read_text().replace("tiny_imagenet", "synthetic_images"))
    assert kc("tables", "paper").refused("table1", "synthetic_images")


@pytest.mark.parametrize(
    "name",
    [*(f"table{number}" for number in range(1, 8)), "figure1", "example", "readings/zappos"],
)
def test_committed_rows_come_out_the_same_again(real, name):
    config = name if "/" in name else f"paper/{name}"
    plan = make_plan(load_config(ROOT / f"configs/{config}.yaml"))
    stored = {row["run_id"]: row for row in read_rows(PAPER / name / "runs.csv")}
    assert set(stored) == {run.id for run in plan.runs}
    cheapest = {}
    for run in sorted(plan.runs, key=lambda run: stored[run.id]["queries"]):
        cheapest.setdefault(run.cell.algorithm, run)
    for run in cheapest.values():
        row = perform(run, plan.data_of(run.cell))
        assert (row["queries"], row["centers"]) == (
            stored[run.id]["queries"],
            stored[run.id]["centers"],
        )
