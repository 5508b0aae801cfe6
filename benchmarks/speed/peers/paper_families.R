# The paper's families, over unbounded parameters. `cost` gives the negative log-likelihood of
# some times as a function, having done once what no parameter changes.

# The exponentiated Nadarajah-Haghighi's CDF is the exponential of theta times this.
log_base <- function(x, alpha, lam) log(-expm1(-expm1(alpha * log1p(lam * x))))

log_spread <- function(x) log(sd(log(x)))

families <- list(
  own = list(
    start = function(x) c(0, -log(mean(x)), 0),
    cost = function(x) function(p) {
      alpha <- exp(p[1])
      y <- log1p(exp(p[2]) * x)
      h <- expm1(alpha * y)
      sum(h) - length(x) * sum(p) - (alpha - 1) * sum(y) - expm1(p[3]) * sum(log(-expm1(-h)))
    },
    cdf = function(x, p) exp(exp(p[3]) * log_base(x, exp(p[1]), exp(p[2]))),
    draw = function(n, p) expm1(log1p(-log1p(-runif(n)^exp(-p[3]))) * exp(-p[1])) * exp(-p[2])
  ),
  weibull = list(
    start = function(x) c(log(1.28) - log_spread(x), log(mean(x))),
    cost = function(x) {
      y <- log(x)
      function(p) {
        z <- exp(p[1]) * (y - p[2])
        sum(exp(z) - z + y) - length(y) * p[1]
      }
    },
    cdf = function(x, p) pweibull(x, exp(p[1]), exp(p[2])),
    draw = function(n, p) rweibull(n, exp(p[1]), exp(p[2]))
  ),
  gamma = list(
    start = function(x) log(c(mean(x)^2, mean(x)) / var(x)),
    cost = function(x) {
      total <- sum(x)
      logs <- sum(log(x))
      function(p) {
        shape <- exp(p[1])
        length(x) * (lgamma(shape) - shape * p[2]) - (shape - 1) * logs + exp(p[2]) * total
      }
    },
    cdf = function(x, p) pgamma(x, exp(p[1]), exp(p[2])),
    draw = function(n, p) rgamma(n, exp(p[1]), exp(p[2]))
  ),
  lognormal = list(
    start = function(x) c(mean(log(x)), log_spread(x)),
    cost = function(x) {
      y <- log(x)
      function(p) sum((y - p[1])^2) * exp(-2 * p[2]) / 2 + sum(y) + length(y) * (p[2] + log(2 * pi) / 2)
    },
    cdf = function(x, p) plnorm(x, p[1], exp(p[2])),
    draw = function(n, p) rlnorm(n, p[1], exp(p[2]))
  ),
  loglogistic = list(
    start = function(x) c(log(1.81) - log_spread(x), mean(log(x))),
    cost = function(x) {
      y <- log(x)
      function(p) {
        z <- exp(p[1]) * (y - p[2])
        sum(2 * log1p(exp(z)) - z + y) - length(y) * p[1]
      }
    },
    cdf = function(x, p) plogis(log(x), p[2], exp(-p[1])),
    draw = function(n, p) exp(rlogis(n, p[2], exp(-p[1])))
  ),
  # The second parameter is the log of a scale, which is less correlated with the others than beta.
  gcr = list(
    start = function(x) c(0, mean(log(x)), log(1.81) - log_spread(x)),
    cost = function(x) {
      y <- log(x)
      function(p) {
        z <- exp(p[3]) * (y - p[2])
        (exp(p[1]) + 1) * sum(log1p(exp(z))) + sum(y - z) - length(y) * (p[1] + p[3])
      }
    },
    cdf = function(x, p) -expm1(-exp(p[1]) * log1p(exp(exp(p[3]) * (log(x) - p[2])))),
    draw = function(n, p) exp(p[2]) * expm1(rexp(n) * exp(-p[1]))^exp(-p[3])
  ),
  kwhc = list(
    start = function(x) c(0, 0, log(median(x))),
    cost = function(x) function(p) {
      z <- x * exp(-p[3])
      log_g <- log(2 / pi * atan(z))
      sum(log1p(z * z)) - length(x) * (p[1] + p[2] - p[3] + log(2 / pi)) -
        expm1(p[1]) * sum(log_g) - expm1(p[2]) * sum(log(-expm1(exp(p[1]) * log_g)))
    },
    cdf = function(x, p) 1 - (1 - (2 / pi * atan(x * exp(-p[3])))^exp(p[1]))^exp(p[2]),
    draw = function(n, p) exp(p[3]) * tan(pi / 2 * (1 - runif(n)^exp(-p[2]))^exp(-p[1]))
  )
)
