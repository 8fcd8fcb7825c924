"""Blocking against load for several algorithms, as CSV and as a chart."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from lightgrove.model.formats.delimited import csv_text
from lightgrove.model.formats.messages import counted

from ..plots.charts import Chart, Panel
from .blocking import Simulated

ESTIMATES = ("blocking", "bandwidth_blocking", "utilisation", "spare_ratio", "sessions")
_COUNTS = ("blocked", "arrivals", "warmup", "replications", "engine")

Curves = Mapping[str, Sequence[Simulated]]  # by algorithm, a result for each load


class Conditions(NamedTuple):
    """What all curves have in common. `traffic` says what arrives, and `options` holds any other settings."""

    topology: str
    slots: int
    protection: str
    model: str
    traffic: str
    seed: int
    options: str = ""


def curves_csv(curves: Curves, conditions: Conditions) -> str:
    """A row for each algorithm and load. Each repeats the conditions, so that files can be joined."""
    estimates = [name + end for name in ESTIMATES for end in ("", "_low", "_high")]
    rows = (
        [
            algorithm,
            result.load,
            *(number for name in ESTIMATES for number in getattr(result, name)),
            *(getattr(result, name) for name in _COUNTS),
            *conditions,
        ]
        for algorithm, results in curves.items()
        for result in results
    )
    return csv_text(["algorithm", "load", *estimates, *_COUNTS, *Conditions._fields], rows)


def curves_chart(curves: Curves, conditions: Conditions) -> Chart:
    """A line for each algorithm on a logarithmic axis, with the conditions as its caption."""
    lines = {
        algorithm: sorted(((result.load, result.blocking) for result in results), key=lambda point: point[0])
        for algorithm, results in curves.items()
    }
    run = next(iter(curves.values()))[0]
    finite = conditions.model == "finite"
    parts = [
        f"{conditions.topology}, {conditions.slots} slots, protection {conditions.protection}",
        f"{'Finite sources' if finite else 'Poisson arrivals'}: {conditions.traffic}",
        f"{'95% intervals from' if run.replications > 1 else 'No intervals:'} {run.arrivals:,} arrivals in "
        f"{counted(run.replications, 'replication')} a load, seed {conditions.seed}",
        conditions.options and f"Options: {conditions.options}",
    ]
    x_label = "load of an idle source (Erlangs)" if finite else "offered load (Erlangs)"
    panel = Panel("", x_label, "blocking probability", lines, log_y=True)
    return Chart("blocking", [panel], caption=" ".join(f"{part}." for part in parts if part))
