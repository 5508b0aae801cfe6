import numpy as np
import pytest
from matplotlib import pyplot
from matplotlib.figure import Figure
from numpy.testing import assert_allclose
from scipy import stats

import jaxlife as jl
from tests.models.cases import (
    FLUID,
    LUNG,
    fluid,
    fluid_fit,
    joint_fit,
    lung,
    lung_fit,
    lung_posterior,
    lung_scales,
)
from tests.report.drawn import band, draw, legend, points, steps, xy

# B10 at 20 kV and its 95% bounds, from R's survreg.
B10 = [1103.328416, 8711.093612, 68776.57715]


def test_a_groups_curve_is_the_mean_of_its_units():
    fit, women = lung_fit(), (LUNG.sex == "female").to_numpy()
    ax = draw(jl.plot.groups, fit, lung(), by="sex")
    assert legend(ax)[:3] == ["sex=female", "sex=male", "Kaplan-Meier"]
    time, curve = xy(ax.lines[0])
    each = stats.weibull_min.sf(time, fit.params["shape"], scale=lung_scales(fit.params)[:, None])
    assert_allclose(curve, each[women].mean(axis=0))
    censored = stats.CensoredData.right_censored(LUNG.time[women], LUNG.event[women] == 0)
    assert_allclose(steps(ax)[1], stats.ecdf(censored).sf.evaluate(steps(ax)[0]))


def test_a_column_of_many_numbers_is_cut_at_its_quartiles():
    labels = legend(draw(jl.plot.groups, lung_fit(), lung(), by="age", level=None))
    assert labels[:4] == ["age ≤ 56", "56 < age ≤ 63", "63 < age ≤ 69", "age > 69"]


def test_a_groups_band_is_the_delta_methods():
    fit, frame = fluid_fit(), FLUID[FLUID.kv == 30]
    time, *ends = band(draw(jl.plot.groups, fit, fluid(frame), times=[10, 50, 200]))
    shape, scale, power = (fit.params[k] for k in ("shape", "scale", "aft.inverse_power(kv)"))
    log_hazard = shape * np.log(time / scale * 30**power)
    slopes = np.stack(np.broadcast_arrays(log_hazard / shape, -shape / scale, shape * np.log(30)))
    reach = stats.norm.ppf(0.975) * np.sqrt(np.einsum("it,ij,jt->t", slopes, fit.cov, slopes))
    assert_allclose(ends, np.exp(-np.exp(log_hazard + np.array([reach, -reach]))), rtol=1e-5)


def test_the_life_stress_line_is_straight_and_reaches_use_stress():
    ax = draw(jl.plot.life_stress, fluid_fit(), fluid(), use=20)
    assert legend(ax)[2] == "B10 (8710 at use)"
    stress, life = xy(ax.lines[2])
    assert_allclose([stress[0], life[0]], [20, B10[1]], rtol=1e-6)
    assert_allclose([end[0] for end in band(ax)[1:]], B10[::2], rtol=1e-5)
    placed = ax.transData.transform(np.c_[stress, life])
    assert np.corrcoef(placed.T)[0, 1] == pytest.approx(-1, abs=1e-9)
    assert sorted(points(ax, "x")[1]) == sorted(FLUID.time)


def test_other_covariates_move_the_times():
    fit = lung_fit()
    ax = draw(jl.plot.life_stress, fit, lung(), "age", use={"sex": "female", "ecog": 0}, level=None)
    ratio = fit.params["scale"] * np.exp(fit.params["aft.age"] * LUNG.age) / lung_scales(fit.params)
    assert points(ax, "^")[1].max() == pytest.approx((LUNG.time * ratio)[LUNG.event == 0].max())
    assert ax.get_title("right") == "Times moved to sex=female, ecog=0"


def test_each_level_has_its_points_and_line_on_paper():
    ax = draw(jl.plot.levels, fluid_fit(), fluid(), by="kv", use=20)
    assert legend(ax)[:5] == ["kv=26", "kv=30", "kv=34", "kv=38", "Use: kv=20"]
    time, height = points(ax)
    assert_allclose(time, np.sort(FLUID.time[FLUID.kv == 26]))
    assert_allclose(height, np.log(-np.log1p(-np.array([1, 3, 5]) / 6)))
    life, height = xy(ax.lines[-1])
    at_ten = np.interp(np.log(-np.log(0.9)), height, np.log(life))
    assert np.exp(at_ten) == pytest.approx(B10[1], rel=1e-5)


def test_a_level_with_no_failures_is_named_and_text_stays_text():
    frame = FLUID.assign(event=FLUID.kv > 26, lot=np.where(FLUID.kv > 26, "_$a$", "$b"))
    ax = draw(jl.plot.levels, fluid_fit(), fluid(frame), by="lot")
    assert legend(ax) == [r"lot=\$b, no failures", r"lot=_\$a\$"]


