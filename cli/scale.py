"""The flags that spread independent tasks over processes or a Dask cluster."""

from argparse import ArgumentParser


def add_scale(parser: ArgumentParser, workers: bool = True) -> None:
    """For `task_pool(args.workers, args.scheduler)`. `add_routing` brings its own --workers."""
    group = parser.add_argument_group("scale-out")
    if workers:
        group.add_argument("--workers", type=int, metavar="N", help="local processes (default: one a core)")
    group.add_argument("--scheduler", metavar="ADDRESS", help="use the Dask cluster at tcp://HOST:PORT")
