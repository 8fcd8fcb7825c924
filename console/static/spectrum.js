// The spectrum chart: a column for each fibre, with slots upwards. Only the columns in view are painted.

import { $, html } from "./dom.js";
import { subject } from "./scene.js";
import { USES, fibresOf, size } from "./slots.js";
import { isDown, state, touch, update, watch } from "./store.js";
import { count } from "./words.js";

const AXIS = 30;
const TOP = 6;
const LABELS = 42;
const NARROWEST = 9;
const WIDEST = 36;

let chosen = null; // a fibre's place
let column = NARROWEST;
let linkById = new Map();

const colour = (name) => getComputedStyle(document.documentElement).getPropertyValue(`--${name}`);

/** Solid, hatched and dotted, so that the uses differ without colour too. */
function ink(context, use) {
  if (use === "working") return colour(use);
  const tile = new OffscreenCanvas(4, 4).getContext("2d");
  tile.fillStyle = colour(use === "shared" ? "shared" : "spare");
  tile.globalAlpha = use === "shared" ? 0.3 : 0.4;
  tile.fillRect(0, 0, 4, 4);
  tile.globalAlpha = 1;
  if (use === "shared") tile.fillRect(1, 1, 2, 2);
  else for (let x = 0; x < 4; x++) tile.fillRect(x, 3 - x, 1, 1);
  return context.createPattern(tile.canvas, "repeat");
}

function drawLegend() {
  const entries = Object.entries({ ...USES, own: "picked session" }).map(([use, text]) => {
    const swatch = html("canvas", { width: 12, height: 12 });
    const context = swatch.getContext("2d");
    context.fillStyle = use === "own" ? colour("text") : ink(context, use);
    context.fillRect(0, 0, 12, 12);
    if (use === "own") context.clearRect(1.5, 1.5, 9, 9);
    return html("li", {}, swatch, text);
  });
  $("spectrum-legend").replaceChildren(...entries);
}

function headOf(fibre) {
  const link = linkById.get(fibre.link);
  return link?.a === fibre.tail ? link.b : link?.a;
}

function describe(fibre) {
  const spans = (use) => fibre[use].map(([first, end]) => (end - first > 1 ? `${first}–${end - 1}` : first)).join(" ");
  const uses = Object.keys(USES).filter((use) => fibre[use].length);
  const name = `${fibre.tail} → ${headOf(fibre)}${isDown(fibre.link) ? " (cut)" : ""}`;
  return {
    brief: `${name}: ${uses.map((use) => `${size(fibre[use])} ${use}`).join(", ") || "free"}`,
    full: `${name}: ${uses.map((use) => `${USES[use]} ${spans(use)}`).join("; ") || "free"}`,
  };
}

function drawReading(fibres) {
  const text = fibres[chosen] && describe(fibres[chosen]);
  $("spectrum-reading").textContent =
    text?.brief ?? `${count(fibres.length, "fibre")} × ${count(state.spectrum.slots, "slot")}`;
  $("spectrum").title = text?.full ?? "";
  $("spectrum").ariaValueMax = fibres.length;
  $("spectrum").ariaValueNow = (chosen ?? 0) + 1;
  $("spectrum").ariaValueText = text?.full ?? "";
}

/** The picked session's hops, by link. */
function ownHops() {
  const shown = subject();
  const hops = shown ? [shown.active, shown.home, ...shown.next.map((one) => one.hops)].flat() : [];
  return Map.groupBy(
    hops.map((hop) => ({ ...hop, end: hop.slot + shown.width })),
    (hop) => hop.link,
  );
}

