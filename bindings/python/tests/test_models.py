import json
import math
import subprocess
import sys

import numpy as np
import otolith
import pandas as pd
import pytest
from otolith import Gaussian, density
from scipy import optimize, sparse, special, stats

X = np.array([0.3, 0.9, 1.4, 0.6])
M = np.array([[2, 0.5], [0.5, 3]])


def filled(x):
    own = otolith.zeros(4) if isinstance(x, otolith.Traced) else np.zeros(4)
    for k in range(1, 4):
        own[k] = own[k - 1] * x[k] + 1
    view = own[1:]
    view *= x[0]
    first = x[0]
    first += 1
    return own + first + x


# Each runs on plain numbers too, and so has a value and differences that owe nothing to the recording.
FUNCTIONS = [
    filled,
    lambda x: np.where([True, False, False, False], x.std(ddof=1), pd.Series([np.nan, 1, 2, 3]) * x),
    lambda x: (x - 1) ** 3 + 2**x + x ** x[::-1] + np.sqrt(x) / np.log1p(x) + np.arctan(x) - abs(x - 1),
    lambda x: special.gammaln(x) + special.expit(x) + special.ndtr(x) + special.gammainc(x, 2) + np.logaddexp(x, 1),
    lambda x: np.where((x > 0.5) & ~(x >= 1.2), x**2, -x) + np.clip(x, 0.4, 1) + np.where(X > 0.5, x, 7),
    lambda x: np.cumsum(x.reshape(2, 2), axis=0) * x.reshape(2, 2).prod(axis=1) + np.cumprod(x).mean() + x.max(),
    lambda x: np.linalg.solve(M + x.reshape(2, 2), x[:2]) + M @ x[2:] + x[:2] @ x.reshape(2, 2).T,
    lambda x: np.linalg.cholesky(M + np.outer(x[:2], x[:2])) + np.diag(x[2:]),
    lambda x: (
        np.array([[x[0], 1], [x[2], x[3] * 2]]) @ x[:2] + np.exp([x[0], x[1]]) + np.concatenate([[1], np.diff(x, 3)])
    ),
    lambda x: np.bincount([0, 2, 2, 1], x) * sum(x) + np.diff(x, prepend=1)[:3],
]


def agrees(recorded, plain):
    def total(function, x):
        values = np.ravel(function(x))
        return np.sum(values * np.arange(1, np.size(values) + 1))

    objective = otolith.Model(lambda p: total(recorded, p["x"]), {"x": X}).objective()
    for x in (X, X[::-1] + 0.02):
        assert objective(x) == pytest.approx(total(plain, x), rel=1e-9)
        differences = [(total(plain, x + step) - total(plain, x - step)) / 2e-6 for step in np.eye(4) * 1e-6]
        np.testing.assert_allclose(objective.gradient(x), differences, rtol=1e-5, atol=1e-6)


@pytest.mark.parametrize("function", FUNCTIONS)
def test_a_recording_is_its_function_on_both_sides_of_each_choice(function):
    agrees(function, function)


def correlation(size, rho):
    return rho ** abs(np.subtract.outer(range(size), range(size)))


DENSITIES = [
    (lambda x: density.gamma([1, 2], x[0], x[1]), lambda x: stats.gamma.logpdf([1, 2], x[0], scale=1 / x[1])),
    (lambda x: density.student_t(1, *x[:3]), lambda x: stats.t.logpdf(1, x[2], x[0], x[1])),
    (lambda x: density.negative_binomial(3, *x[:2]), lambda x: stats.nbinom.logpmf(3, x[1], x[1] / x[:2].sum())),
    (lambda x: density.poisson(0, x[1], zero=x[0]), lambda x: np.log(x[0] + (1 - x[0]) * np.exp(-x[1]))),
    (lambda x: density.dirichlet([0.1, 0.2, 0.3, 0.4], x), lambda x: stats.dirichlet.logpdf([0.1, 0.2, 0.3, 0.4], x)),
    (
        lambda x: Gaussian.ar1(2, x[0]).separable(Gaussian.ar1(3, x[3])).scaled(x[1]).log_density(np.arange(6)),
        lambda x: stats.multivariate_normal.logpdf(
            range(6), cov=np.kron(correlation(2, x[0]), correlation(3, x[3])) * x[1] ** 2
        ),
    ),
    (
        lambda x: Gaussian.from_precision(x[0] * otolith.Sparse(sparse.csr_matrix(M))).log_density(x.reshape(2, 2)),
        lambda x: stats.multivariate_normal.logpdf(x.reshape(2, 2), cov=np.linalg.inv(M * x[0])),
    ),
    (lambda x: otolith.Sparse(sparse.triu(M)) @ x[:2], lambda x: np.triu(M) @ x[:2]),
]


@pytest.mark.parametrize(("ours", "scipys"), DENSITIES)
def test_densities_are_scipys(ours, scipys):
    agrees(ours, scipys)


def caught(x):
    try:
        return max(x)
    except ValueError:
        return x[0]


def into_plain(x):
    own = np.zeros(4)
    own[:] = x
    return own.sum()


