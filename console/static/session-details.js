// The selected session: its properties and receivers, and joining, leaving, rerouting and deleting.

import * as api from "./api.js";
import { confirmed } from "./confirm.js";
import { $, html, renderList, renderOptions, renderProperties } from "./dom.js";
import {
  badge, compareNames, costUnit, count, duration, enumName, errorText, firstFew, isOnePlusOne, joined, number,
  outageParts, protectionName,
} from "./format.js";
import { healthOf } from "./light-tree.js";
import { slotsText, thzText } from "./slot-masks.js";
import { canEdit, select, state, update, watch } from "./store.js";
import { loadSession } from "./sync.js";
import { addEntry } from "./timeline.js";

const LIGHT_BY_HEALTH = { protected: "lit", unprotected: "lit, unprotected", down: "dark", off: "off" };

function rerouteText(id, { receivers, ms, make_before_break }) {
  if (!receivers.length) return `session ${id} is rerouted, and its light stays where it is`;
  const moved = `${count(receivers.length, "receiver")} moved${make_before_break ? " make-before-break" : ""}`;
  return `session ${id} is rerouted: ${moved}, with a predicted outage of ${duration(ms)}`;
}

async function change(name, fields) {
  const id = state.selected;
  $("session-problem").textContent = "";
  $("session-details").ariaBusy = true;
  try {
    const answer = await api.call(name, { id, ...fields });
    if (name === "RerouteSession") addEntry("off", rerouteText(id, answer.interruption));
    if (id !== state.selected) return;
    if (name === "RerouteSession") loadSession();
    else if (name === "DeleteSession") {
      select(null);
      $("sessions").focus();
    } else update({ session: answer });
  } catch (error) {
    if (id !== state.selected) return;
    $("session-problem").textContent = errorText(error);
    $("session-problem").scrollIntoView({ block: "nearest" });
  } finally {
    $("session-details").ariaBusy = false;
  }
}

/** A click on the map only prepares the change, since a stray click must not disconnect a receiver. */
export function prepareJoinOrLeave(node) {
  const leave = $("receivers").querySelector(`[data-focus="${CSS.escape(node)}"]`);
  if (leave) return leave.focus();
  if (node === state.session.request.source) return;
  $("join-node").value = node;
  $("join").focus();
}

/** A mode is limited by its GSNR instead, and a wavelength by nothing. */
function reachText({ request, modulation }) {
  const format = state.network.modulations.find(({ name }) => name === modulation);
  if (format && !state.network.modes.length) return `${number(format.reach_km)} km`;
  return request.gbps === undefined && "no limit";
}

function properties(session) {
  const { request, plan, active, algorithm, modulation, width, cost, gsnr_db, regenerators } = session;
  const { hops } = active?.hops.length ? active : plan.working;
  const slots = [...new Set(hops.map((hop) => hop.slot))].sort((a, b) => a - b);
  const windows = (text) =>
    joined(", ", ...slots.slice(0, 2).map((slot) => text([slot, slot + width])), slots.length > 2 && "…");
  const gsnr = Object.values(gsnr_db);
  const features = ["risks", "nodes", "hitless", "partial"].filter((feature) => request[feature]);
  return [
    ["Source", request.source],
    ["Signal", joined(" ", request.gbps ? `${number(request.gbps, 3)} Gb/s` : "50 GHz wavelength", modulation)],
    ["Protection", [protectionName(request), ...features].join(", ")],
    ["Slots", windows(slotsText)],
    ["THz", windows((range) => thzText(state.network, range))],
    ["Cost", `${number(cost, 2)} ${costUnit(state.network)}`],
    ["Algorithm", algorithm],
    reachText(session) && ["Reach", reachText(session)],
    gsnr.length > 0 && ["Worst GSNR", `${number(Math.min(...gsnr), 2)} dB`],
    regenerators > 0 && ["Regenerators", number(regenerators)],
    request.priority !== 0 && ["Priority", number(request.priority)],
  ].filter(Boolean);
}

const longest = (outages) => outages.reduce((worst, one) => (worst?.ms >= one.ms ? worst : one), null);

/** What one more cut would do as things stand, or if the session is off, once it is on. */
const predictedOutages = ({ health, plan, next }) =>
  (enumName(health) === "off" ? plan.cuts : next).flatMap((switchState) => switchState.outages);

function predictionText({ request, transmitters, retunes }, worst) {
  const most = request.max_transmitters ? ` (at most ${request.max_transmitters})` : "";
  const retuning = { true: " (allowed to save spectrum)", false: " (never allowed)" }[request.retune] ?? "";
  const where = worst && `at ${worst.receiver} if ${worst.cut} is cut (${outageParts(worst)})`;
  return joined(
    " ",
    worst && `Longest predicted outage: ${duration(worst.ms)}, ${where}.`,
    request.max_outage_ms && `The limit is ${duration(request.max_outage_ms)}.`,
    `It has ${count(transmitters, "transmitter")}${most} and ${count(retunes, "retune")}${retuning}.`,
    request.max_latency_ms && `Its latency is at most ${duration(request.max_latency_ms)}.`,
    request.exclude.length > 0 && `Excluded: ${firstFew(request.exclude)}.`,
  );
}

