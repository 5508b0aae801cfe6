import io
import subprocess
import sys

import matplotlib
import numpy as np
import pytest
from matplotlib import pyplot
from matplotlib.figure import Figure
from scipy import optimize, stats

import jaxlife as jl
from tests.report.drawn import band, draw, legend, points, steps, xy
from tests.support import define, quietly, table

TIMES = stats.expon(scale=4).rvs(30, random_state=np.random.default_rng(3))
N, Z = len(TIMES), stats.norm.ppf(0.975)
MLE = stats.expon(scale=TIMES.mean())
MIDDLES = (np.arange(N) + 0.5) / N
# As many rows as share a compiled fit with the other censored data here.
FANS = table("generator_fans")[:32]
RECORDS = np.array([1.0, 2.5, 3.0, 7.0, 8.0])


@pytest.fixture(scope="module")
def fit():
    return jl.fit("exponential", TIMES)


@pytest.fixture(scope="module")
def fans():
    return jl.fit("exponential", FANS)


@pytest.fixture(scope="module")
def failed():
    return quietly(jl.fit, "exponential", FANS.assign(event=0))


def test_a_batched_distribution_gives_a_labelled_curve_for_each_member():
    ax = draw(jl.plot.hazard, jl.Weibull(shape=[0.5, 3.0], scale=2.0))
    assert legend(ax) == ["shape=0.5", "shape=3"]
    for line, shape in zip(ax.lines, [0.5, 3.0], strict=True):
        t, hazard = xy(line)
        np.testing.assert_allclose(hazard, shape / 2 * (t / 2) ** (shape - 1))
    assert ax.lines[0].get_linestyle() != ax.lines[1].get_linestyle()


def test_a_pole_and_a_heavy_tail_do_not_flatten_a_density():
    ax, exact = draw(jl.plot.density, jl.Weibull(0.3, 1.0)), stats.weibull_min(0.3)
    assert exact.ppf(0.75) < ax.get_xlim()[1] < exact.ppf(0.95)
    assert ax.get_ylim()[1] < xy(ax.lines[0])[1].max() / 10
    spread = jl.fit("exponential", TIMES**4)
    ax = draw(jl.plot.reliability, spread, level=None)
    assert ax.get_xscale() == "log"
    assert ax.get_xlim()[0] < TIMES.min() ** 4 < TIMES.max() ** 4 < ax.get_xlim()[1]


def test_a_soaring_hazard_does_not_flatten_the_others():
    ax = draw(jl.plot.hazard, jl.Weibull([1, 1.5, 12], 1.0))
    assert xy(ax.lines[1])[1].max() < ax.get_ylim()[1] < 10


def test_a_few_failures_among_many_survivors_fill_the_panel():
    fleet = jl.Lifetimes([5.0, 20, 40, 100], event=[1, 1, 1, 0], count=[1, 1, 1, 10**6])
    ax = draw(jl.plot.cdf, jl.fit("exponential", fleet), level=None)
    assert ax.get_xlim()[0] == 0
    assert 3e-6 < ax.get_ylim()[1] < 6e-6


@pytest.mark.parametrize("name", ["reliability", "cdf", "hazard", "density"])
def test_a_fit_has_the_delta_method_band_of_its_transformed_value(fit, name):
    ax = draw(getattr(jl.plot, name), fit, times=[0.5, 2, 9], level=0.9)
    t, lower, upper = band(ax)
    hazard, reach = t / TIMES.mean(), stats.norm.ppf(0.95) / np.sqrt(N) * np.array([[-1], [1]])
    survival = np.exp(-hazard * np.exp(-reach))
    centre, ends = {
        "reliability": (MLE.sf(t), survival),
        "cdf": (MLE.cdf(t), 1 - survival[::-1]),
        "hazard": (1 / TIMES.mean(), np.exp(reach + 0 * t) / TIMES.mean()),
        "density": (MLE.pdf(t), MLE.pdf(t) * np.exp(reach * abs(1 - hazard))),
    }[name]
    assert t.tolist() == [0.5, 2, 9]
    np.testing.assert_allclose(xy(ax.lines[0])[1], centre, rtol=1e-6)
    np.testing.assert_allclose([lower, upper], ends, rtol=1e-5)


