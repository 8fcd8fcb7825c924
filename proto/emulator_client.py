"""A blocking client of the emulator's fault and monitor services."""

from lightgrove.model.errors import InputError, unknown

from .caller import Caller
from .security import EMULATOR_ADDRESS, Credentials
from .v1 import emulator_pb2, emulator_pb2_grpc

FAULTS = tuple(name.lower() for name in emulator_pb2.Fault.Kind.keys()[1:])


class EmulatorClient(Caller):
    """Breaks the emulated network and watches its light. Answers are the messages of emulator.proto."""

    def __init__(
        self, address: str = EMULATOR_ADDRESS, credentials: Credentials | None = None, timeout: float = 30
    ) -> None:
        super().__init__("emulator", address, credentials, timeout)
        self._faults = emulator_pb2_grpc.FaultsStub(self._channel)
        self._monitor = emulator_pb2_grpc.MonitorStub(self._channel)

    def inject(
        self, kind: str, target: str = "", tail: str = "", seconds: float = 0, count: int = 1
    ) -> list[str]:
        """Begin a fault, named as in `Fault.Kind` but in lower case. Returns the links that it concerns."""
        if kind not in FAULTS:
            raise unknown("fault", kind, FAULTS)
        if not 1 <= count < 2**32:
            raise InputError(f"a fault's count must be 1 or more, not {count}")
        code = emulator_pb2.Fault.Kind.Value(kind.upper())
        fault = emulator_pb2.Fault(kind=code, target=target, tail=tail, seconds=seconds, count=count)
        return list(self._call(self._faults.Inject, fault).links)

    def cut(self, cut: str, tail: str = "") -> list[str]:
        """Cut a link, `risk:GROUP` or `node:NAME`; with `tail`, only the fibre that leaves that node."""
        return self.inject("cut", cut, tail)

    def repair(self, cut: str, tail: str = "") -> list[str]:
        return self.inject("repair", cut, tail)

    def fibres(self) -> list[emulator_pb2.Fibre]:
        return list(self._call(self._monitor.ListFibres, emulator_pb2.ListFibresRequest()).fibres)

    def receivers(self, session: str = "") -> list[emulator_pb2.Receiver]:
        request = emulator_pb2.ListReceiversRequest(signal=session)
        return list(self._call(self._monitor.ListReceivers, request).receivers)

    def losses(self) -> emulator_pb2.Losses:
        return self._call(self._monitor.GetLosses, emulator_pb2.GetLossesRequest())
