"""A session inside the controller, what is stored of it, and what is reported."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from enum import Enum, StrEnum, auto

from lightgrove.model import Plan, Request, State

from .prepared import DARK, Prepared, Setting


class Health(StrEnum):
    """How a session or a receiver is doing."""

    PROTECTED = "protected"
    UNPROTECTED = "unprotected"
    DEGRADED = "degraded"
    DOWN = "down"
    OFF = "off"


@dataclass(frozen=True)
class Controls:
    """What a client decides about a session, beside its plan."""

    on: bool = True
    locked_out: bool = False
    standing: bool = False
    request_id: str = ""


@dataclass(frozen=True)
class SessionInfo:
    """A session as clients see it.

    `switched` means that its light is not on its working state. Full answers add the plan, the state
    that is cross-connected now, and in `next` where each further cut takes it.
    """

    request: Request
    health: Health
    detail: str
    receivers: Mapping[str, Health]
    algorithm: str
    modulation: str | None
    width: int
    cost: float
    switched: bool
    locked_out: bool
    standing: bool
    plan: Plan | None = None
    active: State | None = None
    next: Mapping[str, State] = field(default_factory=dict)

    @property
    def id(self) -> str:
        return self.request.id


class Phase(Enum):
    NEW = auto()  # not yet acknowledged to its client
    LIVE = auto()
    LEAVING = auto()  # deleted, but some device has yet to let go


@dataclass(eq=False, slots=True)
class Session:
    """`home` is the stored plan, and stays booked. `cover` protects the session while `home` cannot.

    `setting` is where the light is going, and `confirmed` where the devices last agreed that it was.
    `held` is every slot outside `home`'s working state that a device may still have connected.
    `tried` remembers the conditions under which a worker last found nothing better.
    """

    id: str
    home: Prepared
    controls: Controls
    phase: Phase = Phase.NEW
    cover: Prepared | None = None
    previous: Prepared | None = None
    setting: Setting = DARK
    confirmed: State = ()
    held: dict[int, int] = field(default_factory=dict)
    tried: tuple[int, int | None] | None = None
    published: SessionInfo | None = None

    @property
    def request(self) -> Request:
        return self.home.plan.request

    @property
    def wants_light(self) -> bool:
        return self.controls.on and self.phase is not Phase.LEAVING

    @property
    def at_home(self) -> bool:
        return self.setting.state == self.home.plan.working

    @property
    def complete(self) -> bool:
        return len(self.setting.receivers) == len(self.request.destinations)

    @property
    def plans(self) -> tuple[Prepared, ...]:
        return (self.home,) if self.cover is None else (self.cover, self.home)

    @property
    def guard(self) -> Prepared | None:
        """The plan whose working state is the present one, and whose cut states are therefore promised."""
        for prepared in self.plans:
            if prepared.plan.working == self.setting.state:
                return prepared
        return None
