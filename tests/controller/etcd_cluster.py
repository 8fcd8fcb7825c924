"""Real etcd members on the loopback interface, which a test can kill and pause."""

import shutil
import signal
import socket
import subprocess
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

import grpc
import pytest
from aetcd import rpc

from tests.controller.live import until

needs_etcd = pytest.mark.skipif(not shutil.which("etcd"), reason="etcd is not installed")


def free_addresses(count):
    with ExitStack() as stack:
        sockets = [stack.enter_context(socket.create_server(("127.0.0.1", 0))) for _ in range(count)]
        return [f"127.0.0.1:{one.getsockname()[1]}" for one in sockets]


@contextmanager
def paused(*processes):
    for process in processes:
        process.send_signal(signal.SIGSTOP)
    try:
        yield
    finally:
        for process in processes:
            process.send_signal(signal.SIGCONT)


class EtcdCluster:
    """With `certificates`, clients need TLS and a certificate of their own."""

    def __init__(self, folder, size=3, certificates=None):
        self.addresses, peers = (ports := free_addresses(2 * size))[:size], ports[size:]
        self.endpoints, self._certificates = ",".join(self.addresses), certificates
        scheme, self._commands = "https" if certificates else "http", []
        for number, (address, peer) in enumerate(zip(self.addresses, peers, strict=True)):
            flags = {
                "name": f"m{number}",
                "data-dir": folder / f"etcd{number}",
                "listen-client-urls": f"{scheme}://{address}",
                "advertise-client-urls": f"{scheme}://{address}",
                "listen-peer-urls": f"http://{peer}",
                "initial-advertise-peer-urls": f"http://{peer}",
                "initial-cluster": ",".join(f"m{at}=http://{one}" for at, one in enumerate(peers)),
                "auto-compaction-retention": "1m",
                "pre-vote": "true",
            }
            if certificates:
                flags |= {"cert-file": certificates.server_cert, "key-file": certificates.server_key}
                flags |= {"trusted-ca-file": certificates.ca, "client-cert-auth": "true"}
            self._commands.append(["etcd", *(f"--{name}={value}" for name, value in flags.items())])
        self.members = [None] * size

    def start(self, number):
        quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
        # setpriv ends it with this process, even if that is killed.
        self.members[number] = subprocess.Popen(
            ["setpriv", "--pdeathsig", "KILL", *self._commands[number]], **quiet
        )

    def kill(self, number):
        self.members[number].kill()
        self.members[number].wait()

    def channel(self, number=0):
        if (files := self._certificates) is None:
            return grpc.insecure_channel(self.addresses[number])
        parts = (Path(path).read_bytes() for path in (files.ca, files.client_key, files.client_cert))
        return grpc.secure_channel(self.addresses[number], grpc.ssl_channel_credentials(*parts))

    def is_whole(self):
        with suppress(grpc.RpcError):
            for number in range(len(self.members)):
                with self.channel(number) as channel:
                    rpc.KVStub(channel).Range(rpc.RangeRequest(key=b"any"), timeout=1)
            return True
        return False

    def add_user(self, name, password, prefix):
        """Turn authentication on, with one user who may read and write under the prefix."""
        end = prefix[:-1] + chr(ord(prefix[-1]) + 1)
        with self.channel() as channel:
            auth = rpc.AuthStub(channel)
            for user in ("root", name):
                auth.UserAdd(rpc.AuthUserAddRequest(name=user, password=password))
                auth.RoleAdd(rpc.AuthRoleAddRequest(name=user))
                auth.UserGrantRole(rpc.AuthUserGrantRoleRequest(user=user, role=user))
            permission = {"permType": "READWRITE", "key": prefix.encode(), "range_end": end.encode()}
            auth.RoleGrantPermission(rpc.AuthRoleGrantPermissionRequest(name=name, perm=permission))
            auth.AuthEnable(rpc.AuthEnableRequest())

    def __enter__(self):
        for number in range(len(self.members)):
            self.start(number)
        until(self.is_whole)
        return self

    def __exit__(self, *_):
        for number in range(len(self.members)):
            self.kill(number)
