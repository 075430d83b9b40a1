"""Triplets with pairs that were never judged, and the recorded latencies."""

import json
import zipfile

import numpy as np
import pytest
from scipy.spatial.distance import cdist

from kc_cli.datasets.named import DatasetMissing, latencies, load_named
from kc_cli.errors import InputError
from kc_cli.inputs import read_input


def test_sparse_judgments_give_estimates_that_say_so(kc):
    rng = np.random.default_rng(0)
    points = np.repeat(np.eye(4), 10, axis=0) + rng.normal(0, 0.05, (40, 4))
    distances = cdist(points, points)
    head, left, right = np.array([rng.choice(40, 3, replace=False) for _ in range(1500)]).T
    wins = distances[head, left] < distances[head, right]
    rows = np.where(wins, (head, left, right), (head, right, left)).T
    np.savetxt("t.csv", rows, "%d", ",", header="head,close,far", comments="")
    for objective in ("spread", "cover"):
        finished = kc("select", "t.csv", "-k", 4, "--objective", objective, "--json")
        result = json.loads(finished.out)
        assert sorted(center // 10 for center in result["centers"]) == [0, 1, 2, 3]
        assert (result["estimated"], result["certified"], result["optimal"]) == (True, False, False)
        assert result["radius"] is None
        assert 0 < result["radius_estimate"] < 1
        assert "never judged" in finished.err
    assert "rests on estimates" in kc("select", "t.csv", "-k", 4).out


def test_a_rare_name_among_judgments_is_suspected(tmp_path, caplog):
    rows = ["a,b,c", "a,c,b", "b,a,c", "b,c,a", "c,a,b", "c,b,a", "a,bb,c"]
    (tmp_path / "t.csv").write_text("\n".join(rows))
    assert read_input(tmp_path / "t.csv", "triplets").estimated
    assert "is 'bb' in line 7 a typing error?" in caplog.text


def write_archive(path, compression, seattle="0.5 1\n3 0\n"):
    with zipfile.ZipFile(path, "w", compression) as archive:
        archive.writestr("top/Seattle/SeattleData_1", seattle)
        archive.writestr("top/Seattle/SeattleData_2", "0 2\n6 0\n")
        archive.writestr("top/PlanetLab/PlanetLabData_1", "0 9\n9 0\n")


def test_latencies_are_means_and_their_checksum_is_of_the_values(data_folder, tmp_path):
    path = data_folder / latencies.DOWNLOAD.filename
    write_archive(path, zipfile.ZIP_DEFLATED)
    write_archive(tmp_path / "repacked.zip", zipfile.ZIP_STORED)
    assert load_named("seattle").values.tolist() == [[0, 3], [3, 0]]
    assert load_named("planetlab").slices.shape == (1, 2, 2)
    digest = latencies.DOWNLOAD.digest
    assert digest(path) == digest(tmp_path / "repacked.zip")
    write_archive(path, zipfile.ZIP_DEFLATED, "0 1\n4 0\n")
    assert digest(path) != digest(tmp_path / "repacked.zip")
    write_archive(path, zipfile.ZIP_DEFLATED, "0 1\n")
    with pytest.raises(InputError, match="SeattleData_"):
        load_named("seattle")


def test_the_real_latencies():
    try:
        shapes = [load_named(name).slices.shape for name in ("seattle", "planetlab")]
    except DatasetMissing:
        pytest.skip("KC_DATA_DIR does not have the latencies")
    assert shapes == [(688, 99, 99), (18, 490, 490)]
