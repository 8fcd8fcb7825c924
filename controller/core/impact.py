"""What a change of the network does to a session."""

from collections.abc import Sequence
from enum import StrEnum
from typing import NamedTuple

from .rerouting import Interruption


class Effect(StrEnum):
    """What happens to a session. `Impact.Effect` in controller.proto describes each."""

    REPROTECTED = "reprotected"
    REROUTED = "rerouted"
    UNPROTECTED = "unprotected"
    DARK = "dark"
    REMOVED = "removed"
    ADDED = "added"


class Impact(NamedTuple):
    id: str
    effect: Effect
    detail: str = ""
    interruption: Interruption = Interruption()

    def __str__(self) -> str:
        return f"session {self.id} is {self.effect}" + f" ({self.detail})" * bool(self.detail)

    @property
    def needs_force(self) -> bool:
        return self.effect in (Effect.DARK, Effect.REMOVED)


class Report(NamedTuple):
    """`refusal` says why it takes force, if it does."""

    changes: Sequence[str]
    impacts: Sequence[Impact]
    refusal: str
    differences: Sequence[str]
