"""Selecting changes nothing in the network, and brings the selection into view on any screen."""

import pytest
from playwright.sync_api import expect

from lightgrove.algorithms import Options
from lightgrove.controller import Client
from lightgrove.model import Link, Network, Node, Request
from lightgrove.model.formats import save_network
from lightgrove.testbed.processes import ANY_PORT, Server
from tests.console.deployment import NEWS
from tests.console.pages import changes_sent, click_node, hold_enter, middle, node, sign_in

PHONE = {"width": 390, "height": 844, "has_touch": True, "is_mobile": True}
# The ids of what is wider or higher than its box. Lists, and the chart's columns, are meant to scroll.
CLIPPED = """() => [document.documentElement, ...document.querySelectorAll(".panel, .card, #spectrum-caption, #cut")]
    .filter((one) => one.scrollWidth > one.clientWidth + 1 || one.scrollHeight > one.clientHeight + 1 && one.id)
    .map((one) => one.id || "page")"""


def test_no_single_gesture_takes_light_away(deployment, page):
    deployment.controller.create(NEWS)
    sign_in(page, deployment, session="news")
    expect(page.locator("#receivers tr")).to_have_count(2)
    sent = changes_sent(page)
    page.mouse.dblclick(*middle(page, "s-a"))
    expect(page.get_by_role("button", name="Cut s-a")).to_be_enabled()
    page.locator('[data-link="a-b"]').focus()
    hold_enter(page)
    expect(page.get_by_role("button", name="Cut a-b")).to_be_enabled()
    page.locator('[data-node="a"]').focus()
    hold_enter(page)
    expect(page.get_by_role("button", name="Leave: a")).to_be_focused()
    for name in ("Leave: a", "Reroute", "Delete"):
        page.get_by_role("button", name=name).dblclick()
        expect(page.get_by_role("button", name="Really")).to_have_count(1)
        page.locator("#filter").focus()
        page.get_by_role("button", name=name).focus()
        hold_enter(page)
        expect(page.get_by_role("button", name="Really")).to_have_count(1)
    page.get_by_role("button", name="Cut a-b").dblclick(delay=100)
    expect(page.locator("#outage")).to_contain_text("Cut of a-b: ")
    assert sent == ["Inject", "Inject"]  # the mark and the cut
    assert deployment.cut_links() == {"a-b"} and deployment.lit("news") == {"a", "b"}


def test_on_a_phone_a_tap_previews_and_only_the_button_cuts(deployment, new_page):
    deployment.controller.create(NEWS)
    page = new_page(**PHONE)
    sign_in(page, deployment)
    sent = changes_sent(page)
    page.touchscreen.tap(*middle(page, "s-a"))
    expect(page.locator("#hint")).to_contain_text("A cut affects 2 receivers of 1 session")
    expect(page.locator("#link-sessions")).to_contain_text("newsa, b✓protected")
    cut = page.get_by_role("button", name="Cut s-a")
    expect(cut).to_be_in_viewport(ratio=1)
    assert not sent and not page.evaluate(CLIPPED)
    cut.tap()
    expect(page.locator("#outage")).to_contain_text("Recovered in")
    assert deployment.cut_links() == {"s-a"} and not page.evaluate(CLIPPED)

    (x, y), before = middle(page, "s-d"), middle(page, "d-b")[0] - middle(page, "s-d")[0]
    touch = page.context.new_cdp_session(page)
    for kind, apart in (("touchStart", 20), ("touchMove", 40), ("touchMove", 60), ("touchEnd", 0)):
        fingers = [{"x": x + side * apart, "y": y} for side in (-1, 1) if apart]
        touch.send("Input.dispatchTouchEvent", {"type": kind, "touchPoints": fingers})
    page.evaluate("new Promise((done) => requestAnimationFrame(() => requestAnimationFrame(done)))")
    assert middle(page, "d-b")[0] - middle(page, "s-d")[0] == pytest.approx(3 * before, rel=0.05)


def test_a_whole_comparison_is_in_view_with_its_units(deployment, new_page):
    page = new_page(1366, 768)
    sign_in(page, deployment)
    for name in "sab":
        click_node(page, name)
    expect(page.get_by_label("Bit rate, Gb/s")).to_have_attribute("placeholder", "one wavelength")
    page.get_by_role("button", name="Compare").click()
    expect(page.locator("#results tr")).to_have_count(5)
    expect(page.locator("#results")).not_to_contain_text("routing…")
    expect(page.locator("#comparison thead")).to_contain_text("Cost, km")
    expect(page.locator("#results tr").last).to_be_in_viewport(ratio=1)
    assert not page.evaluate(CLIPPED)
    page.set_viewport_size({"width": 1920, "height": 1080})
    assert not page.evaluate(CLIPPED)


def test_a_large_network_is_focused_on_the_selection(page, tmp_path):
    places = [(x, y) for x in range(20) for y in range(10)]
    name = "{}.{}".format
    nodes = [Node(name(*place), "mc", position=place) for place in places]
    ends = [((x, y), other) for x, y in places for other in ((x + 1, y), (x, y + 1)) if other in places]
    save_network(Network(nodes, [Link(name(*a), name(*b), 50) for a, b in ends]), tmp_path / "grid.json")
    flags = "--web", "127.0.0.1:0", "--state", tmp_path / "state"
    with (
        Server("serve", tmp_path / "grid.json", *ANY_PORT, *flags) as server,
        Client(server.address) as client,
    ):
        request = Request("1.1", ("2.2",), id="near")
        plan = client.create(request, options=Options(iterations=0), full=True).plan
        hops = [hop for _, state in plan.states() for hop in state]
        page.goto(server.info["web"])
        caption, far = page.locator("#spectrum-caption"), node(page, "19.9")
        page.get_by_role("option", name="near").click()
        expect(caption).to_contain_text(f"{len({(hop.link, hop.tail) for hop in hops})} of 740 fibres")
        expect(page.locator("#links .in-focus")).to_have_count(len({hop.link for hop in hops}))
        expect(far).not_to_be_in_viewport()
        for hop in hops:
            expect(node(page, hop.head)).to_be_in_viewport(ratio=0.99)
        page.get_by_role("button", name="All fibres").click()
        expect(caption).to_have_text("740 fibres × 320 slots")  # noqa: RUF001
        page.get_by_role("button", name="All fibres").click()

        page.keyboard.press("Escape")
        expect(far).to_be_in_viewport()
        page.mouse.click(*middle(page, "18.9-19.9"))
        # Its own fibres, and those of the three links at its ends.
        expect(caption).to_contain_text("8 of 740 fibres")
        page.reload()
        expect(page.locator("#link-name")).to_have_text("Link 18.9-19.9")
        expect(node(page, "1.1")).not_to_be_in_viewport()
        expect(far).to_be_in_viewport(ratio=0.99)
