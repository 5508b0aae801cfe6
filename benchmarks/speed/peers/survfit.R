# Turnbull's estimate by survfit, which puts each step at the middle of the interval that holds it.
source("exchange.R")
need("survival")

intervals <- survival::Surv(ifelse(given$lower > 0, given$lower, NA), given$upper, type = "interval2")
serve(function(round) {
  began <- Sys.time()
  curve <- survival::survfit(intervals ~ 1, se.fit = FALSE)
  list(seconds = I(seconds_since(began)), time = curve$time, survival = curve$surv)
}, "survival")
