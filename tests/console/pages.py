"""What a user does on the page."""

import json

from playwright.sync_api import expect

from lightgrove.console.gateway import is_query
from tests.certificates import OPERATOR_TOKEN


def sign_in(page, deployment, token=OPERATOR_TOKEN, session=""):
    page.goto(deployment.url + f"#session={session}" * bool(session))
    page.get_by_label("Token", exact=True).fill(token)
    page.keyboard.press("Enter")
    expect(page.locator("#connection")).to_contain_text("live")


def node(page, name):
    return page.locator(f"[data-node={json.dumps(name)}] .halo")


def click_node(page, name):
    box = node(page, name).bounding_box()
    page.mouse.click(box["x"] + box["width"] / 2, box["y"] + box["height"] / 2)


def middle(page, link):
    box = page.locator(f'[data-link="{link}"] .fibre').bounding_box()
    return box["x"] + box["width"] / 2, box["y"] + box["height"] / 2


def press_on_link(page, link, action):
    """Select a link on the map, unless it is selected, and press Cut or Repair."""
    if page.locator(f'[data-link="{link}"]').get_attribute("aria-pressed") != "true":
        page.mouse.click(*middle(page, link))
    page.get_by_role("button", name=f"{action} {link}").click()


def hold_enter(page):
    for _ in range(4):
        page.keyboard.down("Enter")
    page.keyboard.up("Enter")


def changes_sent(page):
    """A list that grows by the name of each call that could change something."""
    names = []

    def note(request):
        if request.method == "POST" and not is_query(name := request.url.rpartition("/")[2]):
            names.append(name)

    page.on("request", note)
    return names
