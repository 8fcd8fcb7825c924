// The picked session: its facts and receivers, and joining, leaving and deleting.

import * as api from "./api.js";
import { $, fill, fillFacts, fillOptions, html } from "./dom.js";
import { healthOf } from "./scene.js";
import { mayChange, select, state, update, watch } from "./store.js";
import { badge, byName, duration, number, why, word } from "./words.js";

async function change(name, fields) {
  const id = state.selected;
  $("session-problem").textContent = "";
  $("inspector").ariaBusy = true;
  try {
    const answer = await api.call(name, { id, ...fields });
    if (id !== state.selected) return;
    if (name === "DeleteSession") {
      select(null);
      $("sessions").focus();
    } else update({ detail: answer });
  } catch (error) {
    if (id === state.selected) $("session-problem").textContent = why(error);
  } finally {
    $("inspector").ariaBusy = false;
  }
}

/** A click on the map only makes the change ready, since a stray one must not take a receiver's light. */
export function offerNode(node) {
  const leave = $("receivers").querySelector(`[data-focus="${CSS.escape(node)}"]`);
  if (leave) return leave.focus();
  if (node === state.detail.request.source) return;
  $("join-node").value = node;
  $("join").focus();
}

function facts({ request, plan, active, algorithm, modulation, width, cost }) {
  const slots = [...new Set((active?.hops.length ? active : plan.working).hops.map((hop) => hop.slot))].sort(
    (a, b) => a - b,
  );
  const spans = slots.slice(0, 2).map((slot) => (width > 1 ? `${slot}–${slot + width - 1}` : slot));
  const features = ["risks", "nodes", "hitless", "partial"].filter((feature) => request[feature]);
  return [
    ["Source", request.source],
    ["Signal", request.gbps ? `${number(request.gbps, 3)} Gb/s ${modulation}` : "50 GHz"],
    ["Slots", spans.join(", ") + (slots.length > 2 ? ", …" : "")],
    ["Protection", [word(request.protection), ...features].join(", ")],
    ["Algorithm", algorithm],
    ["Cost", number(cost, 2)],
  ];
}

function receiverRow({ node, health, light, km, outage, mayLeave }) {
  const leave = () => change("UpdateSession", { leave: { nodes: [node] } }).then(() => $("join-node").focus());
  return html(
    "tr",
    { "data-receiver": node },
    html("th", { scope: "row" }, node),
    html("td", {}, badge(health, light)),
    html("td", { class: "number" }, km),
    html("td", { class: "number" }, outage),
    html(
      "td",
      { class: "number" },
      html(
        "button",
        { class: "quiet", disabled: !mayLeave, "data-focus": node, "aria-label": `Leave: ${node}`, onclick: leave },
        "Leave",
      ),
    ),
  );
}

function receiverItem(receiver) {
  const [health, reading] = [healthOf(receiver), state.readings.get(receiver.node)];
  const wrong = reading?.sees && reading.sees !== reading.expects;
  return {
    node: receiver.node,
    health,
    light: wrong ? "wrong signal" : { protected: "lit", unprotected: "lit, exposed", down: "dark", off: "off" }[health],
    km: reading?.lit ? number(reading.km) : "–",
    outage: reading?.losses ? duration(reading.last_outage_ms) : "–",
    mayLeave: mayChange() && state.detail.receivers.length > 1,
  };
}

function draw() {
  const { detail, selected } = state;
  $("inspector").hidden = selected === null;
  $("inspector").classList.toggle("loading", !detail);
  $("session-name").textContent = $("session-name").title = selected ?? "";
  if (!detail) return;
  const { request } = detail;
  fill($("session-health"), [word(detail.health)], (health) => badge(health));
  const notes = [detail.switched && "its light is on spare fibre", detail.detail];
  $("session-detail").textContent = notes.filter(Boolean).join("; ");
  fillFacts($("session-facts"), facts(detail));
  fill(
    $("receivers"),
    detail.receivers.map(receiverItem).sort((a, b) => byName(a.node, b.node)),
    receiverRow,
  );
  const members = new Set([request.source, ...request.destinations]);
  const others = state.network.nodes.map((node) => node.name).filter((name) => !members.has(name));
  fillOptions($("join-node"), others, "Pick a node, here or on the map");
}

function armDelete(armed) {
  $("delete").textContent = armed ? "Really delete?" : "Delete";
  $("delete").classList.toggle("danger", armed);
}

export function startInspector() {
  $("join-form").onsubmit = (event) => {
    event.preventDefault();
    if ($("join-node").value) change("UpdateSession", { join: { nodes: [$("join-node").value] } });
    else $("session-problem").textContent = "Pick the node that is to join.";
  };
  $("delete").onclick = () => {
    const armed = $("delete").classList.contains("danger");
    armDelete(!armed);
    if (armed) change("DeleteSession", {});
  };
  $("delete").onblur = () => armDelete(false);
  watch(["selected"], () => {
    $("session-problem").textContent = "";
    armDelete(false);
  });
  watch(["selected", "detail", "connection"], draw);
}
