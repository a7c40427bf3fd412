"""Six of TMB's examples, each fitted with standard errors: tmb_suite.py NAME CASE_FOLDER --out DIR --threads 1"""

import argparse
import json
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import otolith
import pandas as pd
from otolith import Gaussian, Model, density

Values = dict[str, Any]
Tables = dict[str, pd.DataFrame]


def thetalog(data: pd.DataFrame, _: Tables) -> Model:
    """Theta-logistic growth of a log abundance that is seen with error (Pedersen and others 2011)."""

    def nll(p: Values) -> Any:
        u, y = p["u"], otolith.observe("y", data["y"])
        expected = u[:-1] + np.exp(p["log_r"]) * (1 - np.exp(np.exp(p["log_theta"]) * (u[:-1] - p["log_k"])))
        steps = density.normal(u[1:], expected, np.exp(p["log_q"] / 2))
        return -steps.sum() - density.normal(y, u, np.exp(p["log_v"] / 2)).sum()

    starts: Values = {"log_r": 0, "log_theta": 0, "log_k": 6, "log_q": 0, "log_v": 0, "u": np.zeros(len(data))}
    return Model(nll, starts, random="u")


def mvrw(data: pd.DataFrame, _: Tables) -> Model:
    """A random walk in three correlated dimensions."""

    def nll(p: Values) -> Any:
        y = otolith.observe("y", data[["y1", "y2", "y3"]])
        step = Gaussian.ar1(3, np.tanh(p["z"])).scaled(np.exp(p["log_step_sd"]))
        errors = density.normal(y, p["u"], np.exp(p["log_error_sd"]))
        return -step.log_density(np.diff(p["u"], axis=0)).sum() - errors.sum()

    starts: Values = {"z": 0.1, "log_step_sd": np.zeros(3), "log_error_sd": np.zeros(3), "u": np.zeros((len(data), 3))}
    return Model(nll, starts, random="u")


def socatt(data: pd.DataFrame, _: Tables) -> Model:
    """Ordered answers from 1 to 7: a cumulative logit, with an effect for each person."""
    x, y, person = data[["x1", "x2", "x3"]].to_numpy(), data["y"].to_numpy(), data["person"].to_numpy() - 1

    def nll(p: Values) -> Any:
        cuts = np.cumsum(np.append(p["k"][0], np.exp(p["k"][1:])))
        eta = x @ p["b"] + np.exp(p["log_sigma"]) * p["u"][person]
        at_most = np.where(y < 7, 1 / (1 + np.exp(eta - cuts[np.minimum(y, 6) - 1])), 1)
        below = np.where(y > 1, 1 / (1 + np.exp(eta - cuts[y - 2])), 0)
        return -density.normal(p["u"]).sum() - np.log(at_most - below + 1e-20).sum()

    return Model(nll, {"b": np.zeros(3), "log_sigma": 1, "k": np.zeros(6), "u": np.zeros(person.max() + 1)}, random="u")


def poisson(data: pd.DataFrame, eta: Any) -> Any:
    """Minus the log probability of the counts at these log means, without the terms of the counts alone."""
    return np.sum(np.exp(eta) - data["count"].to_numpy() * eta)


def spatial(data: pd.DataFrame, _: Tables) -> Model:
    """Counts whose correlation fades with distance."""
    places = data[["east", "north"]].to_numpy()
    distance = np.linalg.norm(places[:, None] - places, axis=2)

    def nll(p: Values) -> Any:
        eta = data[["x1", "x2"]].to_numpy() @ p["b"] + np.exp(p["log_sigma"]) * p["u"]
        return poisson(data, eta) - Gaussian.from_covariance(np.exp(-distance * p["a"])).log_density(p["u"])

    starts: Values = {"b": np.zeros(2), "a": 1 / 0.7, "log_sigma": np.log(0.5), "u": np.zeros(len(data))}
    return Model(nll, starts, random="u", bounds={"b": (-100, 100), "a": (0.01, 3), "log_sigma": (-3, 3)})


def lattice(data: pd.DataFrame, _: Tables) -> Model:
    """Counts on a grid that is autoregressive along both sides."""
    by_rows = np.lexsort((data["column"], data["row"]))

    def nll(p: Values) -> Any:
        rows, columns = (Gaussian.ar1(data[side].max(), np.tanh(p["z"])) for side in ("row", "column"))
        return poisson(data, p["u"]) - rows.separable(columns).log_density(p["u"][by_rows])

    return Model(nll, {"z": 0.5493061, "u": np.zeros(len(data))}, random="u")


def spde(data: pd.DataFrame, mesh: Tables) -> Model:
    """Weibull survival, with a Matern field on a mesh (Lindgren, Rue and Lindstrom 2011)."""
    size, log_time = mesh["c"]["row"].max(), np.log(data["time"].to_numpy())

    def symmetric(lower: pd.DataFrame) -> otolith.Sparse:
        whole = pd.concat([lower, lower.query("row != column").rename(columns={"row": "column", "column": "row"})])
        return otolith.Sparse(whole["value"], whole["row"] - 1, whole["column"] - 1, (size, size))

    def nll(p: Values) -> Any:
        (c, g1, g2), kappa2 = (symmetric(mesh[name]) for name in ("c", "g1", "g2")), np.exp(2 * p["log_kappa"])
        field = Gaussian.from_precision(c * kappa2**2 + g1 * (2 * kappa2) + g2)
        eta = p["b"][0] + data[["sex", "age", "wbc", "tpi"]].to_numpy() @ p["b"][1:] + np.exp(p["log_omega"]) * log_time
        log_hazard = eta + p["u"][data["node"] - 1] / np.exp(p["log_tau"])
        deaths = data["died"].to_numpy() * (log_hazard + p["log_omega"] - log_time)
        return np.sum(np.exp(log_hazard) - deaths) - field.log_density(p["u"])

    starts: Values = {"b": [-5, 0, 0, 0, 0], "log_tau": -2, "log_kappa": 2.5, "log_omega": -1, "u": np.zeros(size)}
    bounds = {"b": (-7.0, 1.0), "log_tau": (-3, -1), "log_kappa": (2, 3), "log_omega": (-2.3, 2.3)}
    return Model(nll, starts, random="u", bounds=bounds)


MODELS: list[Callable[[pd.DataFrame, Tables], Model]] = [thetalog, mvrw, socatt, spatial, lattice, spde]


def main() -> int:
    models, parser = {own.__name__: own for own in MODELS}, argparse.ArgumentParser(description=__doc__)
    parser.add_argument("name", choices=models)
    parser.add_argument("case_folder", type=Path)
    parser.add_argument("--out", type=Path, default=Path("results"))
    parser.add_argument("--threads", type=int)
    arguments = parser.parse_args()
    tables = {path.stem: pd.read_csv(path) for path in arguments.case_folder.glob("*.csv")}
    began = time.process_time()
    fit = models[arguments.name](tables["data"], tables).fit(threads=arguments.threads, out=arguments.out)
    seconds, record = time.process_time() - began, arguments.out / "fit.json"
    record.write_text(json.dumps({**json.loads(record.read_text()), "seconds": seconds}, indent=2))
    print(fit.text)
    return 0 if fit.converged else 3


if __name__ == "__main__":
    raise SystemExit(main())
