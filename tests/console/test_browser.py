"""The page in real Chromium. What it shows is checked against what the emulator's receivers see."""

import json
import re
import signal
import subprocess
from contextlib import ExitStack

import pytest
from playwright.sync_api import expect

from lightgrove.algorithms import Options
from lightgrove.emulator import EmulatorClient
from lightgrove.model import Hop, Plan, Request
from lightgrove.model.formats import save_network
from lightgrove.testbed.emulated import settle
from lightgrove.testbed.processes import ANY_PORT, Server
from tests.certificates import READER_TOKEN
from tests.console.deployment import HTML_NAME, NEWS
from tests.console.pages import click_node, middle, node, press_on_link, sign_in
from tests.controller.live import until
from tests.support import LIGHTGROVE
from tests.testbed.test_signal_quality import RING


def fibres(*states):
    return {(hop.link, hop.tail) for state in states for hop in state}


def expect_strokes(page, role, wanted):
    for link, tail in wanted:
        expect(page.locator(f'#light .{role}[data-fibre="{link}"][data-tail="{tail}"]')).to_have_count(1)
    expect(page.locator(f"#light .{role}")).to_have_count(len(wanted))


def test_a_cut_is_previewed_made_measured_and_repaired(deployment, page):
    plan = deployment.controller.create(NEWS, full=True).plan
    link, working = plan.working[0].link, fibres(plan.working)
    sign_in(page, deployment)
    page.get_by_role("option", name="news").click()
    expect_strokes(page, "working", working)
    expect_strokes(page, "spare", fibres(*plan.cuts.values()) - working)
    for receiver in deployment.emulator.receivers("news"):
        expect(page.locator(f'[data-receiver="{receiver.node}"]')).to_contain_text(f"lit{receiver.km:.0f}")
    worst = deployment.controller.session("news").outage
    expect(page.locator("#session-prediction")).to_contain_text(
        f"at {worst.receiver} if {worst.cut} is cut ("
    )

    page.mouse.move(*middle(page, link))
    expect_strokes(page, "preview", fibres(plan.cuts[link]) - working)
    expect(page.locator("#hint")).to_contain_text("of 1 session, all protected")
    assert not deployment.cut_links()

    switchovers = page.locator(
        "#timeline li", has_text=f"1 session switched to protection after link {link} failed"
    )
    earlier = switchovers.count()
    press_on_link(page, link, "Cut")
    expect(page.locator("#outage")).to_contain_text("Recovered in")
    assert deployment.cut_links() == {link} and deployment.lit("news") == {"a", "b"}
    losses = deployment.emulator.losses()
    shown, unit = re.search(r"Recovered in ([\d.]+) (m?s)", page.inner_text("#outage")).groups()
    assert float(shown) == pytest.approx(
        losses.outage_ms / (1 if unit == "ms" else 1000), rel=0.006, abs=0.06
    )
    expect(page.locator("#outage")).to_contain_text(f"Cut of {link}: {losses.hit} receiver")
    expect_strokes(page, "working", fibres(plan.cuts[link]))
    expect(switchovers).to_have_count(earlier + 1)

    press_on_link(page, link, "Repair")
    expect(page.get_by_role("button", name=f"Link {link}, up")).to_have_count(1)
    page.get_by_role("button", name="Deselect the link").click()
    expect_strokes(page, "working", working)
    assert not deployment.cut_links()


def test_a_session_with_no_light_is_not_drawn_as_lit(deployment, page):
    deployment.controller.create(NEWS)
    sign_in(page, deployment, session="news")
    for link in ("s-c", "s-d", "s-a"):
        deployment.emulator.cut(link)
        settle(deployment.controller, deployment.cut_links(), thoroughly=True)
    expect(page.locator("#session-detail")).to_have_text("no light at a, b")
    expect_strokes(page, "working", ())
    # Otherwise the links are drawn by their load, thick and in the colour of light.
    expect(page.locator("#map")).to_have_class(re.compile("showing-session"))
    assert not deployment.lit("news")


