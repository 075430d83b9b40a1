"""Sites, outliers and weights where distances are measured: by a function, a file or a lab."""

import csv
import json
from itertools import combinations
from pathlib import Path

import numpy as np
import pytest
from scipy.spatial.distance import cdist

import kc_cli
from kc_cli import InputError

N, M, K = 40, 9, 3
CLIENTS, SERVERS = [f"client {i}" for i in range(N)], [f"server {j}" for j in range(M)]
RNG = np.random.default_rng(3)
DISTANCES = cdist(100 * RNG.random((N, 2)), 100 * RNG.random((M, 2)))
DISTANCES[:2] += 150  # two clients are slow from everywhere
WEIGHTS = RNG.integers(0, 6, N)


def radius_of(centers, outliers=0, weights=None, distances=DISTANCES):
    nearest = distances[:, list(centers)].min(axis=1)
    weights = np.ones(len(nearest)) if weights is None else weights
    return min(r for r in nearest if weights[nearest > r].sum() <= outliers)


def optimum(outliers=0, weights=None, distances=DISTANCES, k=K):
    choices = combinations(range(distances.shape[1]), k)
    return min(radius_of(centers, outliers, weights, distances) for centers in choices)


def pinger(seed=0, noise=5.0):
    rng = np.random.default_rng(seed)
    return lambda item, site: DISTANCES[item, site] + rng.normal(0, noise)


@pytest.mark.parametrize(("outliers", "weights"), [(0, None), (4, None), (9, WEIGHTS)])
def test_a_function_comes_near_the_optimum_and_the_bound_holds(outliers, weights):
    chosen = kc_cli.select_measured(
        pinger(), N, K, sites=M, outliers=outliers, weights=weights, noise=5
    )
    radius = radius_of(chosen.centers, outliers, weights)
    assert (chosen.objective, chosen.queries, chosen.optimal) == ("cover", 30 * N * K, False)
    assert radius < 1.06 * optimum(outliers, weights)
    assert chosen.radius_estimate == pytest.approx(radius, rel=0.1)
    served = np.delete(DISTANCES[:, chosen.centers].min(axis=1), chosen.outliers)
    assert served.max() <= chosen.radius_bound < radius + 12
    assert chosen.total_weight - chosen.covered <= outliers
    assert "9 sites" in chosen.problem


@pytest.mark.parametrize(("outliers", "weights"), [(0, None), (4, None), (9, WEIGHTS)])
@pytest.mark.parametrize("side", ["from", "to"])
def test_exact_answers_give_the_proved_optimum(outliers, weights, side):
    calls = []

    def measure(i, j):
        calls.append((j, i) if side == "from" else (i, j))
        return DISTANCES[calls[-1]]

    options = {"sites": SERVERS, "sites_are": side, "outliers": outliers, "weights": weights}
    chosen = kc_cli.select_measured(measure, CLIENTS, K, noise=0, **options)
    assert chosen.optimal
    assert chosen.radius == radius_of(chosen.centers, outliers, weights)
    assert chosen.radius == optimum(outliers, weights)
    assert len(calls) == len(set(calls)) == chosen.queries
    nearest = DISTANCES[:, chosen.centers].min(axis=1)
    assert chosen.outliers == np.flatnonzero(nearest > chosen.radius).tolist()


@pytest.mark.parametrize("noise", [0, 0.01])
def test_the_two_directions_of_a_pair_differ_if_a_side_is_named(noise):
    times = np.random.default_rng(0).random((10, 10)) * (1 - np.eye(10))

    def measure(i, j):
        assert i != j
        return times[i, j]

    for side, distances in ("to", times), ("from", times.T):
        chosen = kc_cli.select_measured(measure, 10, 2, sites_are=side, noise=noise)
        assert radius_of(chosen.centers, distances=distances) == optimum(distances=distances, k=2)


def test_an_item_that_never_answers_counts_as_left_out():
    ping = pinger()

    def measure(item, site):
        return None if item in (7, 8) or site == 0 else ping(item, site)

    options = {"sites": M, "outliers": 4, "noise": 5, "on_failure": "skip"}
    chosen = kc_cli.select_measured(measure, N, K, **options)
    assert (chosen.outliers, chosen.unmeasured) == ([0, 1, 7, 8], ["7", "8"])
    assert 0 not in chosen.centers
    served = np.delete(DISTANCES[:, chosen.centers].min(axis=1), chosen.outliers)
    assert served.max() <= chosen.radius_bound
    # With too few to spare, the silent items have no bound, and so the radius has none.
    chosen = kc_cli.select_measured(measure, N, K, **options | {"outliers": 1})
    assert (chosen.outliers, chosen.radius_bound) == ([7, 8], None)


