// Cutting and repairing links in the emulator, and the outage that the receivers measured.

import * as api from "./api.js";
import { singleClick } from "./confirm.js";
import { $, renderCard } from "./dom.js";
import { count, duration, firstFew, number } from "./format.js";
import { canEdit, hasEmulator, isDown, selectLink, state, update, watch } from "./store.js";
import { REFRESH_DELAY_MS, onEvent } from "./sync.js";
import { addEntry } from "./timeline.js";

let countResetFor = null; // the link for whose cut we reset the emulator's count of losses
let latestMeasurement = 0;
let unrecoveredCut = null; // the name of a cut whose receivers have yet to be seen lit

async function cutOrRepair({ link, action }) {
  try {
    if (action === "Repair") return await api.call("Inject", { kind: "REPAIR", target: link });
    await api.call("Inject", { kind: "MARK" });
    countResetFor = link;
    await api.call("Inject", { kind: "CUT", target: link });
  } catch (error) {
    update({ outage: { title: `Link ${link} was not changed`, text: error.message, tone: "unprotected" } });
  }
}

/** The button names its link, since the card beside it follows the pointer. It does what it says, whatever came since. */
function drawButton() {
  const { link } = state;
  $("link-actions").hidden = link === null;
  if (link === null) return;
  const action = isDown(link) ? "Repair" : "Cut";
  const obstacle =
    state.connection !== "live" ? "No connection" : !hasEmulator() ? "No emulator" : !canEdit() ? "Needs the operator role" : "";
  const button = $("cut");
  button.textContent = button.title = `${action} ${link}`;
  button.className = action === "Cut" ? "danger" : "primary";
  button.disabled = Boolean(obstacle);
  button.onclick = singleClick(() => cutOrRepair({ link, action }));
  $("cut-obstacle").textContent = obstacle;
}

function outageCard({ hit, disturbed, dark, outage_ms, retunes }) {
  const others = disturbed ? `, ${number(disturbed)} more disturbed` : "";
  if (dark) return { title: `${count(dark, "receiver")} dark`, text: `${number(hit)} affected${others}`, tone: "down" };
  if (!hit && !disturbed) return { title: "No outage", text: "no receiver affected", tone: "protected" };
  return {
    title: `Recovered in ${duration(outage_ms)}`,
    text: `${count(hit, "receiver")} affected${others}${retunes ? `, ${number(retunes)} retuned` : ""}, none dark`,
    tone: "protected",
  };
}

/** The emulator counts from the first of several cuts, unless its count was reset. */
function nameOfCut(link) {
  const down = [...state.links.keys()].filter(isDown);
  return countResetFor === link || down.length < 2 ? `Cut of ${link}` : `Cuts of ${firstFew(down, 2)}`;
}

async function measure(cutName) {
  const thisMeasurement = ++latestMeasurement;
  try {
    await api.sleep(REFRESH_DELAY_MS);
    while (thisMeasurement === latestMeasurement && !(await api.call("GetStatus", { settle_seconds: 2 })).settled);
    let losses = await api.call("GetLosses");
    while (thisMeasurement === latestMeasurement && losses.in_flight) {
      await api.sleep(REFRESH_DELAY_MS);
      losses = await api.call("GetLosses");
    }
    const { title, text, tone } = outageCard(losses);
    if (thisMeasurement !== latestMeasurement) return;
    if (title !== state.outage?.title)
      addEntry(tone, `${cutName[0].toLowerCase()}${cutName.slice(1)}: ${title.toLowerCase()}`);
    update({ outage: { title, text: `${cutName}: ${text}`, tone } });
    if (tone !== "down") unrecoveredCut = null;
  } catch (error) {
    if (thisMeasurement === latestMeasurement)
      update({ outage: { title: "Not measured", text: error.message, tone: "unprotected" } });
  }
}

function handleEvent({ kind, link, wasDown }) {
  if (kind === "RESET") update({ outage: null });
  // After a hold-off, or by restoration, the receivers may still recover.
  if (kind === "SESSION" && unrecoveredCut && state.outage?.tone === "down") measure(unrecoveredCut);
  if (kind !== "LINK" || link.down === Boolean(wasDown) || !hasEmulator()) return;
  unrecoveredCut = link.down ? nameOfCut(link.id) : null;
  countResetFor = null;
  latestMeasurement++;
  update({
    outage: link.down
      ? { title: "Measuring…", text: unrecoveredCut }
      : { title: `Link ${link.id} is repaired`, text: "" },
  });
  if (link.down) measure(unrecoveredCut);
}

export function startCuts() {
  onEvent(handleEvent);
  $("deselect-link").onclick = () => selectLink(null);
  watch(["link", "links", "connection", "status"], drawButton);
  watch(["outage"], () => renderCard($("outage"), state.outage));
}