@pytest.mark.parametrize(
    ("function", "cause"),
    [
        (lambda x: x[0] if x[1] > 0 else x[2], "branch"),
        (lambda x: max(x), "branch"),
        (lambda x: math.exp(x[0]), "plain one"),
        (into_plain, "plain one"),
        (caught, "branch"),
        (lambda x: (pd.Series(X, [3, 2, 1, 0]) * x).sum(), "labels"),
        (lambda x: ((x > 0.5) + (X > 1)) @ x, "tests and numbers"),
        (lambda x: np.sort(x)[0], "`sort` cannot be recorded"),
        (lambda x: x[x > 0.5].sum(), "index"),
        (lambda x: np.where(x > 1, np.log(x - 1), 0).sum(), "both must be finite"),
        (lambda x: (x * np.nan).sum(), "missing"),
        (lambda x: x, "one number"),
        (lambda x: 1.0, "does not depend"),
        (lambda x: Gaussian.ar1(3, x[0]).log_density(x), "a value for each element"),
    ],
)
def test_what_cannot_be_recorded_is_an_error(function, cause):
    with pytest.raises(otolith.OtolithError, match=cause):
        otolith.Model(lambda p: function(p["x"]), {"x": X})


def test_a_number_of_an_earlier_recording_is_refused():
    kept = []
    otolith.Model(lambda p: kept.append(p["a"]) or p["a"] ** 2, {"a": 1})
    with pytest.raises(otolith.InputError, match="left over"):
        otolith.Model(lambda p: p["a"] * kept[0], {"a": 1})


def test_a_balanced_mixed_model_has_its_closed_form_and_every_step():
    rng = np.random.default_rng(2)
    y = rng.normal(rng.normal(3, 1, (30, 1)), 0.5, (30, 4))

    def nll(p):
        between, within = np.exp(p["log_sd"])
        otolith.report("between", between)
        errors = density.normal(otolith.observe("y", y), p["mean"] + p["u"][:, None], within)
        return -errors.sum() - density.normal(p["u"], 0, between).sum()

    model = otolith.Model(nll, {"mean": 0, "log_sd": [0, 0], "u": np.zeros(30)}, random="u")
    fit, objective = model.fit(), model.objective()
    between = math.sqrt(y.mean(1).var() - y.var(1, ddof=1).mean() / 4)
    assert fit.quantities.loc["between", "value"] == pytest.approx(between, rel=1e-6)
    assert list(fit.covariance) == objective.names == ["mean", "log_sd[1]", "log_sd[2]"]
    found = optimize.minimize(objective, objective.start, jac=objective.gradient)
    assert found.fun == pytest.approx(fit.objective)
    np.testing.assert_allclose(np.linalg.inv(objective.hessian(found.x)), fit.covariance, atol=1e-5)
    lower, upper = model.interval("between")
    assert 0.6 * between < lower < between < upper < 1.6 * between
    assert model.with_data(y=y + 1).fit().parameters.loc["mean", "value"] == pytest.approx(y.mean() + 1)
    assert model.simulate()["y"].shape == y.shape
    assert model.residuals()["value"].std() == pytest.approx(1, abs=0.1)
    assert model.bootstrap(100)["mean"].std() == pytest.approx(fit.parameters.loc["mean", "se"], rel=0.25)
    assert model.check_laplace(50)["p_value"] > 0.001
    assert model.bias_corrected()["value"][0] == pytest.approx(between, rel=1e-4)
    assert len(model.profile("mean")["profile"]) > 5 and len(model.jitter(3)["jitter"]) >= 3
    posterior = model.sample(2, 500, 2000).to_arviz().posterior
    assert posterior["u"].shape == (2, 2000, 30) and abs(posterior["mean"].mean() - y.mean()) < 0.1


def test_a_map_fixes_and_shares_and_a_bound_holds():
    options = {"map": {"b": [0, 0, None]}, "bounds": {"c": (0, 1)}}
    model = otolith.Model(
        lambda p: np.sum((p["b"] - [1, 3, 9]) ** 2) + (p["c"] - 2) ** 2, {"b": [0, 0, 5], "c": 0.5}, **options
    )
    with pytest.warns(otolith.OtolithWarning, match="bound"):
        assert model.fit().objective == pytest.approx(1 + 1 + 16 + 1)


@pytest.mark.parametrize("name", ["thetalog", "mvrw", "socatt", "spatial", "lattice", "spde"])
@pytest.mark.parametrize("script", ["python/examples/tmb_suite.py", "r/inst/examples/tmb_suite.R"])
def test_the_examples_of_both_languages_give_tmbs_results(root, cases, tmp_path, script, name):
    case, program = cases / "random-effects" / name, "Rscript" if script.endswith(".R") else sys.executable
    subprocess.run([program, root / "bindings" / script, name, case, "--out", tmp_path, "--threads", "1"], check=True)
    ours, reference = (json.loads(path.read_text()) for path in (tmp_path / "fit.json", case / "reference.json"))
    assert ours["objective"] == pytest.approx(reference["objective"], abs=0.001) and ours["seconds"] > 0
    for key, own in {**reference["parameters"], "u": reference["first_random_effects"]}.items():
        elements = [estimate for name, estimate in ours["parameters"].items() if name.partition("[")[0] == key]
        value, se = np.transpose([[estimate["value"], estimate["se"]] for estimate in elements[: len(own["se"])]])
        assert np.all(abs(value - own["value"]) < 0.01 * np.array(own["se"]))
        np.testing.assert_allclose(se, own["se"], rtol=0.01)