def test_a_band_stays_monotone_or_stops_where_the_delta_method_fails():
    few, times = jl.fit("exponential", TIMES[:2]), TIMES[:2].mean() * np.arange(1.0, 30)
    limits = few.interval(jl.Reliability(times))[1]
    upper = band(draw(jl.plot.reliability, few, times=times))[2]
    np.testing.assert_allclose(upper, np.minimum.accumulate(limits))
    # The upper limit is exp(z |1 - t / mean| / sqrt(2)) times the density: 16, then 64.
    np.testing.assert_allclose(band(draw(jl.plot.density, few, times=times))[0], times[:3])


def test_a_histogram_counts_units_and_allows_for_those_off_the_axis():
    counts = np.arange(N) % 3 + 1
    counted = jl.fit("exponential", jl.Lifetimes(TIMES, count=counts))
    ax, units = draw(jl.plot.density, counted, times=(0, 6), level=None), TIMES.repeat(counts)
    heights, edges, _ = ax.patches[0].get_data()
    np.testing.assert_allclose(
        heights * np.diff(edges), np.diff(np.mean(units < edges[:, None], 1))
    )
    assert legend(ax) == ["MLE", f"Data ({np.sum(units > 6)} of {len(units)} off the axis)"]


def test_censored_data_get_kaplan_meier_and_no_histogram(fans):
    time, event = FANS.to_numpy().T
    exact = stats.ecdf(stats.CensoredData.right_censored(time, event == 0)).sf
    ax = draw(jl.plot.reliability, fans, level=None)
    t, height = steps(ax)
    np.testing.assert_allclose(height, exact.evaluate(t))
    assert set(t) == {0, *time[event == 1], time.max()}
    assert set(points(ax, "|")[0]) == set(time[event == 0])
    assert not draw(jl.plot.density, fans, level=None).patches
    failures = np.unique(time[event == 1])
    middles = 1 - (exact.evaluate(failures) + exact.evaluate(failures - 0.5)) / 2
    np.testing.assert_allclose(points(draw(jl.plot.pp, fans))[0], middles)


def test_shared_data_are_drawn_once_and_different_data_each(fit, fans):
    assert len(draw(jl.plot.density, fit, fit, level=None).patches) == 1
    ax = draw(jl.plot.cdf, {"a": fit, "b": fans}, level=None)
    stepped = [line for line in ax.lines if line.get_drawstyle() == "steps-post"]
    assert [x.get_color() for x in stepped] == [x.get_color() for x in ax.lines[:2]]


def test_pp_and_qq_of_a_complete_sample(fit):
    ordered = np.sort(TIMES)
    np.testing.assert_allclose(points(draw(jl.plot.pp, fit)), [MIDDLES, MLE.cdf(ordered)], 1e-6)
    np.testing.assert_allclose(points(draw(jl.plot.qq, fit)), [MLE.ppf(MIDDLES), ordered], 1e-6)


@pytest.mark.parametrize(
    ("paper", "standard"),
    [
        ("weibull", stats.gumbel_l),
        ("lognormal", stats.norm),
        ("loglogistic", stats.logistic),
        ("inverse_weibull", stats.gumbel_r),
        ("exponential", stats.expon),
    ],
)
def test_probability_paper_places_points_line_and_ticks_alike(fit, paper, standard):
    ax = draw(jl.plot.probability, fit, paper)
    np.testing.assert_allclose(points(ax), [np.sort(TIMES), standard.ppf(MIDDLES)])
    t, height = xy(ax.lines[1])
    np.testing.assert_allclose(standard.cdf(height), MLE.cdf(t), rtol=1e-6)
    labelled = [float(label.get_text()) / 100 for label in ax.get_yticklabels()]
    np.testing.assert_allclose(standard.cdf(ax.get_yticks()), labelled)
    assert len(labelled) > 3
    assert ax.get_xscale() == ("linear" if paper == "exponential" else "log")


def test_late_entries_are_compared_with_the_fit_given_survival():
    late = jl.fit("exponential", jl.Lifetimes(TIMES + 5, entry=np.full(N, 5.0)))
    ordered = np.sort(TIMES)
    np.testing.assert_allclose(points(draw(jl.plot.pp, late)), [MIDDLES, MLE.cdf(ordered)], 1e-6)
    np.testing.assert_allclose(points(draw(jl.plot.qq, late))[0], 5 + MLE.ppf(MIDDLES), 1e-6)
    t, height = steps(draw(jl.plot.reliability, late, level=None))
    np.testing.assert_allclose(height, MLE.sf(5) * np.mean(t[:, None] < TIMES + 5, 1), 1e-6)


