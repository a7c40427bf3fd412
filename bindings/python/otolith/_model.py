"""Models of one's own."""

import copy
from collections.abc import Callable, Iterable, Mapping
from contextvars import ContextVar
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from ._calls import REFUSALS, Handle, InputError, call, work
from ._results import FilePath, Fit, Results
from ._traced import Traced, codes

Vector = NDArray[np.float64]


class _Recording:
    def __init__(self) -> None:
        self.serial: int = call("begin")
        self.shapes: dict[str, tuple[int, ...]] = {}
        self.reported: dict[str, Any] = {}

    def declare(self, name: str, start: ArrayLike, **options: Any) -> Traced:
        own = np.asarray(start, dtype=float)
        self.shapes[name] = own.shape
        found = call("declare", serial=self.serial, name=name, start=own.ravel(), scalar=own.ndim == 0, **options)
        return Traced(found.reshape(own.shape))


_CURRENT: ContextVar[_Recording | None] = ContextVar("recording", default=None)


def observe(name: str, values: ArrayLike) -> Any:
    """Marks data that the model gives a density for. They can then be simulated, replaced, and get residuals."""
    recording = _CURRENT.get()
    return recording.declare(name, values, observed=True) if recording else np.asarray(values)


def report(name: str, value: Any) -> None:
    """Adds a derived quantity to the results, with its standard error."""
    if recording := _CURRENT.get():
        if name in recording.reported:
            raise InputError(f"`{name}` is reported twice")
        recording.reported[name] = codes(value).flatten()


def _evaluated(function: Callable[[dict[str, Any]], Any], given: dict[str, Any]) -> Any:
    refusals: list[Exception] = []
    token = REFUSALS.set(refusals)
    try:
        return function(given)
    finally:
        REFUSALS.reset(token)
        # numpy hides a refusal behind an error of its own.
        if refusals:
            raise refusals[0]


class Objective:
    """The objective as a function of the estimated parameters, with any random effects integrated out."""

    def __init__(self, handle: Handle) -> None:
        self._handle = handle
        layout = self._ask("layout", [])
        self.names: list[str] = layout["names"]
        self.start: Vector = layout["start"]
        self.bounds: list[tuple[float, float]] = list(zip(layout["lower"], layout["upper"], strict=True))

    def _ask(self, what: str, point: ArrayLike) -> Any:
        return call("objective", handle=self._handle.name, what=what, point=np.ravel(point).astype(float))

    def __call__(self, point: ArrayLike) -> float:
        """The value. It is infinite where there is none."""
        return float(self._ask("value", point))

    def gradient(self, point: ArrayLike) -> Vector:
        """The exact gradient."""
        return np.asarray(self._ask("gradient", point))

    def hessian(self, point: ArrayLike) -> Vector:
        """The Hessian. With random effects it is differences of the exact gradient."""
        return np.asarray(self._ask("hessian", point)).reshape(len(self.names), len(self.names))

    def effects(self, point: ArrayLike) -> Vector:
        """The modes of the random effects."""
        return np.asarray(self._ask("effects", point))


