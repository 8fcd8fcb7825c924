"""Read text, shapes and table rows back from the SVG and HTML that the plots write."""

import re
from xml.etree import ElementTree

SVG = "{http://www.w3.org/2000/svg}"


def texts(svg):
    return [element.text for element in ElementTree.fromstring(svg).iter(f"{SVG}text")]


def shapes(svg, group):
    return len(ElementTree.fromstring(svg).find(f".//*[@id='{group}']").findall(f"{SVG}path"))


def markers(svg, group):
    """The (x, y) of each, with y downwards."""
    uses = ElementTree.fromstring(svg).findall(f".//*[@id='{group}']//{SVG}use")
    return [(float(use.get("x")), float(use.get("y"))) for use in uses]


def assert_fits_a_column(svg):
    width, height = (float(size) for size in ElementTree.fromstring(svg).get("viewBox").split()[2:])
    assert width == 3.5 * 72 and height <= 9.3 * 72 + 0.01
    assert min(map(float, re.findall(rb"font(?:-size)?: ([\d.]+)px", svg))) >= 7


def rows(page, table):
    body = re.search(f'<table id="{table}">.*?<tbody>(.*?)</tbody>', page, re.DOTALL)[1]
    return [re.findall("<td[^>]*>(.*?)</td>", row) for row in body.splitlines()]
