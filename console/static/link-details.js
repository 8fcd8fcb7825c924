// The selected link: its properties, and the sessions that its cut would affect.

import { $, html, renderList, renderProperties } from "./dom.js";
import { badge, compareNames, firstFew, number } from "./format.js";
import { fibresOf, slotCount } from "./slot-masks.js";
import { conditionsOf, isDown, linkById, select, state, watch } from "./store.js";

const MAX_SESSIONS = 100;

function properties(link) {
  const fibres = fibresOf(state.spectrum).filter((fibre) => fibre.link === link.id);
  const usable = (fibre) => state.spectrum.slots - slotCount(fibre.unavailable);
  const bands = link.unavailable.map(({ low_mhz, high_mhz }) => `${low_mhz / 1e6}–${high_mhz / 1e6}`);
  return [
    ["Length", link.km === undefined ? "unknown" : `${number(link.km, 1)} km`],
    ...fibres.map((fibre) => [`From ${fibre.tail}`, `${fibre.used} of ${usable(fibre)} slots`]),
    link.gsnr_db !== undefined && ["GSNR", `${number(link.gsnr_db, 1)} dB`],
    bands.length > 0 && ["Unavailable", `${firstFew(bands)} THz`],
    link.risks.length > 0 && ["Shared risks", firstFew(link.risks)],
  ].filter(Boolean);
}

function sessionRow({ id, hit, exposed }) {
  const names = (nodes) => firstFew(nodes.toSorted(compareNames));
  return html(
    "tr",
    {},
    html("th", { scope: "row" }, html("button", { class: "text", onclick: () => select(id) }, id)),
    html("td", {}, names(hit)),
    html("td", {}, exposed.length ? badge("down", `${names(exposed)} dark`) : badge("protected")),
  );
}

function draw() {
  $("link-details").hidden = state.link === null || state.selected !== null || state.newSession !== null;
  if ($("link-details").hidden) return;
  $("link-name").textContent = $("link-name").title = `Link ${state.link}`;
  const text = conditionsOf(state.link).join(", ");
  renderList($("link-health"), [[isDown(state.link) ? "down" : text ? "off" : "protected", text || "up"]], (item) =>
    badge(...item),
  );
  renderProperties($("link-properties"), properties(linkById(state.link)));
  const sessions = (!isDown(state.link) && state.previews.get(state.link)?.sessions) || [];
  const atRiskFirst = sessions.toSorted((a, b) => b.exposed.length - a.exposed.length || compareNames(a.id, b.id));
  $("link-impact").hidden = !sessions.length;
  renderList($("link-sessions"), atRiskFirst.slice(0, MAX_SESSIONS), sessionRow);
  const more = sessions.length - MAX_SESSIONS;
  $("link-more").textContent = more > 0 ? `And ${number(more)} more.` : "";
}

export const startLinkDetails = () =>
  watch(["link", "selected", "newSession", "links", "spectrum", "previews", "network"], draw);
