"""How client commands find and address the controller and the emulator."""

import os
from argparse import ArgumentParser, Namespace, _ActionsContainer
from typing import TYPE_CHECKING

from lightgrove.model import Refused, Unavailable
from lightgrove.proto.security import (
    CONTROLLER_ADDRESS,
    EMULATOR_ADDRESS,
    Credentials,
    reachable,
    read_secret,
)

from .options import add_json

if TYPE_CHECKING:
    from lightgrove.controller import Client
    from lightgrove.emulator import EmulatorClient

TOKEN_VARIABLE, CONTROLLER_VARIABLE = "LIGHTGROVE_TOKEN", "LIGHTGROVE_CONTROLLER"
CONTROLLER_HELP = (
    f"with standbys, separated by commas (default: ${CONTROLLER_VARIABLE}, or {CONTROLLER_ADDRESS})"
)


def add_client(parser: ArgumentParser, emulator: bool = False) -> None:
    group = parser.add_argument_group("connection")
    group.add_argument("--controller", metavar="HOST:PORT", help=CONTROLLER_HELP)
    if emulator:
        group.add_argument(
            "--emulator", "--devices", metavar="HOST:PORT", help="default: the controller's own"
        )
    add_client_tls(group)
    group.add_argument("--token-file", metavar="FILE", help=f"holds the token (default: ${TOKEN_VARIABLE})")
    add_json(parser)


def add_client_tls(group: _ActionsContainer, prefix: str = "") -> None:
    group.add_argument(f"--{prefix}tls-ca", metavar="FILE", help="use TLS, and trust this CA")
    group.add_argument(f"--{prefix}tls-cert", metavar="FILE", help="the certificate to show, for mutual TLS")
    group.add_argument(f"--{prefix}tls-key", metavar="FILE", help="its key")


def read_token(path: str) -> str:
    return read_secret(path).decode("utf-8-sig", "replace").strip()


def credentials_from(args: Namespace) -> Credentials:
    token = read_token(args.token_file) if args.token_file else os.environ.get(TOKEN_VARIABLE)
    return Credentials(args.tls_ca, args.tls_cert, args.tls_key, token)


def controller_address(args: Namespace) -> str:
    return str(args.controller or os.environ.get(CONTROLLER_VARIABLE) or CONTROLLER_ADDRESS)


def controller_from(args: Namespace) -> "Client":
    from lightgrove.controller import Client

    return Client(controller_address(args), credentials_from(args))


def emulator_from(args: Namespace) -> "EmulatorClient":
    """The controller only tells where the emulator is. Faults never pass through it."""
    from lightgrove.emulator import EmulatorClient

    if args.emulator:
        return EmulatorClient(args.emulator.split(",")[0], credentials_from(args))
    try:
        with controller_from(args) as controller:
            emulators = controller.status().emulators
    except Unavailable:
        if args.controller or os.environ.get(CONTROLLER_VARIABLE):
            raise
        return EmulatorClient(EMULATOR_ADDRESS, credentials_from(args))
    if not emulators:
        raise Refused("this controller drives no emulator")
    return EmulatorClient(reachable(emulators[0], controller.address), credentials_from(args))
