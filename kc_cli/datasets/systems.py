"""Coordinate reference systems. pyproj says what each is, and is imported only if one is named.

A system is kept as the text that pyproj takes back. Coordinates are always x and then y, so a
longitude comes before its latitude, whatever order the system itself prescribes.
"""

import math
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from kc_cli.errors import InputError

DEGREES = "EPSG:4326"
_SAMPLED_PLACES = 1000


class Places(NamedTuple):
    xy: np.ndarray
    system: str | None  # None for a plane of which nothing more is known

    def in_system(self, system: str) -> "Places":
        if self.system in (None, system):
            return Places(self.xy, system)
        from pyproj import Transformer
        from pyproj.exceptions import ProjError

        failure = f"the places cannot be converted from {name_of(self.system)} to {name_of(system)}"
        try:
            transformer = Transformer.from_crs(self.system, system, always_xy=True)
            xy = np.column_stack(transformer.transform(*self.xy.astype(float).T))
        except ProjError:
            raise InputError(failure) from None
        if not (is_finite := np.isfinite(xy).all(axis=1)).all():
            x, y = self.xy[is_finite.argmin()]
            raise InputError(f"{failure}, as ({x:.10g}, {y:.10g}) is outside one of them")
        return Places(xy, system)

    def assuming(self, system: str | None) -> "Places":
        """Take a bare x and y to be in this system, unless they are in the range of degrees."""
        if self.system or not system:
            return self
        is_other = self.could_be_degrees and not is_geographic(system)
        return Places(self.xy, DEGREES if is_other else system)

    def in_degrees(self) -> "Places":
        """Convert to longitudes and latitudes. Those of another datum stay as they are."""
        return self if self.system and unit_of(self.system) == "degree" else self.in_system(DEGREES)

    @property
    def could_be_degrees(self) -> bool:
        return not (np.abs(self.xy) > (180, 90)).any()

    @property
    def stretch(self) -> float:
        """The factor farthest from 1 by which a projection scales distances at these places."""
        from pyproj import Proj

        assert self.system
        sample = self._replace(xy=self.xy[:: 1 + len(self.xy) // _SAMPLED_PLACES])
        try:
            factors = Proj(self.system).get_factors(*sample.in_degrees().xy.T)
        except (InputError, RuntimeError):  # what is not on the Earth has no stretch
            return 1.0
        scales = np.append(factors.tissot_semimajor, factors.tissot_semiminor)
        return max(scales[np.isfinite(scales) & (scales > 0)], key=_distortion, default=1.0)


def _distortion(scale: float) -> float:
    return abs(math.log(scale))


def system_named(stated: Any, source: str) -> str | None:
    """Return the system that a code, WKT or PROJJSON names. A local plane gives None."""
    from pyproj import CRS
    from pyproj.exceptions import CRSError

    try:
        crs = CRS.from_user_input(stated).to_2d()
    except CRSError:
        raise InputError(
            f"{source}: the coordinate system '{str(stated)[:80]}' is unknown; "
            "name it by its code, such as EPSG:4326"
        ) from None
    if not (crs.is_geographic or crs.is_projected):
        return None
    code = crs.to_authority(min_confidence=90)
    if code == ("OGC", "CRS84"):  # which differs only by the order of its axes
        return DEGREES
    return ":".join(code) if code else crs.to_wkt()


def is_geographic(system: str) -> bool:
    return system == DEGREES or bool(crs_of(system).is_geographic)


def unit_of(system: str) -> str:
    return "degree" if system == DEGREES else crs_of(system).axis_info[0].unit_name.lower()


def has_code(system: str) -> bool:
    return "[" not in system


def name_of(system: str) -> str:
    name = crs_of(system).name
    return f"{system} ({name})" if has_code(system) else f"'{name}'"


@lru_cache
def crs_of(system: str) -> Any:
    from pyproj import CRS

    return CRS(system)
