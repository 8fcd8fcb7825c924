"""The lab: a bridge for each node and a veth pair for each link, under private Open vSwitch daemons."""

import fcntl
import os
import re
import shutil
import socket
import struct
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from functools import cached_property
from pathlib import Path

from lightgrove.controller.southbound.openflow import Numbering
from lightgrove.model import InputError, Network, NotFound, Refused, Unavailable
from lightgrove.model.formats import load_network, save_network

from .system import (
    NAMESPACES,
    in_namespace,
    kill_processes_with,
    missing_requirement,
    processes_with,
    run_tool,
)

_LABS_FOLDER = Path("/run/lightgrove")
_DAEMONS = ("ovs-vswitchd", "ovsdb-server")
_MAX_NAME_LENGTH = 40  # the paths of Unix sockets are short
_MAX_PORT = 65279
_DISABLE_IPV6 = Path("/proc/sys/net/ipv6/conf/default/disable_ipv6")
_SIOCGIFFLAGS, _SIOCSIFFLAGS, _IFF_UP, _IFREQ = 0x8913, 0x8914, 1, struct.Struct("16sH22x")


def lab_name(topology: str) -> str:
    """The default name of the lab of a file or a bundled network."""
    return re.sub(r"[^\w-]", "_", Path(topology).stem, flags=re.ASCII)[:_MAX_NAME_LENGTH] or "network"


