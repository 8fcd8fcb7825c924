"""The web console's flags, and its process."""

from argparse import ArgumentParser, Namespace
from contextlib import ExitStack


def add_web(parser: ArgumentParser) -> None:
    parser.add_argument("--web", metavar="HOST:PORT", help="also serve the web console and /metrics")


def start_web(args: Namespace, controller: str, stack: ExitStack) -> str:
    """Start the console for the controller at this address, and return its URL. Runs in a thread."""
    raise NotImplementedError
