"""Calls to the bridge: their errors, warnings and progress."""

import sys
import warnings
import weakref
from collections.abc import Iterable
from contextvars import ContextVar
from typing import Any

from _otolith import bridge

# The refusals of the recording that is under way. One that the model's function catches still fails it.
REFUSALS: ContextVar[list[Exception] | None] = ContextVar("refusals", default=None)


class OtolithError(Exception):
    """Why Otolith gave no result."""


class InputError(OtolithError, ValueError):
    """The input is at fault."""

    def __init__(self, *arguments: object) -> None:
        super().__init__(*arguments)
        if (noted := REFUSALS.get()) is not None:
            noted.append(self)


class NotConvergedError(OtolithError):
    """A step needs a fit or chains that did not converge."""


class OtolithWarning(UserWarning):
    """A reason to doubt the input or the results."""


class Handle:
    """An object of the bridge, which lasts as long as this does."""

    def __init__(self, name: str) -> None:
        self.name = name
        self.release = weakref.finalize(self, bridge.call, "release", {"handle": name})

    def __deepcopy__(self, memo: object) -> "Handle":
        return self

    def __reduce__(self) -> tuple[type["Handle"], tuple[str]]:
        """A pickled one names nothing, and says so when it is used."""
        return Handle, ("",)


def _checked(value: Any) -> Any:
    if isinstance(value, dict) and isinstance(value.get("error"), str):
        kinds = {"input": InputError, "not_converged": NotConvergedError}
        raise kinds.get(value["kind"], OtolithError)(value["error"])
    return value


def call(procedure: str, /, **arguments: Any) -> Any:
    return _checked(bridge.call(procedure, arguments))


def warn(messages: Iterable[str]) -> None:
    """Gives warnings as from the first caller outside this package."""
    frame, level = sys._getframe(), 1
    while frame.f_back and frame.f_globals.get("__package__") == __package__:
        frame, level = frame.f_back, level + 1
    for message in messages:
        warnings.warn(message, OtolithWarning, stacklevel=level)


def work(procedure: str, handle: Handle, /, **arguments: Any) -> tuple[Any, str]:
    """The value of long work, and what the command would print. Ctrl-C cancels it."""
    job = Handle(call(procedure, handle=handle.name, **arguments))
    is_watched = "ipykernel" in sys.modules or (sys.stderr is not None and sys.stderr.isatty())
    text: list[str] = []
    doubts: list[str] = []
    width = 0
    try:
        while True:
            news = call("wait", handle=job.name)
            text += news["text"]
            doubts += news["warnings"]
            if news["done"]:
                break
            if is_watched and news["progress"]:
                width = max(width, len(news["progress"]))
                print(f"\r{news['progress']:{width}}", end="", file=sys.stderr, flush=True)
    finally:
        job.release()
        if width:
            print(f"\r{'':{width}}\r", end="", file=sys.stderr, flush=True)
    warn(dict.fromkeys(doubts))
    return _checked(news["value"]), "\n\n".join(part.rstrip() for part in text)
