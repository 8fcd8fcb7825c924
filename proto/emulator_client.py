"""A blocking client of the emulator's fault and monitor services."""

from collections.abc import Iterable

from lightgrove.model import Network
from lightgrove.model.errors import InputError, unknown

from .blocking_client import BlockingClient
from .convert import topology_message
from .security import EMULATOR_ADDRESS, Credentials
from .v1 import device_pb2, device_pb2_grpc, emulator_pb2, emulator_pb2_grpc

FAULTS = tuple(name.lower() for name in emulator_pb2.Fault.Kind.keys()[1:])


class EmulatorClient(BlockingClient):
    """A blocking client that injects faults into the emulator, and reads what its receivers see.

    Use it in a `with` block, or `close` it. Answers are the messages of emulator.proto. Any call raises
    `Unavailable` if the emulator does not answer, and `Denied` if the token does not allow the call.

    Parameters
    ----------
    address : str, optional
        HOST:PORT, or unix:PATH. The connection is made at the first call.
    credentials : Credentials, optional
        For TLS and a token.
    timeout : float, optional
        The deadline of a call, in seconds.

    Examples
    --------
    With `lightgrove serve usnet` running:

    >>> from lightgrove.controller import Client
    >>> with Client("127.0.0.1:50051") as controller:
    ...     address = controller.status().emulators[0]
    >>> with EmulatorClient(address) as emulator:
    ...     emulator.cut("22-23")
    ...     [(fibre.tail, fibre.head) for fibre in emulator.fibres() if fibre.cut]
    ...     emulator.repair("22-23")
    ['22-23']
    [('22', '23'), ('23', '22')]
    ['22-23']
    """

    def __init__(
        self, address: str = EMULATOR_ADDRESS, credentials: Credentials | None = None, timeout: float = 30
    ) -> None:
        super().__init__("emulator", address, credentials, timeout)
        self._faults = emulator_pb2_grpc.FaultsStub(self._channel)
        self._monitor = emulator_pb2_grpc.MonitorStub(self._channel)
        self._devices = device_pb2_grpc.DevicesStub(self._channel)

    def inject(
        self,
        kind: str,
        target: str = "",
        tail: str = "",
        seconds: float = 0,
        count: int = 1,
        wait: bool = True,
    ) -> list[str]:
        """Begin a fault.

        Parameters
        ----------
        kind : str
            A name of `Fault.Kind` in lower case, such as "flap", "reboot" or "stall".
        target : str, optional
            The cut, or the switch.
        tail : str, optional
            For a cut: only the fibres that leave this node.
        seconds : float, optional
            How long it lasts; for "flap", each cut and each repair.
        count : int, optional
            The number of flaps, of refused batches or of forgotten cross-connects.
        wait : bool, default True
            Return when its darkness and its alarms have arrived, but within 0.1 s. Otherwise return at once.

        Returns
        -------
        list of str
            The links that a cut, repair or flap concerns.

        Raises
        ------
        InputError
            If the kind or the target is unknown, or a number is out of range.
        """
        if kind not in FAULTS:
            raise unknown("fault", kind, FAULTS)
        if not 1 <= count < 2**32:
            raise InputError(f"a fault's count must be 1 or more, not {count}")
        code = emulator_pb2.Fault.Kind.Value(kind.upper())
        fault = emulator_pb2.Fault(
            kind=code, target=target, tail=tail, seconds=seconds, count=count, no_wait=not wait
        )
        return list(self._call(self._faults.Inject, fault).links)

    def cut(self, cut: str, tail: str = "") -> list[str]:
        """Cut a link, an SRLG or all links of a node.

        Parameters
        ----------
        cut : str
            A link id, `risk:GROUP` or `node:NAME`.
        tail : str, optional
            Only the fibres that leave this node.

        Returns
        -------
        list of str
            The links concerned.
        """
        return self.inject("cut", cut, tail)

    def repair(self, cut: str, tail: str = "") -> list[str]:
        """Undo a cut.

        Parameters
        ----------
        cut : str
            A link id, `risk:GROUP` or `node:NAME`.
        tail : str, optional
            Only the fibres that leave this node.

        Returns
        -------
        list of str
            The links concerned.
        """
        return self.inject("repair", cut, tail)

    def apply_topology(
        self, network: Network, *, dry_run: bool = False, force: bool = False
    ) -> emulator_pb2.ChangeTopologyResponse:
        """Change the emulated network. Light that still fits stays on.

        Parameters
        ----------
        network : Network
            The whole new topology. Links keep their ids, and the emulator its timing.
        dry_run : bool, optional
            Only say what would happen.
        force : bool, optional
            Go ahead even if switches lose cross-connects.

        Returns
        -------
        ChangeTopologyResponse

        Raises
        ------
        Refused
            If a switch would lose a cross-connect, without `force`.
        """
        request = emulator_pb2.ChangeTopologyRequest(
            topology=topology_message(network), dry_run=dry_run, force=force
        )
        return self._call(self._faults.ChangeTopology, request)

    def fibres(self) -> list[emulator_pb2.Fibre]:
        """List each `Fibre`: whether it is cut, and how many channels are launched into it."""
        return list(self._call(self._monitor.ListFibres, emulator_pb2.ListFibresRequest()).fibres)

    def receivers(self, session: str = "") -> list[emulator_pb2.Receiver]:
        """Read what the receivers see now.

        Parameters
        ----------
        session : str, optional
            Only this session's receivers.

        Returns
        -------
        list of Receiver
        """
        request = emulator_pb2.ListReceiversRequest(signal=session)
        return list(self._call(self._monitor.ListReceivers, request).receivers)

    def table(self, node: str) -> device_pb2.Table:
        """Read a switch's cross-connects, without taking it from its controller.

        Parameters
        ----------
        node : str
            The switch.

        Returns
        -------
        Table
            The message of device.proto.

        Raises
        ------
        NotFound
            If the switch is not at this address.
        """
        return self._call(self._devices.GetTable, device_pb2.GetTableRequest(node=node))

    def losses(self, ignore: Iterable[str] = ()) -> emulator_pb2.Losses:
        """Sum up the `Losses` of light since the latest cut of an intact network, or the latest "mark".

        Parameters
        ----------
        ignore : iterable of str, optional
            The ids of sessions whose receivers count as neither hit, disturbed nor dark.

        Returns
        -------
        Losses
        """
        return self._call(self._monitor.GetLosses, emulator_pb2.GetLossesRequest(ignore=ignore))