def test_a_pair_that_never_answers_serves_nobody():
    ping, blocked = pinger(), DISTANCES.copy()
    best = kc_cli.select(DISTANCES, K, sites_are="columns", outliers=2).centers
    blocked[::2, best[0]] = np.inf

    def measure(item, site):
        return None if np.isinf(blocked[item, site]) else ping(item, site)

    chosen = kc_cli.select_measured(measure, N, K, sites=M, outliers=2, on_failure="skip")
    assert radius_of(chosen.centers, 2, distances=blocked) < 1.1 * optimum(2, distances=blocked)
    assert chosen.failed < chosen.queries / 5


@pytest.mark.parametrize("share", [0.5, 1.08])
def test_a_radius_near_the_least_possible_does_not_take_every_site(share):
    ping, least = pinger(), radius_of(range(M), 2)
    rows = [(i, j, ping(i, j)) for i in range(N) for j in range(M) for _ in range(2)]
    chosen = kc_cli.plan_round(rows, N, sites=M, outliers=2, radius=share * least).selection
    needed = kc_cli.select(DISTANCES, sites_are="columns", outliers=2, radius=least).centers
    assert len(chosen.centers) <= len(needed) + 1 < M
    assert radius_of(chosen.centers, 2) < 1.2 * least


def test_a_table_is_not_taken_for_a_list_of_names(kc):
    Path("clients.csv").write_text("client,users\na,5\nb,7\n")
    Path("f.py").write_text("f = lambda i, j: 1")
    finished = kc("select", "f.py:f", "-k", 1, "--items", "clients.csv", "--sites", 2)
    assert finished.refused("clients.csv", "one name a line")


def test_lost_pings_that_are_dropped_give_no_proof(kc):
    ping = pinger()
    rows = [(c, s, ping(i, j)) for i, c in enumerate(CLIENTS) for j, s in enumerate(SERVERS)]
    write_pings([*rows, *rows[::2], (CLIENTS[5], SERVERS[0], "timeout")])
    words = ["select", "pings.csv", "-k", K, "--sites-are", "to", "--missing", "drop", "--json"]
    chosen = json.loads(kc(*words).out)
    assert (chosen["estimated"], chosen["optimal"], chosen["total_weight"]) == (True, False, N)


def test_kept_sites_and_a_radius_to_reach():
    goal = 1.1 * optimum(2)
    chosen = kc_cli.select_measured(
        pinger(), N, sites=SERVERS, outliers=2, radius=goal, keep=["server 4"], max_queries=4000
    )
    exact = kc_cli.select(DISTANCES, sites_are="columns", outliers=2, radius=goal, keep=[4])
    assert chosen.centers[0] == 4
    assert radius_of(chosen.centers, 2) < 1.03 * goal
    assert len(chosen.centers) <= len(exact.centers) + 1


@pytest.mark.parametrize(("n", "sites", "k"), [(1, 1, 1), (1, 3, 2), (5, 1, 1), (2, 4, 4)])
def test_tiny_problems(n, sites, k):
    chosen = kc_cli.select_measured(pinger(), n, k, sites=sites, noise=5)
    assert len(set(chosen.centers)) == k
    assert radius_of(chosen.centers, distances=DISTANCES[:n]) <= chosen.radius_bound


def test_a_great_many_outliers_are_judged_on_a_sample(monkeypatch):
    monkeypatch.setattr("kc_cli.algorithms.budget.soft_search._MAX_OUTLIERS", 40)
    rng = np.random.default_rng(0)
    distances = cdist(rng.normal(size=(600, 2)), rng.normal(size=(M, 2)))
    rows = [(i, j, distances[i, j]) for i in range(600) for j in range(M)]
    chosen = kc_cli.plan_round(rows, 600, 2, sites=M, outliers="30%").selection
    best = kc_cli.select(distances, 2, sites_are="columns", outliers="30%").radius
    assert len(chosen.outliers) == 180
    assert radius_of(chosen.centers, 180, distances=distances) < 1.1 * best