function receiverRow({ node, health, light, feed, km, gsnr, predicted, explanation, outage, mayLeave }) {
  const leave = () => change("UpdateSession", { leave: { nodes: [node] } }).then(() => $("join-node").focus());
  const button = { class: "quiet", disabled: !mayLeave, "data-focus": node, "aria-label": `Leave: ${node}` };
  return html(
    "tr",
    { "data-receiver": node },
    html("th", { scope: "row" }, node),
    html("td", {}, badge(health, light), feed && html("small", { title: "The link of the selected feed" }, `by ${feed}`)),
    html("td", { class: "number" }, km, gsnr && html("small", { title: gsnr.title }, gsnr.text)),
    html("td", { class: "number", title: explanation }, predicted),
    html("td", { class: "number" }, outage),
    html("td", { class: "number" }, confirmed(html("button", button, "Leave"), "Really?", leave)),
  );
}

function feedsText(node, health) {
  const { request, standby } = state.session;
  if (!isOnePlusOne(request) || health === "down" || health === "off") return null;
  const hasTwo = standby?.hops.some((hop) => hop.drop && hop.head === node);
  return !hasTwo ? "1 feed" : health === "protected" ? "2 feeds" : null;
}

/** Why light that arrives is of no use. */
function faultText(reading) {
  if (!reading?.sees) return null;
  if (reading.sees !== reading.expects) return "wrong signal";
  if (reading.within_reach) return null;
  return reading.gsnr_db === undefined ? "out of reach" : "low GSNR";
}

function receiverItem(receiver, outages) {
  const isDrop = (hop) => hop.drop && hop.head === receiver.node;
  const worst = longest(outages.filter((outage) => outage.receiver === receiver.node));
  const [health, reading] = [healthOf(receiver), state.readings.get(receiver.node)];
  const feeds = feedsText(receiver.node, health);
  return {
    node: receiver.node,
    health,
    light: faultText(reading) ?? feeds ?? LIGHT_BY_HEALTH[health],
    feed: feeds && (reading?.selected || state.session.active?.hops.find(isDrop)?.link),
    km: reading?.lit && reading.km > 0 ? number(reading.km) : "–",
    gsnr: reading?.gsnr_db !== undefined && {
      text: `${number(reading.gsnr_db, 1)} dB`,
      title: `Its GSNR, with a margin of ${number(reading.margin_db, 2)} dB`,
    },
    predicted: worst ? duration(worst.ms) : "–",
    explanation: worst && `If ${worst.cut} is cut: ${outageParts(worst)}`,
    outage: reading?.losses ? duration(reading.last_outage_ms) : "–",
    mayLeave: canEdit() && state.session.receivers.length > 1,
  };
}

function draw() {
  const { session, selected } = state;
  $("session-details").hidden = selected === null;
  $("session-details").classList.toggle("loading", !session);
  $("session-name").textContent = $("session-name").title = selected ?? "";
  if (!session) return;
  const { request } = session;
  renderList($("session-health"), [enumName(session.health)], (health) => badge(health));
  $("session-detail").textContent = joined(
    "; ",
    session.switched && "on protection",
    session.locked_out && !session.detail.includes("locked out") && "protection is locked out",
    session.standing && "a standing reservation",
    session.detail,
  );
  renderProperties($("session-properties"), properties(session));
  const outages = predictedOutages(session);
  $("session-prediction").textContent = predictionText(session, longest(outages));
  const receivers = session.receivers.map((receiver) => receiverItem(receiver, outages));
  receivers.sort((a, b) => compareNames(a.node, b.node));
  renderList($("receivers"), receivers, receiverRow);
  const members = new Set([request.source, ...request.destinations]);
  const others = state.network.nodes.map((node) => node.name).filter((name) => !members.has(name));
  renderOptions($("join-node"), others, "Select a node to join");
}

export function startSessionDetails() {
  $("join-form").onsubmit = (event) => {
    event.preventDefault();
    if ($("join-node").value) change("UpdateSession", { join: { nodes: [$("join-node").value] } });
    else $("session-problem").textContent = "Select the node that is to join.";
  };
  confirmed($("reroute"), "Really reroute?", () => change("RerouteSession", {}));
  confirmed($("delete"), "Really delete?", () => change("DeleteSession", {}));
  watch(["selected"], () => {
    $("session-problem").textContent = "";
    for (const id of ["reroute", "delete"]) $(id).blur(); // a question was about the session before
  });
  watch(["selected", "session", "connection"], draw);
}
