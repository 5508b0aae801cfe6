"""An exponential's rate with a gamma prior has a gamma posterior, so most answers are exact."""

import jax.numpy as jnp
import numpy as np
import pytest
from matplotlib import pyplot
from numpyro import distributions as dist
from scipy import optimize, stats

import jaxlife as jl
from tests.report.drawn import band, bars, draw, legend, points, steps, xy
from tests.support import examples, quietly, table

TIMES = stats.expon(scale=4).rvs(20, random_state=np.random.default_rng(5))
N, LEVELS = len(TIMES), np.array([[0.025], [0.5], [0.975]])
SHAPE, RATE = 2 + N, 1 + TIMES.sum()
EXACT = stats.gamma(SHAPE, scale=1 / RATE)
PRIORS = {"scale": dist.InverseGamma(2, 1)}
FAILURE_RATE = jl.Hazard(1.0)


def integrate(data):
    return jl.integrate("exponential", data, priors=PRIORS)


def shaded(ax):
    """The times, and the band's lower edge, median and upper edge."""
    x, lower, upper = band(ax)
    return x, np.array([lower, xy(ax.lines[0])[1], upper])


@pytest.fixture(scope="module")
def posterior():
    return integrate(TIMES)


@pytest.fixture(scope="module")
def chains():
    options = {"chains": 3, "draws": 100, "warmup": 50}
    return quietly(jl.sample, "exponential", TIMES, priors=PRIORS, **options)


def test_a_posterior_curve_is_its_median_within_an_equal_tailed_band(posterior):
    t, found = shaded(draw(jl.plot.reliability, posterior))
    np.testing.assert_allclose(found, np.exp(-t * EXACT.isf(LEVELS)), atol=0.01)


def test_a_second_band_on_the_same_data_is_an_outline(posterior):
    ax = draw(jl.plot.hazard, posterior, posterior, level=0.8)
    assert legend(ax) == ["Bayes", "Bayes (2)", "80% pointwise bands"]
    np.testing.assert_allclose([xy(x)[1][0] for x in ax.lines[2:]], EXACT.ppf([0.1, 0.9]), 0.03)


def test_a_marginal_has_the_exact_density_and_hpd_interval(posterior):
    ax = draw(jl.plot.marginal, posterior, FAILURE_RATE, level=0.9)
    (x, density), (rug, _), (interval, _) = map(xy, ax.lines)
    peak = EXACT.pdf(x).max()
    np.testing.assert_allclose(density, EXACT.pdf(x), atol=0.08 * peak)
    heights, edges, _ = ax.patches[0].get_data()
    np.testing.assert_allclose(heights * np.diff(edges), np.diff(EXACT.cdf(edges)), atol=0.015)
    below = optimize.minimize_scalar(lambda p: np.ptp(EXACT.ppf([p, p + 0.9])), bounds=(0, 0.1)).x
    np.testing.assert_allclose(interval, EXACT.ppf([below, below + 0.9]), rtol=2e-3)
    assert 100 < len(rug) <= 300
    assert np.isin(rug, posterior.evaluate(FAILURE_RATE)).all()


def test_a_heavy_marginal_is_the_density_of_its_logarithm(posterior):
    ax = draw(jl.plot.marginal, posterior, jl.Target(lambda d: d.scale**-10, name="$_x$"))
    x, density = xy(ax.lines[0])
    exact = EXACT.pdf(x**0.1) * x**0.1 * np.log(10) / 10
    np.testing.assert_allclose(density, exact, atol=0.08 * exact.max())
    assert (ax.get_xscale(), ax.get_xlabel()) == ("log", r"\$_x\$")


def test_an_interval_near_one_is_labelled_with_enough_digits(posterior):
    ax = draw(jl.plot.marginal, posterior, jl.Reliability(1e-6))
    lower, upper = map(float, legend(ax)[-1].split(", ")[1].split(" to "))
    assert EXACT.cdf(1e6 * (1 - lower)) - EXACT.cdf(1e6 * (1 - upper)) == pytest.approx(0.95, 0.03)


