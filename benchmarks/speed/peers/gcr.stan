data {
  int<lower=1> n;
  vector<lower=0>[n] x;
}
transformed data {
  vector[n] y = log(x);
  real sum_y = sum(y);
}
parameters {
  real<lower=0> alpha;
  real<lower=0, upper=5> beta;
  real<lower=0> lam;
}
model {
  alpha ~ gamma(0.001, 0.001);
  lam ~ gamma(0.001, 0.001);
  target += n * log(alpha * beta * lam) + lam * sum_y
            - (alpha + 1) * sum(log1p_exp(log(beta) + lam * y));
}