def test_a_session_is_compared_created_changed_and_deleted(deployment, page):
    sign_in(page, deployment)
    for name in "sac":
        click_node(page, name)
    page.get_by_label("Name", exact=True).fill("film")
    page.get_by_text("Algorithms to compare").click()
    for name in ("exact", "mus-nadt", "opp-sdp"):
        page.get_by_role("checkbox", name=name, exact=True).uncheck()
    page.get_by_role("button", name="Compare").click()
    plan = deployment.controller.compute(Request("s", ("a", "c")), "grove")
    cost = plan.cost(deployment.controller.topology())
    expect(page.locator('[data-algorithm="grove"] td').first).to_have_text(f"{cost:,.0f}")
    expect(page.locator('[data-algorithm="dsh"]')).not_to_contain_text("routing")
    expect_strokes(page, "working", fibres(plan.working))
    assert not deployment.controller.sessions()

    page.get_by_text("Protection options").click()
    page.get_by_label("Longest outage, ms").fill("15")
    page.get_by_role("button", name="Install with grove").click()
    expect(page.locator("#new-session-problem")).to_contain_text("TOO_SLOW")
    page.get_by_label("Longest outage, ms").fill("500")
    page.get_by_label("Retune receivers").select_option("never")
    page.get_by_label("Restoration priority").fill("3")
    page.get_by_role("button", name="Install with grove").click()
    expect(page.locator("#session-name")).to_have_text("film")
    asked = deployment.controller.session("film").request
    assert (asked.max_outage_ms, asked.max_transmitters, asked.retune) == (500, None, False)
    assert asked.priority == 3
    expect(page.locator("#session-prediction")).to_contain_text("0 retunes (never allowed)")
    expect(page.locator("#receivers tr")).to_have_count(2)
    assert deployment.lit("film") == {"a", "c"}
    click_node(page, "b")
    page.get_by_role("button", name="Join").click()
    expect(page.locator("#receivers tr")).to_have_count(3)
    page.get_by_role("button", name="Leave: a").click()
    page.get_by_role("button", name="Really? Leave: a").click()
    expect(page.locator("#receivers tr")).to_have_count(2)
    assert deployment.lit("film") == {"b", "c"}
    page.get_by_role("button", name="Reroute").click()
    page.get_by_role("button", name="Really reroute?").click()
    expect(page.locator("#timeline")).to_contain_text("session film is rerouted")
    info = deployment.controller.session("film")
    expect(page.locator("#session-properties")).to_contain_text(f"Cost{info.cost:,.0f} km")
    expect(page.locator("#session-properties")).to_contain_text("Reachno limit")
    expect_strokes(page, "working", fibres(info.active))

    page.get_by_role("button", name="Delete").click()
    assert deployment.lit("film")
    page.get_by_role("button", name="Really delete?").click()
    expect(page.locator("#session-details")).to_be_hidden()
    expect(page.locator("#sessions li")).to_have_count(0)
    settle(deployment.controller, ())
    assert not deployment.lit("film")


def test_blocking_and_dark_receivers_are_explained_and_names_are_not_read_as_html(deployment, page):
    sign_in(page, deployment)
    click_node(page, "s")
    click_node(page, HTML_NAME)
    page.get_by_label("Name", exact=True).fill(HTML_NAME)
    page.get_by_role("button", name="Install").click()
    expect(page.locator("#new-session-problem")).to_contain_text(re.compile("NO_DISJOINT_PATH.*spur"))
    expect(page.locator("#timeline")).to_contain_text(f"session {HTML_NAME} is blocked")

    page.get_by_text("Protection options").click()
    page.get_by_label("partial").check()
    page.get_by_role("button", name="Install").click()
    expect(page.locator("#receivers")).to_contain_text("lit, unprotected")
    page.mouse.move(*middle(page, "spur"))
    expect(page.locator("#hint")).to_contain_text("1 unprotected")
    expect(page.locator("#hint")).to_contain_text("would lose light")
    deployment.emulator.cut("spur")
    expect(page.locator("#outage")).to_contain_text("1 receiver dark")
    expect(page.locator("#receivers")).to_contain_text("✕dark")
    expect(page.locator("#sessions li")).to_contain_text(f"✕{HTML_NAME}down")
    expect(page.locator("#network")).to_contain_text("<b>test</b>")
    assert page.locator("img").count() == 1  # the logo


