# The report's retrospective and sensitivity runs: otolith assess diagnostics.yaml
format: 1
extends: model.yaml
retro: {peels: 5}
sensitivity:
  runs:
    catch_0.99_1.01: {catch.unreported.range: [0.99, 1.01]}
    catch_0.50_1.50: {catch.unreported.range: [0.5, 1.5]}
    catch_0.65_1.05: {catch.unreported.range: [0.65, 1.05]}
    catch_0.95_1.35: {catch.unreported.range: [0.95, 1.35]}
    K_mean_9: {k.lognormal.mean: 9}
    K_mean_27: {k.lognormal.mean: 27}
    K_mean_36: {k.lognormal.mean: 36}
    r_mean_0.04: {r.lognormal.mean: 0.04}
    r_mean_0.05: {r.lognormal.mean: 0.05}
    r_mean_0.16: {r.lognormal.mean: 0.16}
    r_mean_0.20: {r.lognormal.mean: 0.20}
    M_mean_0.4: {shape.gamma.rate: 1.25}
    M_mean_1.6: {shape.gamma.rate: 0.3125}
    P1_mean_0.25: {initial_depletion.lognormal.mean: 0.25}
    P1_mean_0.265: {initial_depletion.lognormal.mean: 0.265}
    P1_mean_1.05: {initial_depletion.lognormal.mean: 1.05}
    P1_mean_1.06: {initial_depletion.lognormal.mean: 1.06}
    tau2_mode_0.000833: {indices.cpue.error.precision.gamma.rate: 0.001}
    tau2_mode_83.3: {indices.cpue.error.precision.gamma.rate: 100}
    sigma2_mode_0.0000833: {process_error.precision.gamma.rate: 0.0001}
    sigma2_mode_8.33: {process_error.precision.gamma.rate: 10}
    caught2011_1.2: {risk.interim.2011.catch: 304.8}
    caught2011_0.8: {risk.interim.2011.catch: 203.2}
    annual_r: # the report gives neither h nor the prior of K; these are assumed
      yearly_r_cv: 0.25
      r: {lognormal: {median: 0.097, log_sd: 0.05}}
      k: {normal: {mean: 18, cv: 0.5}, bounds: [0.001, 200]}