function draw() {
  if (!state.spectrum) return;
  const fibres = fibresOf(state.spectrum);
  const own = ownHops();
  const { clientWidth: width, scrollLeft } = $("spectrum");
  column = Math.min(Math.max((width - AXIS) / fibres.length, NARROWEST), WIDEST);
  $("spectrum-width").style.width = `${Math.floor(AXIS + column * fibres.length)}px`;
  const height = $("spectrum").clientHeight;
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

  // The axis ends a little above the highest slot in use.
  const ends = fibres.flatMap((fibre) => Object.keys(USES).map((use) => fibre[use].at(-1)?.[1] ?? 0));
  const highest = [...ends, ...[...own.values()].flat().map((hop) => hop.end)].reduce((a, b) => Math.max(a, b), 1);
  const slots = Math.min(16 * Math.ceil(highest / 16), state.spectrum.slots);
  const floor = height - LABELS;
  const y = (slot) => Math.round(floor - (slot / slots) * (floor - TOP));
  const [text, muted, well, line, bad] = ["text", "muted", "well", "line", "down"].map(colour);
  const inks = Object.keys(USES).map((use) => [use, ink(context, use)]);

  const first = Math.floor(scrollLeft / column);
  fibres.slice(first, first + Math.ceil(width / column) + 1).forEach((fibre, step) => {
    const left = AXIS + (first + step) * column - scrollLeft;
    const [x, wide] = [Math.round(left), Math.round(left + column) - Math.round(left) - 2];
    const box = (from, end) => [x, y(end), wide, Math.max(y(from) - y(end), 1)];
    const marked = first + step === chosen || fibre.link === state.pointed?.link;
    context.fillStyle = marked ? line : well;
    context.fillRect(...box(0, slots));
    for (const [use, style] of inks) {
      context.fillStyle = style;
      for (const span of fibre[use]) context.fillRect(...box(...span));
    }
    context.strokeStyle = text;
    context.lineWidth = 1.5;
    for (const hop of own.get(fibre.link) ?? [])
      if (hop.tail === fibre.tail) context.strokeRect(...box(hop.slot, hop.end));
    context.save();
    context.translate(x + wide / 2, floor + 5);
    context.rotate(-Math.PI / 2);
    context.fillStyle = isDown(fibre.link) ? bad : marked ? text : muted;
    const label = [fibre.tail, headOf(fibre) ?? ""]
      .map((name) => name.slice(0, 3))
      .join(isDown(fibre.link) ? "✕" : "›");
    context.fillText(label, 0, 0.5, LABELS - 6);
    context.restore();
  });

  context.clearRect(0, 0, AXIS - 1, height);
  context.fillStyle = muted;
  for (const slot of new Set([0, 1, 2, 3, 4].map((part) => Math.round((part * slots) / 4)))) {
    context.fillText(slot, AXIS - 6, y(slot));
  }
  context.fillText("slot", AXIS - 6, floor + 18);
  drawReading(fibres);
}

function choose(place) {
  const fibre = fibresOf(state.spectrum)[place];
  if (chosen === (fibre ? place : null)) return;
  chosen = fibre ? place : null;
  update({ fibre: fibre?.link ?? null });
}

function step(event) {
  const last = fibresOf(state.spectrum).length - 1;
  const at = chosen ?? 0;
  const to = { ArrowLeft: at - 1, ArrowRight: at + 1, PageUp: at - 20, PageDown: at + 20, Home: 0, End: last }[
    event.key
  ];
  if (to === undefined) return;
  event.preventDefault();
  choose(Math.min(Math.max(to, 0), last));
  reveal(chosen);
}

function reveal(place) {
  if (place < 0) return;
  const [chart, left] = [$("spectrum"), place * column];
  chart.scrollLeft = Math.min(Math.max(chart.scrollLeft, left + 2 * column + AXIS - chart.clientWidth), left);
}

export function startSpectrum() {
  const chart = $("spectrum");
  chart.onpointermove = (event) => {
    const x = event.clientX - chart.getBoundingClientRect().left - AXIS;
    choose(x < 0 ? null : Math.floor((x + chart.scrollLeft) / column));
  };
  chart.onpointerleave = chart.onblur = () => choose(null);
  chart.onfocus = () => choose(chosen ?? 0);
  chart.onkeydown = step;
  chart.onscroll = () => touch("chart");
  new ResizeObserver(() => touch("chart")).observe(chart);
  matchMedia("(prefers-color-scheme: light)").onchange = () => touch("chart", "theme");
  watch(["theme"], drawLegend);
  watch(["network"], () => (linkById = new Map(state.network?.links.map((link) => [link.id, link]))));
  watch(["pointed"], () => reveal(fibresOf(state.spectrum).findIndex((fibre) => fibre.link === state.pointed?.link)));
  watch(["chart", "spectrum", "detail", "draft", "links", "pointed", "fibre"], draw);
}
