// The spectrum chart: a column for each fibre, with slots upwards. Only the columns in view are painted.

import { $, clamp, html } from "./dom.js";
import { focusOfSelection } from "./focus.js";
import { count, number } from "./format.js";
import { indexAfterKey } from "./keyboard.js";
import { allHops, displayedSession } from "./light-tree.js";
import { USES, fibresOf, slotCount, slotsText, thzText } from "./slot-masks.js";
import { inspected, invalidate, isDown, state, update, watch } from "./store.js";

const AXIS_WIDTH = 70;
const THZ_WIDTH = 42; // of the axis
const TOP_MARGIN = 6;
const LABEL_HEIGHT = 44;
const AXIS_STEP = 16; // slots
const MIN_COLUMN_WIDTH = 9;
const MAX_COLUMN_WIDTH = 48;
const KEY_STEPS = { ArrowLeft: -1, ArrowRight: 1, PageUp: -20, PageDown: 20 };

let fibres = []; // those that have a column
let showsAll = false; // although they do not fit, and something is selected
let highlighted = null; // a fibre's index
let columnWidth = MIN_COLUMN_WIDTH;
let linkById = new Map();

const colour = (name) => getComputedStyle(document.documentElement).getPropertyValue(`--${name}`);

/** Solid, hatched, dotted and ruled, so that the uses differ without colour too. */
function fillStyleOf(context, use) {
  if (use === "working") return colour(use);
  const tile = new OffscreenCanvas(4, 4).getContext("2d");
  tile.fillStyle = colour({ dedicated: "spare", shared: "shared", unavailable: "fibre" }[use]);
  tile.globalAlpha = use === "dedicated" ? 0.4 : 0.3;
  tile.fillRect(0, 0, 4, 4);
  tile.globalAlpha = 1;
  if (use === "shared") tile.fillRect(1, 1, 2, 2);
  else if (use === "unavailable") tile.fillRect(0, 0, 4, 1);
  else for (let x = 0; x < 4; x++) tile.fillRect(x, 3 - x, 1, 1);
  return context.createPattern(tile.canvas, "repeat");
}

function drawLegend() {
  const obstructed = state.network?.links.some((link) => link.unavailable.length);
  const uses = Object.entries(USES).filter(([use]) => use !== "unavailable" || obstructed);
  const entries = [...uses, ["selected", "selected session"]].map(([use, text]) => {
    const swatch = html("canvas", { width: 12, height: 12 });
    const context = swatch.getContext("2d");
    context.fillStyle = use === "selected" ? colour("text") : fillStyleOf(context, use);
    context.fillRect(0, 0, 12, 12);
    if (use === "selected") context.clearRect(1.5, 1.5, 9, 9);
    return html("li", {}, swatch, text);
  });
  $("spectrum-legend").replaceChildren(...entries);
}

function headOf(fibre) {
  const link = linkById.get(fibre.link);
  return link?.a === fibre.tail ? link.b : link?.a;
}

function describe(fibre) {
  const ranges = (use) => fibre[use].map((one) => `${slotsText(one)} (${thzText(state.network, one)} THz)`).join(" ");
  const uses = Object.keys(USES).filter((use) => fibre[use].length);
  const name = `${fibre.tail} → ${headOf(fibre)}${isDown(fibre.link) ? " (cut)" : ""}`;
  return {
    brief: `${name}: ${uses.map((use) => count(slotCount(fibre[use]), `${use} slot`)).join(", ") || "free"}`,
    full: `${name}: ${uses.map((use) => `${USES[use]} ${ranges(use)}`).join("; ") || "free"}`,
  };
}

