"""`--plot` and `--report`, run as a user would."""

import base64
import re

import pytest
from matplotlib.image import imread

from tests.cli.in_process import lightgrove, lightgrove_json
from tests.studies.plots.reading import assert_fits_a_column, rows, shapes, texts

DEMANDS = "id,source,destinations\nnews,1,4 6\nfilm,2,5\n"


def test_route_draws_each_working_and_spare_fibre(tmp_path):
    flags = ("--source", "1", "--to", "8,14", "--algorithm", "dsh", "--plot", tmp_path / "tree.SVG")
    (session,) = lightgrove_json("route", "usnet", *flags)["sessions"]
    working = {(hop["link"], hop["from"]) for hop in session["working"]}
    spare = {(hop["link"], hop["from"]) for state in session["cuts"].values() for hop in state} - working
    svg = (tmp_path / "tree.SVG").read_bytes()
    assert (shapes(svg, "working-1"), shapes(svg, "spare-1")) == (len(working), len(spare))
    assert {str(number) for number in range(1, 25)} <= set(texts(svg))
    assert_fits_a_column(svg)


def test_plan_writes_a_png(tmp_path):
    (tmp_path / "demands.csv").write_text(DEMANDS)
    flags = ("--demands", tmp_path / "demands.csv", "--algorithm", "dsh", "--plot", tmp_path / "plan.png")
    assert len(lightgrove_json("plan", "n6s9", *flags)["sessions"]) == 2
    pixels = (imread(tmp_path / "plan.png")[..., :3] * 255).round()
    assert (pixels == (0x00, 0x7F, 0x6D)).all(axis=2).mean() > 0.01  # working slots


@pytest.mark.parametrize(
    "command", [("route",), ("plan",), ("simulate", "--load", 1, "--arrivals", 5, "--workers", 1)]
)
def test_a_pdf_embeds_truetype_and_has_no_date(tmp_path, command):
    (tmp_path / "demands.csv").write_text(DEMANDS)
    lightgrove(
        *command, "n6s9", "--demands", "demands.csv", "--algorithm", "dsh", "--plot", "a.pdf", cwd=tmp_path
    )
    pdf = (tmp_path / "a.pdf").read_bytes()
    assert b"/FontFile2" in pdf and b"/Type3" not in pdf and b"/CreationDate" not in pdf


@pytest.mark.parametrize(
    ("command", "flag", "name", "words"),
    [
        ("route", "--plot", "tree.jpg", "must end in .pdf or .svg or .png"),
        ("plan", "--plot", "absent/plan.png", "no folder"),
        ("drill", "--report", "demands.csv", "must end in .html"),
    ],
)
def test_a_bad_path_is_refused_before_the_run(tmp_path, command, flag, name, words):
    (tmp_path / "demands.csv").write_text(DEMANDS)
    done = lightgrove(command, "n6s9", "--demands", "demands.csv", flag, name, status=2, cwd=tmp_path)
    assert words in done.stderr and not done.stdout
    assert (tmp_path / "demands.csv").read_text() == DEMANDS


def test_the_drill_report_is_one_page_of_what_was_measured(tmp_path):
    (tmp_path / "demands.csv").write_text(DEMANDS)
    flags = ("--demands", tmp_path / "demands.csv", "--report", tmp_path / "drill.html")
    cuts = lightgrove_json("drill", "n6s9", *flags)["cuts"]
    page = (tmp_path / "drill.html").read_text(encoding="utf-8")
    assert "Passed" in page and "<script" not in page
    assert [(row[0], row[1], row[6]) for row in rows(page, "cuts")] == [
        (cut["link"], str(cut["receivers_hit"]), f"{cut['outage_ms']:.2f}") for cut in cuts
    ]
    (source,) = re.findall('(?:src|href)="([^"]*)"', page)
    assert "6" in texts(base64.b64decode(source.removeprefix("data:image/svg+xml;base64,")))
