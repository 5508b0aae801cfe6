# The paper of paper.py in base R. A round does a few of the bootstraps' resamples and of the
# study's replications, and gives the time of each kind of work for the caller to scale.
source("exchange.R")
source("paper_families.R")
source("paper_estimators.R")

x <- sort(given$time)
set.seed(1)

timed <- function(work) {
  began <- Sys.time()
  value <- suppressWarnings(work)
  list(seconds = seconds_since(began), value = value)
}

fit_family <- function(family, x, start = family$start(x), hessian = FALSE) {
  optim(start, family$cost(x), method = "BFGS", hessian = hessian)
}

profile_interval <- function(fit, j) {
  cost <- families$own$cost(x)
  excess <- function(value) {
    held <- function(rest) cost(append(rest, value, j - 1))
    optim(fit$par[-j], held, method = "BFGS")$value - fit$value - qchisq(0.95, 1) / 2
  }
  reach <- 2.5 * sqrt(solve(fit$hessian)[j, j])
  exp(c(
    fit$par[j],
    uniroot(excess, fit$par[j] - c(reach, 0), extendInt = "downX")$root,
    uniroot(excess, fit$par[j] + c(0, reach), extendInt = "upX")$root
  ))
}

# Kolmogorov-Smirnov, Cramer-von Mises and Anderson-Darling, from the CDF at the sorted times.
statistics <- function(u) {
  n <- length(u)
  i <- seq_len(n)
  c(
    max(i / n - u, u - (i - 1) / n),
    1 / (12 * n) + sum((u - (i - 0.5) / n)^2),
    -n - sum((2 * i - 1) * (log(u) + log1p(-rev(u)))) / n
  )
}

bootstrap_pvalues <- function(family, fit) {
  refit <- function(i) {
    drawn <- sort.int(family$draw(length(x), fit$par), method = "quick")
    p <- tryCatch(fit_family(family, drawn, fit$par)$par, error = function(e) NA * fit$par)
    statistics(family$cdf(drawn, p))
  }
  resampled <- vapply(seq_len(given$resamples), refit, numeric(3))
  rowMeans(resampled >= statistics(family$cdf(x, fit$par)), na.rm = TRUE)
}

posterior_summary <- function(start) {
  # As many as give about the effective sample size of jaxlife's default.
  draws <- posterior_draws(x, start, 15000)
  apply(targets(draws, 3)[, c(1, 4)], 2, function(d) {
    c(mean(d), sd(d), quantile(d, c(0.025, 0.25, 0.5, 0.75, 0.975)), hpd(d))
  })
}

# Each estimator starts at the truth, as in most published studies.
replication <- function(case) {
  times <- sort.int(case$time, method = "quick")
  start <- log(case$truth)
  classical <- vapply(given$methods, function(m) classical_estimates(m, times, start), numeric(12))
  t(cbind(classical, bayes_estimates(times, start))[1:4, ])
}

paper <- function(round) {
  fit <- timed(fit_family(families$own, x, hessian = TRUE))
  intervals <- timed(t(sapply(1:3, profile_interval, fit = fit$value)))
  # The comparison takes the first family's fit and test from the steps before it.
  own_test <- timed(bootstrap_pvalues(families$own, fit$value))
  rivals <- families[given$rivals]
  fits <- timed(lapply(rivals, fit_family, x = x))
  tests <- timed(mapply(bootstrap_pvalues, rivals, fits$value))
  posterior <- timed(posterior_summary(fit$value$par))
  cases <- given$cases[given$cases$round == round, ]
  cases <- Map(function(time, truth) list(time = time, truth = truth), cases$time, cases$truth)
  study <- timed(lapply(cases, replication))

  describe <- function(family, fit) c(-fit$value, statistics(family$cdf(x, fit$par)))
  timings <- list(
    fit = fit, intervals = intervals, own_test = own_test, fits = fits, tests = tests,
    posterior = posterior, study = study
  )
  list(
    timings = lapply(timings, `[[`, "seconds"),
    intervals = intervals$value,
    statistics = t(mapply(describe, c(families["own"], rivals), c(list(fit$value), fits$value))),
    pvalues = t(cbind(own_test$value, tests$value)),
    posterior = t(posterior$value[1:2, ]),
    runs = study$value
  )
}

# R compiles a function on its first calls, which scaling would multiply.
invisible(paper(1))
serve(paper)