function drawCaption() {
  const text = fibres[highlighted] && describe(fibres[highlighted]);
  const all = state.spectrum.fibres.length;
  const part = fibres.length < all ? `${number(fibres.length)} of ` : "";
  $("spectrum-caption").textContent =
    text?.brief ?? `${part}${count(all, "fibre")} × ${count(state.spectrum.slots, "slot")}`;
  $("spectrum").title = text?.full ?? "";
  $("spectrum").ariaValueMax = fibres.length;
  $("spectrum").ariaValueNow = (highlighted ?? 0) + 1;
  $("spectrum").ariaValueText = text?.full ?? "";
}

/** The selected session's hops, by link. */
function selectedHops() {
  const shown = displayedSession();
  return Map.groupBy(
    allHops(shown).map((hop) => ({ ...hop, end: hop.slot + shown.width })),
    (hop) => hop.link,
  );
}

/** If not all fibres fit, only those of the selection get a column. Returns whether that is so. */
function chooseFibres(width) {
  const all = fibresOf(state.spectrum);
  const focused = AXIS_WIDTH + all.length * MIN_COLUMN_WIDTH > width ? focusOfSelection() : null;
  $("all-fibres").hidden = !focused;
  $("all-fibres").ariaPressed = showsAll;
  fibres = focused && !showsAll ? all.filter(focused.hasFibre) : all;
  return fibres !== all;
}

/** [first, end) of the axis: up to the highest slot in use, or in focus, around the session's own slots. */
function slotsInView(hops, isFocused) {
  const around = isFocused && hops.length > 0;
  const booked = Object.keys(USES).filter((use) => use !== "unavailable");
  const ends = around ? [] : fibres.flatMap((fibre) => booked.map((use) => fibre[use].at(-1)?.[1] ?? 0));
  const highest = [...ends, ...hops.map((hop) => hop.end)].reduce((a, b) => Math.max(a, b), 1);
  const lowest = around ? hops.reduce((low, hop) => Math.min(low, hop.slot), highest) : 0;
  const margin = around ? AXIS_STEP / 4 : 0;
  const rounded = (round, slot) => clamp(AXIS_STEP * round(slot / AXIS_STEP), 0, state.spectrum.slots);
  return [rounded(Math.floor, lowest - margin), rounded(Math.ceil, highest + margin)];
}

