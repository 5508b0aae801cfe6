data {
  int<lower=1> n;
  vector<lower=0>[n] x;
}
parameters {
  real<lower=0> alpha;
  real<lower=0> beta;
  real<lower=0, upper=50> theta;
}
model {
  vector[n] z = x / theta;
  vector[n] log_g = log(2 / pi() * atan(z));
  alpha ~ gamma(0.001, 0.001);
  beta ~ gamma(0.001, 0.001);
  target += n * log(alpha * beta / theta) - sum(log1p(square(z))) + (alpha - 1) * sum(log_g)
            + (beta - 1) * sum(log1m_exp(alpha * log_g));
}
