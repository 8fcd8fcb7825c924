"""What programs written against a release rely on, as one fact a line.

`python -m tests.contract.record` adds the new facts to the files beside this one. It never removes any.
"""

import argparse
import dataclasses
import enum
import inspect
from importlib import import_module
from pathlib import Path

from lightgrove.cli.main import COMMANDS

PROTOS = ("model", "device", "emulator", "controller")
PUBLIC = (
    "model",
    "model.formats",
    "algorithms",
    "controller",
    "emulator",
    "testbed",
    "controller.southbound.openflow",
)
ONLY = {"model.Book": ("add", "remove", "taken", "taken_for_spare")}


def wire_format():
    for name in PROTOS:
        file = import_module(f"lightgrove.proto.v1.{name}_pb2").DESCRIPTOR
        yield from _types(file.message_types_by_name.values(), file.enum_types_by_name.values())
        for service in file.services_by_name.values():
            for rpc in service.methods:
                takes, gives = "stream " * rpc.client_streaming, "stream " * rpc.server_streaming
                yield f"{rpc.full_name}({takes}{rpc.input_type.name}) -> {gives}{rpc.output_type.name}"


def _types(messages, enums):
    for kind in enums:
        yield from (f"{kind.full_name}.{value.name} = {value.number}" for value in kind.values)
    for message in messages:
        for field in message.fields:
            kind = field.message_type or field.enum_type
            label = "repeated " if field.is_repeated else "optional " * field.has_presence
            group = f" in {field.containing_oneof.name}" if field.containing_oneof else ""
            yield f"{field.full_name} = {field.number}: {label}{kind.name if kind else f'type {field.type}'}{group}"
        yield from _types(message.nested_types, message.enum_types)


def python_names():
    for package in PUBLIC:
        module = import_module(f"lightgrove.{package}")
        for name in module.__all__:
            yield from _describe(f"{package}.{name}", getattr(module, name))


def _ours(value):
    return getattr(value, "__module__", "").startswith("lightgrove.")


def _describe(name, value):
    yield name
    if inspect.isfunction(value) or inspect.ismethod(value):
        yield from _parameters(name, value)
    elif isinstance(value, enum.EnumType):
        yield from (f"{name}.{member.name} = {member.value}" for member in value)
    elif inspect.isclass(value) and _ours(value):
        if issubclass(value, Exception):
            yield from (f"{name} is {base.__name__}" for base in value.__mro__[1:-2])
        if inspect.isfunction(value.__init__) or issubclass(value, tuple):
            yield from _parameters(name, value)
        fields = (
            [field.name for field in dataclasses.fields(value)] if dataclasses.is_dataclass(value) else []
        )
        for member in {*fields, *(key for base in filter(_ours, value.__mro__) for key in vars(base))}:
            if not member.startswith("_") and member in ONLY.get(name, [member]):
                yield from _describe(f"{name}.{member}", None if member in fields else getattr(value, member))


def _parameters(name, function):
    parameters = [one for one in inspect.signature(function).parameters.values() if one.name != "self"]
    named = [one for one in parameters if one.kind not in (one.VAR_POSITIONAL, one.VAR_KEYWORD)]
    needed = [one.name + "=" * (one.kind is one.KEYWORD_ONLY) for one in named if one.default is one.empty]
    yield f"{name} needs ({', '.join(needed)})"
    for place, one in enumerate(named):
        if one.default is not one.empty:
            yield f"{name} takes {one.name}" + f" at {place}" * (one.kind is not one.KEYWORD_ONLY)


def commands():
    for name in COMMANDS:
        import_module(f"lightgrove.cli.{name}").configure(parser := argparse.ArgumentParser(add_help=False))
        yield from _flags(name, parser)


def _flags(command, parser):
    yield command
    for action in parser._actions:
        if isinstance(action, argparse._SubParsersAction):
            for name, inner in action.choices.items():
                yield from _flags(f"{command} {name}", inner)
        elif action.help != argparse.SUPPRESS and action.dest != "help":
            for flag in action.option_strings or [action.dest]:
                yield from (f"{command} {flag} {choice}".strip() for choice in action.choices or [""])


RECORDS = {
    Path(__file__).with_name(f"{facts.__name__}.txt"): facts
    for facts in (wire_format, python_names, commands)
}


def recorded(path):
    return set(path.read_text().splitlines())


if __name__ == "__main__":
    for path, facts in RECORDS.items():
        path.touch()
        path.write_text("".join(f"{fact}\n" for fact in sorted(recorded(path) | set(facts()))))
