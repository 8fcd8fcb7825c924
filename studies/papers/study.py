"""A study: independent seeded tasks, a file of their results to resume from, and a report."""

import json
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from importlib import import_module
from importlib.metadata import version
from pathlib import Path
from typing import Any

from lightgrove.algorithms.method import Mapper
from lightgrove.model.errors import InputError, unknown

from ..size import Size
from .report import Report

NAMES = ("dsh", "nadt", "appf", "dsh-dynamic", "nadt-capacity", "appf-sparse")

Task = Mapping[str, Any]  # plain JSON that holds all that the result depends on, its seed too
Result = Any  # plain JSON
TaskResults = Sequence[tuple[Task, Result]]


@dataclass(frozen=True)
class Study:
    """What a module of this package offers as STUDY. `run` must be importable, as workers call it."""

    name: str
    title: str
    tasks: Callable[[Size], Sequence[Task]]
    run: Callable[[Task], Result]
    report: Callable[[TaskResults], Report]


def get_study(name: str) -> Study:
    if name not in NAMES:
        raise unknown("study", name, NAMES)
    study: Study = import_module(f"{__package__}.{name.replace('-', '_')}").STUDY
    return study


class ResultsFile:
    """The results so far, a line a task. Those of other studies and versions are kept, but not used."""

    def __init__(self, directory: Path, study: Study) -> None:
        self.path = directory / "results.jsonl"
        self._origin = {"study": study.name, "version": version("lightgrove")}
        self._results: dict[str, Result] = {}
        if directory.exists() and not directory.is_dir():
            raise InputError(f"{directory} is a file, and the results need a folder")
        directory.mkdir(parents=True, exist_ok=True)
        line = b"\n"
        with self.path.open("a+b") as file:
            file.seek(0)
            for line in file:
                self._read(line)
            if not line.endswith(b"\n"):
                file.write(b"\n")

    def _read(self, line: bytes) -> None:
        try:
            entry = json.loads(line)
            if entry.items() >= self._origin.items():
                for task in entry.get("forget", ()):
                    self._results.pop(_key(task), None)
                if "result" in entry:
                    self._results[_key(entry["task"])] = entry["result"]
        except (ValueError, KeyError, TypeError, AttributeError):
            pass  # a line that a crash cut short: its task runs again

    def _write(self, **fields: object) -> None:
        line = json.dumps(self._origin | fields, separators=(",", ":")).encode() + b"\n"
        with self.path.open("ab") as file:
            file.write(line)
        # Reading it back gives a first run the very values that a resumed one would see.
        self._read(line)

    def add(self, task: Task, result: Result) -> None:
        self._write(task=task, result=result)

    def forget(self, tasks: Sequence[Task]) -> None:
        """Have these tasks run again. The results of other sizes and seeds stay in use."""
        if known := [task for task, _ in self.done(tasks)]:
            self._write(forget=known)

    def missing(self, tasks: Sequence[Task]) -> list[Task]:
        return [task for task in tasks if _key(task) not in self._results]

    def done(self, tasks: Sequence[Task]) -> TaskResults:
        return [(task, self._results[key]) for task in tasks if (key := _key(task)) in self._results]


def _key(task: Task) -> str:
    return json.dumps(task, sort_keys=True)


def run_tasks(
    study: Study, tasks: Sequence[Task], results: ResultsFile, mapper: Mapper = map
) -> Iterator[Task]:
    """Run the tasks that have no result yet, and yield each once its result is written."""
    missing = results.missing(tasks)
    for task, result in zip(missing, mapper(study.run, missing), strict=True):
        results.add(task, result)
        yield task
