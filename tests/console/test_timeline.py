"""The timeline across reloads, browsers, reconnections and changes of the topology."""

import json
from dataclasses import replace

from playwright.sync_api import expect

from lightgrove.controller import Client
from lightgrove.emulator import EmulatorClient
from lightgrove.model import Link
from lightgrove.model.formats import save_network
from lightgrove.testbed.emulated import settle
from lightgrove.testbed.processes import ANY_PORT, Server
from tests.console.deployment import NETWORK, NEWS, fetch
from tests.console.pages import press_on_link


def serve(folder, *flags):
    save_network(NETWORK, folder / "network.json")
    return Server(
        "serve", folder / "network.json", *ANY_PORT, "--web", "127.0.0.1:0", "--state", folder, *flags
    )


def history(server, cursor):
    return json.loads(fetch(f"{server.info['web']}api/history?cursor={cursor}").text)["events"]


def test_each_event_is_entered_once(new_page, tmp_path):
    with serve(tmp_path) as server, Client(server.address) as controller:
        controller.create(NEWS)
        page = new_page()
        page.goto(server.info["web"] + "#session=news")
        expect(page.locator("#timeline")).to_contain_text("session news is protected")
        expect(page.locator("#timeline")).to_contain_text("6 switches changed: all connected")
        press_on_link(page, "s-a", "Cut")
        expect(page.locator("#timeline")).to_contain_text("cut of s-a: recovered in")
        settle(controller, ["s-a"], thoroughly=True)
        controller.drain("s-d")
        expect(page.locator("#timeline li").filter(has_text="link s-d is up, drained")).to_have_count(1)
        settle(controller, ["s-a"], thoroughly=True)
        controller.drain("spur")
        expect(page.locator("#timeline li").first).to_contain_text("link spur is up, drained")
        before = page.locator("#timeline li").all_text_contents()
        page.reload()
        expect(page.locator("#timeline li")).to_have_text(before)

        # The measurement is the first page's own.
        other = new_page()
        other.goto(server.info["web"])
        expect(other.locator("#timeline li")).to_have_text(
            [text for text in before if "cut of s-a" not in text]
        )

        # A new snapshot comes with the history again, and so does a page that was away.
        other.goto("about:blank")
        wider = replace(NETWORK, links=[*NETWORK.links, Link("a", "d", 70)])
        with EmulatorClient(server.info["emulator"]) as emulator:
            emulator.apply_topology(wider)
        controller.apply_topology(wider)
        expect(page.locator("#timeline")).to_contain_text("the topology has changed: link a-d added")
        expect(page.locator("#session-properties")).to_be_visible()
        controller.drain("a-d")
        other.go_back()
        texts = [event["text"] for event in history(server, controller.status().cursor)]
        for one in (page, other):
            for text in ("link a-d is up, drained", "switched to protection", "link s-a is down"):
                wanted = sum(text in published for published in texts)
                assert wanted
                expect(one.locator("#timeline li").filter(has_text=text)).to_have_count(wanted)


def test_the_history_is_what_the_controller_still_has(tmp_path):
    with serve(tmp_path, "--max-watcher-lag", 4) as server, Client(server.address) as controller:
        for number in range(12):
            controller.drain("spur", not number % 2)
        cursor = controller.status().cursor
        events = history(server, cursor)
        assert 4 <= len(events) <= 8 and events[-1]["cursor"] == cursor
        assert [event["link"]["drained"] for event in events[-4:]] == [True, False, True, False]
        assert history(server, cursor + "0") == history(server, "earlier.3") == []
