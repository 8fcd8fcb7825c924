"""What an operator may set, and the limits that hold."""

import math
from dataclasses import dataclass

from lightgrove.model import InputError

MAX_DESTINATIONS = 1_000
MAX_NAME_LENGTH = 128
MAX_WATCHERS = 100


@dataclass(frozen=True)
class Configuration:
    """Times are in seconds. An `audit_interval` of 0 turns the audit off."""

    hold_off: float = 0
    wait_to_restore: float = 1
    revertive: bool = True
    audit_interval: float = 30
    device_timeout: float = 5
    max_sessions: int = 10_000
    max_queued: int = 256
    max_solver_time: float = 300
    max_watcher_lag: int = 10_000
    remove_strays: bool = False

    def __post_init__(self) -> None:
        for name, value in vars(self).items():
            may_be_zero = name in ("hold_off", "wait_to_restore", "audit_interval") or isinstance(value, bool)
            if not (math.isfinite(value) and (value > 0 or (may_be_zero and value == 0))):
                least = "0 or more" if may_be_zero else "above 0"
                raise InputError(f"{name.replace('_', '-')} must be {least}, not {value}")
