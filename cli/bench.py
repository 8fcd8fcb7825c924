"""`lightgrove bench`: measure grove and the controller against their baselines."""

from argparse import ArgumentParser, Namespace
from collections.abc import Sequence
from pathlib import Path

from lightgrove.model import InputError

from .common.notes import note_no_effect, note_workers, print_notes
from .common.options import add_json, add_size, add_task_pool
from .common.output import note, print_json, print_table, progress


def configure(parser: ArgumentParser) -> None:
    parser.add_argument(
        "names",
        nargs="*",
        metavar="NAME",
        help="cost, optimum, one-plus-one, nadt, steiner, slots, transmitters, blocking, growth, simulation, "
        "first-run, large, outage, outage-large, admission or sessions (default: all)",
    )
    add_size(parser, "the size of the manual's table (default: quick)")
    parser.add_argument("--steiner", metavar="DIR", help="Steiner instances, with a file,optimum optima.csv")
    add_task_pool(parser)
    add_json(parser)


def _note_flags(args: Namespace, names: Sequence[str]) -> None:
    from lightgrove.algorithms.notes import no_effect
    from lightgrove.studies.bench import BENCHMARKS
    from lightgrove.studies.size import Size

    if "steiner" not in names:
        note_no_effect(args, ["steiner"], "the steiner benchmark is not among those named")
    elif set(names) == {"steiner"}:
        given = [f"--{name}" for name, default in vars(Size()).items() if getattr(args, name) != default]
        print_notes(no_effect(given, "steiner solves each instance of its folder once"))
    if all(BENCHMARKS[name] in ("live", "commands", "simulation") for name in names):
        note_no_effect(args, ("workers", "scheduler"), "speed is measured here, in one task")
    else:
        note_workers(args)


def run(args: Namespace) -> int:
    from lightgrove.algorithms.registry import DEFAULT, warmed
    from lightgrove.studies.bench import BENCHMARKS, get_benchmark
    from lightgrove.studies.bench.interface import BenchmarkConfig, Row
    from lightgrove.studies.size import Size
    from lightgrove.studies.tasks import task_pool

    size, steiner = Size(args.full, args.seed, args.scale), Path(args.steiner) if args.steiner else None
    names = args.names or [name for name in BENCHMARKS if steiner or name != "steiner"]
    if "steiner" in names and not steiner:
        raise InputError("the steiner benchmark needs its instances: give --steiner DIR")
    benchmarks = {name: get_benchmark(name) for name in names}
    if steiner:
        from lightgrove.studies.bench.routing import steiner_optima

        steiner_optima(steiner)  # reports a wrong folder before the other benchmarks run
    elif not args.names:
        note("note: steiner is left out, as it needs --steiner DIR")
    _note_flags(args, names)
    rows: list[tuple[str, Row]] = []
    warmed(DEFAULT)  # or the first figures would be those of plain Python
    try:
        with task_pool(args.workers, args.scheduler) as mapper:
            for name, benchmark in benchmarks.items():
                with progress(f"bench {name}"):
                    for row in benchmark(BenchmarkConfig(size, mapper, steiner)):
                        rows.append((name, row))
    finally:
        # What was measured before an error or Ctrl-C is still shown.
        if rows and args.json:
            print_json(vars(size) | {"rows": [{"benchmark": name, **row.to_json()} for name, row in rows]})
        elif rows:
            print_table(
                ("benchmark", "what", "ours", "baseline", "target", "met"),
                [(name, row.what, row.ours, row.beside, row.target, row.met) for name, row in rows],
            )
    return 0
