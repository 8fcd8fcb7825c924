"""Every error that Lightgrove raises on purpose."""

from collections.abc import Iterable
from difflib import get_close_matches
from enum import StrEnum

_COMPARED_CHARACTERS = 200  # difflib takes quadratic time


class LightgroveError(Exception):
    """The base of every error that Lightgrove raises on purpose. Its text is a sentence for the user."""


class InputError(LightgroveError):
    """A file, flag, argument or request is malformed or inconsistent. The text names the item at fault."""


class NotFound(InputError):
    """No node, link, session, file or other item has this name. The text suggests a close one, if any."""


class AlreadyExists(InputError):
    """The name of something new, such as a session id, is already in use."""


class Unsupported(InputError):
    """The chosen method cannot serve this kind of network or request."""


class Refused(LightgroveError):
    """The request is well formed, but the present state of the controller or device does not allow it."""


class Denied(Refused):
    """Access control refused the caller, whose token is missing, unknown or of a role that may not do this."""


class LimitExceeded(Refused):
    """A configured limit, such as the number of sessions, has been reached."""


class Unavailable(LightgroveError):
    """A server, device, worker process or disk failed or did not answer. A retry may succeed."""


class Unverified(LightgroveError):
    """Tracing the light shows that a plan does not do what it claims."""


class Reason(StrEnum):
    """Why a request is blocked.

    Attributes
    ----------
    NO_PATH
        A destination cannot be reached from the source.
    NO_DISJOINT_PATH
        No route was found that avoids some cut which the request must survive.
    NO_SPECTRUM
        There are routes, but not enough free slots on them.
    OUT_OF_REACH
        A lightpath would be longer than the reach of every modulation format, or have too low a GSNR for every mode.
    TIME_LIMIT
        The method ran out of time before it found a plan.
    TOO_SLOW
        No plan was found whose outage is within the request's `max_outage_ms`.
    TRANSCEIVER_LIMIT
        No plan was found within the request's `max_transmitters`, or without the retuning that it forbids.
    LATENCY_LIMIT
        No plan was found in which light reaches every receiver within the request's `max_latency_ms`.
    """

    NO_PATH = "NO_PATH"
    NO_DISJOINT_PATH = "NO_DISJOINT_PATH"
    NO_SPECTRUM = "NO_SPECTRUM"
    OUT_OF_REACH = "OUT_OF_REACH"
    TIME_LIMIT = "TIME_LIMIT"
    TOO_SLOW = "TOO_SLOW"
    TRANSCEIVER_LIMIT = "TRANSCEIVER_LIMIT"
    LATENCY_LIMIT = "LATENCY_LIMIT"


class Blocked(LightgroveError):
    """No plan was found for a valid request.

    Parameters
    ----------
    reason : Reason
        The kind of obstacle. Also an attribute.
    detail : str
        A sentence that names the destination or link at fault. Also an attribute.
    """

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
    close = get_close_matches(name[:_COMPARED_CHARACTERS].casefold(), by_folded, n=1, cutoff=0.5)
    return f"; did you mean {by_folded[close[0]]!r}?" if close else ""


def unknown(what: str, name: str, known: Iterable[str]) -> NotFound:
    """The error for a mistyped name."""
    return NotFound(f"unknown {what} {name!r}{did_you_mean(name, known)}")
