data {
  int<lower=1> n;
  vector<lower=0>[n] x;
}
transformed data {
  vector[n] y = log(x);
  real sum_y = sum(y);
}
parameters {
  real<lower=0, upper=5> alpha;
  real<lower=0, upper=2> lam;
  real<lower=0> theta;
}
model {
  vector[n] z = exp(alpha * log(lam) + alpha * y);
  vector[n] log_sf = 1 - exp(z);
  theta ~ gamma(0.001, 0.001);
  target += n * log(alpha * theta) + alpha * (n * log(lam) + sum_y) + sum(z) + sum(log_sf)
            + (theta - 1) * sum(log1m_exp(log_sf));
}
