"""A drill's report as one HTML page, which loads nothing and runs no script."""

import base64
from collections.abc import Iterable, Sequence
from html import escape
from statistics import median

from matplotlib.figure import Figure

from lightgrove.model import Network
from lightgrove.testbed.drill import Report

from .maps import BAD, FAINT, INK, WORKING, Map, encoded, style

_STYLE = f"""
body {{ max-width: 960px; margin: 32px auto; padding: 0 20px; color: {INK}; background: white;
  font: 15px/1.5 Inter, system-ui, sans-serif; font-variant-numeric: tabular-nums; }}
h1 {{ margin: 0; }}
h2 {{ margin: 32px 0 4px; font-size: 18px; }}
p, dt, th {{ color: #556678; }}
img {{ display: block; max-width: 100%; margin: auto; }}
.verdict {{ padding: 10px 16px; border-radius: 8px; background: {WORKING}; color: white; font-weight: 600; }}
.verdict.failed {{ background: {BAD}; }}
dl {{ display: flex; flex-wrap: wrap; gap: 8px; }}
dl div {{ display: flex; flex: 1; flex-direction: column-reverse; padding: 10px 14px; border-radius: 8px;
  background: #f1f4f8; white-space: nowrap; }}
dt, th {{ font-size: 13px; font-weight: 400; }}
dd {{ margin: 0; font-size: 22px; font-weight: 600; }}
table {{ width: 100%; border-collapse: collapse; font-size: 14px; }}
th, td {{ padding: 3px 10px; border-bottom: 1px solid {FAINT}; text-align: left; overflow-wrap: anywhere; }}
th, .number {{ white-space: nowrap; }}
.number {{ text-align: right; }}
tr.failed {{ background: #fdecee; color: {BAD}; font-weight: 600; }}
td svg {{ display: block; width: 240px; height: 10px; fill: {WORKING}; }}
tr.failed svg {{ fill: {BAD}; }}
"""


class _Markup(str):
    """HTML of our own. All other values are escaped."""


def drill_page(network: Network, report: Report) -> str:
    title = escape(f"Drill on {network.name}" if network.name else "Drill")
    parts = [
        '<!doctype html><html lang="en"><head><meta charset="utf-8">',
        '<meta name="viewport" content="width=device-width, initial-scale=1">',
        """<meta http-equiv="Content-Security-Policy" content="default-src 'none'; img-src data:; """
        """style-src 'unsafe-inline'">""",
        f"<title>{title} · Lightgrove</title><style>{_STYLE}</style></head><body><h1>{title}</h1>",
        f"<p>{len(network.nodes)} nodes and {len(network.links)} links. Measured by Lightgrove at the receivers.</p>",
        _verdict(report),
        _figures(report),
        _map(network, report),
        _cuts(report),
        _demands(report),
        "</body></html>\n",
    ]
    return "\n".join(parts)


def _verdict(report: Report) -> str:
    if report.passed:
        when = "the last fault" if report.timed else "every cut"
        return f'<p class="verdict">✓ Passed: every receiver had its own signal after {when}.</p>'
    counts = {
        "receivers dark": report.dark,
        "misconnections": report.misconnections,
        "demands blocked": len(report.blocked),
    }
    causes = ", ".join(f"{what}: {count}" for what, count in counts.items() if count)
    return f'<p class="verdict failed">✕ Failed. {causes.capitalize()}.</p>'


def _figures(report: Report) -> str:
    figures = {
        "admitted": len(report.admitted),
        "blocked": len(report.blocked),
        "faults" if report.timed else "cuts": len(report.cuts),
        "receivers dark": report.dark,
        "misconnections": report.misconnections,
        "median outage": f"{median(report.outages):.1f} ms" if report.outages else "none",
        "worst outage": f"{max(report.outages):.1f} ms" if report.outages else "none",
        **{key.replace("_", " "): value for key, value in report.more.items()},
    }
    tiles = (f"<div><dt>{escape(term)}</dt><dd>{_text(value)}</dd></div>" for term, value in figures.items())
    return f"<dl>{''.join(tiles)}</dl>"


