// How figures and states are written. Each state has a sign and a word as well as a colour.

import { html } from "./dom.js";

export const SIGNS = { protected: "✓", unprotected: "!", degraded: "◐", down: "✕", off: "–" };

/** "HEALTH_DOWN" becomes "down". */
export const word = (constant) => constant.slice(constant.lastIndexOf("_") + 1).toLowerCase();

const formats = [0, 1, 2, 3].map((digits) => new Intl.NumberFormat("en", { maximumFractionDigits: digits }));

export const number = (value, digits = 0) => formats[digits].format(value);

export const count = (many, noun) => `${number(many)} ${noun}${many === 1 ? "" : "s"}`;

export const duration = (ms) => (ms < 1000 ? `${number(ms, ms < 100 ? 1 : 0)} ms` : `${number(ms / 1000, 1)} s`);

export const some = (names, most = 4) =>
  names.length > most + 1 ? `${names.slice(0, most).join(", ")} and ${names.length - most} more` : names.join(", ");

export const sign = (health) => html("span", { class: `sign ${health}`, "aria-hidden": "true" }, SIGNS[health]);

export const badge = (health, text = health) => html("span", { class: `badge ${health}` }, sign(health), text);

export const why = (error) => (error.reason ? `Blocked, ${error.reason}: ${error.message}` : error.message);

export const byName = new Intl.Collator("en", { numeric: true }).compare;