class Model:
    """A negative log-likelihood, recorded once. `function` takes a dict like `parameters`, which holds the starts.

    `random` names the parameters to integrate out. `bounds` gives a parameter one lower and one upper bound, and
    `phases` the phase that first estimates it. `map` gives each element a group: a group is one unknown, and an
    element in None is held at its start. Each step takes `threads`, and those that draw numbers take `seed`.
    """

    def __init__(
        self,
        function: Callable[[dict[str, Any]], Any],
        parameters: Mapping[str, ArrayLike],
        *,
        random: str | Iterable[str] = (),
        bounds: Mapping[str, tuple[float, float]] | None = None,
        map: Mapping[str, Any] | None = None,
        phases: Mapping[str, int] | None = None,
    ) -> None:
        groups = {name: np.ravel(np.array(own, dtype=float)) for name, own in (map or {}).items()}
        options: dict[str, Mapping[str, Any]] = {"bounds": bounds or {}, "map": groups, "phase": phases or {}}
        options["random"] = dict.fromkeys([random] if isinstance(random, str) else random, True)
        if unknown := {name for own in options.values() for name in own} - set(parameters):
            raise InputError(f"there is no parameter {', '.join(sorted(unknown))}")
        recording = _Recording()
        token = _CURRENT.set(recording)
        try:
            given = {
                name: recording.declare(name, start, **{key: own.get(name) for key, own in options.items()})
                for name, start in parameters.items()
            }
            objective = codes(_evaluated(function, given)).ravel()
            self._handle = Handle(
                call("model", serial=recording.serial, objective=objective, reported=recording.reported)
            )
        finally:
            _CURRENT.reset(token)
            call("abandon", serial=recording.serial)
        self._shapes = recording.shapes

    def _run(self, step: str, seed: int = 1, **arguments: Any) -> tuple[Any, str]:
        return work("estimate", self._handle, step=step, seed=seed, **arguments)

    def with_data(self, **observations: ArrayLike) -> "Model":
        """The same model with as many other numbers for some marked observations. It is not recorded again."""
        other, data = copy.copy(self), {name: np.ravel(own).astype(float) for name, own in observations.items()}
        other._handle = Handle(call("with_data", handle=self._handle.name, data=data))
        return other

    def objective(self) -> Objective:
        """The objective and its derivatives, for another optimiser."""
        return Objective(self._handle)

    def fit(self, *, threads: int | None = None, out: FilePath | None = None) -> Fit:
        """The estimates and their standard errors. `out` names a result folder to write."""
        return Fit(*self._run("fit", threads=threads, out=out))

    def profile(self, *over: str, threads: int | None = None) -> Results:
        """Profiles the likelihood over these parameters; with none, over every estimated scalar."""
        return Results(*self._run("profile", over=over, threads=threads))

    def interval(self, quantity: str, level: float = 0.95, *, threads: int | None = None) -> tuple[float, float]:
        """The profile-likelihood interval of a reported quantity."""
        lower, upper = self._run("interval", quantity=quantity, level=level, threads=threads)[0]
        return float(lower), float(upper)

    def jitter(self, runs: int = 20, *, seed: int = 1, threads: int | None = None) -> Results:
        """Fits from jittered starts."""
        return Results(*self._run("jitter", seed, runs=runs, threads=threads))

    def sample(
        self, chains: int = 4, warmup: int = 1000, draws: int = 1000, *, seed: int = 1, threads: int | None = None
    ) -> Results:
        """Samples the posterior by NUTS. A prior is flat unless the objective has one."""
        return Results(*self._run("sample", seed, chains=chains, warmup=warmup, draws=draws, threads=threads))

    def simulate(self, run: int = 1, *, seed: int = 1) -> dict[str, Vector]:
        """New marked observations and random effects, at the estimates. Each run gives another draw."""
        drawn = self._run("simulate", seed, run=run, threads=1)[0]
        return {name: own.reshape(self._shapes[name]) for name, own in drawn.items()}

    def residuals(self, method: str = "integrated", *, seed: int = 1, threads: int | None = None) -> pd.DataFrame:
        """The one-step-ahead residual of each marked observation. The method `normal` is quicker."""
        return pd.DataFrame(self._run("residuals", seed, method=method, threads=threads)[0]).drop(columns="se")

    def bootstrap(self, runs: int, *, seed: int = 1, threads: int | None = None) -> pd.DataFrame:
        """A row for the fit to each of so many simulations."""
        return pd.DataFrame(self._run("bootstrap", seed, runs=runs, threads=threads)[0])

    def bias_corrected(self, *, threads: int | None = None) -> pd.DataFrame:
        """The mean of each reported quantity over the random effects: TMB's epsilon method."""
        return pd.DataFrame(self._run("bias_corrected", threads=threads)[0])

    def check_laplace(self, runs: int = 100, *, seed: int = 1, threads: int | None = None) -> dict[str, Any]:
        """Tests Laplace's approximation on so many simulations: its `p_value`, and the `bias` of each parameter."""
        found = self._run("check_laplace", seed, runs=runs, threads=threads)[0]
        return {**found, "bias": pd.DataFrame(found["bias"])}
