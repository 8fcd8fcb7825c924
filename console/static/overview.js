// The side panel while nothing is selected: warnings, and the settings of the network and its controllers.

import { $, html, renderList, renderProperties } from "./dom.js";
import { compareNames, count, duration, firstFew, joined, number } from "./format.js";
import { thzText } from "./slot-masks.js";
import { select, selectLink, state, watch } from "./store.js";

const MAX_WARNINGS = 20;
const DELAYS = {
  detect_ms: "Detection", hold_off_ms: "Hold-off", switching_ms: "Switching", select_ms: "1+1 selection",
  retune_ms: "Retuning",
};

/** What needs attention, and has no count of its own at the top of the page, or needs its reason told. */
function warnings() {
  const { status, lostDevices, sessions } = state;
  const strays = Object.values(status.strays).reduce((sum, amount) => sum + amount, 0);
  const switches = firstFew(Object.keys(status.strays).sort(compareNames));
  const tooSlow = [...sessions.values()].filter((session) => session.too_slow).map(({ request }) => request.id);
  return [
    status.deposed_by !== undefined && "a newer controller has taken switches over",
    status.storage_problem,
    status.members.length === 1 && "no standby controller is running",
    ...lostDevices.values(),
    tooSlow.length > 0 && `one more cut could exceed the outage limit of ${firstFew(tooSlow)}`,
    status.removing.length > 0 && `deleted, but perhaps still lit at a lost switch: ${firstFew(status.removing)}`,
    strays > 0 && `${count(strays, "stray cross-connect")} at switch ${switches}`,
    ...status.differences.map((text) => `the devices differ from the topology: ${text}`),
  ].filter(Boolean);
}

function settings() {
  const { network, status } = state;
  const { modes, modulations, timing = {} } = network;
  const standbys = status.members.filter((member) => member !== status.leader);
  const formats = (modes.length ? modes : modulations).map((format) => format.name);
  return [
    ["Grid", `${count(network.slots, "slot")} of 12.5 GHz`],
    ["Band", `${thzText(network, [0, network.slots])} THz`],
    network.guard_slots > 0 && ["Guard band", count(network.guard_slots, "slot")],
    [modes.length ? "Transceiver modes" : "Modulations", firstFew(formats, 2)],
    modes.length > 0 && ["GSNR margin", `${number(network.quality?.margin_db ?? 0, 2)} dB`],
    timing.controller_at !== undefined && ["Controller", `at node ${timing.controller_at}`],
    ...Object.entries(DELAYS).map(([key, term]) => timing[key] > 0 && [term, duration(timing[key])]),
    status.leader && ["Leader", status.leader],
    status.leader && ["Standby", joined(", ", ...standbys) || "none"],
  ].filter(Boolean);
}

function draw() {
  $("overview").hidden = state.selected !== null || state.newSession !== null || state.link !== null;
  if (!state.network) return;
  const all = warnings();
  const listed = all.slice(0, MAX_WARNINGS);
  if (all.length > listed.length) listed.push(`and ${number(all.length - listed.length)} more`);
  renderList($("warnings"), listed, (text) => html("li", {}, text));
  $("show-warnings").hidden = !all.length;
  $("show-warnings").textContent = `! ${count(all.length, "warning")}`;
  renderProperties($("settings"), settings());
}

export function startOverview() {
  $("show-warnings").onclick = () => {
    select(null);
    selectLink(null);
    requestAnimationFrame(() => $("warnings").scrollIntoView({ block: "nearest" }));
  };
  watch(["selected", "newSession", "link", "network", "status", "sessions", "lostDevices"], draw);
}
