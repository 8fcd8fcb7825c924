"""`lightgrove receivers`."""

from argparse import ArgumentParser, Namespace
from typing import Any

from .common.client import add_client, emulator_from
from .common.output import print_json, print_table

_COLUMNS = {
    "session": "session",
    "node": "node",
    "lit": "lit",
    "sees": "sees",
    "km": "km",
    "splitting_loss_db": "splitting dB",
    "within_reach": "in reach",
    "losses": "losses",
    "last_outage_ms": "last outage ms",
    "misconnections": "misconnections",
}
# Each group is shown if some receiver has something in its first column.
_FURTHER_COLUMNS = (
    {"gsnr_db": "GSNR dB", "margin_db": "margin dB"},
    {"regenerations": "regenerations"},
    {"selected": "selected", "feeds": "lit feeds"},
)


def configure(parser: ArgumentParser) -> None:
    parser.add_argument("--session", default="", metavar="ID", help="only this session's")
    add_client(parser, emulator=True)


def run(args: Namespace) -> int:
    with emulator_from(args) as emulator:
        receivers = emulator.receivers(args.session)
    rows: list[dict[str, Any]] = [
        {
            "session": one.expects,
            **{key: getattr(one, key) for key in list(_COLUMNS)[1:]},
            "sees": one.sees or None,
            "selected": one.selected or None,
            "feeds": list(one.feeds),
            "gsnr_db": round(one.gsnr_db, 2) if one.HasField("gsnr_db") else None,
            "margin_db": round(one.margin_db, 2) if one.HasField("margin_db") else None,
            "regenerations": one.regenerations,
            "unlimited_reach": one.unlimited_reach,
        }
        for one in receivers
    ]
    if args.json:
        print_json({"receivers": rows})
    elif rows:
        columns = dict(_COLUMNS)
        for group in _FURTHER_COLUMNS:
            columns |= group if any(row[next(iter(group))] for row in rows) else {}
        cells = (row | {"feeds": " ".join(row["feeds"]), "within_reach": _reach(row)} for row in rows)
        print_table(list(columns.values()), ([row[key] for key in columns] for row in cells))
    else:
        print("No receiver is switched on.")
    return 0 if all(one.lit for one in receivers) else 1


def _reach(row: dict[str, Any]) -> bool | str | None:
    if row["unlimited_reach"]:
        return "no limit"
    return bool(row["within_reach"]) if row["sees"] else None
