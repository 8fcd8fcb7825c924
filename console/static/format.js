// Formatting of numbers, names and health. Each health has an icon and a word as well as a colour.

import { html } from "./dom.js";

export const HEALTH_ICONS = { protected: "✓", unprotected: "!", degraded: "◐", down: "✕", off: "–" };

/** "HEALTH_DOWN" becomes "down". */
export const enumName = (constant) => constant.slice(constant.lastIndexOf("_") + 1).toLowerCase();

export const isOnePlusOne = (request) => request.protection === "PROTECTION_ONE_PLUS_ONE";

export const protectionName = (request) => (isOnePlusOne(request) ? "1+1" : enumName(request.protection));

const formats = [0, 1, 2, 3].map((digits) => new Intl.NumberFormat("en", { maximumFractionDigits: digits }));

export const number = (value, digits = 0) => formats[digits].format(value);

export const count = (amount, noun) => `${number(amount)} ${noun}${amount === 1 ? "" : "s"}`;

export const duration = (ms) => (ms < 1000 ? `${number(ms, ms < 100 ? 1 : 0)} ms` : `${number(ms / 1000, 1)} s`);

/** The parts of a predicted outage that take any time. */
export const outageParts = (outage) =>
  ["alarm", "command", "switching", "flight"]
    .filter((part) => outage[`${part}_ms`] > 0)
    .map((part) => `${part} ${duration(outage[`${part}_ms`])}`)
    .join(" + ") || "no delay";

/** A plan's cost is the sum of the link costs over its channels, so it has their unit. */
export function costUnit({ links }) {
  if (links.every((link) => link.cost === link.km)) return "km";
  return links.every((link) => link.cost === 1) ? "hops" : "cost units";
}

export const firstFew = (names, limit = 4) =>
  names.length > limit + 1 ? `${names.slice(0, limit).join(", ")} and ${names.length - limit} more` : names.join(", ");

/** The parts that are present, joined. */
export const joined = (separator, ...parts) => parts.filter(Boolean).join(separator);

export const healthIcon = (health) =>
  html("span", { class: `icon ${health}`, "aria-hidden": "true" }, HEALTH_ICONS[health]);

export const badge = (health, text = health) => html("span", { class: `badge ${health}` }, healthIcon(health), text);

export const errorText = (error) => (error.reason ? `Blocked, ${error.reason}: ${error.message}` : error.message);

/** Most causes say so themselves. */
export const noConnectionText = (cause) =>
  cause.startsWith("no connection to the controller") ? cause : `no connection to the controller: ${cause}`;

export const compareNames = new Intl.Collator("en", { numeric: true }).compare;
