# Stan with a dense metric. A run's time is Stan's own, for its chains alone.
source("exchange.R")
need("rstan")

model_file <- paste0(given$family, ".stan")
key <- paste(given$family, tools::md5sum(model_file), getRversion(), packageVersion("rstan"), sep = "-")
# With no cache the model is compiled, and not kept.
kept <- file.path(given$cache, paste0(key, ".rds"))
compiling <- NA
if (length(kept) && file.exists(kept)) {
  model <- readRDS(kept)$model
} else {
  # Debian's RStan has no Boost of its own.
  boost <- if (dir.exists(system.file("include", package = "BH"))) NULL else "/usr/include"
  began <- Sys.time()
  model <- rstan::stan_model(model_file, boost_lib = boost)
  compiling <- seconds_since(began)
  if (length(kept)) {
    dir.create(given$cache, showWarnings = FALSE, recursive = TRUE)
    saveRDS(list(model = model), kept, compress = FALSE)
  }
}

# A seed is also the number of its data set.
run <- function(seed) {
  x <- given$time[seed, ]
  start <- lapply(given$start, `[`, seed)
  fit <- suppressWarnings(rstan::sampling(
    model, data = list(n = length(x), x = x), chains = given$chains,
    warmup = given$warmup, iter = given$warmup + given$draws, init = function() start,
    seed = seed, refresh = 0, control = list(metric = "dense_e")
  ))
  draws <- as.array(fit, pars = names(start))
  list(seconds = sum(rstan::get_elapsed_time(fit)), draws = aperm(draws, c(3, 2, 1)))
}
serve(function(round) list(compiling = compiling, runs = lapply(given$seeds[round, ], run)), "rstan")
