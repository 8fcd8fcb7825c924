// The top of the page: figures for the whole network, the connection, and signing in.

import { hasToken, setToken } from "./api.js";
import { $, fillFacts } from "./dom.js";
import { fibresOf } from "./slots.js";
import { isDown, mayChange, state, watch } from "./store.js";
import { reconnect } from "./sync.js";
import { count, duration, number, word } from "./words.js";

const CONNECTIONS = { connecting: "… connecting", live: "● live", lost: "✕ no controller", locked: "signed out" };

function drawFigures() {
  const { network, status, spectrum, sessions, links, lostDevices } = state;
  if (!network) return;
  document.title = [network.name, "Lightgrove"].filter(Boolean).join(" · ");
  const sizes = [network.name, count(network.nodes.length, "node"), count(network.links.length, "link")];
  $("network").textContent = sizes.filter(Boolean).join(" · ");
  const healths = Map.groupBy(sessions.values(), (session) => word(session.health));
  const taken = fibresOf(spectrum).reduce((sum, fibre) => sum + fibre.taken, 0);
  const switchovers = status.switchover_seconds.counts.reduce((sum, many) => sum + Number(many), 0);
  const cut = [...links.keys()].filter(isDown).length;
  const ifAny = (term, many, tone) => (many ? [[term, number(many), tone]] : []);
  fillFacts($("figures"), [
    ["protected", `${number(healths.get("protected")?.length ?? 0)} of ${number(sessions.size)}`],
    ...["unprotected", "degraded", "down"].flatMap((health) => ifAny(health, healths.get(health)?.length, health)),
    ...ifAny(cut > 1 ? "links cut" : "link cut", cut, "down"),
    ...ifAny(lostDevices.size > 1 ? "switches lost" : "switch lost", lostDevices.size, "down"),
    [
      "spectrum taken",
      spectrum ? `${number((100 * taken) / (spectrum.slots * spectrum.fibres.length || 1), 1)}%` : "–",
    ],
    ["mean switchover", switchovers ? duration((1000 * status.switchover_seconds.sum) / switchovers) : "–"],
  ]);
}

function drawConnection() {
  const { connection, problem, network } = state;
  document.body.dataset.connection = connection;
  $("connection").textContent = CONNECTIONS[connection];
  $("lost").hidden = connection !== "lost";
  const stale = network ? " What you see may be out of date." : "";
  const text = `The controller is lost: ${problem.replace(/[^?]$/, "$&.")}${stale} Trying again…`;
  if (connection === "lost" && $("lost").textContent !== text) $("lost").textContent = text;
  $("role").hidden = network?.role !== "read-only";
  $("sign-out").hidden = !hasToken() || connection === "locked";
  for (const control of document.querySelectorAll("[data-changes]")) control.disabled = !mayChange();
  if (connection !== "locked") return $("sign-in").close();
  $("sign-in-problem").textContent = hasToken() ? "That token is not known." : "";
  if (!$("sign-in").open) $("sign-in").showModal();
}

export function startHeader() {
  $("sign-in").onclose = () => state.connection === "locked" && $("sign-in").showModal();
  $("sign-in-form").onsubmit = (event) => {
    event.preventDefault();
    setToken($("token").value.trim());
    $("token").value = "";
    reconnect();
  };
  $("sign-out").onclick = () => {
    setToken(null);
    location.reload();
  };
  watch(["network", "status", "spectrum", "sessions", "links", "lostDevices"], drawFigures);
  watch(["connection", "network"], drawConnection);
}
