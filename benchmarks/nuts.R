# Stan with a dense metric, from the MLE. The times are Stan's own, for its chains alone.
paths <- commandArgs(trailingOnly = TRUE)
given <- jsonlite::fromJSON(paths[1])
# Debian's RStan has no Boost of its own.
boost <- if (dir.exists(system.file("include", package = "BH"))) NULL else "/usr/include"
compiling <- system.time(model <- rstan::stan_model("gcr.stan", boost_lib = boost))[[3]]

runs <- lapply(given$seeds, function(seed) {
  fit <- suppressWarnings(rstan::sampling(
    model, data = list(n = length(given$x), x = given$x), chains = 4, warmup = 500, iter = 1500,
    init = function() given$start, seed = seed, refresh = 0, control = list(metric = "dense_e")
  ))
  draws <- as.array(fit, pars = names(given$start))
  list(seconds = sum(rstan::get_elapsed_time(fit)), draws = aperm(draws, c(3, 2, 1)))
})
jsonlite::write_json(list(compiling = compiling, runs = runs), paths[2], digits = NA, auto_unbox = TRUE)
