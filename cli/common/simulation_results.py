"""The results of `lightgrove simulate`: its table, its JSON and its files."""

from argparse import ArgumentParser, Namespace
from collections.abc import Sequence
from pathlib import Path

from lightgrove.model import Network
from lightgrove.model.formats.messages import counted
from lightgrove.studies.simulation.blocking import Simulated, Traffic
from lightgrove.studies.simulation.curves import ESTIMATES, Conditions, Curves, curves_chart, curves_csv

from .output import note, print_json, print_table, printable
from .plots import write_chart, write_output
from .request_options import destination_range

_HEADER = ("load", "blocking", "bandwidth blocking", "utilisation", "spare / working", "sessions")
# The flags that have a place of their own in the files, and those that change no result.
_NOT_OPTIONS = {
    *("topology", "algorithm", "load", "slots", "protection", "model", "demands", "destinations", "gbps"),
    *("seed", "arrivals", "replications", "workers", "scheduler", "json", "plot", "csv"),
}


def conditions_of(args: Namespace, parser: ArgumentParser, network: Network, traffic: Traffic) -> Conditions:
    """What a reader needs to repeat the run."""
    protection, *others = {request.protection.value for request in traffic.samples(network)}
    if traffic.demands:
        arriving = f"{counted(len(traffic.demands), 'demand')} of {Path(args.demands).name}"
    else:
        rate = f"{_span(args.gbps)} Gb/s" if args.gbps else "one wavelength"
        sizes = _span(destination_range(args, network))
        arriving = f"{sizes} destination{'s' * (sizes != '1')}, {rate}"
    return Conditions(
        topology=network.name or Path(args.topology).name,
        slots=network.grid.slots,
        protection="mixed" if others else protection,
        model="finite" if traffic.finite else "poisson",
        traffic=arriving,
        seed=args.seed,
        options=", ".join(_options(args, parser)),
    )


def _span(numbers: tuple[int, int]) -> str:
    return " to ".join(map(str, dict.fromkeys(numbers)))


def _options(args: Namespace, parser: ArgumentParser) -> list[str]:
    """The other flags that were given. They have no dashes, which a spreadsheet would take for a formula."""
    words = []
    for action in parser._actions:
        value = getattr(args, action.dest, action.default)
        if action.dest not in _NOT_OPTIONS and value != action.default:
            name = action.option_strings[-1 if value is False else 0].removeprefix("--")
            for each in value if isinstance(value, list) else [value]:
                words.append(name if isinstance(each, bool) else f"{name}={each}")
    return words


def print_curves(curves: Curves, conditions: Conditions, as_json: bool) -> None:
    several = len(curves) > 1
    if as_json:
        objects = [_json(algorithm, results, conditions) for algorithm, results in curves.items()]
        print_json({"algorithms": objects} if several else objects[0])
        return
    print_table(
        ("algorithm",) * several + _HEADER,
        (
            (*[algorithm] * several, result.load, *(getattr(result, name).text() for name in ESTIMATES))
            for algorithm, results in curves.items()
            for result in results
        ),
    )
    run = next(iter(curves.values()))[0]
    print(
        f"{printable(', '.join(curves))}, protection {conditions.protection}, {conditions.slots} slots, "
        f"{conditions.model} model; "
        f"95% intervals from {run.arrivals:,} arrivals in {run.replications} replications a load."
    )
    for algorithm, results in curves.items():
        rates = sorted(result.arrivals_per_second for result in results)
        speed = " to ".join(dict.fromkeys(f"{rate:,.0f}" for rate in (rates[0], rates[-1])))
        whose = f"{printable(algorithm)}: " * several
        print(f"{whose}{speed} arrivals a CPU-second ({results[0].engine}).")


def _json(algorithm: str, results: Sequence[Simulated], conditions: Conditions) -> dict[str, object]:
    rows = [
        vars(result)
        | {name: getattr(result, name)._asdict() for name in ESTIMATES}
        | {"arrivals_per_second": result.arrivals_per_second}
        for result in results
    ]
    common = {key: getattr(conditions, key) for key in ("protection", "model", "slots", "seed")}
    return {"algorithm": algorithm, **common, "results": rows}


def write_curves(curves: Curves, conditions: Conditions, csv: Path | None, plot: Path | None) -> None:
    if csv:
        write_output(csv, curves_csv(curves, conditions).encode())
    if plot:
        write_chart(plot, curves_chart(curves, conditions))
        unblocked = [name for name, results in curves.items() if not any(one.blocked for one in results)]
        if unblocked:
            note(
                f"note: {printable(', '.join(unblocked))} blocked nothing at any load; "
                "for a curve, raise --load or --arrivals, or lower --slots"
            )
