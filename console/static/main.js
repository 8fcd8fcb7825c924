import { ignoreHeldEnter } from "./confirm.js";
import { startCuts } from "./cuts.js";
import { startHeader } from "./header.js";
import { startHints } from "./hints.js";
import { startLinkDetails } from "./link-details.js";
import { startMap } from "./map.js";
import { startNewSession, toggleNode } from "./new-session.js";
import { startOverview } from "./overview.js";
import { prepareJoinOrLeave, startSessionDetails } from "./session-details.js";
import { startSessions } from "./sessions.js";
import { startSpectrum } from "./spectrum.js";
import { canEdit, linkById, select, selectLink, state, watch } from "./store.js";
import { onEvent, startSync } from "./sync.js";
import { startTimeline } from "./timeline.js";

function onNode(name) {
  if (!canEdit()) return;
  if (state.session) prepareJoinOrLeave(name);
  else toggleNode(name);
}

const onLink = (id) => selectLink(id === state.link ? null : id);

function onKey({ key, target }) {
  if (key !== "Escape" || target.matches("input, select")) return;
  if (state.link === null) select(null);
  else selectLink(null);
}

/** The URL names the selected session and link, so that a reload or a bookmark comes back to them. */
function syncSelectionWithUrl() {
  const selectFromUrl = () => {
    const { session, link } = Object.fromEntries(new URLSearchParams(location.hash.slice(1)));
    if (state.sessions.has(session)) select(session);
    if (linkById(link)) selectLink(link);
  };
  addEventListener("hashchange", selectFromUrl);
  onEvent(({ kind }) => kind === "RESET" && selectFromUrl());
  watch(["selected", "link"], () => {
    if (state.connection !== "live") return;
    const named = Object.entries({ session: state.selected, link: state.link }).filter(([, id]) => id !== null);
    history.replaceState(null, "", location.pathname + (named.length ? `#${new URLSearchParams(named)}` : ""));
  });
}

startHeader();
startSessions();
startMap({ onNode, onLink });
startOverview();
startLinkDetails();
startSessionDetails();
startNewSession();
startSpectrum();
startTimeline();
startCuts();
startHints();
syncSelectionWithUrl();
ignoreHeldEnter();
addEventListener("keydown", onKey);
startSync();
