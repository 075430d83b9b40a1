"""SMILES and RDKit's fingerprints, against RDKit's own picker."""

import sys
from itertools import product

import numpy as np
import pandas as pd
import pytest
from rdkit import Chem
from rdkit.Chem import rdFingerprintGenerator
from rdkit.SimDivFilters import MaxMinPicker

import kc_cli
from kc_cli.errors import InputError
from kc_cli.inputs import ReadOptions, load
from tests.inputs.forms import text

_HEADS = "CCO", "N#CC", "FC(F)(F)C(=O)N", "OC(=O)[C@@H](N)CS", "BrC=CCCCOP(=O)(O)"
_RINGS = "c1ccccc1", "C1CCNCC1", "c1ccc2[nH]ccc2c1", "C1CC1S(=O)(=O)c1ncsc1Cl"
SMILES = list(map("".join, product(_HEADS, _RINGS)))
NAMES = [f"compound {i}" for i in range(len(SMILES))]
_MORGAN = rdFingerprintGenerator.GetMorganGenerator(radius=2, fpSize=2048)
FINGERPRINTS = [_MORGAN.GetFingerprint(Chem.MolFromSmiles(smiles)) for smiles in SMILES]
BITS = np.array([list(map(int, fingerprint.ToBitString())) for fingerprint in FINGERPRINTS])
ROWS = list(zip(SMILES, NAMES, strict=True))
pytestmark = pytest.mark.filterwarnings("ignore::kc_cli.InputWarning")


def test_the_picks_are_those_of_rdkit():
    expected = MaxMinPicker().LazyBitVectorPick(FINGERPRINTS, len(SMILES), 5, firstPicks=[3])
    frame = pd.DataFrame({"SMILES": SMILES, "active": [0, 1] * 10})
    assert kc_cli.select(frame, 5, first_center=3).centers == list(expected)


@pytest.mark.parametrize(
    "content, name, options, names",
    [
        (text([("canonical_smiles", "ID"), *ROWS]), "t.csv", {}, NAMES),
        (text([("structure", "ID"), *ROWS]), "t.csv", {"cells": "smiles"}, NAMES),
        (text(ROWS), "t.csv", {"cells": "smiles"}, NAMES),
        (text(ROWS, " "), "t.smi", {}, NAMES),
        (text([["# a library"], ("SMILES", "Name"), *ROWS], "\t"), "t.smi", {}, NAMES),
        ("\n".join(SMILES), "t.smi", {}, SMILES),
    ],
    ids=["header", "stated", "no header", "smi", "smi with a header", "smi with no names"],
)
def test_files_of_smiles(read, content, name, options, names):
    dataset = read(content, name=name, **options)
    assert np.array_equal(dataset.values, BITS)
    assert (dataset.names, dataset.metric) == (names, "tanimoto")


def test_molecules_in_memory():
    for data in FINGERPRINTS, pd.DataFrame({"smiles": SMILES, "fp": pd.Series(FINGERPRINTS)}):
        assert np.array_equal(load(data, None, None).values, BITS)
    assert np.array_equal(load(SMILES, None, ReadOptions(cells="smiles")).values, BITS)
    with pytest.raises(InputError, match="item 20 is not a fingerprint of 2,048 bits"):
        load([*FINGERPRINTS, None], None, None)


def test_smiles_that_do_not_parse_are_a_gap(read, capfd):
    content = "CCO a\nC1CC b\nCCN c\n"
    with pytest.raises(InputError, match="line 2.*'C1CC' is not valid SMILES.*--missing drop"):
        read(content, name="t.smi")
    assert read(content, name="t.smi", missing="drop").positions.tolist() == [0, 2]
    assert not capfd.readouterr().err


def test_descriptors_beside_smiles_need_no_rdkit(read, monkeypatch, caplog):
    monkeypatch.setitem(sys.modules, "rdkit", None)
    frame = pd.DataFrame(np.random.default_rng(0).random((20, 30))).add_prefix("d")
    assert read(frame.assign(smiles=SMILES).to_csv()).shape == (30,)
    assert "--cells smiles" in caplog.text
    few = frame.iloc[:, :6].assign(smiles=SMILES).to_csv()
    with pytest.raises(InputError, match="--cells smiles.*--cells numbers"):
        read(few)
    assert read(few, cells="numbers").shape == (6,)
    with pytest.raises(InputError, match=r"extra \[chem\].*pip install rdkit"):
        read(few, cells="smiles")