def test_everything_works_by_keyboard(deployment, page):
    def tab_to(selector, key="Tab"):
        for _ in range(40):
            page.keyboard.press(key)
            if page.evaluate("selector => document.activeElement.matches(selector)", selector):
                return
        pytest.fail(f"{key} does not reach {selector}")

    def press(*keys):
        for key in keys:
            page.keyboard.press(key)

    sign_in(page, deployment)
    tab_to('[data-node="s"]')
    press("Enter", "ArrowRight", "ArrowUp")
    expect(page.locator('[data-node="a"]')).to_be_focused()
    press("Enter")
    expect(page.locator("#destinations")).to_contain_text("a")
    tab_to("#install")
    press("Enter")
    expect(page.locator("#receivers")).to_contain_text("lit")
    (session,) = deployment.controller.sessions()
    assert deployment.lit(session.id) == {"a"}
    press("Escape")
    expect(page.locator("#session-details")).to_be_hidden()
    press("ArrowDown")
    expect(page.locator("#session-name")).to_have_text(session.id)

    tab_to('[data-link="s-a"]')
    press("PageDown", "Enter")
    expect(page.get_by_role("button", name="Link a-b, up", pressed=True)).to_be_focused()
    press("Shift+Tab")
    expect(page.get_by_role("button", name="Cut a-b")).to_be_focused()
    press("Enter")
    expect(page.get_by_role("button", name="Repair a-b")).to_be_focused()
    assert deployment.cut_links() == {"a-b"}
    tab_to("#find")
    page.keyboard.type("spur\n")
    expect(page.locator("#hint")).to_contain_text("Link spur")
    tab_to("#spectrum")
    press("End")
    expect(page.locator("#spectrum-caption")).to_have_text(f"{HTML_NAME} → b: free")


def test_the_spectrum_and_the_node_kinds_do_not_rely_on_colour(deployment, page):
    working = (Hop("s-a", "s", "a", 0, None, True),)
    spare = (
        Hop("s-c", "s", "c", 0, None, False),
        Hop("c-b", "c", "b", 0, 0, False),
        Hop("a-b", "b", "a", 0, 1, True),
    )
    for kind, slot in (("dedicated", 0), ("shared", 6)):
        nominal, protection = (tuple(hop._replace(slot=slot) for hop in state) for state in (working, spare))
        deployment.controller.load(
            [Plan(Request("s", ("a",), None, kind, kind), 4, None, nominal, {"s-a": protection})], on=True
        )
    sign_in(page, deployment)
    expect(page.locator("#spectrum-caption")).to_have_text("14 fibres × 32 slots")  # noqa: RUF001
    page.locator("#spectrum").focus()
    for _ in range(4):
        page.keyboard.press("ArrowRight")
    text = "s → c: dedicated spare 0–3 (191.1–191.15 THz); shared spare 6–9 (191.175–191.225 THz)"  # noqa: RUF001
    expect(page.locator("#spectrum")).to_have_attribute("aria-valuetext", text)
    # With the colours dropped, the three uses still have three patterns, and the chart has painted each.
    swatches = page.evaluate(
        """() => [...document.querySelectorAll("#spectrum-legend canvas"), document.querySelector("#spectrum-chart")]
            .map((canvas) => [...new Uint32Array(canvas.getContext("2d").getImageData(0, 0, canvas.width, canvas.height)
            .data.buffer)]).map((pixels) => (pixels.length > 144 ? [...new Set(pixels)] : pixels))"""
    )
    assert len({tuple(pixel >> 24 == 255 for pixel in swatch) for swatch in swatches[:3]}) == 3
    assert all(max(swatch) in swatches[-1] for swatch in swatches[:3])
    assert len({node(page, name).get_attribute("d") for name in "bcd"}) == 3
    expect(page.locator("#legend")).to_contain_text("splitterdrop and continuedrop or continueconverter")


