# What the R peers share: the exchange that worker.py describes, and a timed loop over data sets.
need <- function(packages) {
  for (package in packages) {
    if (!requireNamespace(package, quietly = TRUE)) {
      message("R has no package ", package)
      quit(status = 77)  # MISSING in worker.py
    }
  }
}

need("jsonlite")
requests <- file("stdin", "r")
given <- jsonlite::fromJSON(readLines(requests, 1))

# `work` takes a round's number, and gives its answer.
serve <- function(work, packages = character(), ...) {
  versions <- lapply(packages, function(package) as.character(packageVersion(package)))
  versions <- c(list(R = as.character(getRversion()), ...), setNames(versions, packages))
  round <- 0
  while (length(readLines(requests, 1))) {
    round <- round + 1
    result <- c(work(round), list(versions = versions))
    line <- jsonlite::toJSON(result, digits = NA, na = "null", auto_unbox = TRUE)
    cat("\nanswer: ", line, "\n", sep = "")  # MARK in worker.py
    flush(stdout())
  }
}

seconds_since <- function(began) as.numeric(Sys.time() - began, units = "secs")

# `fit` takes a data set's number, and gives the objective, the estimate and its standard error.
time_fits <- function(fit) {
  count <- nrow(given$time)
  guarded <- function(i) tryCatch(fit(i), error = function(e) rep(NA_real_, 3))
  # R compiles a function on its first calls.
  for (i in seq_len(min(count, 5))) guarded(i)
  function(round) {
    began <- Sys.time()
    fits <- suppressWarnings(vapply(seq_len(count), guarded, numeric(3)))
    seconds <- seconds_since(began) / count
    list(seconds = I(seconds), objective = fits[1, ], estimate = fits[2, ], se = fits[3, ])
  }
}
