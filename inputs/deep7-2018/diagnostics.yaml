# The report's retrospective and sensitivity runs: otolith assess diagnostics.yaml
format: 1
extends: model.yaml
retro: {peels: 4}
sensitivity:
  runs:
    K_14.5: {k.lognormal.mean: 14.5}
    K_21.75: {k.lognormal.mean: 21.75}
    K_36.25: {k.lognormal.mean: 36.25}
    K_43.5: {k.lognormal.mean: 43.5}
    R_0.05: {r.lognormal.mean: 0.05}
    R_0.15: {r.lognormal.mean: 0.15}
    R_0.25: {r.lognormal.mean: 0.25}
    M_0.5: {shape.gamma.rate: 1.0}
    M_0.75: {shape.gamma.rate: 0.666667}
    M_1.25: {shape.gamma.rate: 0.4}
    M_1.5: {shape.gamma.rate: 0.333333}
    P1_mean_0.5: {initial_depletion.lognormal.mean: 0.5} # its posterior mean became the base prior's
    P1_x0.5: {initial_depletion.lognormal.mean: 0.265}
    P1_x0.75: {initial_depletion.lognormal.mean: 0.3975}
    P1_x1.25: {initial_depletion.lognormal.mean: 0.6625}
    P1_x1.5: {initial_depletion.lognormal.mean: 0.795}
    tau2_x0.01: {indices.early.error.precision.gamma.rate: 0.01, indices.late.error.precision.gamma.rate: 0.01}
    tau2_x0.1: {indices.early.error.precision.gamma.rate: 0.1, indices.late.error.precision.gamma.rate: 0.1}
    tau2_x10: {indices.early.error.precision.gamma.rate: 10, indices.late.error.precision.gamma.rate: 10}
    tau2_x100: {indices.early.error.precision.gamma.rate: 100, indices.late.error.precision.gamma.rate: 100}
    sigma2_x0.01: {process_error.precision.gamma.rate: 0.001}
    sigma2_x0.1: {process_error.precision.gamma.rate: 0.01}
    sigma2_x10: {process_error.precision.gamma.rate: 1.0}
    sigma2_x100: {process_error.precision.gamma.rate: 10.0}
    catch_IV: {catch.unreported: null}
    CU_none: {catch.unreported.range: [1, 1]}
    CU_0.2: {catch.unreported.range: [0.8, 1.2]}
    CU_0.6: {catch.unreported.range: [0.4, 1.6]}
    CU_neg25: {catch.unreported.range: [0.45, 1.25]}
    CU_pos25: {catch.unreported.range: [0.75, 1.55]}
    q_walk:
      indices.early.catchability: &walk {log_q: {uniform: [-11.513, 11.513]}, walk_sd: 0.47238}
      indices.late.catchability: *walk
    uniform_sd:
      process_error: &flat {sd: {uniform: [0, 100]}}
      indices.early.error: *flat
      indices.late.error: *flat
    no_survey: {indices.survey: null}
    rad_cv_0.01: {indices.survey.catchability.radius.lognormal.cv: 0.01}
