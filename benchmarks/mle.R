# gcr by BFGS with a Hessian, from jaxlife's first start, on centred log times taken once.
paths <- commandArgs(trailingOnly = TRUE)
samples <- jsonlite::fromJSON(paths[1])$samples

fit <- function(x) {
  n <- length(x)
  y <- log(x)
  centre <- mean(y)
  y <- y - centre
  cost <- function(p) {
    n * (centre - sum(p)) + (exp(p[1]) + 1) * sum(log1p(exp(p[2] + exp(p[3]) * y)))
  }
  gradient <- function(p) {
    alpha <- exp(p[1])
    lam <- exp(p[3])
    odds <- exp(p[2] + lam * y)
    pull <- (alpha + 1) * odds / (1 + odds)
    c(alpha * sum(log1p(odds)), sum(pull), lam * sum(pull * y)) - n
  }
  log_lam <- log(pi / sqrt(3 * mean(y^2))) - 0.1
  start <- c(log(n / sum(log1p(exp(-0.7 + exp(log_lam) * y)))), -0.7, log_lam)
  run <- function(slope) {
    found <- optim(start, cost, slope, method = "BFGS", hessian = TRUE)
    variance <- tryCatch(solve(found$hessian)[3, 3], error = function(e) NA)
    lam <- exp(found$par[3])
    c(-found$value, lam, lam * sqrt(abs(variance)))
  }
  if (with_gradient) run(gradient) else run(NULL)
}

results <- list()
for (with_gradient in c(FALSE, TRUE)) {
  invisible(apply(samples[1:20, ], 1, fit))
  seconds <- numeric(3)
  for (i in seq_along(seconds)) seconds[i] <- system.time(fits <- apply(samples, 1, fit))[[3]]
  name <- if (with_gradient) "R optim, hand-derived gradient" else "R optim"
  results[[name]] <- list(seconds = seconds, loglik = fits[1, ], lam = fits[2, ], se = fits[3, ])
}
jsonlite::write_json(results, paths[2], digits = NA, na = "null")
