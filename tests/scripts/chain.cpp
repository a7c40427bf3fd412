// An autoregression about a mean, seen with normal errors or as counts.
#include <TMB.hpp>

template <class Type>
Type objective_function<Type>::operator()() {
  DATA_VECTOR(y);
  DATA_VECTOR_INDICATOR(keep, y);
  DATA_INTEGER(is_counted);
  PARAMETER(mean);
  PARAMETER(z);
  PARAMETER(log_sd);
  PARAMETER_VECTOR(u);
  Type rho = tanh(z), sd = exp(log_sd), nll = 0;
  for (int t = 0; t < y.size(); t++) {
    Type centre = t ? rho * u(t - 1) : Type(0), spread = t ? sd * sqrt(1 - rho * rho) : sd;
    nll -= dnorm(u(t), centre, spread, true);
    nll -= keep(t) * (is_counted ? dpois(y(t), exp(mean + u(t)), true) : dnorm(y(t), mean + u(t), Type(0.4), true));
    SIMULATE {
      u(t) = rnorm(centre, spread);
      y(t) = is_counted ? rpois(exp(mean + u(t))) : rnorm(mean + u(t), Type(0.4));
    }
  }
  Type total = exp(u).sum();
  ADREPORT(total);
  SIMULATE { REPORT(y); }
  return nll;
}
