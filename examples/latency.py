"""Choose sites for servers from noisy latency measurements, with no network.

    kc select examples/latency.py:ping -k 4 --items examples/sites.txt --noise 3 --objective cover
    python examples/latency.py

`ping` stands in for a real measurement: replace its body, and keep its signature.
"""

import math
import random

import kc_cli

SITES = {  # latitude and longitude
    "Frankfurt": (50.1, 8.7),
    "London": (51.5, -0.1),
    "Stockholm": (59.3, 18.1),
    "New York": (40.7, -74.0),
    "San Francisco": (37.8, -122.4),
    "Mexico City": (19.4, -99.1),
    "São Paulo": (-23.6, -46.6),
    "Lagos": (6.5, 3.4),
    "Johannesburg": (-26.2, 28.0),
    "Dubai": (25.2, 55.3),
    "Mumbai": (19.1, 72.9),
    "Singapore": (1.4, 103.8),
    "Tokyo": (35.7, 139.7),
    "Sydney": (-33.9, 151.2),
}
JITTER_MS = 3.0
_PLACES = [(math.radians(lat), math.radians(lon)) for lat, lon in SITES.values()]
_jitter = random.Random(0)


def round_trip_ms(i: int, j: int) -> float:
    """There and back along a great circle, at 200 km a millisecond."""
    (lat_i, lon_i), (lat_j, lon_j) = _PLACES[i], _PLACES[j]
    cosine = math.sin(lat_i) * math.sin(lat_j)
    cosine += math.cos(lat_i) * math.cos(lat_j) * math.cos(lon_i - lon_j)
    return 2 * 6371 * math.acos(min(cosine, 1.0)) / 200


def ping(i: int, j: int) -> float:
    return round_trip_ms(i, j) + _jitter.gauss(0, JITTER_MS)


if __name__ == "__main__":
    chosen = kc_cli.select_measured(ping, list(SITES), k=4, noise=JITTER_MS, objective="cover")
    print(f"Sites: {', '.join(chosen.names)}")
    print(f"Every site is within {chosen.radius_bound:.0f} ms of one, from {chosen.queries} pings.")
