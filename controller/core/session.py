"""A session inside the controller, what is stored of it, and what is reported."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from enum import Enum, StrEnum, auto
from typing import NamedTuple

from lightgrove.model import Outage, Plan, Request, State

from .prepared import DARK, PreparedPlan, SwitchState


class Health(StrEnum):
    """The state of a session or of one receiver.

    `PROTECTED` is lit, and stays so after any one more cut of the kinds asked for. `UNPROTECTED` is lit
    without that promise. A `DEGRADED` session has some receivers dark. `DOWN` is dark, and `OFF` is
    reserved but switched off.
    """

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
    request_digest: str = ""  # of what was asked for under that id, to know a retry from another request


@dataclass(frozen=True)
class SessionInfo:
    """A session as clients see it.

    Parameters
    ----------
    request : Request
        With the session's id, and its destinations as they are now.
    health : Health
        Of the whole session.
    detail : str
        Why it is not protected or is too slow, and any switch that has not confirmed a change.
    receivers : mapping of str to Health
        By destination.
    algorithm, modulation, width, cost
        Those of its nominal plan.
    switched : bool
        It has light, and that is not on its working state.
    locked_out : bool
        Protection switching is forbidden.
    standing : bool
        It came from `Client.load`.
    plan : Plan, optional
        The nominal plan. This and the next two are only in full answers.
    active : State, optional
        What is cross-connected now. Under 1+1, the feeds that the receivers have selected.
    next : mapping of str to State, optional
        By cut, the protection state that is ready for it.
    outage : Outage, optional
        The worst that is predicted for its nominal plan with every link up. None if no cut interrupts a receiver.
    transmitters, retunes : int
        Those of its nominal plan.
    too_slow : bool
        As things stand, one more cut could pass the request's `max_outage_ms`.
    outages, next_outages : tuple of Outage, optional
        Only in full answers: all that are predicted for the nominal plan, and those for `next` as things stand.
    standby : State, optional
        Only in full answers: under 1+1, the feeds that are lit and not selected.
    regenerators : int
        Those that it holds: its nominal plan's, and any more that a cut has made it take.
    gsnr_db : mapping of str to float, optional
        In a transceiver mode: by receiver, the worst GSNR over all states of its nominal plan, before the margin.

    Examples
    --------
    With `lightgrove serve usnet` running:

    >>> from lightgrove.controller import Client
    >>> with Client("127.0.0.1:50051") as controller:
    ...     info = controller.create(Request("1", ("2",), protection="none"), full=True)
    ...     unconfirmed = controller.delete(info.id)
    >>> info.health, info.detail
    (<Health.UNPROTECTED: 'unprotected'>, 'no protection was asked for')
    >>> [hop.link for hop in info.active]
    ['1-2']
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
    outage: Outage | None = None
    transmitters: int = 0
    retunes: int = 0
    too_slow: bool = False
    outages: tuple[Outage, ...] = ()
    next_outages: tuple[Outage, ...] = ()
    standby: State = ()
    regenerators: int = 0
    gsnr_db: Mapping[str, float] = field(default_factory=dict)

    @property
    def id(self) -> str:
        """The session's id."""
        return self.request.id


class Phase(Enum):
    BOOKED = auto()  # its slots are reserved, and it may not be lit before it is in the journal
    NEW = auto()  # not yet acknowledged to its client
    LIVE = auto()
    DELETING = auto()  # deleted, but some switch has yet to remove its cross-connects


class Attempt(NamedTuple):
    """When a worker last found nothing better, by the core's counters of changes."""

    network_changes: int
    releases: int | None  # None if more free slots would not have helped


@dataclass(eq=False, slots=True)
class Session:
    id: str
    nominal: PreparedPlan  # the stored plan, which stays booked
    controls: Controls
    phase: Phase = Phase.BOOKED
    reprotection: PreparedPlan | None = None  # protects the session while the nominal plan cannot
    # Under 1+1 that plan has the feeds that it is being given, for as long as `network_changes` has this value.
    reprotected_during: int | None = None
    previous: PreparedPlan | None = None  # the nominal plan before a join or leave that is not yet on disk
    successor: PreparedPlan | None = None  # the stored plan, until the light of this one has been found
    switch_state: SwitchState = DARK  # where the light is, or is being moved to
    moving_from: SwitchState | None = None  # where a move in steps began, if all of that was acknowledged
    # By fibre, every slot outside the nominal working state that a switch may still have cross-connected.
    held_slots: dict[int, int] = field(default_factory=dict)
    stays_during: int | None = None  # it does not revert while `network_changes` has this value
    last_attempt: Attempt | None = None
    checked: tuple[int, SwitchState] | None = None  # `network_changes` and its state at its latest LOS check
    published: SessionInfo | None = None  # what watchers were last told

    @property
    def request(self) -> Request:
        return self.nominal.plan.request

    @property
    def width(self) -> int:
        return self.nominal.plan.width

    @property
    def should_be_lit(self) -> bool:
        return self.controls.on and self.phase in (Phase.NEW, Phase.LIVE)

    @property
    def on_working_state(self) -> bool:
        if self.request.one_plus_one:
            return self.switch_state.feeds == self.nominal.working.feeds
        return self.switch_state.hops == self.nominal.plan.working

    @property
    def serves_all_receivers(self) -> bool:
        return len(self.switch_state.receivers) == len(self.request.destinations)

    @property
    def plans(self) -> tuple[PreparedPlan, ...]:
        return (self.nominal,) if self.reprotection is None else (self.reprotection, self.nominal)

    @property
    def active_plan(self) -> PreparedPlan | None:
        """The plan whose working state is the present one, and whose protection states therefore apply."""
        for prepared in self.plans:
            if prepared.plan.working == self.switch_state.hops:
                return prepared
        return None
