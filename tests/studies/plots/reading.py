"""Read text, shapes and table rows back from the SVG and HTML that the plots write."""

import re
from xml.etree import ElementTree

SVG = "{http://www.w3.org/2000/svg}"


def texts(svg):
    return [element.text for element in ElementTree.fromstring(svg).iter(f"{SVG}text")]


def shapes(svg, group):
    return len(ElementTree.fromstring(svg).find(f".//*[@id='{group}']").findall(f"{SVG}path"))


def rows(page, table):
    body = re.search(f'<table id="{table}">.*?<tbody>(.*?)</tbody>', page, re.DOTALL)[1]
    return [re.findall("<td[^>]*>(.*?)</td>", row) for row in body.splitlines()]