def _map(network: Network, report: Report) -> str:
    # Timed faults overlap, so no outage belongs to one link.
    cuts = [] if report.timed else [cut for cut in report.cuts if cut.link in network.link_number]
    with style():
        chart = Map(network, 9)
        figure = Figure((9.6, 8.6 * chart.aspect + 0.5), layout="constrained")
        axes = figure.add_subplot()
        chart.draw_links(axes)
        if outages := {cut.link: cut.outage_ms for cut in cuts if cut.outage_ms and not cut.receivers_dark}:
            chart.draw_values(axes, outages, "longest outage when the link is cut, ms")
        keys = chart.legend()
        for number, cut in enumerate(cut for cut in cuts if cut.receivers_dark):
            way = chart.way(cut.link)
            xs, ys = zip(*way, strict=True)
            lines = axes.plot(xs, ys, "X--", color=BAD, markevery=[len(way) // 2], markersize=9)
            if not number:
                lines[0].set_label("its cut leaves receivers dark")
                keys += lines
        chart.draw_nodes(axes)
        figure.legend(handles=keys, loc="outside lower center", ncols=5, frameon=False)
        picture = base64.b64encode(encoded(figure, "svg")).decode()
    return f'<h2>The network</h2><img alt="A map of the network" src="data:image/svg+xml;base64,{picture}">'


def _cuts(report: Report) -> str:
    extra = list(dict.fromkeys(key for cut in report.cuts for key in cut.more))
    longest = max((cut.outage_ms for cut in report.cuts), default=0) or 1
    rows = [
        (
            cut.link,
            *(cut.more.get(key) for key in extra),
            cut.receivers_hit,
            cut.receivers_disturbed,
            cut.receivers_dark,
            float(cut.outage_ms),
            _Markup(
                f'<svg aria-hidden="true"><rect height="10" width="{cut.outage_ms / longest:.1%}"/></svg>'
            ),
        )
        for cut in report.cuts
    ]
    header = ("cut", *(key.replace("_", " ") for key in extra), "hit", "disturbed", "dark", "outage ms", "")
    failed = [place for place, cut in enumerate(report.cuts) if cut.receivers_dark]
    timed = " The controller had its time only after the last fault, so that row decides." * report.timed
    return (
        f"<h2>Each {'fault' if report.timed else 'cut'}</h2><p>Hit receivers lay behind the cut. "
        "Disturbed ones did not, yet lost light for a moment. Dark ones stayed without it. "
        f"The outage is the longest at any receiver.{timed}</p>" + _table("cuts", header, rows, failed)
    )


def _demands(report: Report) -> str:
    blocked = [(name, error.reason, error.detail) for name, error in report.blocked.items()]
    admitted = [
        (
            one.id,
            one.source,
            ", ".join(one.destinations),
            f"{one.gbps:g} Gb/s" if one.gbps else "50 GHz",
            one.protection,
        )
        for one in report.admitted
    ]
    return "".join(
        f"<h2>{title}</h2>{_table(title.split()[0].lower(), header, rows)}"
        for title, header, rows in (
            ("Blocked demands", ("id", "reason", "detail"), blocked),
            ("Admitted sessions", ("id", "source", "destinations", "signal", "protection"), admitted),
        )
        if rows
    )


def _table(
    name: str, header: Sequence[str], rows: Sequence[Sequence[object]], failed: Sequence[int] = ()
) -> str:
    numeric = [
        all(isinstance(row[place], int | float | None) for row in rows) for place in range(len(header))
    ]

    def line(tag: str, values: Iterable[object], kind: str = "") -> str:
        cells = (
            f'<{tag} class="{"number" * number}">{_text(value)}</{tag}>'
            for value, number in zip(values, numeric, strict=True)
        )
        return f'<tr class="{kind}">{"".join(cells)}</tr>\n'

    body = "".join(line("td", row, "failed" * (place in failed)) for place, row in enumerate(rows))
    return f'<table id="{name}"><thead>{line("th", header)}</thead><tbody>{body}</tbody></table>'


def _text(value: object) -> str:
    if isinstance(value, _Markup):
        return value
    return "-" if value is None else escape(f"{value:.2f}" if isinstance(value, float) else str(value))
