"""An emulated network and its controller, for users' own tests, scripts and notebooks."""

import math
import tempfile
import time
import warnings
from collections import deque
from collections.abc import Iterable, Mapping, Sequence
from contextlib import ExitStack
from dataclasses import fields, replace
from datetime import datetime
from pathlib import Path
from typing import Any, Self

from lightgrove.algorithms import Method, Options, get_method, routing_notes
from lightgrove.algorithms.registry import DEFAULT
from lightgrove.controller import Client, Health, SessionInfo
from lightgrove.controller.core.configuration import Configuration
from lightgrove.emulator import EmulatorClient
from lightgrove.emulator.server import LONGEST_FAULT_SECONDS
from lightgrove.model import InputError, Network, Refused, Request, Unavailable
from lightgrove.model.elements import node_name
from lightgrove.model.errors import unknown
from lightgrove.model.formats import load_network
from lightgrove.model.formats.files import PathLike
from lightgrove.model.formats.network_options import NetworkOptions
from lightgrove.proto.v1.emulator_pb2 import Receiver

from .drill import EmulatedDataPlane, cut_each, cut_report, cuts_to_try, predicted_outages
from .emulated import Testbed
from .own_methods import OwnMethods
from .processes import configuration_flags
from .report import CutReport, DrillReport
from .scenario import Fault, load_scenario, run_scenario
from .settling import Settling

_CONFIGURATION = [field.name for field in fields(Configuration)]
_REQUEST = [field.name for field in fields(Request)][2:]
_ROUTING = ("seed", "time_limit", "iterations", "solver")


