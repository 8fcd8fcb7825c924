"""What a study found, as data, and as files: CSV, JSON and figures."""

import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

from lightgrove.model.formats.delimited import csv_text
from lightgrove.model.formats.files import write_file

from ..plots.charts import Chart
from ..stats import Interval


class Comparison(NamedTuple):
    """One of our figures beside the paper's, which is text, and empty where the paper has none."""

    what: str
    ours: Interval
    unit: str = ""
    paper: str = ""


class Table(NamedTuple):
    """Rows with the same keys, for NAME.csv. An Interval under KEY becomes KEY, KEY_low and KEY_high."""

    name: str
    rows: Sequence[Mapping[str, object]]

    def flat(self) -> list[dict[str, object]]:
        rows: list[dict[str, object]] = []
        for row in self.rows:
            rows.append({})
            for key, value in row.items():
                if isinstance(value, Interval):
                    rows[-1] |= {key: value.value, f"{key}_low": value.low, f"{key}_high": value.high}
                else:
                    rows[-1][key] = value
        return rows


@dataclass(frozen=True)
class Report:
    """`notes` say how much was run, and whatever else a reader needs to weigh the figures."""

    comparisons: Sequence[Comparison]
    tables: Sequence[Table] = ()
    charts: Sequence[Chart] = ()
    notes: Sequence[str] = ()

    def summary(self) -> Table:
        return Table("summary", [comparison._asdict() for comparison in self.comparisons])

    def to_json(self) -> dict[str, Any]:
        tables = {table.name: table.flat() for table in self.tables}
        return {"summary": self.summary().flat(), "notes": list(self.notes), "tables": tables}

    def save(self, directory: Path, format: str = "png") -> list[Path]:
        """Write every table, every chart in this format, and report.json."""
        # Matplotlib loads slowly, and the workers of a study draw nothing.
        from ..plots.chart_picture import chart_picture

        files: dict[str, str | bytes] = {"report.json": json.dumps(self.to_json(), indent=1) + "\n"}
        for table in (self.summary(), *self.tables):
            rows = table.flat()
            header = list(dict.fromkeys(key for row in rows for key in row))
            files[f"{table.name}.csv"] = csv_text(header, ([row.get(key) for key in header] for row in rows))
        files |= {f"{one.name}.{format}": chart_picture(one, format) for one in self.charts if one.panels}
        for name, content in files.items():
            write_file(directory / name, content)
        return [directory / name for name in files]
