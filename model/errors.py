"""Every error that Lightgrove raises on purpose."""

from collections.abc import Iterable
from difflib import get_close_matches
from enum import StrEnum


class LightgroveError(Exception):
    """Base of our errors. Its text is a sentence for the user."""


class InputError(LightgroveError):
    """A file, flag or request is wrong."""


class NotFound(InputError):
    """A name refers to nothing."""


class AlreadyExists(InputError):
    """A name is taken."""


class Unsupported(InputError):
    """The chosen method cannot serve this kind of network or request."""


class Refused(LightgroveError):
    """The request is well formed, but not allowed as things stand."""


class Denied(Refused):
    """The caller has no token, or one of too low a role."""


class LimitExceeded(Refused):
    """A stated limit was reached."""


class Unavailable(LightgroveError):
    """A server, device, worker or disk did not do its part."""


class Unverified(LightgroveError):
    """Tracing the light shows that a plan does not do what it claims."""


class Reason(StrEnum):
    """Why a request is blocked."""

    NO_PATH = "NO_PATH"
    NO_DISJOINT_PATH = "NO_DISJOINT_PATH"
    NO_SPECTRUM = "NO_SPECTRUM"
    OUT_OF_REACH = "OUT_OF_REACH"
    TIME_LIMIT = "TIME_LIMIT"


class Blocked(LightgroveError):
    """No plan was found. `detail` names the destination or link at fault."""

    def __init__(self, reason: Reason, detail: str) -> None:
        super().__init__(reason, detail)
        self.reason = reason
        self.detail = detail

    def __str__(self) -> str:
        return f"{self.reason}: {self.detail}"


def did_you_mean(name: str, known: Iterable[str]) -> str:
    """A suggestion to append to a message, or nothing when no name is close.

    >>> did_you_mean("berln", ["Berlin", "Bonn"])
    "; did you mean 'Berlin'?"
    """
    by_folded = {candidate.casefold(): str(candidate) for candidate in known}
    close = get_close_matches(name[:200].casefold(), by_folded, n=1, cutoff=0.5)
    return f"; did you mean {by_folded[close[0]]!r}?" if close else ""


def unknown(what: str, name: str, known: Iterable[str]) -> NotFound:
    """The error for a mistyped name."""
    return NotFound(f"unknown {what} {name!r}{did_you_mean(name, known)}")
