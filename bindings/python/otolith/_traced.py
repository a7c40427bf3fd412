"""The arrays that a model's function is given. They record what numpy does with them."""

import functools
from collections.abc import Callable, Iterator, Sequence
from typing import Any, NoReturn

import numpy as np
from numpy.lib.mixins import NDArrayOperatorsMixin
from numpy.typing import NDArray

from ._calls import InputError, call

Codes = NDArray[np.complex128]
# The NaN that the bridge takes for missing data.
_MISSING = np.array(0x7FF80000000007A2, dtype=np.uint64).view(float)


def codes(value: Any) -> Codes:
    """Numbers as the bridge takes them: each is a complex one that stands for a plain or a recorded number."""
    if isinstance(value, Traced):
        return value._codes
    if isinstance(value, np.ma.MaskedArray):
        raise InputError("a masked array cannot be recorded; leave out what is missing")
    plain = np.asarray(value)
    if plain.dtype == object and all(isinstance(own, Traced | int | float | np.number) for own in plain.flat):
        return np.array([codes(own) for own in plain.flat], dtype=complex).reshape(plain.shape)
    if plain.dtype.kind not in "biuf":
        raise InputError(f"a model computes with real numbers alone, and not with {plain.dtype}")
    return np.where(np.isnan(plain), _MISSING, plain.astype(float)).astype(complex)


def node(name: str, *arguments: Any, sizes: Any = (), parts: Sequence[dict[str, Any]] = ()) -> dict[str, Any]:
    return {"name": name, "arguments": [codes(own).ravel() for own in arguments], "sizes": sizes, "parts": list(parts)}


def record(name: str, *arguments: Any, shape: Sequence[int], **more: Any) -> Any:
    """The results of an operation. They are a plain array if all its arguments are."""
    found = call("apply", **node(name, *arguments, **more)).reshape(shape)
    return Traced(found) if found.dtype == complex else found[()]


def by_element(name: str, *arguments: Any) -> Any:
    every = [codes(own) for own in arguments]
    shape = np.broadcast_shapes(*(own.shape for own in every))
    spread = (own if own.size == 1 else np.broadcast_to(own, shape) for own in every)
    return record(name, *map(Traced, spread), shape=shape)


def along(name: str, x: Any, axis: int | Sequence[int] | None = None, keepdims: bool = False) -> Any:
    """Reduces an array along some axes."""
    own = codes(x)
    axes = tuple(range(own.ndim)) if axis is None else tuple(np.atleast_1d(axis))
    moved = np.moveaxis(own, axes, range(-len(axes), 0))
    shape = moved.shape[: own.ndim - len(axes)]
    found = record(name, Traced(moved), sizes=int(np.prod(shape)), shape=shape)
    return np.expand_dims(found, axes) if keepdims else found


def _running(name: str, x: Any, axis: int | None = None) -> Any:
    moved = codes(x).ravel() if axis is None else np.moveaxis(codes(x), axis, -1)
    found = record(name, Traced(moved), sizes=int(np.prod(moved.shape[:-1])), shape=moved.shape)
    return np.moveaxis(found, -1, axis or 0)


def _product(left: Any, right: Any) -> Any:
    a, b = codes(left).shape, codes(right).shape
    if len(a) not in (1, 2) or len(b) not in (1, 2) or a[-1] != b[0]:
        raise InputError(f"arrays of the shapes {a} and {b} have no matrix product")
    sizes = [int(np.prod(a[:-1])), b[0], int(np.prod(b[1:]))]
    return record("product", left, right, sizes=sizes, shape=a[:-1] + b[1:])


def square(x: Any) -> tuple[int, ...]:
    shape = codes(x).shape
    if len(shape) != 2 or shape[0] != shape[1]:
        raise InputError(f"a square matrix is needed, and not the shape {shape}")
    return shape


def _where(test: Any, yes: Any, no: Any) -> Any:
    own = codes(test)
    if own.imag.any():
        return by_element("ifelse", test, yes, no)
    return Traced(np.where(own.real != 0, codes(yes), codes(no)))


