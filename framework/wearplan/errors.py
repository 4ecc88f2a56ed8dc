"""The exceptions that wearplan raises, and the help that their messages share."""

from __future__ import annotations

import difflib
import os
from collections.abc import Iterable
from typing import Any


class WearplanError(Exception):
    """The base of every error that wearplan raises on purpose."""


class InputError(WearplanError):
    """A file or an argument cannot be used. The message names the place and the cure."""


class PluginError(InputError):
    """A plugin is missing, ambiguous, or breaks its contract."""


class SavedElsewhere(InputError):
    """A finished file could not take the place of the old one, and is at `path` instead."""

    def __init__(self, message: str, path: Any = None) -> None:
        super().__init__(message)
        self.path = path


class NoPlanError(WearplanError):
    """No valid plan exists, or none was found in time."""


class PlanNotFound(NoPlanError):
    """The plant or the time limit is the cause, and no fault in wearplan or in a plugin. A study may go on."""


class OutOfTime(PlanNotFound):
    """A plan may exist, but the time limit came first."""


class Interrupted(KeyboardInterrupt):
    """Ctrl-C stopped the work. `result` is the best so far, or None."""

    def __init__(self, result: Any = None) -> None:
        super().__init__()
        self.result = result


def is_strict() -> bool:
    """In tests and benchmarks, a fault that a user would only be warned of is an error."""
    return bool(os.environ.get("WEARPLAN_STRICT"))


def did_you_mean(word: object, known: Iterable[str]) -> str:
    """The end of a sentence about an unknown name: the nearest known one, or a short list of them."""
    names = {name.casefold(): name for name in known}
    close = difflib.get_close_matches(str(word).casefold()[:200], list(names)[:2000], n=1)
    if close:
        return f'; did you mean "{names[close[0]]}"?'
    listed = ", ".join(f'"{name}"' for name in list(names.values())[:12])
    return f"; choose from {listed}{', ...' if len(names) > 12 else ''}" if names else ""


def require(holds: object, message: str) -> None:
    """Refuse an argument."""
    if not holds:
        raise InputError(message)