def test_a_journal_serves_the_same_two_sides_and_no_others(tmp_path):
    options = {"sites": M, "max_queries": 300, "journal": tmp_path / "answers.jsonl"}
    first = kc_cli.select_measured(pinger(0), N, K, **options)
    again = kc_cli.select_measured(pinger(1), N, K, **options)
    assert (again.replayed, again.centers) == (300, first.centers)
    for other in ({"sites": None, "objective": "cover"}, {"sites": M + 1}, {"sites_are": "from"}):
        with pytest.raises(InputError, match="holds answers for sites"):
            kc_cli.select_measured(pinger(), N, K, **options | other)


def write_lists():
    Path("clients.txt").write_text("\n".join(CLIENTS))
    Path("servers.txt").write_text("\n".join(SERVERS))


def write_pings(rows, header="client,server,ms"):
    Path("pings.csv").write_text("\n".join([header, *(",".join(map(str, row)) for row in rows)]))


def test_the_command_takes_a_function_with_two_sides(kc):
    write_lists()
    np.save("d.npy", DISTANCES)
    Path("f.py").write_text("import numpy\nD = numpy.load('d.npy')\nf = lambda i, j: D[i, j]")
    Path("w.csv").write_text("\n".join(f"{c},{w}" for c, w in zip(CLIENTS, WEIGHTS, strict=True)))
    words = ["select", "f.py:f", "-k", K, "--items", "clients.txt", "--sites", "servers.txt"]
    words += ["--outliers", 9, "--weights", "w.csv", "--noise", 0, "--assignments", "a.csv"]
    chosen = json.loads(kc(*words, "--json").out)
    assert (chosen["optimal"], chosen["radius"]) == (True, optimum(9, WEIGHTS))
    rows = list(csv.DictReader(Path("a.csv").read_text().splitlines()))
    assert {row["center"] for row in rows} == set(chosen["names"]) < set(SERVERS)
    assert [i for i, row in enumerate(rows) if row["outlier"] == "True"] == chosen["outliers"]


@pytest.mark.parametrize(
    "way", ["--sites-are to", "--sites-are from", "--sites servers.txt", "numbers"]
)
def test_a_file_of_repeated_pings(kc, way):
    write_lists()
    ping, pairs = pinger(), [(i, j) for i in range(N) for j in range(M) for _ in range(6)]
    rows = [(CLIENTS[i], SERVERS[j], ping(i, j)) for i, j in pairs]
    if way == "numbers":  # client 3 and server 3 are not one place
        rows, way = [(i, j, ping(i, j)) for i, j in pairs], "--sites-are to"
    if way.endswith("from"):
        rows = [(server, client, value) for client, server, value in rows]
    write_pings(rows, "from,to,ms")
    words = ["select", "pings.csv", "-k", K, *way.split(), "--outliers", "10%", "--json"]
    chosen = json.loads(kc(*words).out)
    assert (chosen["estimated"], chosen["optimal"], chosen["radius_bound"]) == (True, False, None)
    assert (chosen["queries"], chosen["total_weight"]) == (len(rows), N)
    assert radius_of(chosen["centers"], 4) < 1.05 * optimum(4)
    bounded = json.loads(kc(*words, "--noise", 5).out)
    assert radius_of(bounded["centers"], 4) <= bounded["radius_bound"] < optimum(4) + 15
    contradicted = kc(*words, "--noise", 1)
    assert json.loads(contradicted.out)["radius_bound"] is None
    assert "contradict --noise 1" in contradicted.err
    assert "outside the stated range 0 to 100" in kc(*words, "--bounds", 0, 100).err
    write_pings([(*pair, abs(value)) for *pair, value in rows], "from,to,ms")
    assert "contradicts --noise 0" in kc(*words, "--noise", 0).err


def test_weights_come_from_a_column_of_the_measurements(kc):
    ping = pinger(noise=1)
    pairs = [(i, j) for i in range(N) for j in range(M) for _ in range(2)]
    rows = [(CLIENTS[i], SERVERS[j], ping(i, j), WEIGHTS[i]) for i, j in pairs]
    write_pings(rows, "client,server,ms,users")
    words = ["-k", K, "--sites-are", "to", "--weights", "users", "--outliers", 9, "--json"]
    chosen = json.loads(kc("select", "pings.csv", *words).out)
    assert chosen["total_weight"] == WEIGHTS.sum()
    assert radius_of(chosen["centers"], 9, WEIGHTS) < 1.03 * optimum(9, WEIGHTS)