@pytest.mark.slow
def test_inspected_data_are_plotted_at_their_inspections():
    cracks = table("turbine_part_cracks")
    fit = jl.fit("exponential", cracks)
    exact = [cracks["upper"][:-1], cracks["count"].cumsum()[:-1] / 167]
    np.testing.assert_allclose(points(draw(jl.plot.cdf, fit, level=None)), exact, rtol=1e-5)
    np.testing.assert_allclose(points(draw(jl.plot.pp, fit))[0], exact[1], rtol=1e-5)


@pytest.mark.parametrize("side", ["upper", pytest.param("lower", marks=pytest.mark.slow)])
def test_records_are_not_taken_for_a_sample(side):
    values = RECORDS if side == "upper" else RECORDS[::-1]
    fit = jl.fit("exponential", getattr(jl.Records, side)(values))
    d = stats.expon(scale=fit.distribution.mean())
    tail, inverse = (d.sf, d.isf) if side == "upper" else (d.cdf, d.ppf)
    medians = inverse(np.exp(-stats.gamma(np.arange(1, 6)).median()))
    np.testing.assert_allclose(points(draw(jl.plot.qq, fit)), [medians, values], rtol=1e-6)
    given_the_last = 1 - tail(values) / np.r_[1, tail(values)[:-1]]
    np.testing.assert_allclose(points(draw(jl.plot.pp, fit))[1], np.sort(given_the_last), 1e-6)
    ax = draw(jl.plot.density, fit, level=None)
    assert (legend(ax), len(ax.patches)) == (["MLE", f"{side.title()} records"], 0)


@pytest.mark.slow
def test_a_large_sample_is_thinned_but_keeps_its_extremes():
    times = np.sort(np.random.default_rng(0).exponential(size=200_000))
    fit = jl.fit("exponential", times)
    fitted, observed = points(draw(jl.plot.qq, fit))
    assert len(observed) <= 300
    assert {*times[:2], *times[-2:]} <= set(observed)
    middles = (np.searchsorted(times, observed) + 0.5) / len(times)
    np.testing.assert_allclose(fitted, stats.expon(scale=times.mean()).ppf(middles), rtol=1e-5)
    assert len(steps(draw(jl.plot.cdf, fit, level=None))[0]) < 1300
    mean, drop = xy(draw(jl.plot.profile, fit, jl.Quantile(1 - 1 / np.e)).lines[0])
    ratio = times.mean() / mean
    np.testing.assert_allclose(drop, len(times) * (np.log(ratio) + 1 - ratio), atol=1e-3)


@pytest.mark.slow
def test_a_profile_and_its_interval_follow_the_exact_likelihood(fit):
    def drop(reliability):
        return stats.expon.logpdf(TIMES, scale=-2 / np.log(reliability)).sum() - fit.loglik

    ax = draw(jl.plot.profile, fit, jl.Reliability(2.0))
    values, heights = xy(ax.lines[0])
    assert legend(ax)[0] == f"MLE, {MLE.sf(2):.4g}"
    np.testing.assert_allclose(heights, [drop(value) for value in values], atol=1e-4)
    ends = [optimize.brentq(lambda r: drop(r) + Z**2 / 2, MLE.sf(2), end) for end in (0.01, 0.99)]
    shaded = ax.patches[0]
    np.testing.assert_allclose([shaded.get_x(), shaded.get_x() + shaded.get_width()], ends, 1e-4)
    assert values[0] < ends[0] < ends[1] < values[-1]


@pytest.mark.slow
def test_contours_lie_at_the_chi_squared_levels():
    fit = jl.fit("weibull", TIMES)
    ax = draw(jl.plot.contour, fit, "scale", "shape")
    outlines = [each.get_paths()[0].vertices for each in ax.collections if not each.filled]
    for outline, level in zip(outlines, [0.95, 0.8, 0.5], strict=True):
        scale, shape = outline.T
        loglik = stats.weibull_min.logpdf(TIMES[:, None], shape, scale=scale).sum(axis=0)
        np.testing.assert_allclose(2 * (fit.loglik - loglik), stats.chi2.ppf(level, 2), rtol=0.01)
        np.testing.assert_allclose(outline[0], outline[-1])
    with pytest.raises(jl.DataError, match="shape is fixed"):
        jl.plot.contour(jl.fit("weibull", TIMES, fixed={"shape": 1.0}), "shape", "scale")


