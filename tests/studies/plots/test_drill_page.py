from lightgrove.model import Blocked, Link, Network, Reason, Request
from lightgrove.studies.plots.drill_page import drill_page
from lightgrove.testbed.report import CutReport, DrillReport
from tests.studies.plots.reading import rows


def test_a_failed_drill_says_why_and_names_stay_text():
    network = Network.from_links([Link("a", "b", id="<i>")], name="<i>")
    report = DrillReport(
        [Request("a", ("b",), id="<i>", protection="none")],
        {"<i>": Blocked(Reason.NO_PATH, "<i>")},
        [CutReport("<i>", 1, 0, 1, 80, {"<i>": "<i>"}), CutReport("node:a", 0, 0, 0, 0)],
        extra={"<i>": "<i>"},
    )
    page = drill_page(network, report)
    assert "Failed. Receivers dark: 1, demands blocked: 1." in page
    assert page.count('<tr class="failed">') == 1
    assert rows(page, "blocked") == [["&lt;i&gt;", "NO_PATH", "&lt;i&gt;"]]
    assert "<i>" not in page