def test_residuals_are_drawn_as_they_are_defined():
    fit = fluid_fit()
    residual, height = points(draw(jl.plot.residuals, fit))
    assert_allclose(residual, np.sort(fit.residuals().time))
    assert_allclose(height, -np.log1p(-(np.arange(41) + 0.5) / 41))
    time, _ = points(draw(jl.plot.residuals, fit, "standardised", at={"kv": 20}))
    assert_allclose(time, np.sort(fit.residuals("standardised", at={"kv": 20}).time))
    ax = draw(jl.plot.residuals, lung_fit(), kind="deviance", against="age", data=lung())
    alive = LUNG.event == 0
    assert_allclose(points(ax, "^"), [LUNG.age[alive], lung_fit().residuals("deviance")[alive]])
    predictor, _ = points(draw(jl.plot.residuals, lung_fit(), "martingale"), "^")
    assert_allclose(
        np.exp(predictor) * lung_fit().params["scale"], lung_scales(lung_fit().params)[alive]
    )


@pytest.mark.parametrize("column", ["sex", "ecog"])
def test_a_few_levels_get_their_mean_martingale_residuals(column):
    ax = draw(jl.plot.residuals, lung_fit(), "martingale", against=column, data=lung())
    means = LUNG.assign(residual=lung_fit().residuals("martingale")).groupby(column).residual.mean()
    assert_allclose(points(ax, "s")[1], means, atol=1e-12)


REFUSALS = {
    "needs a fit or a posterior": lambda: jl.plot.groups("weibull", lung()),
    "needs a single sample": lambda: jl.plot.groups(joint_fit(), lung()),
    "needs covariates": lambda: jl.plot.groups(lung_fit(), LUNG.time),
    "covariate 'sexx'": lambda: jl.plot.groups(lung_fit(), lung(), by="sexx"),
    "data is a batch": lambda: jl.plot.groups(lung_fit(), [lung(), lung()]),
    "room for 12": lambda: jl.plot.levels(lung_fit(), lung()),
    r"\['lot'\] is missing in row 0": lambda: jl.plot.groups(
        lung_fit(), lung(LUNG.assign(lot=np.nan)), by="lot"
    ),
    "which of age, sex, ecog is the stress": lambda: jl.plot.life_stress(lung_fit(), lung()),
    "column of numbers": lambda: jl.plot.life_stress(lung_fit(), lung(), "sex"),
    "use must give sex too": lambda: jl.plot.life_stress(lung_fit(), lung(), "age", use=40),
    "use must be one setting": lambda: jl.plot.levels(fluid_fit(), fluid(), use=[20, 22]),
    "must be a number": lambda: jl.plot.life_stress(fluid_fit(), fluid(), use="low"),
    "must be finite": lambda: jl.plot.life_stress(fluid_fit(), fluid(), use=0),
    "between 0 and 1": lambda: jl.plot.life_stress(fluid_fit(), fluid(), probabilities=[10]),
    "does not keep 'age'": lambda: jl.plot.residuals(lung_fit(), against="age"),
}


@pytest.mark.parametrize("message", REFUSALS)
def test_a_refusal_draws_nothing(message):
    before = pyplot.get_fignums()
    with pytest.raises(jl.DataError, match=message):
        REFUSALS[message]()
    assert pyplot.get_fignums() == before


@pytest.mark.slow
def test_a_posteriors_figures_are_near_the_fits():
    for function, options in [
        (jl.plot.groups, {"by": "sex"}),
        (jl.plot.life_stress, {"stress": "age", "use": {"sex": "male", "ecog": 1}}),
    ]:
        found, near = (
            band(draw(function, x, lung(), **options)) for x in (lung_posterior(), lung_fit())
        )
        assert_allclose(found, near, rtol=0.06, atol=0.02)


@pytest.mark.slow
def test_late_entries_do_not_tilt_a_groups_curve():
    random = np.random.default_rng(0)
    x, entry = (
        random.normal(size=40_000),
        random.exponential(1.0, 40_000) * (np.arange(40_000) % 4 > 0),
    )
    life = np.exp(x) * random.weibull(2.0, len(x))
    seen = life > entry
    data = jl.Lifetimes(life[seen], entry=entry[seen], covariates={"x": x[seen]})
    fit = jl.fit(jl.Regression("weibull", aft="x"), data)
    time, curve = xy(draw(jl.plot.groups, fit, data, times=[0.3, 1, 3]).lines[0])
    assert_allclose(curve, (life > time[:, None]).mean(axis=1), atol=0.01)


@pytest.mark.slow
def test_a_step_stress_fit_is_drawn_under_its_profile():
    profile = {"start": [0, 100, 150], "volts": [2, 3, 4]}
    hours = [62, 104, 118, 131, 149, 152, 157, 160, 171]
    fit = jl.fit(jl.StepStress("exponential", aft="log(volts)", steps=profile), hours)
    time, curve = xy(draw(jl.plot.groups, fit, hours).lines[0])
    assert_allclose(curve, fit.at("steps").sf(time))
    assert "Use: volts=1" in legend(draw(jl.plot.levels, fit, hours, use=1, level=None))
    assert isinstance(draw(jl.plot.residuals, fit, "standardised").figure, Figure)
    with pytest.raises(jl.DataError, match="stay at one stress"):
        jl.plot.life_stress(fit, hours)
    with pytest.raises(jl.DataError, match="stay at one level"):
        fit.test_levels()
