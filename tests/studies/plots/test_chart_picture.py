import re

import pytest
from matplotlib import rc_context

from lightgrove.studies.plots.chart_picture import chart_picture
from lightgrove.studies.plots.charts import Chart, Panel
from lightgrove.studies.stats import Interval
from tests.studies.plots.reading import assert_fits_a_column, markers, texts


def log_chart(**lines):
    points = {label: list(enumerate(Interval(*point) for point in line)) for label, line in lines.items()}
    return Chart("chart", [Panel("", "load", "blocking", points, log_y=True)])


def test_a_zero_stands_at_its_upper_bound_on_a_logarithmic_axis():
    line = [(0, 0, 0.001), (0.001, 0, 0.004), (0.01, 0.005, 0.02), (0.1, 0.08, 0.12)]
    svg = chart_picture(log_chart(one=line, two=line), "svg")
    ((x, bound),), ((other_x, _),) = markers(svg, "zeros-1-1"), markers(svg, "zeros-1-2")
    (first_x, low), (_, middle), (_, high) = markers(svg, "line-1-1")
    assert bound == pytest.approx(low) and low - middle == pytest.approx(middle - high)
    assert 0 < x < other_x < first_x
    assert "0, drawn at its upper bound" in texts(svg)


@pytest.mark.parametrize(("zero", "words"), [((0, 0, 0.01), "upper bound"), ((0,), "lower edge")])
def test_zeros_alone_still_give_a_chart(zero, words):
    svg = chart_picture(log_chart(one=[zero] * 3), "svg")
    assert [0 < x < 3.5 * 72 for x, _ in markers(svg, "zeros-1-1")] == [True] * 3
    assert words in " ".join(texts(svg))


def test_many_panels_fit_a_column_and_lines_differ_without_colour():
    lines = {f"method {n}": [(x, Interval(x * n, x * n - 1, x * n + 1)) for x in (1, 2)] for n in range(5)}
    categories = Panel(
        "categories", "", "y", {"method 0": [("a rather long name", Interval(1)), ("b", Interval(None))]}
    )
    svg = chart_picture(Chart("chart", [*[Panel("title", "x", "y", lines)] * 5, categories]), "svg")
    assert_fits_a_column(svg)
    drawn = re.findall(rb'id="line-1-\d">.*?style="(.*?)stroke: .*?xlink:href="(.*?)"', svg, re.DOTALL)
    assert len({dashes for dashes, _ in drawn}) == len({marker for _, marker in drawn}) == 5
    assert "a rather long name" in " ".join(texts(svg))


def test_a_pdf_is_the_same_whatever_the_users_settings():
    chart = log_chart(one=[(0.1, 0.05, 0.2)])
    with rc_context({"font.family": "serif", "savefig.bbox": "tight", "pdf.fonttype": 3}):
        theirs = chart_picture(chart, "pdf")
    assert theirs == chart_picture(chart, "pdf")
