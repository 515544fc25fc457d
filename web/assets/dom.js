// Builds elements. Text always becomes a text node, so nothing that a user or an app sent can turn into markup.

/** @typedef {Node | string | false | null | undefined} Child */
/** @typedef {Record<string, string | boolean | undefined>} Attributes */

/**
 * @template {keyof HTMLElementTagNameMap} Tag
 * @param {Tag} tag
 * @param {string | Attributes} attributes Text alone is the class.
 * @param {...(Child | Child[])} children
 */
export function h(tag, attributes = "", ...children) {
  const element = document.createElement(tag);
  const all = typeof attributes === "string" ? { class: attributes || undefined } : attributes;
  for (const [name, value] of Object.entries(all)) {
    if (value !== undefined && value !== false) element.setAttribute(name, value === true ? "" : value);
  }
  fill(element, ...children);
  return element;
}

/**
 * @param {Element} element
 * @param {...(Child | Child[])} children
 */
export function fill(element, ...children) {
  element.replaceChildren();
  for (const child of children.flat()) {
    if (child) element.append(child);
  }
}

/**
 * An element that the page's template is known to have.
 * @template {Element} T
 * @param {string} selector
 * @param {new () => T} kind
 * @param {ParentNode} within
 */
export function find(selector, kind, within = document) {
  const element = within.querySelector(selector);
  if (!(element instanceof kind)) throw new Error(`the page has no ${kind.name} at ${selector}`);
  return element;
}

/** @param {string} id */
export function byId(id) {
  return find(`#${id}`, HTMLElement);
}

/** @type {WeakMap<Element, {key: string, content: string}>} */
const drawn = new WeakMap();

/**
 * Redraws a live list. Rows that did not change stay in place, and with them focus, selection and a click under way.
 * @template T
 * @param {Element} list
 * @param {T[]} items
 * @param {(item: T) => string} keyOf
 * @param {(item: T) => HTMLElement} draw
 */
export function sync(list, items, keyOf, draw) {
  const before = new Map([...list.children].map((row) => [drawn.get(row)?.key, row]));
  const focused = document.activeElement;
  const focusedKey = [...before].find(([, row]) => row.contains(focused))?.[0];
  const rows = items.map((item) => {
    const [key, content] = [keyOf(item), JSON.stringify(item)];
    const old = before.get(key);
    const row = old && drawn.get(old)?.content === content ? old : draw(item);
    drawn.set(row, { key, content });
    return row;
  });
  for (const row of Array.from(list.children)) {
    if (!rows.includes(row)) row.remove();
  }
  rows.forEach((row, index) => {
    if (list.children[index] !== row) list.insertBefore(row, list.children[index] ?? null);
  });
  const row = rows.find((each) => drawn.get(each)?.key === focusedKey);
  const successor = row?.querySelector("summary, button") ?? row;
  if (successor instanceof HTMLElement && !row?.contains(document.activeElement)) successor.focus();
}

/** What follows `#` in the address. Flow ids and the names of providers and scenarios need no escapes. */
export function fragment() {
  return location.hash === "#main" ? "" : location.hash.slice(1);
}
