"""Runs against distributions that are known exactly."""

import numpy as np
import pytest
from scipy import linalg, stats
from statistics_of_runs import follows, has_mean, has_moments, written

import symmosq

BOTH = pytest.mark.parametrize("method", ["exact", "leap"])
HAPLOID = """
[parameters]
s = 0.1
[genetics]
loci = [{ alleles = ["W", "D"], inheritance = "maternal" }]
fitness = { D = "1 + s" }
[population]
size = 40
generations = "%s"
[initial]
W = 0.75
D = 0.25
"""


def ends(model, name, runs=20_000, **options):
    return symmosq.ensemble(model, runs=runs, seed=1, frames=2, **options)[name][:, -1]


def test_wright_fisher_follows_its_matrix_and_not_one_with_another_fitness():
    def masses(fitness):
        k = np.arange(41)
        step = stats.binom.pmf(k, 40, (fitness * k / (fitness * k + 40 - k))[:, None])
        return np.linalg.matrix_power(step, 12)[10]

    counts = 40 * ends(written(HAPLOID % "discrete"), "D", until=12)
    assert follows(counts, masses(1.1))
    assert not follows(counts, masses(1.1 * 1.05))


def test_a_wild_type_that_drift_has_lost_among_dominant_lethals_stays_lost():
    model = written("""
        [genetics]
        alleles = ["W", "L"]
        fitness = { "W/L" = 0, "L/L" = 0 }
        [population]
        size = 2
        generations = "discrete"
        release = { "L/L" = 0.5 }
        [initial]
        WW = 1
    """)
    kept = (1 - 0.5**2) ** 3  # in each of four generations but the last, a wild one is drawn
    masses = kept * stats.binom.pmf([0, 1, 2], 2, 0.5) + [1 - kept, 0, 0]
    assert follows(2 * ends(model, "WW", until=4), masses)


@BOTH
def test_moran_follows_its_master_equation(method):
    k = np.arange(41)
    up, down = 1.1 * k * (40 - k) / 40, k * (40 - k) / 40
    generator = np.diag(up[:-1], 1) + np.diag(down[1:], -1) - np.diag(up + down)
    counts = 40 * ends(written(HAPLOID % "overlapping"), "D", 8_000, until=4, method=method)
    assert follows(counts, linalg.expm(4 * generator)[10])


@pytest.mark.parametrize("mean", [0.3, 15.9, 16, 700])
def test_a_map_is_poisson_about_its_next_value(mean):
    model = written(f'[next]\nX = "{mean}"\n[initial]\nX = 2')
    assert follows(ends(model, "X", 100_000, until=1), stats.poisson.pmf(np.arange(1000), mean))


@pytest.mark.parametrize(("n", "z"), [(5, 0.7), (60, 0.3), (900, 0.6), (900, 3), (10**9, 2e-8)])
def test_one_long_leap_of_deaths_is_binomial(n, z):
    model = written(f'[parameters]\nz = {z}\n[equations]\nX = "-z*X"\n[initial]\nX = {n}')
    dead = n - ends(model, "X", 100_000, until=1, step=1)
    assert follows(dead, stats.binom.pmf(np.arange(1000), n, -np.expm1(-z)))


def test_vast_counts_keep_their_noise():
    model = written('[equations]\nX = "1e14 - X"\n[initial]\nX = 1e14')
    assert has_moments(ends(model, "X", 4_000, until=5) - 1e14, 0, 1e14)


@BOTH
@pytest.mark.parametrize(
    ("rate", "total"),
    [
        ("t^2", 9),
        ("where(t > 1 and t < 1.0001, 5e4, 0)", 5),
        ("3*max(0, sin(2*pi*t))", 9 / np.pi),
        ("min(10, 1/abs(t - 1))", 2 + np.log(10) + np.log(20)),
        ("floor(t)*exp(-t)", np.exp(-1) + np.exp(-2) - 2 * np.exp(-3)),
        ("sqrt(t) + log(1 + t)/(1 + t)", 2 * np.sqrt(3) + np.log(4) ** 2 / 2),
    ],
)
def test_a_rate_that_is_0_at_the_start_fires_as_its_integral_says(rate, total, method):
    model = written(f'[[flow]]\nto = "X"\nrate = "{rate}"')
    counts = ends(model, "X", 4_000, until=3, method=method)
    assert follows(counts, stats.poisson.pmf(np.arange(40), total))


