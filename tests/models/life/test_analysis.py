import numpy as np
import pytest
from scipy import optimize, stats

from models.life.analysis import analyse
from models.life.charts import plotting_positions
from models.life.distributions import DISTRIBUTIONS, LOGNORMAL, WEIBULL
from models.life.fits import fit
from models.life.likelihood import Likelihood
from models.life.specimens import Sample, Specimen, Stage


def sample_of(lives, failed=True, loads=None, counts=1):
    rows = np.broadcast(lives, 1.0 if loads is None else loads, failed, counts)
    specimens = [Specimen("", (Stage(float(n), float(load)),), bool(f), int(c)) for n, load, f, c in rows]
    return Sample(specimens, load_unit=None if loads is None else "N")


def stepped_sample(random, size):
    """Damage is added up stage by stage, on N = 10⁶ (60/F)^8 with a scatter of 0.25 in ln N."""
    specimens = []
    for strength in np.exp(random.normal(0, 0.25, size)):
        stages, left = [], 1.0
        for load in np.arange(random.choice([50, 60, 75]), 200, 5.0):
            life = strength * 1e6 * (60 / load) ** 8
            stages.append(Stage(min(left * life, 150_000), load))
            left -= 150_000 / life
            if left <= 0:
                break
        specimens.append(Specimen("", tuple(stages), True))
    return Sample(specimens, load_unit="N")


def test_run_outs_are_handled_as_scipy_handles_them():
    lives = 1e6 * np.random.default_rng(1).weibull(2.5, 30)
    failed, lives = lives < 1.1e6, np.minimum(lives, 1.1e6)
    fits = {fit.model: fit for fit in analyse(sample_of(lives, failed)).fits}
    data = stats.CensoredData.right_censored(lives / 1e6, ~failed)
    shape, _, scale = stats.weibull_min.fit(data, floc=0)
    sigma, _, median = stats.lognorm.fit(data, floc=0)
    for model, names, expected in (
        (
            "weibull",
            ["shape", "scale", "B10"],
            [shape, scale * 1e6, stats.weibull_min.ppf(0.1, shape, 0, scale) * 1e6],
        ),
        ("lognormal", ["sigma", "median", "mu"], [sigma, median * 1e6, np.log(median * 1e6)]),
    ):
        assert [fits[model].parameters[name].value for name in names] == pytest.approx(expected, rel=1e-3)
    law = stats.weibull_min(shape, 0, scale * 1e6)
    expected = law.logpdf(lives[failed]).sum() + law.logsf(lives[~failed]).sum()
    assert fits["weibull"].log_likelihood == pytest.approx(expected, abs=1e-4)


@pytest.mark.parametrize("size", [2, 3, 12])
def test_the_lognormal_median_has_students_exact_bounds(size):
    logs = np.random.default_rng(2).normal(12, 0.3, size)
    median = fit(sample_of(np.exp(logs)), LOGNORMAL, [1.0], 0.9).parameters["median"]
    exact = stats.t.interval(0.9, size - 1, logs.mean(), stats.sem(logs))
    assert np.log([median.lower, median.upper]) == pytest.approx(exact, abs=1e-5)


def test_b10_bounds_lie_where_an_independent_profile_drops():
    lives = 100 * np.random.default_rng(3).weibull(2, 8)
    sample = sample_of(lives)
    found = fit(sample, WEIBULL, [1.0], 0.95)

    def profile(b10):
        def cost(shape):
            return -stats.weibull_min.logpdf(lives, shape, 0, b10 / (-np.log(0.9)) ** (1 / shape)).sum()

        return -optimize.minimize_scalar(cost, bounds=(0.1, 30)).fun

    drop = Likelihood(sample, WEIBULL, 1.0).drop(0.95)
    for bound in (found.lives[0].b10.lower, found.lives[0].b10.upper):
        assert found.log_likelihood - profile(bound) == pytest.approx(drop, abs=1e-4)


