# Simulates small data sets, and fits them by survreg and flexsurv for tests/models/test_peers.py.
#   Rscript scripts/regression_references.R > tests/reference/regression_peers.json
suppressMessages({library(survival); library(flexsurv); library(splines)})
set.seed(16)
n <- 60
units <- data.frame(
  x = round(runif(n, 1, 4), 2), arm = sample(c("a", "b", "c"), n, TRUE),
  celsius = sample(c(80, 110, 150), n, TRUE), shift = round(rnorm(n, 0, 0.3), 2)
)
life <- signif(20 * exp(0.5 * units$x - 0.6 * (units$arm == "b") - units$celsius / 90) *
  rweibull(n, 1.8), 4)
leaves <- signif(runif(n, 5, 70), 3)
units$time <- pmin(life, leaves)
units$event <- as.integer(life <= leaves)
units$entry <- signif(units$time * runif(n, 0, 0.6), 3)
units$lower <- ifelse(units$event == 1, floor(life / 4) * 4, leaves)
units$upper <- ifelse(units$event == 1, units$lower + 4, NA)
place <- data.frame(x = 2.2, arm = "b", celsius = 95, shift = 0.1)

right <- "Surv(time, event)"
responses <- c(
  right = right, late = "Surv(entry, time, event)",
  intervals = "Surv(ifelse(lower > 0, lower, NA), upper, type = 'interval2')"
)

by_survreg <- function(family, ours, theirs = ours, data = "right") {
  fit <- survreg(as.formula(paste(responses[[data]], "~", theirs)), units, dist = family,
    control = survreg.control(rel.tolerance = 1e-12, maxiter = 100))
  median <- predict(fit, place, type = "quantile", p = 0.5, se.fit = TRUE)
  # predict.survreg leaves an offset out of a new row.
  lift <- exp(if (grepl("offset(shift)", theirs, fixed = TRUE)) place$shift else
    if (grepl("offset", theirs)) -log(place$celsius + 273.15) else 0)
  slopes <- names(coef(fit))[-1]
  list(peer = "survreg", family = family, model = list(aft = ours), data = data,
    loglik = fit$loglik[2], slopes = I(unname(coef(fit)[slopes])),
    se = I(unname(sqrt(diag(vcov(fit)))[slopes])),
    median = median$fit[[1]] * lift, median_se = median$se.fit[[1]] * lift)
}

# `sign` turns flexsurv's slopes, which are on a rate or on some other scale, into ours.
by_flexsurv <- function(family, dist, model, terms, sign = 1, anc = NULL, data = "right") {
  fit <- flexsurvreg(as.formula(paste(responses[[data]], "~", terms)), data = units, dist = dist,
    anc = anc, control = list(reltol = 1e-14, maxit = 5000))
  slopes <- fit$res.t[fit$covpars, , drop = FALSE]
  list(peer = "flexsurv", family = family, model = model, data = data, loglik = fit$loglik,
    slopes = I(unname(sign * slopes[, "est"])), se = I(unname(slopes[, "se"])),
    median = summary(fit, place, type = "median", ci = FALSE, tidy = TRUE)$est,
    restricted_mean = summary(fit, place, type = "rmst", t = 25, ci = FALSE, tidy = TRUE)$est)
}

cases <- list(
  interaction = by_survreg("weibull", "x * arm"),
  b_spline = by_survreg("weibull", "bs(x, df=5)", "bs(x, df = 5)"),
  natural_spline = by_survreg("weibull", "ns(x, df=5)", "ns(x, df = 5)"),
  polynomial = by_survreg("weibull", "poly(x, 2) + scale(celsius) + I(x > 2) + center(shift)",
    "poly(x, 2) + scale(celsius) + I(x > 2) + scale(shift, scale = FALSE)"),
  reference_level = by_survreg("weibull", "C(arm, 'b') + log(x) + arrhenius(celsius) + shift",
    "relevel(factor(arm, c('a', 'b', 'c')), 'b') + log(x) + I(11604.518 / (celsius + 273.15)) + shift"),
  offset = by_survreg("lognormal", "inverse_power(x) + offset(shift)", "I(-log(x)) + offset(shift)"),
  eyring = by_survreg("lognormal", "eyring(celsius, 'C')",
    "I(11604.518 / (celsius + 273.15)) + offset(-log(celsius + 273.15))"),
  intervals = by_survreg("loglogistic", "x + arm", data = "intervals"),
  weibull_ph = by_flexsurv("weibull", "weibullPH", list(ph = "x + arm"), "x + arm"),
  gompertz_ph = by_flexsurv("gompertz", "gompertz", list(ph = "x + arm"), "x + arm", data = "late"),
  gamma_aft = by_flexsurv("gamma", "gamma", list(aft = "x + shift"), "x + shift", -1),
  weibull_shape = by_flexsurv("weibull", "weibull", list(aft = "x", parameters = list(shape = "arm")),
    "x", anc = list(shape = ~arm)),
  parameters_alone = by_flexsurv("lognormal", "lnorm",
    list(parameters = list(mu = "x", sigma = "shift")), "x", anc = list(sdlog = ~shift))
)
versions <- sapply(c("survival", "flexsurv"), function(x) as.character(packageVersion(x)))
cat(jsonlite::toJSON(list(versions = as.list(versions), units = units, place = as.list(place),
  cases = cases), dataframe = "columns", digits = NA, na = "null", auto_unbox = TRUE), "\n")
