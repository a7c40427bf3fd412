"""What a step gives back."""

import html
import os
from collections.abc import Callable, Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ._calls import InputError, call, warn

FilePath = str | os.PathLike[str]


class Tables(Mapping[str, pd.DataFrame]):
    """Data frames by name. Each is made when it is asked for."""

    def __init__(self, columns: dict[str, dict[str, Any]]) -> None:
        self._columns = columns

    def __getitem__(self, name: str) -> pd.DataFrame:
        if name not in self._columns:
            raise KeyError(f"there is no table {name!r}; they are {', '.join(self)}")
        return pd.DataFrame(self._columns[name])

    def __iter__(self) -> Iterator[str]:
        return iter(self._columns)

    def __len__(self) -> int:
        return len(self._columns)


class Results:
    """The results of a step. `results[name]` is the table that a result folder holds as NAME.csv.

    `summary` is the step's JSON file, `files` its other files, and `text` what the command would print.
    """

    def __init__(self, value: dict[str, Any], text: str = "") -> None:
        self.step: str = value["step"]
        self.summary: dict[str, Any] = value["summary"] or {}
        self.tables = Tables(value["tables"])
        self.files: dict[str, bytes] = value["files"]
        self.text = text
        self._draws: dict[str, NDArray[np.float64]] | None = value["draws"]

    def __getitem__(self, table: str) -> pd.DataFrame:
        return self.tables[table]

    @property
    def warnings(self) -> list[str]:
        """The reasons to doubt these results."""
        return list(self.summary.get("warnings", []))

    @property
    def converged(self) -> bool:
        """False for a fit or chains whose values are no estimates."""
        return bool(self.summary.get("converged", True))

    @property
    def draws(self) -> pd.DataFrame:
        """The posterior, with a row for each draw."""
        if self._draws is None:
            raise InputError(f"`{self.step}` makes no draws; `sample` does")
        return pd.DataFrame(self._draws)

    def to_arviz(self) -> Any:
        """The draws as ArviZ takes them. The elements of a vector share one variable."""
        import arviz  # type: ignore[import-untyped,import-not-found,unused-ignore]

        draws = self.draws
        shape = (int(draws[".chain"].max()), -1)
        groups: dict[str, list[str]] = {}
        for column in draws.columns.drop([".chain", ".iteration", ".draw", "divergent__"]):
            groups.setdefault(column.partition("[")[0], []).append(column)
        posterior = {
            name: draws[own].to_numpy().reshape(shape if own == [name] else (*shape, len(own)))
            for name, own in groups.items()
        }
        labels = {name: [own[len(name) + 1 : -1] for own in all_] for name, all_ in groups.items() if all_ != [name]}
        parts = {
            "posterior": posterior,
            "sample_stats": {"diverging": draws["divergent__"].to_numpy().reshape(shape) > 0},
        }
        axes = {"coords": {f"{name}_label": own for name, own in labels.items()}}
        axes["dims"] = {name: [f"{name}_label"] for name in labels}
        from_dict: Callable[..., Any] = arviz.from_dict
        return from_dict(**parts, **axes) if arviz.__version__.startswith("0.") else from_dict(parts, **axes)

    def __repr__(self) -> str:
        verdict = "" if self.converged else ", which did NOT converge"
        return "\n\n".join(
            filter(None, [self.text, f"Results of `{self.step}`{verdict}. Tables: {', '.join(self.tables)}"])
        )


class Fit(Results):
    """A fit by maximum likelihood."""

    def __init__(self, value: dict[str, Any], text: str = "") -> None:
        super().__init__(value, text)
        self._covariance: dict[str, Any] | None = value["covariance"]

    @property
    def objective(self) -> float:
        """The negative log-likelihood, with any priors and penalties."""
        return float("nan") if self.summary["objective"] is None else float(self.summary["objective"])

    def _estimates(self, name: str) -> pd.DataFrame:
        table = self[name]
        rows = zip(table["name"], table["label"], strict=True)
        table.index = pd.Index([own if pd.isna(label) else f"{own}[{int(label)}]" for own, label in rows])
        return table

    @property
    def parameters(self) -> pd.DataFrame:
        """Every element of every parameter, by a name such as `b[2]`, with its `value` and `se`."""
        return self._estimates("parameters")

    @property
    def quantities(self) -> pd.DataFrame:
        """The derived quantities, such as `f_msy` and `ssb[2014]`."""
        return self._estimates("quantities")

    @property
    def covariance(self) -> pd.DataFrame:
        """That of the estimated parameters."""
        if self._covariance is None:
            raise InputError(" ".join(["The fit has no covariance.", *self.warnings]))
        names = self.parameters.index[self._covariance["rows"]]
        return pd.DataFrame(self._covariance["matrix"].reshape(len(names), len(names)), names, names)


class Figure(str):
    """The text of an SVG file. A notebook shows the picture."""

    def _repr_svg_(self) -> str:
        return str(self)


class Report(Results):
    """The report, or a comparison of runs. A notebook shows the page."""

    @property
    def figures(self) -> dict[str, Figure]:
        """Each figure by name."""
        found = {Path(name).stem: content for name, content in self.files.items() if name.endswith(".svg")}
        return {name: Figure(content.decode()) for name, content in found.items()}

    def save(self, path: FilePath) -> None:
        """Writes the page, which needs no other file."""
        Path(path).write_bytes(self.files[f"{self.step}.html"])

    def _repr_html_(self) -> str:
        page = html.escape(self.files[f"{self.step}.html"].decode())
        return f'<iframe srcdoc="{page}" style="width: 100%; height: 700px; border: 0"></iframe>'


def results(value: dict[str, Any], text: str = "") -> Results:
    return {"fit": Fit, "report": Report, "compare": Report}.get(value["step"], Results)(value, text)


def read(folder: FilePath, step: str = "fit") -> Results:
    """Reads a step from a result folder, such as one made on a cluster. It needs no model file."""
    found = results(call("read", folder=folder, step=step))
    warn(found.warnings)
    return found


def compare(
    folders: Iterable[FilePath] | Mapping[str, FilePath],
    *,
    weights: Iterable[float] | None = None,
    names: Iterable[str] | None = None,
    out: FilePath | None = None,
) -> Report:
    """Sets result folders side by side, each against the one before it. A dict's keys name the runs.

    With `weights`, the table `compare_advice` has their advice as an ensemble. No file is written unless `out` is given.
    """
    if isinstance(folders, str | os.PathLike):
        raise InputError("give a list of result folders")
    if isinstance(weights, Mapping):
        raise InputError("give the weights as a list, in the order of the folders")
    if isinstance(folders, Mapping):
        names, folders = list(folders) if names is None else names, list(folders.values())
    done = call(
        "compare",
        folders=[os.fspath(folder) for folder in folders],
        weights=None if weights is None else [float(weight) for weight in weights],
        names=None if names is None else list(names),
        out=out,
    )
    found = Report(done["value"], done["text"])
    warn(found.warnings)
    return found
