// A generalised linear mixed model with independent random intercepts, for comparison.
#include <TMB.hpp>

template <class Type>
Type objective_function<Type>::operator()() {
  DATA_VECTOR(y);
  DATA_VECTOR(offset);
  DATA_MATRIX(X);
  DATA_IMATRIX(groups);  // the random effects of each row
  DATA_IVECTOR(term);    // the term of each random effect
  DATA_INTEGER(family);
  PARAMETER_VECTOR(beta);
  PARAMETER_VECTOR(log_sd);
  PARAMETER(phi);
  PARAMETER_VECTOR(b);
  vector<Type> eta = X * beta + offset;
  Type nll = 0, size = exp(phi);
  for (int k = 0; k < b.size(); k++) nll -= dnorm(b(k), Type(0), exp(log_sd(term(k))), true);
  for (int i = 0; i < y.size(); i++) {
    for (int j = 0; j < groups.cols(); j++) eta(i) += b(groups(i, j));
    Type mean = exp(eta(i));
    if (family == 0) nll -= y(i) * eta(i) - log(1 + mean);
    if (family == 1) nll -= dgamma(y(i), size, mean / size, true);
    if (family == 2) nll -= dpois(y(i), mean, true);
    if (family == 3) nll -= dnbinom2(y(i), mean, mean + mean * mean / size, true);
  }
  return nll;
}