def test_a_matrix_of_two_sides_with_gaps_is_estimated():
    with_gaps = np.where(np.random.default_rng(0).random((N, M)) < 0.15, np.nan, DISTANCES)
    chosen = kc_cli.select(with_gaps, K, kind="measurements", sites_are="columns", outliers=2)
    assert (chosen.estimated, chosen.outliers) == (True, [0, 1])
    assert radius_of(chosen.centers, 2) < 1.1 * optimum(2)


@pytest.mark.parametrize("sides", [["clients.txt", "servers.txt"], [N, M]])
def test_a_lab_is_asked_only_for_items_against_sites(kc, sides):
    write_lists()
    words = ["select", "pings.csv", "-k", K, "--items", sides[0], "--sites", sides[1]]
    words += ["--outliers", 4, "--noise", 5, "--json"]
    rows, ping = [], pinger()
    Path("pings.csv").write_text("")
    for _ in range(6):
        finished = kc(*words, "--ask", "next.csv", "--batch", 200)
        assert finished.code == 0, finished.err
        asked = list(csv.reader(Path("next.csv").read_text().splitlines()))[1:]
        for item, site, _ in asked:
            i, j = (
                (int(item), int(site))
                if item.isdecimal()
                else (CLIENTS.index(item), SERVERS.index(site))
            )
            rows.append((item, site, ping(i, j)))
        write_pings(rows, "from,to,value")
    chosen = json.loads(kc(*words).out)
    assert chosen["queries"] == 1200
    assert radius_of(chosen["centers"], 4) < 1.08 * optimum(4)
    assert radius_of(chosen["centers"], 4) <= chosen["radius_bound"]
    Path("next.csv").write_text(Path("pings.csv").read_text() + f"\n{item},{site},1")
    assert "1 of its values are not in pings.csv" in kc(*words, "--ask", "next.csv").err


@pytest.mark.parametrize("side", ["from", "to"])
def test_an_exact_lab_is_never_asked_twice_and_ends_with_a_proof(side):
    rows, options = [], {"sites": M, "sites_are": side, "outliers": 2, "noise": 0, "batch": 100}
    distances = DISTANCES.T if side == "from" else DISTANCES
    while (step := kc_cli.plan_round(rows, N, K, **options)).pairs:
        assert not step.selection.optimal
        rows += [(i, j, distances[i, j]) for i, j in step.pairs]
    assert len(rows) == N * M
    assert (step.selection.optimal, step.selection.radius) == (True, optimum(2))


def test_a_config_takes_sites_and_outliers_under_noise(kc, made):
    np.save("d.npy", DISTANCES)
    Path("c.yaml").write_text(
        "dataset: {name: distances, path: d.npy, sites_are: columns}\nk: 3\noutliers: 4\n"
        "oracle: {name: gaussian, noise_variance: 4}\nrepetitions: 1\nmax_queries: 3700\n"
        "sweep: {algorithm: [ns_cover, equal_sampling, random_picks]}"
    )
    assert kc("run", "c.yaml", "--out", "out", "--jobs", 1).code == 0
    for row in csv.DictReader(Path("out/runs.csv").read_text().splitlines()):
        radius = radius_of(map(int, row["centers"].split()), 4)
        assert float(row["bottleneck"]) == pytest.approx(radius)
        assert row["algorithm"] == "random_picks" or radius < 1.03 * optimum(4)
        assert int(row["queries"]) == {"n": 3700, "e": 10 * N * M, "r": 0}[row["algorithm"][0]]


def ping_that_fails_with_false(lost):
    ping = pinger()
    return lambda item, site: False if lost(item, site) else ping(item, site)


def test_false_among_latencies_is_a_failure_and_no_latency_of_0():
    dead = int(np.argmin(DISTANCES.max(axis=0)))
    calls = iter(range(10**6))
    ping = ping_that_fails_with_false(lambda item, site: next(calls) > 0 and site == dead)
    chosen = kc_cli.select_measured(ping, N, K, sites=M, max_queries=900, on_failure="skip")
    assert chosen.failed > 0 and dead not in chosen.centers
    with pytest.raises(kc_cli.MeasurementError, match="returned False, where others return"):
        kc_cli.select_measured(ping, N, K, sites=M, max_queries=900)


