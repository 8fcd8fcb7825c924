// The top of the page: totals for the whole network, the connection, and signing in.

import { hasToken, setToken } from "./api.js";
import { $, renderProperties } from "./dom.js";
import { count, duration, enumName, joined, noConnectionText, number } from "./format.js";
import { fibresOf, slotCount } from "./slot-masks.js";
import { canEdit, isDown, state, update, watch } from "./store.js";
import { reconnect } from "./sync.js";

const LABELS = { connecting: "… connecting", live: "● live", lost: "✕ no controller", "signed-out": "signed out" };

function drawTotals() {
  const { network, status, spectrum, sessions, links, lostDevices } = state;
  if (!network) return;
  document.title = joined(" · ", network.name, "Lightgrove");
  const sizes = [network.name, count(network.nodes.length, "node"), count(network.links.length, "link")];
  $("network").textContent = joined(" · ", ...sizes);
  const byHealth = Map.groupBy(sessions.values(), (session) => enumName(session.health));
  const used = fibresOf(spectrum).reduce((sum, fibre) => sum + fibre.used, 0);
  const usable = fibresOf(spectrum).reduce((sum, fibre) => sum + spectrum.slots - slotCount(fibre.unavailable), 0);
  const switchovers = status.switchover_seconds.counts.reduce((sum, amount) => sum + Number(amount), 0);
  const cut = [...links.keys()].filter(isDown).length;
  const ifAny = (term, amount, tone) => (amount ? [[term, number(amount), tone]] : []);
  renderProperties($("totals"), [
    ["protected", `${number(byHealth.get("protected")?.length ?? 0)} of ${number(sessions.size)}`],
    ...["unprotected", "degraded", "down"].flatMap((health) => ifAny(health, byHealth.get(health)?.length, health)),
    ...ifAny(cut > 1 ? "links cut" : "link cut", cut, "down"),
    ...ifAny("drained", [...links.values()].filter((link) => link.drained).length),
    ...ifAny(lostDevices.size > 1 ? "switches unreachable" : "switch unreachable", lostDevices.size, "down"),
    ["spectrum used", spectrum ? `${number((100 * used) / (usable || 1), 1)}%` : "–"],
    ["mean switchover", switchovers ? duration((1000 * status.switchover_seconds.sum) / switchovers) : "–"],
  ]);
}

function drawConnection() {
  const { connection, problem, network } = state;
  document.body.dataset.connection = connection;
  $("connection").textContent = LABELS[connection];
  $("lost").hidden = connection !== "lost";
  const stale = network ? " What you see may be out of date." : "";
  const text = `${noConnectionText(problem).replace("no", "No").replace(/[^?]$/, "$&.")}${stale} Trying again…`;
  if (connection === "lost" && $("lost").textContent !== text) $("lost").textContent = text;
  $("role").hidden = network?.role !== "read-only";
  $("sign-out").hidden = !hasToken() || connection === "signed-out";
  for (const control of document.querySelectorAll("[data-changes]")) control.disabled = !canEdit();
  if (connection !== "signed-out") return $("sign-in").close();
  $("sign-in-problem").textContent = hasToken() ? "That token is not known." : "";
  if (!$("sign-in").open) $("sign-in").showModal();
}

export function startHeader() {
  $("sign-in").onclose = () => state.connection === "signed-out" && $("sign-in").showModal();
  $("sign-in-form").onsubmit = (event) => {
    event.preventDefault();
    setToken($("token").value.trim());
    $("token").value = "";
    reconnect();
  };
  $("sign-out").onclick = () => {
    setToken(null);
    update({ connection: "signed-out" }); // so that the timeline is not kept
    location.reload();
  };
  watch(["network", "status", "spectrum", "sessions", "links", "lostDevices"], drawTotals);
  watch(["connection", "network"], drawConnection);
}
