# Weibull regressions: a batch by survreg.fit, with its matrices ready, or one table by survreg.
source("exchange.R")
need("survival")
library(survival)

size <- given$rows * given$count
numbers <- matrix(readBin(given$path, "double", size * (given$columns + 2)), size)
answer <- function(seconds, fits) {
  list(seconds = I(seconds), loglik = I(fits[1, ]), estimate = I(fits[2, ]), se = I(fits[3, ]))
}

if (given$count == 1) {
  frame <- setNames(as.data.frame(numbers), c("time", "event", paste0("x", 1:given$columns)))
  rm(numbers)
  serve(function(round) {
    began <- Sys.time()
    found <- survreg(Surv(time, event) ~ ., frame)
    seconds <- seconds_since(began)
    answer(seconds, cbind(c(found$loglik[2], coef(found)[[2]], sqrt(found$var[2, 2]))))
  }, "survival")
} else {
  sets <- lapply(seq_len(given$fitted), function(i) {
    own <- numbers[(i - 1) * given$rows + seq_len(given$rows), ]
    list(x = cbind(1, own[, -(1:2)]), y = cbind(log(own[, 1]), own[, 2]))
  })
  control <- survreg.control()
  fit <- function(set) {
    found <- survreg.fit(set$x, set$y, NULL, NULL, NULL, control, survreg.distributions$extreme)
    c(found$loglik[2] - sum(set$y[, 1] * set$y[, 2]), found$coefficients[[2]], sqrt(found$var[2, 2]))
  }
  # R compiles a function on its first calls.
  for (set in sets[1:5]) fit(set)
  serve(function(round) {
    began <- Sys.time()
    fits <- vapply(sets, fit, numeric(3))
    answer(seconds_since(began) / length(sets), fits)
  }, "survival")
}
