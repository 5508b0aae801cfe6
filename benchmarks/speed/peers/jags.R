# gcr in JAGS. One Poisson zero carries the whole likelihood, which is quicker than one for each unit.
source("exchange.R")
need("rjags")

program <- "model {
  alpha ~ dgamma(0.001, 0.001)
  beta ~ dunif(0, 5)
  lam ~ dgamma(0.001, 0.001)
  for (i in 1:n) {
    term[i] <- log(1 + beta * exp(lam * y[i]))
  }
  zero ~ dpois(10000 - n * log(alpha * beta * lam) - lam * sum(y) + (alpha + 1) * sum(term))
}"
data <- list(y = log(given$time[1, ]), n = ncol(given$time), zero = 0)
start <- lapply(given$start, `[`, 1)

run <- function(seed) {
  inits <- lapply(seq_len(given$chains), function(chain) {
    c(start, .RNG.name = "base::Mersenne-Twister", .RNG.seed = 100 * seed + chain)
  })
  model <- rjags::jags.model(textConnection(program), data, inits, given$chains, 0, quiet = TRUE)
  began <- Sys.time()
  rjags::adapt(model, given$warmup, end.adaptation = TRUE, progress.bar = "none")
  draws <- rjags::jags.samples(model, names(start), given$draws, progress.bar = "none")
  list(seconds = seconds_since(began), draws = lapply(unname(draws[names(start)]), function(x) t(x[1, , ])))
}
serve(function(round) list(runs = lapply(given$seeds[round, ], run)),
      "rjags", JAGS = as.character(rjags::jags.version()))
