// The stochastic volatility model of examples/volatility.rs.
#include <TMB.hpp>

template <class Type>
Type objective_function<Type>::operator()() {
  DATA_VECTOR(returns);
  PARAMETER(b);
  PARAMETER(log_sigma);
  PARAMETER(m);
  PARAMETER_VECTOR(x);
  Type sigma = exp(log_sigma);
  Type nll = -dnorm(x(0), Type(0), sigma / sqrt(1 - b * b), true);
  for (int t = 1; t < x.size(); t++) nll -= dnorm(x(t), b * x(t - 1), sigma, true);
  for (int t = 0; t < x.size(); t++) nll -= dnorm(returns(t), Type(0), exp((m + x(t)) / 2), true);
  ADREPORT(sigma);
  return nll;
}
