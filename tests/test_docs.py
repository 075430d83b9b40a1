"""The README's examples, run as they stand."""

import re
import shlex
import shutil

import geopandas
import numpy as np
import pytest
import shapely
from PIL import Image

import kc_cli
from kc_cli.cli import kc as root_command
from tests.support import ROOT

README = (ROOT / "README.md").read_text(encoding="utf-8")


def blocks(language):
    return re.findall(rf"```{language}\n(.*?)```", README, re.DOTALL)


def test_the_readmes_commands(kc, no_data, made, tmp_path):
    for folder in ("configs", "examples"):
        shutil.copytree(ROOT / folder, folder)
    random = np.random.default_rng(0)
    np.savetxt("embeddings.csv", random.normal(size=(30, 4)), delimiter=",")
    times = (f"s{j},t{i},{random.random()},{i}\n" for j in range(6) for i in range(20))
    (tmp_path / "times.csv").write_text("store,town,minutes,people\n" + "".join(times))
    roads = (f"{i},{i + 1},{random.random()}\n" for i in range(30))
    (tmp_path / "roads.csv").write_text("u,v,length\n" + "".join(roads))
    for name, count in ("towns", 30), ("plots", 6):
        places = random.random((count, 2))
        np.savetxt(f"{name}.csv", places, delimiter=",", header="lon,lat", comments="")
    lines = shapely.get_parts(shapely.delaunay_triangles(shapely.multipoints(places), 0, True))
    geopandas.GeoSeries(lines, crs=4326).to_file("streets.geojson")
    (tmp_path / "photos").mkdir()
    for number in range(6):
        Image.fromarray(random.integers(0, 256, (20, 20, 3), np.uint8)).save(f"photos/{number}.jpg")
    commands = [
        line for block in blocks("sh") for line in block.splitlines() if line.startswith("kc ")
    ]
    assert len(commands) >= 6
    for command in commands:
        _, *arguments = shlex.split(command, comments=True)
        if arguments[:2] == ["data", "fetch"]:
            continue  # it is tested against a server on loopback
        fewer = ["--set", "repetitions=1"] if arguments[0] in ("run", "sweep") else []
        finished = kc(*arguments, *fewer)
        assert finished.code == 0, (command, finished.err)
        assert finished.out


def test_the_readmes_python(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names = {}
    exec("\n".join(blocks("python")), names)
    selections = [value for value in names.values() if isinstance(value, kc_cli.Selection)]
    assert [selection.certified for selection in selections] == [True, True]


def test_the_latency_example_finds_greedys_sites():
    from examples import latency

    names = (ROOT / "examples/sites.txt").read_text(encoding="utf-8").splitlines()
    truth = [[latency.round_trip_ms(i, j) * (i != j) for j in range(14)] for i in range(14)]
    measured = kc_cli.select_measured(latency.ping, names, 4, noise=latency.JITTER_MS)
    assert names == list(latency.SITES)
    assert measured.centers == kc_cli.select(truth, 4, kind="distances").centers


def command_paths(command, path=()):
    yield path
    for name, child in getattr(command, "commands", {}).items():
        yield from command_paths(child, (*path, name))


@pytest.mark.parametrize("path", list(command_paths(root_command)), ids=" ".join)
def test_every_help_has_an_example(kc, path):
    assert re.search(r"Examples?:\n +.*kc ", kc(*path, "--help").out)


def test_the_version(kc):
    assert kc_cli.__version__ in kc("--version").out


@pytest.mark.parametrize(
    "page", [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))], ids=lambda p: p.name
)
def test_links_lead_somewhere(page):
    text = page.read_text(encoding="utf-8")
    for target, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", text):
        path = page.parent / target if target else page
        assert path.exists() and (not anchor or anchor in anchors_of(path)), (target, anchor)


def anchors_of(page):
    headings = re.findall(r"(?m)^#+ (.*)", page.read_text(encoding="utf-8"))
    return {re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings}
