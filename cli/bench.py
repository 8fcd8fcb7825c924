"""`lightgrove bench`: measure grove and the controller beside their baselines."""

from argparse import ArgumentParser, Namespace
from dataclasses import asdict
from pathlib import Path

from lightgrove.model import InputError

from .options import add_json
from .output import note, print_json, print_table, progress
from .scale import add_scale


def configure(parser: ArgumentParser) -> None:
    parser.add_argument(
        "names",
        nargs="*",
        metavar="NAME",
        help="cost, nadt, steiner, slots, blocking, growth, outage, outage-large, admission or sessions "
        "(default: all)",
    )
    parser.add_argument("--full", action="store_true", help="the size of the manual's table (default: quick)")
    parser.add_argument("--scale", type=float, default=1, metavar="F", help="F times as many samples")
    parser.add_argument("--seed", type=int, default=0, help="draws other instances (default: 0)")
    parser.add_argument("--steiner", metavar="DIR", help="Steiner instances, with a file,optimum optima.csv")
    add_scale(parser)
    add_json(parser)
    parser.set_defaults(run=run)


def run(args: Namespace) -> int:
    from lightgrove.studies.bench import BENCHMARKS, get_benchmark
    from lightgrove.studies.bench.report import Row, Setting
    from lightgrove.studies.papers.study import Size
    from lightgrove.studies.tasks import task_pool

    size, steiner = Size(args.full, args.seed, args.scale), Path(args.steiner) if args.steiner else None
    names = args.names or [name for name in BENCHMARKS if steiner or name != "steiner"]
    if "steiner" in names and not steiner:
        raise InputError("the steiner benchmark needs its instances: give --steiner DIR")
    benchmarks = {name: get_benchmark(name) for name in names}
    if steiner:
        from lightgrove.studies.bench.routing import steiner_optima

        steiner_optima(steiner)  # a wrong folder should not cost the minutes before its turn
    elif not args.names:
        note("note: steiner is left out, as it needs --steiner DIR")
    rows: list[tuple[str, Row]] = []
    try:
        with task_pool(args.workers, args.scheduler) as mapper:
            for name, benchmark in benchmarks.items():
                with progress(f"bench {name}"):
                    for row in benchmark(Setting(size, mapper, steiner)):
                        rows.append((name, row))
    finally:
        # What was measured before an error or Ctrl-C is still shown.
        if rows and args.json:
            print_json(asdict(size) | {"rows": [{"benchmark": name, **asdict(row)} for name, row in rows]})
        elif rows:
            print_table(
                ("benchmark", "what", "ours", "beside", "target", "met"),
                [(name, row.what, row.ours, row.beside, row.target, row.met) for name, row in rows],
            )
    return 0
