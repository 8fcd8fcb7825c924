import base64
import re
from xml.etree import ElementTree

import pytest
from matplotlib.image import imread

from lightgrove.algorithms import plan
from lightgrove.model import Blocked, Link, Network, Outcome, Reason, Request
from lightgrove.studies.plots.drill_page import drill_page
from lightgrove.studies.plots.pictures import plan_picture, route_picture
from lightgrove.testbed.drill import CutReport, Report
from tests.support import lightgrove, lightgrove_json, network_of

SVG = "{http://www.w3.org/2000/svg}"
DEMANDS = "id,source,destinations\nnews,1,4 6\nfilm,2,5\n"


def texts(svg):
    return [element.text for element in ElementTree.fromstring(svg).iter(f"{SVG}text")]


def shapes(svg, group):
    return len(ElementTree.fromstring(svg).find(f".//*[@id='{group}']").findall(f"{SVG}path"))


def test_route_draws_each_working_and_spare_fibre(tmp_path):
    flags = ("--source", "1", "--to", "8,14", "--algorithm", "dsh", "--plot", tmp_path / "tree.SVG")
    (session,) = lightgrove_json("route", "usnet", *flags)["sessions"]
    working = {(hop["link"], hop["from"]) for hop in session["working"]}
    spare = {(hop["link"], hop["from"]) for state in session["cuts"].values() for hop in state} - working
    svg = (tmp_path / "tree.SVG").read_bytes()
    assert (shapes(svg, "working-1"), shapes(svg, "spare-1")) == (len(working), len(spare))
    assert {str(number) for number in range(1, 25)} <= set(texts(svg))


def test_plan_writes_a_png(tmp_path):
    (tmp_path / "demands.csv").write_text(DEMANDS)
    flags = ("--demands", tmp_path / "demands.csv", "--algorithm", "dsh", "--plot", tmp_path / "plan.png")
    assert len(lightgrove_json("plan", "n6s9", *flags)["sessions"]) == 2
    pixels = (imread(tmp_path / "plan.png")[..., :3] * 255).round()
    assert (pixels == (0x00, 0x7F, 0x6D)).all(axis=2).mean() > 0.01  # working slots


def test_the_spectrum_has_a_box_for_each_run_of_slots():
    network = network_of("a-b a-c c-b")
    requests = [Request("a", ("b",), id="one"), Request("b", ("a",), id="two", protection="shared")]
    outcome = plan(network, requests, "dsh")
    svg = plan_picture(network, outcome, "svg")
    assert [shapes(svg, use) for use in ("working", "dedicated", "shared")] == [2, 2, 2]
    assert svg == plan_picture(network, outcome, "svg")


def test_odd_names_and_blocked_demands_are_drawn_as_text():
    odd = "$\\x$ <b>&\x01東"
    network = Network.from_links([Link(odd, "b"), Link("b", odd, id="back", directed=True)], name=odd)
    outcome = Outcome("dsh", (), {f"d{number}": Blocked(Reason.NO_PATH, "why") for number in range(13)})
    found = texts(route_picture(network, outcome, "svg"))
    assert "dsh on $\\x$ <b>&?東: 0 routed, 13 blocked; the first 12 are drawn" in found
    assert "d11 is blocked: NO_PATH: why" in found
    assert plan_picture(network, outcome, "png").startswith(b"\x89PNG")


@pytest.mark.parametrize(
    ("command", "flag", "name", "words"),
    [
        ("route", "--plot", "tree.jpg", "must end in .svg or .png"),
        ("plan", "--plot", "absent/plan.png", "no folder"),
        ("drill", "--report", "demands.csv", "must end in .html"),
    ],
)
def test_a_bad_path_is_refused_before_the_run(tmp_path, command, flag, name, words):
    (tmp_path / "demands.csv").write_text(DEMANDS)
    done = lightgrove(command, "n6s9", "--demands", "demands.csv", flag, name, status=2, cwd=tmp_path)
    assert words in done.stderr and not done.stdout
    assert (tmp_path / "demands.csv").read_text() == DEMANDS


def rows(page, table):
    body = re.search(f'<table id="{table}">.*?<tbody>(.*?)</tbody>', page, re.DOTALL)[1]
    return [re.findall("<td[^>]*>(.*?)</td>", row) for row in body.splitlines()]


def test_the_drill_report_is_one_page_of_what_was_measured(tmp_path):
    (tmp_path / "demands.csv").write_text(DEMANDS)
    flags = ("--demands", tmp_path / "demands.csv", "--report", tmp_path / "drill.html")
    cuts = lightgrove_json("drill", "n6s9", *flags)["cuts"]
    page = (tmp_path / "drill.html").read_text(encoding="utf-8")
    assert "Passed" in page and "<script" not in page
    assert [(row[0], row[1], row[4]) for row in rows(page, "cuts")] == [
        (cut["link"], str(cut["receivers_hit"]), f"{cut['outage_ms']:.2f}") for cut in cuts
    ]
    (source,) = re.findall('(?:src|href)="([^"]*)"', page)
    assert "6" in texts(base64.b64decode(source.removeprefix("data:image/svg+xml;base64,")))


def test_a_failed_drill_says_why_and_names_stay_text():
    network = Network.from_links([Link("a", "b", id="<i>")], name="<i>")
    report = Report(
        [Request("a", ("b",), id="<i>", protection="none")],
        {"<i>": Blocked(Reason.NO_PATH, "<i>")},
        [CutReport("<i>", 1, 0, 1, 80, {"<i>": "<i>"}), CutReport("node:a", 0, 0, 0, 0)],
        more={"<i>": "<i>"},
    )
    page = drill_page(network, report)
    assert "Failed. Receivers dark: 1, demands blocked: 1." in page
    assert page.count('<tr class="failed">') == 1
    assert rows(page, "blocked") == [["&lt;i&gt;", "NO_PATH", "&lt;i&gt;"]]
    assert "<i>" not in page
