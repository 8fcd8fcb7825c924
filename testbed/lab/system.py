"""What the lab needs of Linux: its tools, its processes and its network namespaces."""

import ctypes
import os
import shutil
import signal
import subprocess
import sys
import time
from collections.abc import Callable, Mapping
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from pathlib import Path
from typing import TypeVar

from lightgrove.model import Unavailable

NAMESPACES = Path("/run/netns")
_PACKAGES = {
    "ip": "iproute2",
    **dict.fromkeys(
        ("ovs-vswitchd", "ovsdb-server", "ovsdb-tool", "ovs-vsctl", "ovs-appctl"), "openvswitch-switch"
    ),
}
_CLONE_NEWNET, _CAP_NET_ADMIN, _CAP_NET_RAW, _CAP_SYS_ADMIN = 0x40000000, 12, 13, 21
_TOOL_SECONDS = 120

_T = TypeVar("_T")


def _find(tool: str) -> str | None:
    return shutil.which(tool) or shutil.which(tool, path="/usr/local/sbin:/usr/sbin:/sbin")


def missing_requirement() -> str:
    """What this machine lacks to run a lab, as a sentence. Empty if it lacks nothing."""
    if sys.platform != "linux":
        return "the lab needs Linux, for its network namespaces"
    if absent := [tool for tool in _PACKAGES if not _find(tool)]:
        packages = " ".join(dict.fromkeys(_PACKAGES[tool] for tool in absent))
        return f"the lab needs {absent[0]}, which is not installed (on Debian: apt install {packages})"
    if os.geteuid() != 0:
        return "the lab needs root, to make its network namespace"
    capabilities = int(Path("/proc/self/status").read_text().split("CapEff:")[1].split()[0], 16)
    if not all(capabilities >> bit & 1 for bit in (_CAP_NET_ADMIN, _CAP_NET_RAW, _CAP_SYS_ADMIN)):
        return "the lab needs CAP_NET_ADMIN, CAP_NET_RAW and CAP_SYS_ADMIN (in a container: --privileged)"
    if not os.path.exists("/dev/net/tun"):
        return "the lab needs /dev/net/tun, for the userspace datapath of Open vSwitch"
    return ""


def run_tool(
    tool: str, *arguments: object, stdin: str = "", variables: Mapping[str, str] | None = None
) -> str:
    """Returns what the tool printed."""
    try:
        done = subprocess.run(
            [_find(tool) or tool, *map(str, arguments)],
            input=stdin,
            capture_output=True,
            text=True,
            env={**os.environ, **(variables or {})},
            timeout=_TOOL_SECONDS,
        )
    except subprocess.TimeoutExpired:
        raise Unavailable(f"{tool} did not finish in {_TOOL_SECONDS} s") from None
    if done.returncode:
        raise Unavailable(f"{tool} failed: {' '.join(done.stderr.split()) or f'status {done.returncode}'}")
    return done.stdout


def in_namespace(namespace: str, function: Callable[[], _T]) -> _T:
    """Call `function` in a network namespace. Sockets and processes that it makes stay there."""

    def enter() -> _T:
        with open(NAMESPACES / namespace, "rb") as file:
            if ctypes.CDLL(None, use_errno=True).setns(file.fileno(), _CLONE_NEWNET):
                raise Unavailable(f"cannot enter namespace {namespace}: {os.strerror(ctypes.get_errno())}")
        return function()

    # Only the calling thread moves, and this one ends with the call.
    with ThreadPoolExecutor(1) as thread:
        return thread.submit(enter).result()


def processes_with(argument: str) -> list[int]:
    """The live processes that were given exactly this argument."""
    found = []
    for pid in filter(str.isdigit, os.listdir("/proc")):
        with suppress(OSError):
            if os.fsencode(argument) in Path("/proc", pid, "cmdline").read_bytes().split(b"\0"):
                found.append(int(pid))
    return found


def kill_processes_with(argument: str) -> None:
    deadline = time.monotonic() + _TOOL_SECONDS
    while pids := processes_with(argument):
        if time.monotonic() > deadline:
            raise Unavailable(f"process {pids[0]} does not end")
        for pid in pids:
            with suppress(ProcessLookupError):
                os.kill(pid, signal.SIGKILL)
        time.sleep(0.01)
