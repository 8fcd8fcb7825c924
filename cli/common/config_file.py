"""`--config FILE`: a command's flags as a YAML or JSON mapping. Those on the command line go before it."""

from argparse import Action, ArgumentParser, _AppendAction
from collections.abc import Mapping, Sequence

from lightgrove.model import InputError
from lightgrove.model.errors import unknown


def add_config(parser: ArgumentParser) -> None:
    parser.add_argument(
        "--config", metavar="FILE", help="flags by name in YAML or JSON, with T as `topology`"
    )


def read_config(parser: ArgumentParser, arguments: Sequence[str]) -> None:
    """Make the file's values the parser's defaults, if the arguments name one."""
    finder = ArgumentParser(prog=parser.prog, add_help=False)
    add_config(finder)
    if (path := finder.parse_known_args(arguments)[0].config) is None:
        return
    from lightgrove.model.formats.files import read_document
    from lightgrove.model.formats.messages import in_file

    actions = {
        flag.lstrip("-"): action
        for action in parser._actions
        for flag in action.option_strings or [action.dest]
    }
    actions = {
        name: action for name, action in actions.items() if name not in ("h", "help", "config", "child")
    }
    document = read_document(path)
    with in_file(path):
        if not isinstance(document, Mapping):
            raise InputError("expected lines such as `listen: 127.0.0.1:50051`")
        for key, value in document.items():
            if (name := str(key).replace("_", "-")) not in actions:
                raise unknown("key", str(key), actions)
            action = actions[name]
            action.default, action.required = _value(action, name, value), False
            action.nargs = action.nargs if action.option_strings else "?"


def _value(action: Action, name: str, value: object) -> object:
    from lightgrove.model.formats.parse import boolean

    if action.nargs == 0:
        if value is None:
            raise InputError(f"{name} needs true or false")
        return action.const if boolean(value, name) else action.default
    items = value if isinstance(value, list) else [value]
    if any(item is None or isinstance(item, list | Mapping) for item in items):
        raise InputError(f"{name} needs a value, or a list of them")
    if isinstance(action, _AppendAction):
        return list(map(str, items))
    text = ",".join(map(str, items))
    try:
        result = action.type(text) if callable(action.type) else text
    except ValueError:
        raise InputError(f"{name} needs a number, not {text!r}") from None
    if action.choices is not None and result not in action.choices:
        raise InputError(f"{name} is one of {', '.join(action.choices)}, not {text!r}")
    return result
