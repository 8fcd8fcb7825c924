"""The flags of `serve --etcd`."""

import os
from argparse import ArgumentParser, Namespace
from typing import TYPE_CHECKING

from lightgrove.model import InputError
from lightgrove.proto.security import Credentials, split_address

from .client import add_client_tls, read_token

if TYPE_CHECKING:
    from lightgrove.controller.storage.etcd_client import EtcdAccess

PASSWORD_VARIABLE = "LIGHTGROVE_ETCD_PASSWORD"
_OTHERS = (
    "etcd_prefix",
    "etcd_tls_ca",
    "etcd_tls_cert",
    "etcd_tls_key",
    "etcd_user",
    "etcd_password_file",
    "advertise",
)


def add_etcd(parser: ArgumentParser) -> None:
    group = parser.add_argument_group("standby controllers")
    group.add_argument("--etcd", metavar="HOST:PORT[,...]", help="keep the state there, and elect a leader")
    group.add_argument("--etcd-prefix", metavar="KEY", help="one for each network (default: /lightgrove/)")
    add_client_tls(group, "etcd-")
    group.add_argument("--etcd-user", metavar="NAME", help="needs to read and write under the prefix")
    group.add_argument("--etcd-password-file", metavar="FILE", help=f"default: ${PASSWORD_VARIABLE}")
    group.add_argument(
        "--advertise", metavar="HOST:PORT", help="this controller's address in `status` (default: --listen)"
    )


def etcd_from(args: Namespace) -> "EtcdAccess | None":
    if not args.etcd:
        if given := [name for name in _OTHERS if getattr(args, name)]:
            raise InputError(f"--{given[0].replace('_', '-')} needs --etcd")
        return None
    if args.southbound == "grpc" and not args.devices:
        raise InputError(
            "--etcd needs --devices or --southbound openflow, since a controller's own emulator ends with it"
        )
    endpoints = [text.strip().removeprefix("http://").rstrip("/") for text in args.etcd.split(",")]
    if any(text.startswith("https://") for text in endpoints) and not (
        args.etcd_tls_ca or args.etcd_tls_cert
    ):
        raise InputError("an https endpoint of etcd needs --etcd-tls-ca")
    endpoints = [text.removeprefix("https://") for text in endpoints]
    for address in (*endpoints, *filter(None, [args.advertise])):
        split_address(address)
    password = (
        read_token(args.etcd_password_file) if args.etcd_password_file else os.environ.get(PASSWORD_VARIABLE)
    )
    if (args.etcd_user and not password) or (args.etcd_password_file and not args.etcd_user):
        raise InputError("--etcd-user and its password must be given together")
    from lightgrove.controller.storage.etcd_client import EtcdAccess

    credentials = Credentials(args.etcd_tls_ca, args.etcd_tls_cert, args.etcd_tls_key)
    return EtcdAccess(
        endpoints, args.etcd_prefix or EtcdAccess.prefix, credentials, args.etcd_user or "", password or ""
    )
