# BFGS over log parameters, on centred log times taken once. Each start is for those times.
source("exchange.R")

# Negative log-likelihoods of y, whose sum is 0.
likelihoods <- list(
  gcr = function(y, n) function(p) {
    (exp(p[1]) + 1) * sum(log1p(exp(p[2] + exp(p[3]) * y))) - n * sum(p)
  },
  kwhc = function(y, n) {
    x <- exp(y)
    function(p) {
      z <- x * exp(-p[3])
      log_g <- log(2 / pi * atan(z))
      alpha <- exp(p[1])
      sum(log1p(z * z)) - n * (p[1] + p[2] - p[3] + log(2 / pi)) - (alpha - 1) * sum(log_g) -
        (exp(p[2]) - 1) * sum(log(-expm1(alpha * log_g)))
    }
  },
  nlhc = function(y, n) {
    x <- exp(y)
    function(p) {
      z <- x * exp(-p[1])
      log_g <- log(2 / pi * atan(z))
      theta <- exp(p[2])
      sum(log1p(z * z)) - n * (2 * p[2] - log1p(theta) - p[1] + log(2 / pi)) -
        (theta - 1) * sum(log_g) - sum(log1p(-log_g))
    }
  },
  cep = function(y, n) function(p) {
    alpha <- exp(p[1])
    z <- exp(alpha * (p[2] + y))
    log_sf <- -expm1(z)
    -n * (p[1] + p[3] + alpha * p[2]) - sum(z) - sum(log_sf) -
      (exp(p[3]) - 1) * sum(log(-expm1(log_sf)))
  },
  # Lower records, with beta fixed.
  eiw = function(y, n) function(p) exp(p[1] - exp(p[2]) * y[n]) - n * sum(p)
)

gcr_gradient <- function(y, n) function(p) {
  alpha <- exp(p[1])
  lam <- exp(p[3])
  odds <- exp(p[2] + lam * y)
  pull <- (alpha + 1) * odds / (1 + odds)
  c(alpha * sum(log1p(odds)), sum(pull), lam * sum(pull * y)) - n
}

gcr_sf <- function(p, y) exp(-exp(p[1]) * log1p(exp(p[2] + exp(p[3]) * y)))
# The factor 6 is jaxlife's too. It brings the curvature near the information.
gcr_squares <- function(y, expected_sf) function(p) 6 * sum((gcr_sf(p, y) - expected_sf)^2)
gcr_distances <- list(
  lse = function(y, n) gcr_squares(y, n:1 / (n + 1)),
  cvm = function(y, n) gcr_squares(y, (n:1 - 0.5) / n),
  mps = function(y, n) function(p) {
    sf <- gcr_sf(p, y)
    -sum(log(c(1, sf) - c(sf, 0)))
  }
)

by_likelihood <- given$method == "mle"
make_cost <- if (by_likelihood) likelihoods[[given$family]] else gcr_distances[[given$method]]
# For least squares the Hessian gives no standard errors, so R is spared it.
with_hessian <- given$method %in% c("mle", "mps")
starts <- log(do.call(cbind, given$start))
dimnames(starts) <- NULL
checked <- match(given$checked, names(given$start))

serve(time_fits(function(i) {
  y <- log(given$time[i, ])
  if (!by_likelihood) y <- sort.int(y, method = "quick")
  n <- length(y)
  centre <- sum(y) / n
  y <- y - centre
  slope <- if (given$gradient) gcr_gradient(y, n)
  found <- optim(starts[i, ], make_cost(y, n), slope, method = "BFGS", hessian = with_hessian)
  variance <- NA
  if (with_hessian) variance <- tryCatch(solve(found$hessian)[checked, checked], error = function(e) NA)
  estimate <- exp(found$par[checked])
  c(found$value + by_likelihood * n * centre, estimate, estimate * sqrt(abs(variance)))
}))
