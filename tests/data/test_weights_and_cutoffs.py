"""No verb ignores `weight` or `cutoff`: each allows for it, or refuses it by name."""

import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import jaxlife as jl
from tests.report import drawn
from tests.support import quietly

# Both samples are of this Weibull, and mislead badly if their column is ignored.
TRUTH, N = jl.Weibull(2, 10), 200
LEVELS = (np.arange(N) + 0.5) / N
CUTOFF = np.resize([6.0, 9.0, 14.0], N)
TRUNCATED = jl.Lifetimes(TRUTH.ppf(LEVELS * TRUTH.cdf(CUTOFF)), cutoff=CUTOFF)
WEIGHTED = jl.Lifetimes(TRUTH.ppf(LEVELS**2), weight=LEVELS)


def fit(data, **options):
    return jl.fit("weibull", data, **options)


def scale_by(method):
    return lambda data: fit(data).interval("scale", method=method, resamples=39)


def _surface(data):
    scales = np.arange(5, 15, 0.25)
    return scales[np.argmax(fit(data).surface(shape=[2], scale=scales))]


def _scale_on_curve(data):
    time, height = drawn.steps(drawn.draw(jl.plot.reliability, fit(data), level=None))
    return time[np.argmax(height < np.exp(-1))]


def _scale_on_diagonal(plot):
    def scale(data):
        across, up = drawn.points(drawn.draw(plot, fit(data)))
        return 10 * np.median(up / across)

    return scale


# Each gives the scale, or an interval for it. The letters say which column it refuses.
VERBS = {
    "fit": (lambda x: fit(x).params["scale"], ""),
    "surface": (_surface, ""),
    "transformed": (scale_by("transformed"), ""),
    "wald": (scale_by("wald"), ""),
    "nonparametric_bootstrap": (scale_by("nonparametric_bootstrap"), ""),
    "bootstrap": (scale_by("bootstrap"), "w"),
    "profile": (scale_by("profile"), "w"),
    "calibrated": (scale_by("calibrated"), "w"),
    "integrate": (lambda x: jl.integrate("weibull", x).interval("scale"), "w"),
    "sample": (lambda x: jl.sample("weibull", x, seed=0).interval("scale"), "w"),
    "reliability": (_scale_on_curve, ""),
    "pp": (_scale_on_diagonal(jl.plot.pp), ""),
    "qq": (_scale_on_diagonal(jl.plot.qq), ""),
    "distance": (lambda x: fit(x, method="mps"), "wc"),
    "soland": (jl.soland, "wc"),
    "stick_breaking": (jl.stick_breaking, "wc"),
    "known_parameters": (lambda x: fit(x).gof(method="known_parameters"), "wc"),
}
# Tests below check what these give under truncation.
OTHERS = {
    "gof": lambda x: fit(x).gof(),
    "compare": lambda x: jl.compare(["weibull", "gamma"], x, tests=None),
    "likelihood_ratio": lambda x: jl.likelihood_ratio(fit(x), fit(x)),
    "profile_curve": lambda x: fit(x).profile("scale"),
    "contour": lambda x: jl.plot.contour(fit(x), "shape", "scale"),
}
DATA = {"weight": WEIGHTED, "cutoff": TRUNCATED}
PAIRS = {(verb, column): column[0] in VERBS[verb][1] for verb in VERBS for column in DATA}


@pytest.mark.parametrize(
    ("verb", "column"),
    [*(pair for pair, refused in PAIRS.items() if refused), *((x, "weight") for x in OTHERS)],
)
def test_refusals_name_the_column(verb, column):
    with pytest.raises(jl.DataError, match=f"needs .*, but these data have {column}="):
        (OTHERS.get(verb) or VERBS[verb][0])(DATA[column])


@pytest.mark.slow
@pytest.mark.parametrize(("verb", "column"), [k for k, refused in PAIRS.items() if not refused])
def test_the_other_verbs_find_the_truth(verb, column):
    found = VERBS[verb][0](DATA[column])
    if np.ndim(found):
        assert 7 < found[0] < 10 < found[1] < 18
    else:
        assert found == pytest.approx(10, rel=0.04)