function draw() {
  if (!state.spectrum || !state.network) return;
  const selected = selectedHops();
  const width = $("spectrum").clientWidth;
  const [bottom, top] = slotsInView([...selected.values()].flat(), chooseFibres(width));
  columnWidth = clamp((width - AXIS_WIDTH) / fibres.length, MIN_COLUMN_WIDTH, MAX_COLUMN_WIDTH);
  $("spectrum-width").style.width = `${Math.floor(AXIS_WIDTH + columnWidth * fibres.length)}px`;
  const { clientHeight: height, scrollLeft } = $("spectrum");
  const canvas = $("spectrum-chart");
  for (const [side, pixels] of Object.entries({ width, height })) {
    canvas[side] = Math.floor(pixels * devicePixelRatio);
    canvas.style[side] = `${canvas[side] / devicePixelRatio}px`;
  }
  const context = canvas.getContext("2d");
  context.scale(devicePixelRatio, devicePixelRatio);
  context.imageSmoothingEnabled = false;
  context.font = `9px ${getComputedStyle(canvas).fontFamily}`;
  context.textAlign = "right";
  context.textBaseline = "middle";

  const baseline = height - LABEL_HEIGHT;
  const y = (slot) => Math.round(baseline - ((slot - bottom) / (top - bottom)) * (baseline - TOP_MARGIN));
  const [text, muted, inset, line, down] = ["text", "muted", "inset", "line", "down"].map(colour);
  const fillStyles = Object.keys(USES).map((use) => [use, fillStyleOf(context, use)]);

  const first = Math.floor(scrollLeft / columnWidth);
  fibres.slice(first, first + Math.ceil(width / columnWidth) + 1).forEach((fibre, offset) => {
    const left = AXIS_WIDTH + (first + offset) * columnWidth - scrollLeft;
    const [x, barWidth] = [Math.round(left), Math.round(left + columnWidth) - Math.round(left) - 2];
    const box = (from, end) => [x, y(end), barWidth, Math.max(y(from) - y(end), 1)];
    const isHighlighted = first + offset === highlighted || [state.hovered?.link, state.link].includes(fibre.link);
    context.fillStyle = isHighlighted ? line : inset;
    context.fillRect(...box(bottom, top));
    for (const [use, style] of fillStyles) {
      context.fillStyle = style;
      for (const [from, end] of fibre[use])
        if (from < top && end > bottom) context.fillRect(...box(Math.max(from, bottom), Math.min(end, top)));
    }
    context.strokeStyle = text;
    context.lineWidth = 1.5;
    for (const hop of selected.get(fibre.link) ?? [])
      if (hop.tail === fibre.tail) context.strokeRect(...box(hop.slot, hop.end));
    context.save();
    context.translate(x + barWidth / 2, baseline + 5);
    context.rotate(-Math.PI / 2);
    context.fillStyle = isDown(fibre.link) ? down : isHighlighted ? text : muted;
    const label = [fibre.tail, headOf(fibre) ?? ""]
      .map((name) => name.slice(0, 3))
      .join(isDown(fibre.link) ? "✕" : "›");
    context.fillText(label, 0, 0.5, LABEL_HEIGHT - 6);
    context.restore();
  });

  context.clearRect(0, 0, AXIS_WIDTH - 1, height);
  context.fillStyle = muted;
  for (const slot of new Set([0, 1, 2, 3, 4].map((part) => bottom + Math.round((part * (top - bottom)) / 4)))) {
    context.fillText(slot, AXIS_WIDTH - 6, y(slot));
    context.fillText(thzText(state.network, [slot]), THZ_WIDTH, y(slot));
  }
  context.fillText("THz", THZ_WIDTH - 4, baseline + 18);
  context.fillText("slot", AXIS_WIDTH - 6, baseline + 18);
  drawCaption();
}

function highlight(index) {
  const fibre = fibres[index];
  if (highlighted === (fibre ? index : null)) return;
  highlighted = fibre ? index : null;
  update({ chartLink: fibre?.link ?? null });
}

function moveHighlight(event) {
  const index = indexAfterKey(event, highlighted ?? 0, fibres.length, KEY_STEPS);
  if (index === null) return;
  highlight(index);
  scrollToColumn(index);
}

function scrollToColumn(index) {
  if (index < 0) return;
  const [chart, left] = [$("spectrum"), index * columnWidth];
  chart.scrollLeft = clamp(chart.scrollLeft, left + 2 * columnWidth + AXIS_WIDTH - chart.clientWidth, left);
}

export function startSpectrum() {
  const chart = $("spectrum");
  chart.onpointermove = chart.onclick = (event) => {
    const x = event.clientX - chart.getBoundingClientRect().left - AXIS_WIDTH;
    highlight(x < 0 ? null : Math.floor((x + chart.scrollLeft) / columnWidth));
  };
  chart.onpointerleave = chart.onblur = () => highlight(null);
  chart.onfocus = () => highlight(highlighted ?? 0);
  chart.onkeydown = moveHighlight;
  chart.onscroll = () => invalidate("chart");
  new ResizeObserver(() => invalidate("chart")).observe(chart);
  matchMedia("(prefers-color-scheme: light)").onchange = () => invalidate("chart", "theme");
  watch(["theme", "network"], drawLegend);
  watch(["network"], () => (linkById = new Map(state.network?.links.map((link) => [link.id, link]))));
  $("all-fibres").onclick = () => {
    showsAll = !showsAll;
    invalidate("columns");
  };
  watch(["chart", "columns", "spectrum", "session", "newSession", "link", "links", "hovered", "chartLink"], draw);
  watch(["hovered", "link", "columns"], () =>
    scrollToColumn(fibres.findIndex((fibre) => fibre.link === inspected()?.link)),
  );
}
