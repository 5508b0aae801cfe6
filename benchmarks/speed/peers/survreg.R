# survreg.fit, the exported solver behind survreg, which skips the formula and the model frame.
source("exchange.R")
need("survival")

solver <- survival::survreg.fit
control <- survival::survreg.control()
extreme <- survival::survreg.distributions$extreme
n <- ncol(given$time)
intercept <- matrix(1, n, 1, dimnames = list(NULL, "(Intercept)"))
starts <- cbind(log(given$start$scale), -log(given$start$shape))

serve(time_fits(function(i) {
  y <- log(given$time[i, ])
  event <- given$event[i, ]
  centre <- sum(y) / n
  found <- solver(intercept, cbind(y - centre, event), NULL, NULL, starts[i, ], control, extreme)
  shape <- exp(-found$coefficients[[2]])
  c(sum(y * event) - found$loglik[2], shape, shape * sqrt(found$var[2, 2]))
}), "survival")