def test_a_false_that_came_before_any_latency_gets_a_warning(caplog):
    calls = iter(range(10**6))
    ping = ping_that_fails_with_false(lambda item, site: next(calls) < 2)
    kc_cli.select_measured(ping, N, K, sites=M, max_queries=200)
    assert "2 answers of False counted as 0" in caplog.text


def test_true_and_false_alone_are_answers(caplog):
    rng = np.random.default_rng(0)
    chosen = kc_cli.select_measured(
        lambda i, j: rng.random() < DISTANCES[i, j] / 300, N, K, sites=M, max_queries=200
    )
    assert (chosen.failed, chosen.queries) == (0, 200) and "False" not in caplog.text


@pytest.mark.parametrize(("side", "call"), [("to", r"\(7, 2\)"), ("from", r"\(2, 7\)")])
def test_a_failure_names_its_client_and_its_server(side, call):
    def ping(i, j):
        item, site = (i, j) if side == "to" else (j, i)
        return None if (item, site) == (7, 2) else DISTANCES[item, site]

    names = ("'client 7' and 'server 2'", "'server 2' and 'client 7'")[side == "from"]
    with pytest.raises(kc_cli.MeasurementError, match=f"measure{call}, for {names}, returned"):
        kc_cli.select_measured(ping, CLIENTS, M, sites=SERVERS, sites_are=side, noise=0)


def test_exact_measurements_refuse_a_radius_that_no_site_gives_as_a_matrix_does():
    problem = {"radius": 120.0, "outliers": 1}
    with pytest.raises(InputError) as of_matrix:
        kc_cli.select(DISTANCES, sites_are="columns", **problem)
    with pytest.raises(InputError, match="no site is within 120 of 2 items: 0, 1") as measured:
        kc_cli.select_measured(lambda i, j: DISTANCES[i, j], N, sites=M, noise=0, **problem)
    assert str(measured.value) == str(of_matrix.value)


def test_the_first_round_shows_no_centers(kc):
    Path("pings.csv").write_text("")
    finished = kc("select", "pings.csv", "-k", K, "--items", N, "--sites", M, "--ask", "next.csv")
    assert finished.out.startswith("No centers yet") and "position" not in finished.out


def test_rows_pasted_into_the_wrong_columns_of_a_log_are_caught(kc):
    ping, pairs = pinger(), np.ndindex(N, 3)
    log = [f"{CLIENTS[i]},{SERVERS[j]},eu,{ping(i, j):.1f}\n" for i, j in pairs]
    Path("pings.csv").write_text("from,to,region,latency\n" + "".join(log))
    words = "select", "pings.csv", "-k", 2, "--sites-are", "to", "--ask", "next.csv", "--batch", 9
    assert kc(*words).code == 0
    header, *asked = Path("next.csv").read_text().splitlines()
    filled = "".join(f"{row}50\n" for row in asked)
    Path("next.csv").write_text(f"{header}\n{filled}")
    Path("pings.csv").write_text(Path("pings.csv").read_text() + filled)
    assert kc(*words).refused("9 of its values", "into its columns 'from', 'to', 'latency'")


@pytest.mark.parametrize("lost", ["", "False", "FALSE"])
def test_pairs_that_always_fail_in_a_log_serve_nobody(kc, lost):
    ping, blocked = pinger(), DISTANCES.copy()
    best = kc_cli.select(DISTANCES, K, sites_are="columns", outliers=2).centers
    blocked[::2, best[0]] = np.inf
    pairs = 4 * list(np.ndindex(N, M))
    write_pings(
        (CLIENTS[i], SERVERS[j], lost if np.isinf(blocked[i, j]) else ping(i, j)) for i, j in pairs
    )
    words = ["--sites-are", "to", "--outliers", 2, "--missing", "estimate", "--json"]
    finished = kc("select", "pings.csv", "-k", K, *words)
    chosen = json.loads(finished.out)
    radius = radius_of(chosen["centers"], 2, distances=blocked)
    assert radius < 1.1 * optimum(2, distances=blocked)
    assert chosen["radius_estimate"] == pytest.approx(radius, rel=0.1)
    assert f"{N // 2} pairs: 'client 0' and {SERVERS[best[0]]!r}" in finished.err