class Lab:
    """All of it is in one network namespace and one folder. Its bridges connect to the controller at `address`."""

    def __init__(self, name: str) -> None:
        if not re.fullmatch(rf"[\w-]{{1,{_MAX_NAME_LENGTH}}}", name, re.ASCII):
            raise InputError(f"a lab's name is 1 to {_MAX_NAME_LENGTH} letters, digits, - or _, not {name!r}")
        self.name, self.namespace, self.folder = name, f"lightgrove-{name}", _LABS_FOLDER / name
        self.address = f"unix:{self.folder}/controller.sock"
        self._topology = self.folder / "topology.json"  # written last, so it marks a complete lab

    @property
    def is_up(self) -> bool:
        complete = os.path.exists(self._topology) and os.path.exists(NAMESPACES / self.namespace)
        return complete and all(processes_with(self._pidfile(daemon)) for daemon in _DAEMONS)

    @cached_property
    def network(self) -> Network:
        _check_machine()
        if not self.is_up:
            raise NotFound(f"lab {self.name} is not up; start it with `lightgrove lab up`")
        return load_network(str(self._topology))

    def bridge(self, node: str) -> str:
        return f"s{self.network.node_number[node] + 1}"

    def client_interface(self, node: str) -> str:
        """The interface that is wired to a node's client port."""
        return f"h{self.network.node_number[node] + 1}"

    def _pidfile(self, daemon: str) -> str:
        """This flag also tells our daemons from all others."""
        return f"--pidfile={self.folder}/{daemon}.pid"

    def ovs(self, tool: str, *arguments: object, stdin: str = "") -> str:
        """Run a tool of Open vSwitch, in this lab's namespace and on its daemons."""
        folders = dict.fromkeys(("OVS_RUNDIR", "OVS_LOGDIR", "OVS_DBDIR", "OVS_SYSCONFDIR"), str(self.folder))
        return in_namespace(
            self.namespace, lambda: run_tool(tool, *arguments, stdin=stdin, variables=folders)
        )

    def wait_for_switches(self) -> None:
        """The thread that answers this is the one that forwards."""
        self.ovs("ovs-appctl", "version")

    def up(self, network: Network) -> None:
        """Build the lab, and leave it running. What a crash left of it is cleared first."""
        with self._building(network):
            pass

    @contextmanager
    def temporary(self, network: Network) -> Iterator[None]:
        """If this process is killed, the next lab to come up clears this one."""
        with self._building(network, temporary=True):
            yield
            self._remove()

    def down(self) -> bool:
        """Remove the lab, in whatever state it is. Returns whether there was anything."""
        _check_machine()
        found = self.folder.exists() or (NAMESPACES / self.namespace).exists()
        with self._locked():
            self._remove()
        return found

    def set_links(self, links: Iterable[str], up: bool) -> None:
        """One end goes down, and the other loses its carrier."""
        names = [f"l{self.network.link_number[link] + 1}a".encode() for link in sorted(links)]
        with in_namespace(self.namespace, socket.socket) as handle:
            for name in names:
                flags = _IFREQ.unpack(fcntl.ioctl(handle, _SIOCGIFFLAGS, _IFREQ.pack(name, 0)))[1]
                fcntl.ioctl(handle, _SIOCSIFFLAGS, _IFREQ.pack(name, flags & ~_IFF_UP | up * _IFF_UP))

    @contextmanager
    def _locked(self) -> Iterator[None]:
        _LABS_FOLDER.mkdir(exist_ok=True)
        self.folder.mkdir(mode=0o700, exist_ok=True)
        handle = os.open(self.folder, os.O_RDONLY)
        try:
            try:
                fcntl.flock(handle, fcntl.LOCK_EX | fcntl.LOCK_NB)
            except BlockingIOError:
                raise Refused(f"lab {self.name} is in use by another command") from None
            yield
        finally:
            os.close(handle)

    @contextmanager
    def _building(self, network: Network, temporary: bool = False) -> Iterator[None]:
        numbering = check_lab(network)
        for marker in _LABS_FOLDER.glob("*/temporary"):
            with suppress(Refused, OSError):
                Lab(marker.parent.name).down()
        with self._locked():
            if self.is_up:
                raise Refused(f"lab {self.name} is already up; take it down first, or give another --name")
            try:
                self._remove_contents()
                if temporary:
                    (self.folder / "temporary").touch()
                self.network = network
                self._add_links()
                self._start_daemons()
                self._add_bridges(numbering)
                save_network(network, self._topology)
                yield
            except BaseException:
                self._remove()
                raise

    def _remove_contents(self) -> None:
        for daemon in _DAEMONS:
            kill_processes_with(self._pidfile(daemon))
        if (NAMESPACES / self.namespace).exists():
            run_tool("ip", "netns", "delete", self.namespace)
        for path in self.folder.iterdir():
            shutil.rmtree(path) if path.is_dir() else path.unlink(missing_ok=True)

    def _remove(self) -> None:
        self._remove_contents()
        self.folder.rmdir()
        vars(self).pop("network", None)

    def _add_links(self) -> None:
        run_tool("ip", "netns", "add", self.namespace)
        # Otherwise each interface would send IPv6 packets as it comes up.
        with suppress(OSError):
            in_namespace(self.namespace, lambda: _DISABLE_IPV6.write_text("1"))
        pairs = [(f"l{number}a", f"l{number}b") for number in range(1, len(self.network.links) + 1)]
        pairs += [(f"c{number}", f"h{number}") for number in range(1, len(self.network.nodes) + 1)]
        script = "".join(
            f"link add {one} type veth peer name {other}\nlink set {one} up\nlink set {other} up\n"
            for one, other in pairs
        )
        run_tool("ip", "-netns", self.namespace, "-batch", "-", stdin=script)

    def _start_daemons(self) -> None:
        database, sock = self.folder / "conf.db", self.folder / "db.sock"
        flags = ("--detach", "--log-file", "-vsyslog:off", "-vconsole:err")
        self.ovs("ovsdb-tool", "create", database)
        self.ovs("ovsdb-server", database, f"--remote=punix:{sock}", self._pidfile("ovsdb-server"), *flags)
        # With no flow cache, a bundle is in effect when it is acknowledged, and not some milliseconds later.
        settings = ("flow-limit=0", "n-revalidator-threads=1", "stats-update-interval=3600000")
        tuning = [f"other_config:{setting}" for setting in settings]
        self.ovs("ovs-vsctl", "--no-wait", "init", "--", "set", "Open_vSwitch", ".", *tuning)
        self.ovs("ovs-vswitchd", f"unix:{sock}", "--disable-system", self._pidfile("ovs-vswitchd"), *flags)

    def _add_bridges(self, numbering: Numbering) -> None:
        network, commands = self.network, list[str]()
        for number, node in enumerate(network.node_number, 1):
            bridge = self.bridge(node)
            commands += f"""
                -- add-br {bridge}
                -- --id=@{bridge} create Controller target="{self.address}" max_backoff=1000
                -- set Bridge {bridge} datapath_type=netdev fail_mode=secure protocols=OpenFlow14
                   controller=@{bridge} other_config:disable-in-band=true
                   other_config:datapath-id={numbering.dpids[node]:016x}""".split()
            ports = {f"c{number}": numbering.client_ports[node]}
            for link, port in numbering.ports[node].items():
                ports[f"l{network.link_number[link] + 1}{'ab'[network.link(link).b == node]}"] = port
            for name, port in ports.items():
                commands += (
                    f"-- add-port {bridge} {name} -- set Interface {name} ofport_request={port}".split()
                )
        self.ovs("ovs-vsctl", *commands)
        # ovs-vsctl succeeds even if the switch could not open a port.
        if errors := self.ovs("ovs-vsctl", "--bare", "--columns=error", "list", "Interface").strip():
            raise Unavailable(f"Open vSwitch could not build the lab: {errors.splitlines()[0]}")


def lab_at(address: str) -> Lab | None:
    """The lab that is up and has this Unix socket in its folder."""
    if not address.startswith("unix:"):
        return None
    folder = Path(os.path.realpath(address.removeprefix("unix:"))).parent
    lab = Lab(lab_name(folder.name))
    return lab if lab.is_up and lab.folder.resolve() == folder else None


def _check_machine() -> None:
    if reason := missing_requirement():
        raise Unavailable(reason)


def check_lab(network: Network) -> Numbering:
    """Raise unless this machine can build the network."""
    numbering = Numbering(network)
    for node, ports in numbering.ports.items():
        if numbering.dpids[node] == 0:
            raise InputError(f"node {node!r} has dpid 0, which Open vSwitch does not allow")
        for link, port in ports.items():
            if port > _MAX_PORT:
                raise InputError(f"link {link!r} has port {port}; Open vSwitch allows up to {_MAX_PORT}")
    _check_machine()
    return numbering
