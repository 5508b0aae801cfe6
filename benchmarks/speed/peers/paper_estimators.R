# The study's estimators, for sorted times. Each gives the four targets, then their intervals' ends.

# alpha, lam, theta and the reliability at `age`, from rows of the first three.
targets <- function(values, age = 1) {
  cbind(values, -expm1(values[, 3] * log_base(age, values[, 1], values[, 2])))
}

distance <- function(method, x) {
  n <- length(x)
  i <- seq_len(n)
  cdf <- families$own$cdf
  # Weights of this size bring the curvature near the information, which BFGS starts best from.
  squares <- function(expected, weight) function(p) sum(weight * (cdf(x, p) - expected)^2)
  switch(method,
    mle = families$own$cost(x),
    lse = squares(i / (n + 1), 6),
    wlse = squares(i / (n + 1), n^2 / (i * (n - i + 1))),
    cvm = squares((i - 0.5) / n, 6),
    ad = function(p) {
      u <- cdf(x, p)
      -n - sum((2 * i - 1) * log(u) + (2 * (n - i) + 1) * log1p(-u)) / n
    },
    mps = function(p) {
      u <- cdf(x, p)
      -sum(log(c(u, 1) - c(0, u)))
    }
  )
}

# Only the likelihood and the spacings have a Hessian that gives standard errors.
classical_estimates <- function(method, x, start) {
  with_errors <- method %in% c("mle", "mps")
  on_the_line <- function(p) c(p, qlogis(1 - families$own$cdf(1, p)))
  back <- function(z) c(exp(z[1:3]), plogis(z[4]))
  estimate <- function() {
    found <- optim(start, distance(method, x), method = "BFGS", hessian = with_errors)
    z <- on_the_line(found$par)
    reach <- NA
    if (with_errors) {
      slopes <- apply(diag(1e-6, 3), 1, function(step) (on_the_line(found$par + step) - z) / 1e-6)
      covariance <- tryCatch(solve(found$hessian), error = function(e) matrix(NA, 3, 3))
      reach <- qnorm(0.975) * sqrt(rowSums((slopes %*% covariance) * slopes))
    }
    c(back(z), back(z - reach), back(z + reach))
  }
  tryCatch(estimate(), error = function(e) rep(NA_real_, 12))
}

# Under jaxlife's default priors. theta integrates out, so Metropolis walks over the other two, with
# steps shaped by the mode's curvature and then by the warm-up. This is far quicker than Stan or JAGS.
posterior_draws <- function(x, start, count, warmup = 1000) {
  n <- length(x)
  prior_centre <- c(0, -mean(log(x)))
  shape <- n + 0.1
  # With theta's rate.
  log_density <- function(p) {
    alpha <- exp(p[1])
    y <- log1p(exp(p[2]) * x)
    h <- expm1(alpha * y)
    rate <- 0.001 - sum(log(-expm1(-h)))
    prior <- -sum((p - prior_centre)^2) / 8
    c(prior + n * sum(p) + (alpha - 1) * sum(y) - sum(h) + rate - shape * log(rate), rate)
  }
  walk <- function(p, covariance, count) {
    steps <- 1.7 * crossprod(chol(covariance), matrix(rnorm(2 * count), 2))
    slack <- rexp(count)
    here <- log_density(p)
    kept <- matrix(0, 3, count)
    for (i in seq_len(count)) {
      proposal <- p + steps[, i]
      there <- log_density(proposal)
      if (!is.na(there[1]) && there[1] + slack[i] > here[1]) {
        p <- proposal
        here <- there
      }
      kept[, i] <- c(p, here[2])
    }
    t(kept)
  }
  mode <- optim(start[1:2], function(p) -log_density(p)[1], method = "BFGS", hessian = TRUE)
  early <- walk(mode$par, solve(mode$hessian), warmup)[, 1:2]
  kept <- walk(early[warmup, ], cov(early), count)
  cbind(exp(kept[, 1:2]), rgamma(count, shape, kept[, 3]))
}

hpd <- function(draws) {
  draws <- sort.int(draws, method = "quick")
  inside <- ceiling(0.95 * length(draws))
  first <- which.min(diff(draws, lag = inside))
  draws[c(first, first + inside)]
}

# A column for squared error, and one for LINEX.
bayes_estimates <- function(x, start) {
  estimate <- function() {
    draws <- targets(posterior_draws(x, start, 5000))
    ends <- c(t(apply(draws, 2, hpd)))
    cbind(c(colMeans(draws), ends), c(-log(colMeans(exp(-draws))), ends))
  }
  tryCatch(estimate(), error = function(e) matrix(NA_real_, 12, 2))
}
