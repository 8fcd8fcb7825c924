import { pickNode, startComposer } from "./composer.js";
import { cutOrRepair, startCuts } from "./cuts.js";
import { $ } from "./dom.js";
import { startHeader } from "./header.js";
import { offerNode, startInspector } from "./inspector.js";
import { startMap } from "./map.js";
import { startSessions } from "./sessions.js";
import { startSpectrum } from "./spectrum.js";
import { mayChange, select, state, watch } from "./store.js";
import { onEvent, startSync } from "./sync.js";
import { startTimeline } from "./timeline.js";

function onNode(name) {
  if (!mayChange()) return;
  if (state.detail) offerNode(name);
  else pickNode(name);
}

/** The address names the picked session, so that a reload or a link comes back to it. */
function followAddress() {
  const named = () => new URLSearchParams(location.hash.slice(1)).get("session");
  const go = () => state.sessions.has(named()) && select(named());
  addEventListener("hashchange", go);
  onEvent(({ kind }) => kind === "RESET" && go());
  watch(["selected"], () => {
    if (state.connection !== "live") return;
    const hash = state.selected === null ? "" : `#${new URLSearchParams({ session: state.selected })}`;
    history.replaceState(null, "", location.pathname + hash);
  });
}

startHeader();
startSessions();
startMap({ onNode, onLink: cutOrRepair });
startInspector();
startComposer();
startSpectrum();
startTimeline();
startCuts();
followAddress();
watch(["selected", "draft"], () => ($("welcome").hidden = state.selected !== null || state.draft !== null));
addEventListener("keydown", ({ key, target }) => key === "Escape" && !target.matches("input, select") && select(null));
startSync();
