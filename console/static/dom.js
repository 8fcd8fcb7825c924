// Building elements. Names come from files and other clients, so they only ever become text nodes.

export const $ = (id) => document.getElementById(id);

export const clamp = (value, low, high) => Math.min(Math.max(value, low), high);

function populate(element, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) {
    if (name.startsWith("on")) element.addEventListener(name.slice(2), value);
    else if (value !== false && value != null) element.setAttribute(name, value === true ? "" : value);
  }
  element.append(...children.flat().filter((child) => child !== false && child != null));
  return element;
}

export const html = (tag, attributes = {}, ...children) => populate(document.createElement(tag), attributes, children);

export const svg = (tag, attributes = {}, ...children) =>
  populate(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);

const rendered = new WeakMap();

/** Make `parent` hold one element for each item. Unchanged items keep theirs, and so their focus. */
export function renderList(parent, items, build) {
  const before = rendered.get(parent) ?? new Map();
  const after = new Map();
  const focused = parent.contains(document.activeElement) && document.activeElement.dataset.focus;
  for (const item of items) {
    const key = JSON.stringify(item);
    after.set(key, before.get(key) ?? build(item));
  }
  for (const [key, element] of before) if (!after.has(key)) element.remove();
  let next = parent.firstChild;
  for (const element of after.values()) {
    if (element === next) next = next.nextSibling;
    else parent.insertBefore(element, next);
  }
  rendered.set(parent, after);
  if (focused) parent.querySelector(`[data-focus="${CSS.escape(focused)}"]`)?.focus();
}

export function renderOptions(select, names, prompt) {
  const items = names.map((name) => [name, name]);
  renderList(select, prompt ? [["", prompt], ...items] : items, ([value, text]) => html("option", { value }, text));
}

/** Terms and their values, in a <dl>. */
export const renderProperties = (list, properties) =>
  renderList(list, properties, ([term, value, tone]) =>
    html("div", { class: tone }, html("dt", {}, term), html("dd", {}, value)),
  );

/** A headline and a line below it, or nothing. */
export const renderCard = (card, content) =>
  renderList(card, content ? [content] : [], ({ title, text, tone }) =>
    html("p", { class: tone, title: text }, html("strong", {}, title), html("span", {}, text)),
  );