def test_infinite_draws_are_counted_and_take_their_share_of_the_mass(posterior):
    cut = EXACT.ppf(0.7)
    target = jl.Target(lambda d: jnp.where(1 / d.scale > cut, jnp.inf, 1 / d.scale))
    ax, lost = draw(jl.plot.marginal, posterior, target), np.sum(1 / posterior.draws["scale"] > cut)
    assert f"{lost:,} of 4,000 draws not finite" in ax.get_title("right")
    assert np.trapezoid(*xy(ax.lines[0])[::-1]) == pytest.approx(0.7, abs=0.03)
    ax = draw(jl.plot.box, posterior, target)
    assert bars(ax)[0][0, 1, 0] == ax.get_xlim()[1]


def test_boxes_give_each_element_of_a_target_a_row(posterior):
    ax = draw(jl.plot.box, posterior, jl.Reliability([1, 4]))
    exact = np.exp(-np.outer([1, 4], EXACT.isf([0.025, 0.25, 0.5, 0.75, 0.975])))
    whiskers, medians = bars(ax)
    quartiles = [[box.get_x(), box.get_x() + box.get_width()] for box in ax.patches]
    np.testing.assert_allclose(whiskers[..., 0], exact[:, ::4], atol=0.01)
    np.testing.assert_allclose(quartiles, exact[:, 1::2], atol=0.01)
    np.testing.assert_allclose(medians[:, 0, 0], exact[:, 2], atol=0.01)
    assert [label.get_text() for label in ax.get_yticklabels()] == ["R(1)", "R(4)"]


def test_strips_of_unlike_sizes_are_shaded_relative_to_their_medians(posterior):
    large = jl.Target(lambda d: 1e6 / d.scale, name="large")
    ax = draw(jl.plot.density_strip, posterior, [FAILURE_RATE, large])
    for strip in ax.collections[:2]:
        edges = strip.get_coordinates()[0, :, 0]
        exact = EXACT.pdf(EXACT.median() * (edges[1:] + edges[:-1]) / 2) * EXACT.median()
        np.testing.assert_allclose(strip.get_array().ravel(), exact, atol=0.1 * exact.max())
    name, median = ax.get_yticklabels()[1].get_text().split(" / ")
    assert (name, float(median)) == ("large", pytest.approx(1e6 * EXACT.median(), rel=0.02))


@pytest.mark.slow
def test_order_statistics_follow_their_predictive_distribution(posterior):
    ax = draw(jl.plot.order_statistics, posterior, [1, 5, 10, 20], level=0.9)
    ends = bars(ax)[1][..., 1]
    rates = EXACT.ppf((np.arange(2000) + 0.5) / 2000)
    for rank, times in zip([1, 5, 10, 20], np.c_[ends, points(ax)[1]], strict=True):
        chance = stats.binom.sf(rank - 1, N, -np.expm1(-np.outer(times, rates))).mean(axis=1)
        np.testing.assert_allclose(chance, [0.05, 0.95, 0.5], atol=0.025)
    np.testing.assert_array_equal(points(ax, "D")[1], np.sort(TIMES)[[0, 4, 9, 19]])


@pytest.mark.slow
def test_a_predictive_qq_plot_starts_at_the_lomax_of_the_first_failure(posterior):
    time, found = shaded(draw(jl.plot.predictive_qq, posterior, seed=1))
    np.testing.assert_array_equal(time, np.sort(TIMES))
    np.testing.assert_allclose(
        stats.lomax.cdf(found[1:, 0], SHAPE, 0, RATE / N), [0.5, 0.975], 0.04
    )


def test_a_predictive_cdf_has_the_spread_of_a_new_sample(posterior):
    ax = draw(jl.plot.predictive_cdf, posterior)
    t, found = shaded(ax)
    failed = -np.expm1(-np.outer(t, EXACT.ppf((np.arange(200) + 0.5) / 200)))
    at_most = stats.binom.cdf(np.arange(N + 1)[:, None, None], N, failed).mean(axis=-1)
    exact = np.sum(at_most < LEVELS[..., None], axis=1) / N
    assert abs(found - exact).max() < 1.01 / N
    assert np.mean(found == exact) > 0.9
    time, height = steps(ax)
    np.testing.assert_allclose(height, stats.ecdf(TIMES).cdf.evaluate(time))
    again, other = (shaded(draw(jl.plot.predictive_cdf, posterior, seed=s))[1] for s in (0, 1))
    assert np.array_equal(again, found)
    assert not np.array_equal(other, found)


