import { cutOrRepair, startCuts } from "./cuts.js";
import { $ } from "./dom.js";
import { startHeader } from "./header.js";
import { startHints } from "./hints.js";
import { startMap } from "./map.js";
import { startNewSession, toggleNode } from "./new-session.js";
import { prepareJoinOrLeave, startSessionDetails } from "./session-details.js";
import { startSessions } from "./sessions.js";
import { startSpectrum } from "./spectrum.js";
import { canEdit, select, state, watch } from "./store.js";
import { onEvent, startSync } from "./sync.js";
import { startTimeline } from "./timeline.js";

function onNode(name) {
  if (!canEdit()) return;
  if (state.session) prepareJoinOrLeave(name);
  else toggleNode(name);
}

/** The URL names the selected session, so that a reload or a link comes back to it. */
function syncSelectionWithUrl() {
  const sessionInUrl = () => new URLSearchParams(location.hash.slice(1)).get("session");
  const selectFromUrl = () => state.sessions.has(sessionInUrl()) && select(sessionInUrl());
  addEventListener("hashchange", selectFromUrl);
  onEvent(({ kind }) => kind === "RESET" && selectFromUrl());
  watch(["selected"], () => {
    if (state.connection !== "live") return;
    const hash = state.selected === null ? "" : `#${new URLSearchParams({ session: state.selected })}`;
    history.replaceState(null, "", location.pathname + hash);
  });
}

startHeader();
startSessions();
startMap({ onNode, onLink: cutOrRepair });
startSessionDetails();
startNewSession();
startSpectrum();
startTimeline();
startCuts();
startHints();
syncSelectionWithUrl();
watch(["selected", "newSession"], () => ($("welcome").hidden = state.selected !== null || state.newSession !== null));
addEventListener("keydown", ({ key, target }) => key === "Escape" && !target.matches("input, select") && select(null));
startSync();