class OpticalNetwork:
    """A real emulator and a real controller, each in a process of its own, on free loopback ports.

    It starts when it is made. Use it in a `with` block, or `close` it; in pytest, the fixture `optical_network`
    does that. Each method that changes something returns when the network has settled: restoration,
    re-protection and reversion are over, and the light has arrived.

    Parameters
    ----------
    topology : str, path or Network
        A file, or the name of a bundled network.
    algorithms : iterable of Method, optional
        Your own routing methods, which need not be installed.
    node_table, columns : optional
        As for `load_network`.
    **options
        Named after the flags of `lightgrove serve`.

        - The network: `splitters`, `splitter_count`, `others`, `converters`, `regenerators`, `slots`,
          `guard_slots`, `unavailable`, `transceivers` and `margin_db`.
        - Its timing: `us_per_km`, `controller_at`, `detect_ms`, `switching_ms`, `select_ms`, `retune_ms` and
          `control_ms`.
        - The controller: `hold_off`, `wait_to_restore` (here 0 by default), `revertive`, `audit_interval`,
          `device_timeout`, `remove_strays`, and the limits such as `max_sessions`.

    Raises
    ------
    InputError
        If the topology or an option is wrong. What a command would say in a note is a warning.

    Examples
    --------
    >>> with OpticalNetwork("n6s9", detect_ms=3, select_ms=10) as net:
    ...     session = net.add("1", ["6"], protection="1+1")
    ...     net.stop_controller()
    ...     report = net.cut(session.active[0].link)
    >>> report.hit, report.dark, report.outage_ms
    (1, 0, 13.0)
    """

    def __init__(
        self,
        topology: PathLike | Network,
        *,
        algorithms: Iterable[Method] = (),
        node_table: PathLike | None = None,
        columns: Mapping[str, str | Sequence[str]] | None = None,
        **options: Any,
    ) -> None:
        _check_names(options, [*NetworkOptions.names(), *_CONFIGURATION])
        if isinstance(topology, Network) and (node_table or columns):
            raise InputError("node_table and columns are for reading a file, and a Network is already read")
        read = topology if isinstance(topology, Network) else load_network(topology, node_table, columns)
        network, remarks = NetworkOptions.among(options).apply(read)
        _warn([*(() if read is topology else read.notes), *remarks])
        given = {name: options[name] for name in _CONFIGURATION if options.get(name) is not None}
        self._configuration = Configuration(**{"wait_to_restore": 0, **given})
        self._sessions: list[SessionInfo] = []  # as they were when the controller last ran
        self._last_events: list[str] | None = None
        with ExitStack() as stack:
            folder = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="lightgrove-")))
            self._log, self._methods = folder / "log", OwnMethods(folder)
            for method in algorithms:
                self._methods.add(method)
            flags = *configuration_flags(self._configuration), "--log-level", "info"
            self._testbed = stack.enter_context(Testbed(network, flags, self._log, self._methods.environment))
            self._settling = Settling(self._configuration.wait_to_restore)
            self._stack = stack.pop_all()

    @property
    def network(self) -> Network:
        """The topology, with the options applied."""
        return self._testbed.network

    @property
    def controller(self) -> Client:
        """A client of the controller, for all else that it offers. Call `settle` after a change through it."""
        if not self._open.controller_runs:
            raise Unavailable("the controller is stopped; call start_controller() first")
        return self._testbed.controller

    @property
    def controller_pid(self) -> int:
        """The id of the controller's process, for signals and profilers."""
        return self._open.controller_process.process.pid

    @property
    def emulator(self) -> EmulatorClient:
        """A client of the emulator."""
        return self._open.emulator

    @property
    def misconnections(self) -> int:
        """How often any receiver has seen the signal of another session."""
        return self.emulator.losses().misconnections

    @property
    def _open(self) -> Testbed:
        if self._last_events is not None:
            raise Unavailable("this optical network has been closed")
        return self._testbed

    def add(
        self,
        source: str | int | Request,
        destinations: Iterable[str | int] = (),
        *,
        algorithm: str | Method = DEFAULT,
        **options: Any,
    ) -> SessionInfo:
        """Ask the controller for a session.

        Parameters
        ----------
        source : str, int or Request
            The node that sends, or a whole request.
        destinations : iterable of str or int
            The nodes that receive.
        algorithm : str or Method, optional
            The routing method. A Method that was not among `algorithms` restarts the controller once, which
            interrupts no light.
        **options
            Fields of `Request`, such as `gbps`, `id`, `protection` or `max_outage_ms`; and the method's `seed`,
            `time_limit`, `iterations` or `solver`. The protection is by default the method's own.

        Returns
        -------
        SessionInfo
            With its plan and its switch states, as of now.

        Raises
        ------
        Blocked
            If no plan is found.
        """
        _check_names(options, [*_REQUEST, *_ROUTING])
        routing = Options(**{name: options.pop(name) for name in _ROUTING if name in options})
        method = self._method(algorithm)
        if not isinstance(source, Request):
            options.setdefault("protection", method.protections[0])
            request = Request(source, destinations, **options)  # type: ignore[arg-type]
        elif destinations:
            raise InputError("a Request has its own destinations, so give no others beside it")
        else:
            request = replace(source, **options)
        name = algorithm if isinstance(algorithm, str) else algorithm.name
        _warn(line.partition(": ")[2] for line in routing_notes(name, self.network, [request], routing))
        session = self.controller.create(request, name, routing)
        self.settle()
        return self.session(session.id)

    def _method(self, algorithm: str | Method) -> Method:
        if isinstance(algorithm, str):
            return self._methods.by_name.get(algorithm) or get_method(algorithm)
        if self._methods.add(algorithm) and self._open.controller_runs:
            self.stop_controller(crash=False)
            self.start_controller()
        return algorithm

    def session(self, session: str | SessionInfo) -> SessionInfo:
        """Get a session as it is now.

        Parameters
        ----------
        session : str or SessionInfo
            Its id, or an earlier answer.

        Returns
        -------
        SessionInfo
        """
        return self.controller.session(_id(session))

    def remove(self, session: str | SessionInfo) -> None:
        """Take a session down.

        Parameters
        ----------
        session : str or SessionInfo
            Its id, or an earlier answer.
        """
        self.controller.delete(_id(session))
        self.settle()

    def receivers(self, session: str | SessionInfo = "") -> list[Receiver]:
        """Read what the receivers see now. This comes from the emulator, so it needs no controller.

        Parameters
        ----------
        session : str or SessionInfo, optional
            Only this session's receivers.

        Returns
        -------
        list of Receiver
            The message of emulator.proto, with `node`, `lit`, `losses`, `last_outage_ms` and more.

        Raises
        ------
        NotFound
            If no receiver is on for that session, so that a check of them all cannot pass by mistake.
        """
        receivers = self.emulator.receivers(name := _id(session))
        if name and not receivers:
            known = {receiver.expects for receiver in self.emulator.receivers()}
            raise unknown("session with receivers:", name, known)
        return receivers

    def cut(self, cut: str, tail: str | int = "") -> CutReport:
        """Cut a link, an SRLG or all links of a node.

        Parameters
        ----------
        cut : str
            A link id, `risk:GROUP` or `node:NAME`.
        tail : str or int, optional
            Only the fibres that leave this node.

        Returns
        -------
        CutReport
            What the receivers saw. While one that lost its light is still dark, `outage_ms` is infinite.
        """
        self._follow_topology()
        cut = self.network.cut(cut)
        predicted = predicted_outages(self.controller) if self._open.controller_runs else {}
        report = self._inject("cut", cut, tail)
        return replace(report, predicted_ms=round(predicted[cut], 3) if cut in predicted else None)

    def repair(self, cut: str, tail: str | int = "") -> CutReport:
        """Undo a cut, and let the sessions revert.

        Parameters
        ----------
        cut, tail
            As for `cut`.

        Returns
        -------
        CutReport
            What the reversion cost the receivers.
        """
        return self._inject("repair", cut, tail)

    def flap(self, cut: str, seconds: float = 0.1, count: int = 5) -> CutReport:
        """Cut and repair a link again and again.

        Parameters
        ----------
        cut : str
            As for `cut`.
        seconds : float, optional
            The length of each cut, and of each pause.
        count : int, optional
            The number of cuts.

        Returns
        -------
        CutReport
        """
        return self._inject("flap", cut, seconds=seconds, count=count)

    def reboot(self, node: str | int, seconds: float | None = 1) -> CutReport:
        """Have a switch lose its cross-connects and its control connection.

        Parameters
        ----------
        node : str or int
            The switch.
        seconds : float or None, optional
            How long it is away, which this call waits out. With None it is away until `resume`, and the call
            returns once the controller has noticed.

        Returns
        -------
        CutReport
        """
        return self._inject("reboot", node, seconds=seconds)

    def stall(self, node: str | int, seconds: float | None = None) -> CutReport:
        """Have a switch answer nothing, while its light stays on.

        Parameters
        ----------
        node, seconds
            As for `reboot`, but by default it lasts until `resume`.

        Returns
        -------
        CutReport
        """
        return self._inject("stall", node, seconds=seconds)

    def disconnect(self, node: str | int, seconds: float | None = None) -> CutReport:
        """Have a switch drop its control connection, while its light stays on.

        Parameters
        ----------
        node, seconds
            As for `reboot`, but by default it lasts until `resume`.

        Returns
        -------
        CutReport
        """
        return self._inject("disconnect", node, seconds=seconds)

    def resume(self, node: str | int) -> CutReport:
        """Bring back a switch that is stalled, disconnected or rebooting.

        Parameters
        ----------
        node : str or int
            The switch.

        Returns
        -------
        CutReport
        """
        name = self.network.node(node_name(node)).name
        if name not in self._settling.silent:
            raise Refused(f"switch {name} is not stalled, disconnected or rebooting")
        self._begin(f"resume {name}")
        for kind in ("stall", "disconnect"):
            if self._settling.ends_at.pop((kind, name), None):
                self.emulator.inject(kind, name, seconds=0)
        return self._observe(name)

    def refuse(self, node: str | int, count: int = 1) -> None:
        """Have a switch refuse its next batches. Nothing happens until it is sent one.

        Parameters
        ----------
        node : str or int
            The switch.
        count : int, optional
            The number of batches.
        """
        self._inject("refuse", node, count=count)

    def forget(self, node: str | int, count: int = 1) -> CutReport:
        """Have a switch lose cross-connects, and tell nobody.

        Parameters
        ----------
        node : str or int
            The switch.
        count : int, optional
            The number of cross-connects.

        Returns
        -------
        CutReport
        """
        return self._inject("forget", node, count=count)

    def _inject(
        self, kind: str, target: str | int, tail: str | int = "", seconds: float | None = 0, count: int = 1
    ) -> CutReport:
        name, tail = node_name(target), "" if tail == "" else node_name(tail)
        if kind not in ("cut", "repair", "flap"):
            name = self.network.node(name).name
        self._begin(f"{kind} {name}" + f" from {tail}" * bool(tail))
        lasting = LONGEST_FAULT_SECONDS if seconds is None else seconds
        self.emulator.inject(kind, name, tail, lasting, count, wait=False)
        if kind in ("flap", "stall", "disconnect", "reboot"):
            fault = Fault(time.monotonic(), kind, name, tail, lasting, count)
            key = "disconnect" if kind == "reboot" else kind, name
            self._settling.ends_at[key] = math.inf if seconds is None else fault.ends_at
        return self._observe(name, repaired=kind in ("repair", "flap"))

    def _begin(self, action: str) -> None:
        self._record(action)
        self.emulator.inject("mark")

    def _observe(self, target: str, repaired: bool = False) -> CutReport:
        self._settling.wait(self._open, repaired)
        report = cut_report(target, self.emulator.losses())
        endless = report.dark and (report.hit or report.disturbed)
        return replace(report, outage_ms=math.inf) if endless else report

    def settle(self) -> None:
        """Wait until the network has settled. Only changes through `controller` or `emulator` need this."""
        self._settling.wait(self._open)

    def stop_controller(self, crash: bool = True) -> None:
        """End the controller. The light stays on, and only 1+1 receivers recover from a cut.

        Parameters
        ----------
        crash : bool, default True
            Kill it without warning. With False it shuts down in order.
        """
        if not self._open.controller_runs:
            raise Refused("the controller is already stopped")
        self._catch_up()
        self._record("kill the controller" if crash else "stop the controller")
        if crash:
            self._testbed.controller_process.kill()
        self._testbed.stop_controller()

    def start_controller(self) -> None:
        """Start the controller again with its stored state. After that, `controller` is a new client."""
        if self._open.controller_runs:
            raise Refused("the controller is running; call stop_controller() first")
        self._record("start the controller")
        self._testbed.restart_controller()
        self.settle()

    def _catch_up(self) -> None:
        """Note what only the controller knows, for the time when it is stopped."""
        self._follow_topology()
        if self._open.controller_runs:
            self._sessions = self.controller.sessions()

    def _follow_topology(self) -> None:
        if self._open.controller_runs:
            self._testbed.network = replace(self.controller.topology(), timing=self.network.timing)

    def drill(
        self,
        cuts: Iterable[str] | None = None,
        *,
        scenario: PathLike | None = None,
        max_outage_ms: float | None = None,
    ) -> DrillReport:
        """Cut and repair in turn, as `lightgrove drill` does, under the sessions that are on.

        Parameters
        ----------
        cuts : iterable of str, optional
            By default every link, and the SRLGs and nodes if a session is protected against their failure.
        scenario : path, optional
            A file of timed faults, in place of the cuts. It needs the controller.
        max_outage_ms : float, optional
            The drill does not pass if any outage is longer.

        Returns
        -------
        DrillReport
            Its `passed` is the verdict.

        Raises
        ------
        Refused
            If no session is on, a link is cut or a switch is silent.
        """
        self._catch_up()
        sessions = [session for session in self._sessions if session.health is not Health.OFF]
        if not sessions:
            raise Refused("a drill needs a session that is on, or it could not fail")
        if self._settling.silent or any(fibre.cut for fibre in self.emulator.fibres()):
            raise Refused(
                "a drill begins on an intact network; repair the cuts and resume the switches first"
            )
        if max_outage_ms is not None and not max_outage_ms > 0:
            raise InputError(f"the longest outage must be above 0 ms, not {max_outage_ms}")
        report = DrillReport([session.request for session in sessions], max_outage_ms=max_outage_ms)
        self._record("begin a drill")
        if scenario is None:
            self._cut_each(cuts, sessions, report)
        elif cuts is not None:
            raise InputError("a drill takes cuts or a scenario, not both")
        elif not self._open.controller_runs:
            raise Refused("a scenario needs the controller; call start_controller() first")
        else:
            run_scenario(self._testbed, load_scenario(scenario, self.network), report)
        return report

    def _cut_each(self, cuts: Iterable[str] | None, sessions: list[SessionInfo], report: DrillReport) -> None:
        cuts = cuts_to_try(self.network, report.admitted) if cuts is None else cuts
        if not (names := list(map(self.network.cut, [cuts] if isinstance(cuts, str) else cuts))):
            raise InputError("a drill needs at least one cut, or it could not fail")
        controller = self.controller if self._open.controller_runs else None
        report.without_controller = controller is None
        cut_each(
            controller,
            EmulatedDataPlane(self.emulator, unattended=() if controller else sessions),
            self.network,
            names,
            report,
            predicted=predicted_outages(controller) if controller else None,
            wait_to_restore=self._configuration.wait_to_restore,
        )

    def _record(self, action: str) -> None:
        with self._log.open("a", encoding="utf-8") as log:
            print(f"{datetime.now():%F %T,%f}"[:-3], f"-- {action}", file=log)

    def recent_events(self, count: int = 40) -> list[str]:
        """The end of the controller's log, with the faults between its events. It outlasts `close`.

        Parameters
        ----------
        count : int, optional
            The most lines.

        Returns
        -------
        list of str
        """
        lines = self._last_events
        if lines is None:
            lines = self._log.read_text(encoding="utf-8", errors="replace").splitlines()
        return list(deque(lines, count))

    def close(self) -> None:
        """End both processes, and remove their files."""
        with self._stack:
            self._last_events = self.recent_events(1000)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, _kind: object, error: BaseException | None, _traceback: object) -> None:
        self.close()
        if isinstance(error, Exception):
            error.add_note("\n  ".join(["Recent optical events:", *self.recent_events()]))


def _id(session: str | SessionInfo) -> str:
    return session.id if isinstance(session, SessionInfo) else session


def _check_names(options: Iterable[str], known: Sequence[str]) -> None:
    for name in options:
        if name not in known:
            raise unknown("option", name, known)


def _warn(remarks: Iterable[str]) -> None:
    for remark in remarks:
        warnings.warn(remark, stacklevel=3)