def test_a_long_list_scrolls_to_its_end_and_is_filtered(deployment, page):
    for number in range(24):
        ends = ("sa", "as", "cb")[number % 3]
        request = Request(ends[0], (ends[1],), 10, f"x{number}", "none")
        deployment.controller.create(request, options=Options(iterations=0))
    sign_in(page, deployment)
    expect(page.locator("#session-count")).to_have_text("24")
    page.locator("#sessions").press("End")
    expect(page.get_by_role("option", name="x23")).to_be_in_viewport()
    page.get_by_label("Filter sessions").fill("x1 c")
    expect(page.locator("#sessions b")).to_have_text(["x11", "x14", "x17"])


def test_sessions_on_protection_can_be_filtered(deployment, page):
    link = deployment.controller.create(NEWS, full=True).plan.working[0].link
    sign_in(page, deployment)
    page.get_by_label("Filter sessions").fill("on protection")
    expect(page.locator("#session-count")).to_have_text("0 of 1")
    deployment.emulator.cut(link)
    expect(page.locator("#session-count")).to_have_text("1 of 1")


def test_tokens_and_roles(deployment, page):
    deployment.controller.create(NEWS)
    page.goto(deployment.url + "#session=news")
    page.get_by_label("Token", exact=True).fill("not-a-token-that-it-knows")
    page.keyboard.press("Enter")
    expect(page.locator("#sign-in-problem")).to_have_text("That token is not known.")
    expect(page.locator("#nodes > g")).to_have_count(0)
    page.get_by_label("Token", exact=True).fill(READER_TOKEN)
    page.keyboard.press("Enter")
    expect(page.locator("#receivers tr")).to_have_count(2)
    expect(page.locator("#role")).to_be_visible()
    for name in ("+ New", "Delete", "Join", "Reroute", "Leave: a"):
        expect(page.get_by_role("button", name=name)).to_be_disabled()
    page.mouse.click(*middle(page, "s-a"))
    expect(page.locator("#link-actions")).to_contain_text("operator role")
    expect(page.get_by_role("button", name="Cut s-a")).to_be_disabled()
    assert not deployment.cut_links()
    page.get_by_role("button", name="Sign out").click()
    expect(page.locator("#sign-in")).to_be_visible()
    assert page.evaluate("sessionStorage.length") == 0


def test_dragging_from_a_link_pans_and_selects_nothing(deployment, page):
    sign_in(page, deployment)
    x, y = middle(page, "s-a")
    page.mouse.move(x, y)
    page.mouse.down()
    page.mouse.move(x + 40, y + 30, steps=4)
    page.mouse.up()
    page.evaluate("new Promise(requestAnimationFrame)")
    assert middle(page, "s-a") == pytest.approx((x + 40, y + 30), abs=1)
    expect(page.locator("#link-actions")).to_be_hidden()
    press_on_link(page, "c-b", "Cut")
    expect(page.get_by_role("button", name="Link c-b, cut")).to_have_count(1)
    assert deployment.cut_links() == {"c-b"}


def test_a_lost_connection_is_shown_and_the_page_resynchronises(deployment, page):
    deployment.controller.create(NEWS)
    sign_in(page, deployment, session="news")
    with ExitStack() as restart:
        restart.callback(deployment.start_controller, deployment.server.address)
        deployment.server.stop()
        expect(page.locator("#lost")).to_contain_text("No connection to the controller")
        expect(page.get_by_role("button", name="Delete")).to_be_disabled()
        assert "lightgrove_up 0" in deployment.fetch("metrics").text
        deployment.emulator.cut("s-d")
    expect(page.locator("#lost")).to_be_hidden()
    expect(page.get_by_role("button", name="Link s-d, cut")).to_have_count(1)
    expect(page.get_by_role("button", name="Delete")).to_be_enabled()
    settle(deployment.controller, ["s-d"])