@pytest.mark.slow
def test_tests_of_fit_allow_for_cutoffs():
    found = fit(TRUNCATED)
    test, d = found.gof(resamples=39), found.distribution
    uniform = d.cdf(TRUNCATED.time) / d.cdf(CUTOFF)
    assert test.statistic["ks"] == pytest.approx(stats.kstest(uniform, "uniform").statistic)
    assert test.statistic["cvm"] == pytest.approx(
        stats.cramervonmises(uniform, "uniform").statistic
    )
    assert min(test.pvalue.values()) > 0.9
    assert jl.compare(["weibull"], TRUNCATED, tests=None)["aic"].item() == 4 - 2 * found.loglik


@pytest.mark.slow
def test_a_posterior_keeps_its_cutoffs(tmp_path):
    jl.integrate("weibull", TRUNCATED).save(tmp_path / "saved.nc")
    posterior = jl.load_posterior(tmp_path / "saved.nc")
    exported = posterior.to_arviz(log_likelihood=True)
    assert_allclose(exported["observed_data"]["cutoff"], CUTOFF)
    shape, scale = (x[0, 0] for x in posterior.draws.values())
    d = stats.weibull_min(shape, scale=scale)
    terms = exported["log_likelihood"]["lifetime"][0, 0]
    assert_allclose(terms, d.logpdf(TRUNCATED.time) - d.logcdf(CUTOFF))
    copies = posterior.replicate(50, seed=0)
    assert (copies.time <= copies.cutoff).all()
    assert copies.time.mean() == pytest.approx(TRUNCATED.time.mean(), rel=0.03)
    time, median = drawn.xy(drawn.draw(jl.plot.predictive_cdf, posterior).lines[0])
    assert_allclose(median, 1 - jl.kaplan_meier(TRUNCATED).sf(time), atol=0.04)
    with pytest.raises(jl.DataError, match="have a cutoff"):
        jl.plot.order_statistics(posterior)


@pytest.mark.parametrize(
    ("columns", "message"),
    [
        ({"weight": [1, -2]}, r"weight\[1\] is -2"),
        ({"weight": [np.inf, 1]}, r"weight\[0\] is inf"),
        ({"weight": [1, 0], "count": [0, 3]}, "weight is 0 for every unit"),
        ({"weight": [1, 2, 3]}, "weight has 3"),
        ({"cutoff": [5, np.nan]}, r"cutoff\[1\] is nan"),
        ({"cutoff": 3}, r"cutoff\[1\] is 3, but that unit failed at 4"),
        ({"cutoff": 4, "event": [1, 0]}, r"cutoff\[1\] is 4, but that unit outlived 4"),
        ({"cutoff": 4, "entry": [0, 4]}, "not after that unit's entry"),
        ({"cutoff": 5, "scheme": jl.schemes.TypeII(failures=2)}, "have cutoff="),
    ],
)
def test_bad_columns_are_named(columns, message):
    with pytest.raises(jl.DataError, match=message):
        jl.Lifetimes([2, 4], **columns)


def test_a_scheme_does_not_hide_weights():
    data = jl.Lifetimes([2, 4, 4], [1, 1, 0], weight=2, scheme=jl.schemes.TypeII(failures=2))
    with pytest.raises(jl.DataError, match="have weight="):
        fit(data, method="lse")


def test_the_columns_last_through_indexing_and_pickling():
    batch = jl.Lifetimes.intervals([[2, 4], [1, 3]], [[2, np.inf], [1, 3]], weight=[1, 7], cutoff=9)
    data = pickle.loads(pickle.dumps(batch[1]))
    assert_allclose([data.weight, data.cutoff], [[1, 7], [9, 9]])
    assert jl.Lifetimes([2, 4], cutoff=np.inf).cutoff is None


@pytest.mark.slow
def test_a_list_may_mix_weighted_data_with_others():
    fits = quietly(fit, [WEIGHTED, TRUNCATED])
    assert list(np.isnan(fits.aic)) == [True, False]
    assert_allclose(fits.se["scale"], [fit(x).se["scale"] for x in (WEIGHTED, TRUNCATED)])
