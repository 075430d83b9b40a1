"""Molecules as fingerprints, through RDKit, which is the extra [chem]."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from kc_cli.errors import InputError, missing_extra

_RADIUS, _BITS = 2, 2048


def morgan_fingerprinter() -> Callable[[str], np.ndarray]:
    """Return a function from SMILES to bits. It gives no bits for text that does not parse."""
    try:
        from rdkit import Chem, rdBase
        from rdkit.Chem import rdFingerprintGenerator
    except ImportError:
        raise InputError(missing_extra("reading SMILES", "chem", "rdkit")) from None
    generator = rdFingerprintGenerator.GetMorganGenerator(radius=_RADIUS, fpSize=_BITS)

    def fingerprint(smiles: str) -> np.ndarray:
        with rdBase.BlockLogs():
            molecule = Chem.MolFromSmiles(str(smiles))
        return generator.GetFingerprintAsNumPy(molecule) if molecule else np.empty(0, np.uint8)

    return fingerprint


def is_fingerprint(value: Any) -> bool:
    """Return whether this is one of RDKit's explicit bit vectors, without importing RDKit."""
    return type(value).__name__ == "ExplicitBitVect"


def bits_of(fingerprints: Sequence[Any], source: str) -> np.ndarray:
    """Convert RDKit's bit vectors by their bytes. NumPy would ask for each bit in turn."""
    from rdkit.DataStructs import BitVectToBinaryText

    length = len(fingerprints[0])
    for position, fingerprint in enumerate(fingerprints):
        if not is_fingerprint(fingerprint) or len(fingerprint) != length:
            raise InputError(f"{source}: item {position} is not a fingerprint of {length:,} bits")
    packed = np.frombuffer(b"".join(map(BitVectToBinaryText, fingerprints)), np.uint8)
    return np.unpackbits(packed.reshape(len(fingerprints), -1), 1, length, bitorder="little")