def test_a_drain_and_a_lockout_are_shown(deployment, page):
    deployment.controller.create(NEWS)
    deployment.controller.lock_out("news")
    deployment.controller.drain("s-d")
    sign_in(page, deployment, session="news")
    expect(page.locator("#session-detail")).to_contain_text("locked out")
    expect(page.locator("#totals")).to_contain_text("drained1")
    deployment.controller.drain("s-d", False)


def test_both_feeds_of_a_one_plus_one_session_are_drawn(deployment, page):
    info = deployment.controller.create(Request("s", ("b",), id="match", protection="1+1"), full=True)
    sign_in(page, deployment, session="match")
    expect_strokes(page, "working", fibres(info.active))
    expect_strokes(page, "standby", {("s-c", "s"), ("c-b", "c")})
    for part in ("#session-properties", "#sessions"):
        expect(page.locator(part)).to_contain_text("1+1")
    expect(page.locator('[data-receiver="b"]')).to_contain_text("2 feedsby a-b")
    press_on_link(page, "s-a", "Cut")
    expect_strokes(page, "working", fibres(info.standby))
    expect_strokes(page, "standby", {("s-d", "s"), ("d-b", "d")})
    assert [one.selected for one in deployment.emulator.receivers("match")] == ["c-b"]
    expect(page.locator('[data-receiver="b"]')).to_contain_text("by c-b")


def test_regenerators_gsnr_unavailable_spectrum_and_a_lost_switch_are_shown(page, tmp_path):
    save_network(RING, tmp_path / "ring.yaml")
    flags = "--web", "127.0.0.1:0", "--state", tmp_path, "--unavailable", "s-d=0-3"
    with Server("serve", tmp_path / "ring.yaml", *ANY_PORT, *flags) as server:
        page.goto(server.info["web"])
        expect(page.locator("#legend")).to_contain_text("regenerator")
        expect(page.locator("#spectrum-legend")).to_contain_text("unavailable")
        expect(page.locator("#totals")).to_contain_text("spectrum used0%")
        expect(page.locator("#settings")).to_contain_text("Transceiver modes")
        page.locator("#find").fill("s-d")
        page.keyboard.press("Enter")
        expect(page.locator("#link-properties")).to_contain_text("Unavailable191.1–191.15 THz")  # noqa: RUF001
        for name in "sd":
            click_node(page, name)
        page.get_by_text("Protection options and limits").click()
        page.get_by_label("Exclude nodes and links").fill("x, s-e")
        page.get_by_label("Longest latency").fill("2")
        page.locator("#install").click()
        expect(page.locator("#session-prediction")).to_contain_text("at most 2 ms. Excluded: x, s-e.")
        for text in ("Slots4–7", "THz191.15–191.2", "Worst GSNR13.97 dB", "Regenerators1"):  # noqa: RUF001
            expect(page.locator("#session-properties")).to_contain_text(text)
        expect(page.locator('[data-receiver="d"]')).to_contain_text("14 dB")
        expect(page.locator("#nodes .regenerating")).to_have_count(0)
        with EmulatorClient(server.info["emulator"]) as emulator:
            emulator.cut("s-d")
            expect(page.locator('[data-node="m"].regenerating .regenerator')).to_be_visible()
            assert until(lambda: [one.regenerations for one in emulator.receivers() if one.lit]) == [1]
            expect(page.locator("#show-warnings")).to_be_hidden()
            emulator.inject("disconnect", "x", seconds=600)
            page.get_by_role("button", name="1 warning").click()
            expect(page.get_by_role("list", name="Warnings")).to_contain_text("switch x ")


def test_the_demo_starts_with_protected_sessions(page):
    command = [*LIGHTGROVE, "demo", "--web", "127.0.0.1:0", "--json"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as demo:
        try:
            page.goto(json.loads(demo.stdout.readline())["web"] + "#session=news")
            expect(page.locator("#totals")).to_contain_text("40 of 40")
            expect(page.locator("#receivers .protected.badge")).to_have_count(4)
        finally:
            demo.send_signal(signal.SIGTERM)
    assert demo.returncode == 0
    expect(page.locator("#lost")).to_be_visible()