def test_exact_runs_miss_no_pulse_however_narrow():
    model = written('[[flow]]\nto = "X"\nrate = "1e7*exp(-(1e7*(t - 0.37))^2)"')
    counts = ends(model, "X", 4_000, until=100, method="exact")
    assert follows(counts, stats.poisson.pmf(np.arange(20), np.sqrt(np.pi)))


@BOTH
def test_those_who_move_between_patches_do_so_independently(method):
    model = written("""
        [equations]
        X = "-0.2*X"
        [[patch]]
        name = "a"
        initial = { X = 30 }
        to = { b = 0.5, c = 0.1 }
        [[patch]]
        name = "b"
        to = { c = 0.7, a = 0.3 }
        [[patch]]
        name = "c"
    """)
    chances = linalg.expm(2 * np.array([[-0.8, 0.5, 0.1], [0.3, -1.2, 0.7], [0, 0, -0.2]]))[0]
    counts = ends(model, "X", 8_000, until=2, method=method)
    assert all(follows(counts[:, k], stats.binom.pmf(range(31), 30, chances[k])) for k in range(3))


def test_like_terms_are_births_and_deaths_all_the_same():
    counts = ends(written('[equations]\nX = "2*X - X"\n[initial]\nX = 1'), "X", until=2)
    assert has_moments(counts, np.exp(2), 3 * np.exp(2) * np.expm1(2))


def test_where_nothing_happens_nothing_changes():
    assert (ends(written("[equations]\nX = 0\n[initial]\nX = 5"), "X", 3, until=1) == 5).all()


def test_the_time_until_the_last_dies_is_the_greatest_of_their_lives():
    model = written('[equations]\nX = "-X/2"\n[initial]\nX = 20')
    result = symmosq.ensemble(model, runs=5_000, seed=1, until=8, frames=2)
    times = result.time_until("X == 0")
    assert np.array_equal(np.isnan(times), result["X"][:, -1] > 0)
    by_then = np.nan_to_num(times, nan=9)[:, None] <= np.arange(4, 9)
    assert has_mean(by_then, (1 - np.exp(-np.arange(4, 9) / 2)) ** 20)


@pytest.mark.parametrize("generations", ["overlapping", "discrete"])
def test_mixed_frequencies_follow_the_equations_on_average(generations):
    """With no selection the mean is linear. The patches differ in size, and so in their noise."""
    model = written(
        (HAPLOID % generations).replace("s = 0.1", "s = 0\nn = 40").replace("= 40\ng", '= "n"\ng')
        + '[[patch]]\nname = "a"\nfrom = { b = 0.3 }\n'
        + '[[patch]]\nname = "b"\nfrom = { a = 0.05 }\nset = { n = 100 }\ninitial = { D = 0.9 }\n'
    )
    for method in ("exact", "leap")[: 1 + (generations == "overlapping")]:
        result = symmosq.ensemble(model, runs=3_000, seed=1, until=3, frames=2, method=method)
        assert has_mean(result["D"][:, -1], symmosq.simulate(model, until=3)["D"][-1])
        assert np.allclose(result["D"] + result["W"], 1)


def test_a_release_of_frequencies_displaces_at_random():
    model = written(HAPLOID % "discrete" + "[[release]]\nadd = { D = 0.5 }")
    first = 40 * symmosq.ensemble(model, runs=20_000, seed=1, until=1)["D"][:, 0]
    assert follows(first - 20, stats.hypergeom.pmf(np.arange(11), 40, 10, 20))