def _mean(x: Any, axis: int | None = None, keepdims: bool = False) -> Any:
    total = along("sum", x, axis, keepdims)
    return total / (codes(x).size / np.size(total))


def _variance(x: Any, axis: int | None = None, *, ddof: int = 0) -> Any:
    squares = along("sum", (x - _mean(x, axis, True)) ** 2, axis)
    return squares / (np.size(x) / np.size(squares) - ddof)


def _diff(x: Any, n: int = 1, axis: int = -1, prepend: Any = None) -> Any:
    if prepend is not None:
        edge = np.shape(np.take(x, [0], axis))
        x = np.concatenate([prepend if np.ndim(prepend) else np.broadcast_to(prepend, edge), x], axis)
    for _ in range(n):
        x = np.delete(x, 0, axis) - np.delete(x, -1, axis)
    return x


def _like(x: Any, fill_value: Any, dtype: Any = float) -> "Traced":
    if np.dtype(dtype) != np.float64:
        _refuse("Another `dtype`")
    return Traced(np.broadcast_to(codes(fill_value), codes(x).shape).copy())


def _bincount(x: Any, weights: Any, minlength: int = 0) -> Any:
    count = max(int(np.max(x, initial=-1)) + 1, minlength)
    if np.shape(x) != np.shape(weights):
        raise InputError("there must be a group for each weight")
    return record("sum_by", weights, sizes=[count, *np.asarray(x).tolist()], shape=[count])


def _refuse(what: str) -> NoReturn:
    raise InputError(f"{what} cannot be recorded for a number that depends on a parameter")


# numpy's and scipy.special's names, and the bridge's.
_UFUNCS = {name: name for name in ("negative", "exp", "log", "log1p", "expm1", "sqrt", "sign", "floor", "logaddexp")}
_UFUNCS |= {name: name for name in ("sin", "cos", "tan", "sinh", "cosh", "tanh")}
_UFUNCS |= {"add": "+", "subtract": "-", "multiply": "*", "divide": "/", "power": "^", "float_power": "^"}
_UFUNCS |= {"absolute": "abs", "fabs": "abs", "ceil": "ceiling", "maximum": "pmax", "minimum": "pmin"}
_UFUNCS |= {"arcsin": "asin", "arccos": "acos", "arctan": "atan", "arctanh": "atanh"}
_UFUNCS |= {"greater": ">", "less": "<", "greater_equal": ">=", "less_equal": "<=", "equal": "==", "not_equal": "!="}
_UFUNCS |= {"logical_and": "&", "logical_or": "|", "logical_not": "!"}
_UFUNCS |= {"bitwise_and": "&", "bitwise_or": "|", "invert": "!"}
_UFUNCS |= {"gammaln": "lgamma", "expit": "plogis", "logit": "qlogis", "ndtr": "pnorm"}
_DERIVED: dict[str, Callable[..., Any]] = {
    "positive": lambda x: x.copy(),
    "square": lambda x: x**2,
    "reciprocal": lambda x: 1 / x,
    "log10": lambda x: np.log(x) / np.log(10),
    "log2": lambda x: np.log(x) / np.log(2),
    "gammainc": lambda shape, x: by_element("pgamma", x, shape, 1),
    "matmul": _product,
}
_REDUCTIONS = {"add": "sum", "multiply": "prod", "maximum": "max", "minimum": "min", "logaddexp": "logsumexp"}
_FUNCTIONS: dict[str, Callable[..., Any]] = {
    **{name: functools.partial(along, name) for name in ("sum", "prod", "max", "min")},
    **{name: functools.partial(_running, name) for name in ("cumsum", "cumprod")},
    "mean": _mean,
    "diff": _diff,
    "where": _where,
    "bincount": _bincount,
    "dot": _product,
    "clip": lambda x, a_min, a_max: np.minimum(
        np.maximum(x, -np.inf if a_min is None else a_min), np.inf if a_max is None else a_max
    ),
    "outer": lambda a, b: np.reshape(a, (-1, 1)) * np.reshape(b, (1, -1)),
    "trace": lambda x: np.sum(np.diagonal(x)),
    "zeros_like": functools.partial(_like, fill_value=0),
    "empty_like": functools.partial(_like, fill_value=0),
    "ones_like": functools.partial(_like, fill_value=1),
    "amax": functools.partial(along, "max"),
    "amin": functools.partial(along, "min"),
    "var": _variance,
    "std": lambda *arguments, **options: np.sqrt(_variance(*arguments, **options)),
    "full_like": _like,
    "inv": lambda x: record("inverse", x, shape=square(x)),
    "solve": lambda a, b: _product(record("inverse", a, shape=square(a)), b),
    "cholesky": lambda x: record("cholesky", x, shape=square(x)),
}
# These only move numbers about, so numpy does them on the codes.
_MOVES = {"append", "atleast_1d", "atleast_2d", "broadcast_to", "column_stack", "concatenate", "copy", "delete", "diag"}
_MOVES |= {"diagonal", "expand_dims", "flip", "hstack", "moveaxis", "ndim", "ravel", "repeat", "reshape", "roll"}
_MOVES |= {"shape", "size", "squeeze", "stack", "swapaxes", "take", "take_along_axis", "tile", "transpose", "tril"}
_MOVES |= {"triu", "vstack"}