def test_with_no_run_outs_basquin_is_least_squares_on_logs():
    loads = np.repeat([60.0, 70, 80, 100], 3)
    lives = 1e6 * (60 / loads) ** 8 * np.exp(np.random.default_rng(4).normal(0, 0.24, 12))
    line = stats.linregress(np.log(loads), np.log(lives))
    found = fit(sample_of(lives, loads=loads), LOGNORMAL, [70.0], 0.95).parameters
    reach = stats.t.ppf(0.975, 10) * line.stderr
    assert found["intercept"].value == pytest.approx(line.intercept)
    assert [found["exponent"].lower, found["exponent"].upper] == pytest.approx(
        [-line.slope - reach, -line.slope + reach]
    )


def test_stepped_loads_recover_the_law_and_sum_to_one():
    analysis = analyse(stepped_sample(np.random.default_rng(5), 60))
    found = analysis.fits[0].parameters
    assert found["exponent"].lower < 8 < found["exponent"].upper < 9.5
    assert np.median([item.total for item in analysis.damage]) == pytest.approx(1, abs=0.15)


@pytest.mark.parametrize("distribution", DISTRIBUTIONS, ids=lambda d: d.name)
def test_derivatives_match_differences(distribution):
    specimens = stepped_sample(np.random.default_rng(6), 6).specimens
    sample = Sample([Specimen("", s.stages, i % 3 > 0, i + 1) for i, s in enumerate(specimens)])
    likelihood, point = Likelihood(sample, distribution, 70.0, -1.0), np.array([12.3, -0.7, 6.0])
    _, gradient, hessian = likelihood.evaluate(point)
    for index, step in enumerate(1e-6 * np.eye(3)):
        up, down = likelihood.evaluate(point + step), likelihood.evaluate(point - step)
        assert gradient[index] == pytest.approx((up[0] - down[0]) / 2e-6, rel=1e-5)
        assert hessian[index] == pytest.approx((up[1] - down[1]) / 2e-6, rel=1e-5)


def test_a_count_stands_for_that_many_rows():
    grouped = sample_of([5, 7, 9], [True, True, False], counts=[2, 1, 3])
    listed = sample_of([5, 5, 7, 9, 9, 9], [True] * 3 + [False] * 3)
    one, other = (analyse(sample).fits[0].lives[0].b10 for sample in (grouped, listed))
    assert (one.value, one.lower) == pytest.approx((other.value, other.lower), rel=1e-5)


def test_plotting_positions_allow_for_run_outs():
    sample = sample_of([10, 20, 30, 40], [True, False, True, True])
    lives, fractions = plotting_positions(np.array([10.0, 20, 30, 40]), sample)
    assert lives.tolist() == [10, 30, 40]
    assert fractions == pytest.approx((np.array([1, 7 / 3, 11 / 3]) - 0.3) / 4.4)


@pytest.mark.parametrize(
    ("sample", "reason"),
    [
        (sample_of([5, 6], False), "Run-outs alone"),
        (sample_of([5, 6], [True, False]), "One failure"),
        (sample_of([5, 5, 5]), "no scatter"),
        (sample_of([1e6, 1e4], loads=[1, 10]), "The exponent 2 passes"),
        (sample_of([5, 6, 7, 99], [True] * 3 + [False], [2, 2, 2, 1]), "at one load"),
        (sample_of([1e6, 1e4, 1e2], loads=[1, 10, 100]), "cannot determine an S-N curve and its scatter"),
    ],
)
def test_too_little_gives_a_reason_and_no_fit(sample, reason):
    analysis = analyse(sample)
    assert analysis.fits == ()
    assert reason in analysis.warnings[0]


@pytest.mark.slow
@pytest.mark.parametrize(("size", "run_out"), [(5, np.inf), (10, 1.0), (30, 0.8)])
def test_b10_bounds_cover_the_truth_as_often_as_they_claim(size, run_out):
    random, truth = np.random.default_rng(7), (-np.log(0.9)) ** (1 / 3)
    covered = []
    while len(covered) < 400:
        lives = random.weibull(3, size)
        if (lives < run_out).sum() >= 2:
            b10 = (
                fit(sample_of(np.minimum(lives, run_out), lives < run_out), WEIBULL, [1.0], 0.9).lives[0].b10
            )
            covered.append(b10.lower < truth < b10.upper)
    assert np.mean(covered) == pytest.approx(0.9, abs=0.045)