@pytest.mark.parametrize("n", [1000, 20_000], ids=["replicated", "from the numbers at risk"])
def test_censored_bands_have_greenwoods_spread_and_the_posteriors(n):
    rng = np.random.default_rng(n)
    life, left = rng.exponential(size=(2, n))
    time = np.ceil(50 * np.minimum(life, left) + 1e-9) / 50 - 0.01
    rows, count = np.unique(
        np.c_[np.minimum(time, 1.19), (life < left) & (time < 1.19)], axis=0, return_counts=True
    )
    censored = integrate(jl.Lifetimes(*rows.T, count=count))
    failures = count @ rows[:, 1]
    rate = (2 + failures) / (1 + count @ rows[:, 0])

    def exact(t):
        """Quantiles of the estimated cumulative hazard, under censoring at rate 1."""
        variance = rate * np.expm1((rate + 1) * t) / (rate + 1) / n + (rate * t) ** 2 / failures
        return rate * t, np.sqrt(variance)

    t, found = shaded(draw(jl.plot.predictive_cdf, censored))
    middle = (t > 0.3) & (t < 1)
    mean, sd = exact(t[middle])
    scores = (-np.log1p(-found[:, middle]) - mean) / sd
    np.testing.assert_allclose(scores.mean(axis=1), [-1.96, 0, 1.96], atol=0.25)

    time, found = shaded(draw(jl.plot.predictive_qq, censored))
    middle = (time > 0.3) & (time < 0.9)
    widths = (found[2] - found[0])[middle] * rate / exact(time[middle])[1]
    assert widths.mean() == pytest.approx(2 * 1.96, rel=0.12)
    np.testing.assert_allclose(found[1, middle], time[middle], atol=0.1)


@pytest.mark.slow
def test_interval_data_are_predicted_only_as_far_as_they_can_be():
    cracks = integrate(table("turbine_part_cracks"))
    ax = draw(jl.plot.order_statistics, cracks, [6, 21, 22, 95])
    top = ax.get_ylim()[1]
    assert bars(ax)[2][..., 1].tolist() == [[186, 606], [186, 606], [606, 902], [1932, top]]
    np.testing.assert_array_equal(
        band(draw(jl.plot.predictive_qq, cracks))[0], table("turbine_part_cracks")["upper"][:-1]
    )
    # Of 1,000 units, 300 fail by time 1 and 600 are withdrawn, so only 100 are at risk until 2.
    withdrawn = integrate(
        jl.Lifetimes.intervals([0, 1, 1, 2], [1, np.inf, 2, np.inf], [300, 600, 30, 70])
    )
    t, found = shaded(draw(jl.plot.predictive_cdf, withdrawn))
    rng = np.random.default_rng(0)
    chance = stats.beta(330, 770).rvs(20_000, rng)
    second = 1 - rng.binomial(1000, 1 - chance) * rng.binomial(100, 1 - chance) / 1e5
    np.testing.assert_allclose(found[:, t == 2], np.quantile(second, LEVELS), atol=0.01)
    with pytest.raises(jl.DataError, match="no observed quantiles"):
        jl.plot.predictive_qq(withdrawn)
    with pytest.raises(jl.DataError, match="cannot be replicated"):
        jl.plot.predictive_cdf(integrate(jl.Lifetimes.intervals([0, 1, 2], [2, 3, 5])))


@pytest.mark.slow
def test_records_are_predicted_as_records():
    values = [1.0, 2.5, 3.0, 7.0]
    records = integrate(jl.Records.upper(values))
    ax = draw(jl.plot.order_statistics, records)
    # The k-th record over the posterior's rate of 1 + 7 is beta prime.
    chance = stats.betaprime([1, 2, 3, 4], 2 + 4, scale=8).cdf(points(ax)[1])
    np.testing.assert_allclose(chance, 0.5, atol=0.04)
    assert points(ax, "D")[1].tolist() == values
    np.testing.assert_array_equal(points(draw(jl.plot.predictive_qq, records))[1], points(ax)[1])
    with pytest.raises(jl.DataError, match="no empirical CDF"):
        jl.plot.predictive_cdf(records)