def test_a_lab_is_not_asked_again_and_again_for_a_server_that_is_down():
    ping, rows = pinger(), []
    down = kc_cli.select(DISTANCES, K, sites_are="columns", outliers=2).centers[0]
    for _ in range(10):
        best, pairs, _ = kc_cli.plan_round(rows, N, K, sites=M, outliers=2, batch=80)
        rows += [(i, j, None if j == down else ping(i, j)) for i, j in pairs]
    assert down not in best.centers
    assert np.mean([j == down for _, j, _ in rows[-240:]]) < 1 / M


@pytest.mark.parametrize("header", ["client;server;ms", "timestamp,client,server,rtt_ms,ttl"])
def test_a_new_log_may_have_its_header_already(kc, header):
    write_pings([], header)
    finished = kc("select", "pings.csv", "-k", K, "--items", N, "--sites", M, "--ask", "next.csv")
    assert finished.out.startswith("No centers yet")
    assert len(Path("next.csv").read_text().splitlines()) == 1 + 3 * N
    assert ("under its own header" in finished.err) == ("ttl" in header)


def test_a_new_log_with_no_lists_gets_a_message(kc):
    write_pings([])
    finished = kc("select", "pings.csv", "-k", K, "--sites-are", "to", "--ask", "next.csv")
    assert finished.refused("needs --items, and --sites")


def test_a_round_says_nothing_of_reading_its_own_list(kc):
    write_pings([])
    words = "select", "pings.csv", "-k", K, "--items", N, "--sites", M, "--ask", "next.csv"
    assert kc(*words).code == 0
    assert "next.csv:" not in kc(*words).err


def write_pings_with_blocks(repeats):
    """Each server is blocked for one client."""
    ping, pairs = pinger(), repeats * list(np.ndindex(N, M))
    write_pings((CLIENTS[i], SERVERS[j], "" if i == 10 + j else ping(i, j)) for i, j in pairs)


@pytest.mark.parametrize("route", ["file", "function"])
def test_a_client_that_no_center_answers_gets_no_made_up_distance(kc, caplog, route):
    if route == "file":
        write_pings_with_blocks(5)
        chosen = kc_cli.select("pings.csv", 1, sites_are="to", kind="measurements")
    else:
        ping = pinger()
        options = {"sites": M, "on_failure": "skip", "max_queries": 3000}
        chosen = kc_cli.select_measured(
            lambda i, j: None if i == 10 + j else ping(i, j), N, 1, keep=[2], **options
        )
    (center,) = chosen.centers
    assert (chosen.outliers, chosen.covered) == ([10 + center], N - 1)
    others = np.delete(DISTANCES[:, center], 10 + center)
    assert chosen.radius_estimate == pytest.approx(others.max(), rel=0.05)
    assert "None of the centers answers" in caplog.text


def test_a_center_that_failed_its_only_ping_is_called_a_guess(kc):
    write_pings_with_blocks(1)
    words = "select", "pings.csv", "-k", 1, "--sites-are", "to", "--missing", "estimate", "--json"
    finished = kc(*words)
    (center,) = json.loads(finished.out)["centers"]
    assert f"client {10 + center}" in finished.err.partition("never got an answer")[2]


@pytest.mark.parametrize("budget", [360, 1500])
def test_no_client_is_sent_in_silence_to_a_server_that_never_answered_it(budget, caplog):
    for seed in range(4):
        rng = np.random.default_rng(seed)
        pings = 100 * cdist(rng.random((40, 2)), rng.random((12, 2)))
        is_blocked, has_answered = rng.random(pings.shape) < 0.3, np.zeros(pings.shape, bool)

        def ping(client, server, pings=pings, lost=is_blocked, seen=has_answered, rng=rng):
            seen[client, server] = not lost[client, server]
            return None if lost[client, server] else pings[client, server] + rng.normal(0, 2)

        caplog.clear()
        clients = [f"client {i}." for i in range(40)]
        options = {"sites": 12, "on_failure": "skip", "max_queries": budget}
        chosen = kc_cli.select_measured(ping, clients, 3, **options)
        servers = np.take(chosen.centers, chosen.coverage.nearest)
        silent = np.flatnonzero(~has_answered[np.arange(40), servers])
        assert chosen.queries <= budget and not chosen.unmeasured
        assert all(clients[client] in caplog.text for client in silent[:8])
        assert budget == 360 or not len(silent)