def _bare(value: Any) -> Any:
    if isinstance(value, list | tuple):
        return type(value)(map(_bare, value))
    return codes(value) if isinstance(value, Traced) or getattr(value, "dtype", None) == np.dtype(object) else value


def _is_truth(value: Any) -> bool:
    return isinstance(value, _Truths | bool) or getattr(value, "dtype", None) == np.dtype(bool)


def _require_positions(value: Any, name: str) -> None:
    """pandas aligns by label and reduces by column, which an array cannot follow."""
    if hasattr(value, "tocoo"):
        raise InputError("make a sparse matrix an otolith.Sparse first")
    if hasattr(value, "iloc") and (
        list(value.index) != list(range(len(value))) or (value.ndim > 1 and name != "matmul")
    ):
        raise InputError("a recording cannot follow pandas' labels; give it `.to_numpy()` of this table or column")


def _method(name: str) -> Callable[..., Any]:
    return lambda self, *arguments, **options: getattr(np, name)(self, *arguments, **options)


class Traced(NDArrayOperatorsMixin):
    """An array whose numbers may depend on a model's parameters. Use it as a numpy array."""

    __pandas_priority__ = 5000

    def __init__(self, own: Any) -> None:
        self._codes: Codes = np.asarray(own)

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *inputs: Any, **options: Any) -> Any:
        name, (out,) = ufunc.__name__, options.pop("out", [None])
        for own in inputs:
            _require_positions(own, name)
        are_truths = all(map(_is_truth, inputs)) and method == "__call__"
        if (are_truths and name in ("add", "subtract", "matmul")) or (
            not are_truths and name.startswith(("bitwise", "invert"))
        ):
            _refuse(f"This use of `{name}`, which differs between tests and numbers,")
        if method == "reduce" and name in _REDUCTIONS:
            found = along(_REDUCTIONS[name], *inputs, **{"axis": 0, **options})
        elif method != "__call__" or options or not (name in _UFUNCS or name in _DERIVED):
            _refuse(f"This use of `{name}`")
        else:
            found = by_element(_UFUNCS[name], *inputs) if name in _UFUNCS else _DERIVED[name](*inputs)
            if name.startswith(("greater", "less", "equal", "not_equal", "logical", "bitwise", "invert")):
                found = _Truths(codes(found))
        # As in numpy, `x += 1` makes a new scalar, and changes an array in place.
        if out is None or (isinstance(out, Traced) and out.ndim == 0):
            return found
        out[...] = found
        return out

    def __array_function__(self, function: Callable[..., Any], _: Any, arguments: Any, options: dict[str, Any]) -> Any:
        name = function.__name__
        if name in ("diff", "dot") and _is_truth(arguments[0]):
            _refuse(f"`{name}` of tests")
        if name in _FUNCTIONS:
            return _FUNCTIONS[name](*arguments, **options)
        if name not in _MOVES or "out" in options or "dtype" in options:
            _refuse(f"`{name}`")
        found = function(*_bare(arguments), **{key: _bare(own) for key, own in options.items()})
        return type(self)(found) if np.iscomplexobj(found) else found

    def __array__(self, dtype: Any = None, copy: Any = None) -> NDArray[np.object_]:
        if dtype not in (None, object):
            self.__float__()
        elements = np.empty(self.size, dtype=object)
        for k, own in enumerate(self._codes.flat):
            elements[k] = Traced(own)
        # A write to this copy would not reach the array, as it would in numpy.
        elements.flags.writeable = bool(copy)
        return elements.reshape(self.shape)

    def __float__(self) -> NoReturn:
        raise InputError(
            "a number that depends on a parameter cannot become a plain one. Use numpy's functions and not math's, "
            "and start an array to fill with otolith.zeros or otolith.array"
        )

    __int__ = __float__

    def __bool__(self) -> NoReturn:
        raise InputError("a model cannot branch on a parameter's value; use np.where, np.maximum or np.minimum")

    def __getitem__(self, index: Any) -> "Traced":
        return type(self)(self._codes[self._checked(index)])

    def __setitem__(self, index: Any, value: Any) -> None:
        self._codes[self._checked(index)] = codes(value)

    @staticmethod
    def _checked(index: Any) -> Any:
        if any(isinstance(own, Traced) for own in (index if isinstance(index, tuple) else [index])):
            raise InputError("an index cannot depend on a parameter; use np.where")
        return index

    def __len__(self) -> int:
        return len(self._codes)

    def __iter__(self) -> Iterator["Traced"]:
        return map(type(self), self._codes)

    def __repr__(self) -> str:
        return f"Traced({call('values', numbers=self._codes.ravel()).reshape(self.shape)})"

    @property
    def shape(self) -> tuple[int, ...]:
        return self._codes.shape

    @property
    def ndim(self) -> int:
        return self._codes.ndim

    @property
    def size(self) -> int:
        return self._codes.size

    @property
    def T(self) -> "Traced":
        return Traced(self._codes.T)

    def reshape(self, *shape: Any, order: Any = "C") -> "Traced":
        return type(self)(self._codes.reshape(*shape, order=order))

    def transpose(self, *axes: Any) -> "Traced":
        return type(self)(self._codes.transpose(*axes))

    def copy(self) -> "Traced":
        return type(self)(self._codes.copy())

    __copy__ = copy

    def astype(self, dtype: Any) -> "Traced":
        return _like(self, self, dtype)

    def flatten(self) -> "Traced":
        return Traced(self._codes.flatten())

    sum, prod, mean, max, min = map(_method, ["sum", "prod", "mean", "max", "min"])
    cumsum, cumprod, dot, ravel = map(_method, ["cumsum", "cumprod", "dot", "ravel"])
    clip, squeeze, var, std = map(_method, ["clip", "squeeze", "var", "std"])
    # numpy calls these on each element of an array of objects, such as np.array([a, b]) makes.
    exp, log, sqrt, log1p, expm1, tanh = map(_method, ["exp", "log", "sqrt", "log1p", "expm1", "tanh"])


class _Truths(Traced):
    """The results of tests, each 1 or 0."""


def array(values: Any) -> Traced:
    """A copy of some numbers, in an array that can also hold those that depend on parameters."""
    return Traced(codes(values).copy())


def zeros(shape: int | Sequence[int]) -> Traced:
    """Such an array of zeros, to be filled."""
    return array(np.zeros(shape))