@pytest.mark.slow
def test_a_family_of_ones_own_is_drawn():
    mine = jl.fit(define(cumulative_hazard=lambda self, t: self.a * t), TIMES)
    t, height = xy(draw(jl.plot.density, mine).lines[0])
    np.testing.assert_allclose(height, MLE.pdf(t), rtol=1e-5)


def test_a_failed_fit_is_named_beside_the_curves_that_exist(fit, failed):
    ax = draw(jl.plot.hazard, failed, fit, level=None)
    assert legend(ax) == ["MLE: too little data", "MLE"]
    assert [len(line.get_xdata()) > 0 for line in ax.lines] == [False, True]


def test_a_refusal_leaves_nothing_drawn(fit, failed):
    batch, (name,) = jl.fit("exponential", [TIMES, TIMES]), fit.params
    refusals = [
        ("no estimate", jl.plot.density, [failed], {}),
        ("no estimate", jl.plot.profile, [failed, name], {}),
        ("batch", jl.plot.cdf, [batch], {}),
        ("batch", jl.plot.qq, [batch], {}),
        ("nothing to draw", jl.plot.hazard, [], {}),
        ("not ndarray", jl.plot.density, [TIMES], {}),
        ("13 curves", jl.plot.density, [jl.Weibull(np.arange(1, 14), 1)], {}),
        ("level", jl.plot.cdf, [fit], {"level": 95}),
        ("times", jl.plot.cdf, [fit], {"times": [-1, 2]}),
        ("two ends", jl.plot.cdf, [fit], {"times": 3}),
        ("Did you mean 'lognormal'", jl.plot.probability, [fit, "lognorm"], {}),
        ("two different", jl.plot.contour, [fit, name, name], {}),
        ("one value", jl.plot.profile, [fit, jl.Reliability([1, 2, 3])], {}),
        ("needs a Posterior", jl.plot.marginal, [fit, name], {}),
    ]
    ax, before = Figure().add_subplot(), pyplot.get_fignums()
    for reason, function, arguments, options in refusals:
        for axis in (ax, None):
            with pytest.raises(jl.DataError, match=reason):
                function(*arguments, **options, ax=axis)
    assert (ax.has_data(), ax.get_xlabel(), pyplot.get_fignums()) == (False, "", before)


def test_labels_stay_text(fit):
    labels = [r"$\frac$", "_hidden", "<b>&", r"a\$b"]
    models = dict.fromkeys(labels, fit)
    ax, saved = draw(jl.plot.hazard, models, level=None, time_label="$x^$"), io.StringIO()
    with matplotlib.rc_context({"svg.fonttype": "none"}):
        ax.figure.savefig(saved, format="svg")
    for label in [r"$\frac$", "_hidden", "&lt;b&gt;&amp;", r"a\$b", "$x^$"]:
        assert f">{label}</text>" in saved.getvalue()


def test_only_a_call_without_an_axis_touches_pyplot(fit):
    settings, before = matplotlib.rcParams.copy(), pyplot.get_fignums()
    draw(jl.plot.qq, fit)
    assert pyplot.get_fignums() == before
    figure = jl.plot.qq(fit, time_label="Hours")
    assert pyplot.get_fignums() == [*before, figure.number]
    pyplot.close(figure)
    assert figure.axes[0].get_ylabel() == "Hours, observed"
    assert [k for k in settings if k != "backend" and settings[k] != matplotlib.rcParams[k]] == []


@pytest.mark.slow
def test_drawing_on_an_axis_needs_no_pyplot():
    program = """
import sys, jaxlife as jl
from matplotlib.figure import Figure
jl.plot.cdf(jl.Weibull(2, 1), ax=Figure().add_subplot())
assert not {"arviz", "matplotlib.pyplot"} & set(sys.modules)
"""
    subprocess.run([sys.executable, "-c", program], check=True)


def test_a_band_takes_a_side(fit):
    t, lower, upper = band(draw(jl.plot.cdf, fit, times=[0.5, 2, 9], side="upper"))
    bound = fit.interval(jl.Reliability(t), side="lower")[0]
    np.testing.assert_allclose([lower, upper], [0 * t, 1 - bound])


@pytest.mark.slow
def test_a_costly_band_is_interpolated_closely(fit):
    t, *ends = band(draw(jl.plot.reliability, fit, method="profile"))
    np.testing.assert_allclose(ends, fit.interval(jl.Reliability(t), method="profile"), atol=1e-4)