def test_a_parameter_on_a_grid_gets_its_probabilities():
    times, shapes = np.array([0.62, 0.45, 0.9, 0.31]), np.array([1.0, 2.0, 3.0])
    posterior = jl.soland(times, beta=[1.0], gamma=shapes, alpha=dist.Gamma(2, 1))
    powers = times[:, None] ** -shapes
    evidence = shapes**4 * powers.prod(axis=0) / (1 + powers.sum(axis=0)) ** 6
    found = points(draw(jl.plot.marginal, posterior, "gamma"))
    np.testing.assert_allclose(found, [shapes, evidence / evidence.sum()], atol=1e-3)
    with pytest.raises(jl.DataError, match="beta is 1 at every draw"):
        jl.plot.marginal(posterior, "beta")


def test_figures_refuse_what_a_posterior_cannot_show(posterior):
    refusals = [
        ("no Markov chains", jl.plot.trace, ["scale"]),
        ("no Markov chains", jl.plot.brooks_gelman_rubin, ["scale"]),
        ("one value", jl.plot.marginal, [jl.Reliability([1, 4])]),
        ("13 rows", jl.plot.box, [jl.Reliability(np.arange(13))]),
        ("Rank 21 is beyond", jl.plot.order_statistics, [21]),
        ("whole numbers", jl.plot.order_statistics, [1.5]),
        ("needs a Fit", jl.plot.pp, []),
    ]
    before = pyplot.get_fignums()
    for reason, function, arguments in refusals:
        with pytest.raises(jl.DataError, match=reason):
            function(posterior, *arguments)
    assert pyplot.get_fignums() == before


@pytest.mark.slow
def test_late_entries_have_a_conditional_cdf_and_no_order_statistics(posterior):
    late = integrate(jl.Lifetimes(TIMES + 5, entry=np.full(N, 5.0)))
    t, found = shaded(draw(jl.plot.predictive_cdf, late))
    since_entry, expected = shaded(draw(jl.plot.predictive_cdf, posterior))
    expected = [np.interp(t - 5, since_entry, each) for each in expected]
    assert abs(found - expected).mean() < 0.5 / N
    with pytest.raises(jl.DataError, match="entered late"):
        jl.plot.order_statistics(late)


@pytest.mark.slow
def test_chain_figures_show_any_target_and_flag_a_short_run(chains):
    target, values = jl.Reliability(2.0), np.exp(-2 / chains.draws["scale"])
    ax = draw(jl.plot.trace, chains, target)
    np.testing.assert_allclose([xy(line)[1] for line in ax.lines[::2]], values)
    assert (ax.get_title("right"), ax.get_ylabel()) == ("Not converged", "R(2)")

    *running, overall = draw(jl.plot.ergodic_mean, chains, target).lines
    for line, own in zip(running, values, strict=True):
        np.testing.assert_allclose(xy(line)[1], [own[: int(k)].mean() for k in xy(line)[0]])
    np.testing.assert_allclose(xy(overall)[1], values.mean())

    _, ratio, pooled, within = draw(jl.plot.brooks_gelman_rubin, chains, target).lines
    widths = [stats.iqr(values[:, 50:], axis, rng=(10, 90)).mean() for axis in (None, 1)]
    np.testing.assert_allclose(xy(ratio)[:, -1], [100, widths[0] / widths[1]])
    np.testing.assert_allclose(xy(pooled)[1] / xy(within)[1], xy(ratio)[1])


@pytest.mark.slow
def test_the_manuals_example_saves_its_figure(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names = {}
    exec(examples("docs/figures.md"), names)
    pyplot.close(names["figure"])
    assert all(ax.has_data() for ax in names["axes"].flat)
    assert (tmp_path / "pumps.png").read_bytes().startswith(b"\x89PNG")
