"""What a shell offers for each argument when Tab is pressed."""

from argparse import Action, ArgumentParser, _SubParsersAction
from collections.abc import Iterable
from functools import partial
from pathlib import Path
from typing import NoReturn

from argcomplete import autocomplete
from argcomplete.completers import DirectoriesCompleter

_FILES = ("T", "F", "[F]", "APP", "PLAN.json")


def complete(parser: ArgumentParser) -> NoReturn:
    _add_completers(parser)
    autocomplete(parser, always_complete_options=False)
    raise SystemExit(1)


def _add_completers(parser: ArgumentParser) -> None:
    for action in parser._actions:
        if isinstance(action, _SubParsersAction):
            for inner in action.choices.values():
                _add_completers(inner)
        elif not action.choices:
            completer = DirectoriesCompleter() if action.metavar == "DIR" else partial(_values, parser.prog)
            action.completer = completer  # type: ignore[attr-defined]


def _values(command: str, prefix: str, action: Action, **_: object) -> list[str]:
    metavar = str(action.metavar)
    # Some flags take several names, separated by commas.
    earlier = prefix[: prefix.rfind(",") + 1] if "," in metavar else ""
    names = [earlier + name for name in _names(command, action)]
    return names + _files(prefix) if metavar in _FILES or "FILE" in metavar else names


def _names(command: str, action: Action) -> Iterable[str]:
    match command.split()[-1], action.dest:
        case _, "topology":
            from lightgrove.model.formats import BUNDLED

            return BUNDLED
        case _, "algorithm":
            from lightgrove.algorithms import method_names

            return method_names()
        case _, "transceivers":
            return ["openroadm"]
        case "study", "name":
            from lightgrove.studies.papers.study import NAMES

            return NAMES
        case "bench", "names":
            from lightgrove.studies.bench import BENCHMARKS

            return BENCHMARKS
    return ()


def _files(prefix: str) -> list[str]:
    """Argcomplete's own completer starts bash twice at each Tab, whatever the shell."""
    folder = prefix[: prefix.rfind("/") + 1]
    try:
        paths = sorted(Path(folder).expanduser().iterdir())
    except (OSError, RuntimeError):
        return []
    shown = (path for path in paths if not path.name.startswith(".") or prefix.startswith(folder + "."))
    return [folder + path.name + "/" * path.is_dir() for path in shown]
