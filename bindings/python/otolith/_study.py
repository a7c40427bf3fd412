"""Assessments."""

from collections.abc import Mapping
from typing import Any

import pandas as pd

from ._calls import Handle, InputError, call, warn, work
from ._results import FilePath, Fit, Report, Results, results

Changes = Mapping[str, Any] | None


class Study:
    """A checked model of any kind, with the results of the steps that have been run on it.

    A step runs whatever it builds on, unless the study has that already. `threads` is every core by default.
    """

    def __init__(self, opened: dict[str, Any]) -> None:
        self._take(opened)

    def _take(self, opened: dict[str, Any]) -> None:
        self.kind: str = opened["kind"]
        self._handle = Handle(opened["handle"])
        warn(opened["warnings"])

    def set(self, changes: str | Mapping[str, Any], value: Any = ...) -> "Study":
        """Changes this study: one path to a value, or several from a dict. None removes a key."""
        if isinstance(changes, str) == (value is ...):
            raise TypeError("give a path and a value, or one dict of them")
        every = {changes: value} if isinstance(changes, str) else dict(changes)
        if any(isinstance(own, pd.DataFrame) for own in every.values()):
            raise InputError("`set` cannot replace a table; give the data frame to `build`")
        self._take(call("change", handle=self._handle.name, changes=every))
        return self

    def copy(self) -> "Study":
        """A study that can be changed apart from this one."""
        return Study(call("change", handle=self._handle.name))

    def run(self, step: str, *, threads: int | None = None) -> Results:
        """Runs a step, by its command's name."""
        if step in ("assess", "check"):
            raise InputError(f"`{step}` is a method of its own")
        return results(*work("run", self._handle, step=step, threads=threads))

    def fit(self, *, threads: int | None = None) -> Fit:
        """Runs the base fit; for a production model, the fit by maximum likelihood."""
        if self.kind not in ("catch_at_age", "production"):
            raise InputError(f"a `{self.kind}` model has no fit by maximum likelihood; use `run` or `assess`")
        return Fit(*work("run", self._handle, step="fit", threads=threads))

    def assess(self, *, threads: int | None = None) -> dict[str, Results]:
        """Runs all that the model asks for, and the report. It gives each step's results by name."""
        steps, _ = work("run", self._handle, step="assess", threads=threads)
        return {name: results(value) for name, value in steps.items()}

    def report(self) -> Report:
        """The report of the steps that have been run."""
        return Report(*work("run", self._handle, step="report"))

    def check(self) -> str:
        """What was understood of the model, and what became of each row of its tables."""
        return work("run", self._handle, step="check")[1]

    def simulate(self, run: int = 1) -> Results:
        """The data that `selftest` fits in this run, as the column `observed` of the fit's tables."""
        return results(*work("run", self._handle, step="simulate", run=run))

    def __repr__(self) -> str:
        return f"<otolith.Study of a {self.kind} model>"


def _open(changes: Changes, **arguments: Any) -> Study:
    return Study(call("open", changes=dict(changes or {}), **arguments))


def open(
    path: FilePath,
    changes: Changes = None,
    *,
    seed: int | None = None,
    out: FilePath | None = None,
    start: FilePath | None = None,
) -> Study:
    """Opens a model file, with changes by path.

    No file is written, unless `out` names a result folder. `start` is an earlier fit.json or .par file.
    """
    return _open(changes, path=path, seed=seed, out=out, start=start)


def example(name: str, changes: Changes = None, *, seed: int | None = None, out: FilePath | None = None) -> Study:
    """Opens an example or a template of `otolith init`, such as `tilefish-2016`."""
    return _open(changes, example=name, seed=seed, out=out)


def import_model(program: str, path: FilePath, *, write: FilePath | None = None) -> Study:
    """Opens the files of `sam`, `asap` or `ss3`. `write` names a folder for the model file and its tables."""
    return _open(None, program=program, path=path, write=write)


def _columns(table: pd.DataFrame) -> dict[str, list[Any]]:
    if any(name is not None for name in table.index.names):
        table = table.reset_index()
    if not table.columns.is_unique:
        raise InputError("a table has two columns of one name")
    return {str(name): own.astype(object).where(own.notna(), None).tolist() for name, own in table.items()}


def build(
    model: Mapping[str, Any] | str,
    tables: Mapping[str, pd.DataFrame] | None = None,
    *,
    seed: int | None = None,
    out: FilePath | None = None,
) -> Study:
    """Builds a model from a dict of a model file's keys, or from its text.

    A data frame may stand as the value of any key `file`, or in `tables` under the name that the model gives it.
    """
    found = {name: _columns(table) for name, table in (tables or {}).items()}
    names: dict[int, str] = {}

    def named(value: Any, path: str) -> Any:
        if isinstance(value, pd.DataFrame):
            name = names.setdefault(id(value), f"{path.removesuffix('.file')[1:]}.csv")
            found[name] = _columns(value)
            return name
        if isinstance(value, Mapping):
            return {key: named(own, f"{path}.{key}") for key, own in value.items()}
        if isinstance(value, list | tuple):
            return [named(own, f"{path}.{k}") for k, own in enumerate(value, 1)]
        return value

    return _open(None, model=named(model, ""), tables=found, seed=seed, out=out)
