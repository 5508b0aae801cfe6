# Stan with a dense metric. A run's time is Stan's own, for its chains alone.
source("exchange.R")
need("rstan")

model_file <- paste0(given$family, ".stan")
key <- paste(given$family, tools::md5sum(model_file), getRversion(), packageVersion("rstan"), sep = "-")
kept <- file.path(given$cache, paste0(key, ".rds"))
if (!file.exists(kept)) {
  # Debian's RStan has no Boost of its own.
  boost <- if (dir.exists(system.file("include", package = "BH"))) NULL else "/usr/include"
  began <- Sys.time()
  model <- rstan::stan_model(model_file, boost_lib = boost)
  compiled <- list(model = model, seconds = seconds_since(began))
  dir.create(given$cache, showWarnings = FALSE, recursive = TRUE)
  saveRDS(compiled, kept, compress = FALSE)
} else {
  compiled <- readRDS(kept)
}

runs <- lapply(seq_along(given$seeds), function(i) {
  x <- given$time[i, ]
  start <- lapply(given$start, `[`, i)
  fit <- suppressWarnings(rstan::sampling(
    compiled$model, data = list(n = length(x), x = x), chains = given$chains,
    warmup = given$warmup, iter = given$warmup + given$draws, init = function() start,
    seed = given$seeds[i], refresh = 0, control = list(metric = "dense_e")
  ))
  draws <- as.array(fit, pars = names(start))
  list(seconds = sum(rstan::get_elapsed_time(fit)), draws = aperm(draws, c(3, 2, 1)))
})
answer(list(compiling = compiled$seconds, runs = runs), "rstan")
