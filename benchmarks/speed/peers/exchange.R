# What the R peers share: JSON in and out, and a timed loop over data sets.
paths <- commandArgs(trailingOnly = TRUE)

need <- function(packages) {
  for (package in packages) {
    if (!requireNamespace(package, quietly = TRUE)) {
      message("R has no package ", package)
      quit(status = 77)  # MISSING in worker.py
    }
  }
}

need("jsonlite")
given <- jsonlite::fromJSON(paths[1])

answer <- function(result, packages = character(), ...) {
  versions <- lapply(packages, function(package) as.character(packageVersion(package)))
  result$versions <- c(list(R = as.character(getRversion()), ...), setNames(versions, packages))
  jsonlite::write_json(result, paths[2], digits = NA, na = "null", auto_unbox = TRUE)
}

seconds_since <- function(began) as.numeric(Sys.time() - began, units = "secs")

# `fit` takes a data set's number, and gives the objective, the estimate and its standard error.
time_fits <- function(fit) {
  count <- nrow(given$time)
  guarded <- function(i) tryCatch(fit(i), error = function(e) rep(NA_real_, 3))
  # R compiles a function on its first calls.
  for (i in seq_len(min(count, 5))) guarded(i)
  seconds <- numeric(given$repeats)
  for (pass in seq_along(seconds)) {
    began <- Sys.time()
    fits <- suppressWarnings(vapply(seq_len(count), guarded, numeric(3)))
    seconds[pass] <- seconds_since(began) / count
  }
  list(seconds = I(seconds), objective = fits[1, ], estimate = fits[2, ], se = fits[3, ])
}
