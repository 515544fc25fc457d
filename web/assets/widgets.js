// The small parts that pages are made of.

import { Problem } from "./api.js";
import { byId, fill, h } from "./dom.js";

/** @import { Attributes, Child } from "./dom.js" */
/** @typedef {"good" | "warn" | "bad" | "fault" | "info" | "plain"} Tone */

/** @param {string} name A symbol in icons.svg. */
export function icon(name) {
  const svg = document.createElementNS("http://www.w3.org/2000/svg", "svg");
  const use = document.createElementNS("http://www.w3.org/2000/svg", "use");
  use.setAttribute("href", `/assets/icons.svg#${name}`);
  svg.setAttribute("class", "icon");
  svg.setAttribute("aria-hidden", "true");
  svg.append(use);
  return svg;
}

/**
 * @param {Tone} tone
 * @param {string} text
 */
export const badge = (tone, text) => h("span", `badge ${tone}`, text);

/**
 * @param {Tone} tone
 * @param {string} lead
 * @param {...(Child | Child[])} rest
 */
export const notice = (tone, lead, ...rest) => h("div", `notice ${tone}`, h("strong", "", lead), " ", ...rest);

/**
 * @param {string} symbol
 * @param {string} title
 * @param {...(Child | Child[])} help
 */
export const empty = (symbol, title, ...help) =>
  h("div", "empty", icon(symbol), h("h2", "", title), h("p", "muted", ...help));

/**
 * Text in which backticks mark code.
 * @param {string} text
 */
export const prose = (text) => text.split(/`([^`]+)`/).map((part, index) => (index % 2 ? h("code", "", part) : part));

/**
 * Causes are written to follow a colon in the log.
 * @param {string} text
 */
export function sentence(text) {
  const capitalized = /^(?!(?:iss|sub|aud|exp|iat|kid|alg|nonce|state) )[a-z]+ /.test(text)
    ? text.charAt(0).toUpperCase() + text.slice(1)
    : text;
  return /[.?!]$/.test(text) || !text ? capitalized : `${capitalized}.`;
}

/**
 * @param {number} number
 * @param {string} noun
 */
export const counted = (number, noun) => `${number} ${noun}${number === 1 ? "" : "s"}`;

/**
 * @param {Child | Child[]} label
 * @param {() => unknown} action
 * @param {string | Attributes} attributes
 */
export function button(label, action, attributes = "") {
  const element = h("button", attributes, label);
  element.type = "button";
  onClick(element, action);
  return element;
}

/**
 * @param {HTMLElement} element
 * @param {() => unknown} action A problem with it is shown as a toast.
 */
export function onClick(element, action) {
  element.addEventListener("click", async () => {
    try {
      await action();
    } catch (error) {
      if (!(error instanceof Problem)) throw error;
      toast(sentence(error.message));
    }
  });
}

/** @param {string} text */
export function toast(text) {
  const message = h("p", "", text);
  fill(byId("toast"), message);
  setTimeout(() => message.remove(), 5000);
}

/** @param {string} text */
export async function copy(text) {
  try {
    await navigator.clipboard.writeText(text);
  } catch {
    // Over plain HTTP, only localhost has the clipboard API.
    const [focused, holder] = [document.activeElement, h("textarea", "visually-hidden", text)];
    (focused?.parentElement ?? document.body).append(holder);
    holder.select();
    const copied = document.execCommand("copy");
    holder.remove();
    if (focused instanceof HTMLElement) focused.focus();
    if (!copied) return toast("The browser would not copy it. Select the text instead.");
  }
  return toast("Copied.");
}

/**
 * @param {string} what
 * @param {string} text
 */
export function copyButton(what, text) {
  return button(icon("copy"), () => copy(text), { class: "quiet square", "aria-label": `Copy ${what}`, title: "Copy" });
}

/**
 * @param {string} title
 * @param {string} text
 * @param {Child[]} shown The text with its colours.
 */
export function codeBlock(title, text, shown = [text]) {
  const caption = h("figcaption", "", h("span", "", title), copyButton(title, text));
  return h("figure", "code", caption, h("pre", { tabindex: "0" }, shown));
}

/**
 * Names and values. A row with no value is left out.
 * @param {[string, Child | Child[]][]} rows
 * @param {string} style
 */
export function facts(rows, style = "") {
  const given = rows.filter(([, value]) => value);
  return h(
    "dl",
    `facts ${style}`,
    given.map(([name, value]) => h("div", "", h("dt", "", name), h("dd", "", value))),
  );
}

/** @param {[string, string | undefined][]} rows */
export function copyable(rows) {
  return facts(
    rows.map(([name, value]) => [name, value && [h("code", "", value), copyButton(name, value)]]),
    "copyable",
  );
}

/**
 * @param {string} href
 * @param {string} label
 */
export const download = (href, label) => h("a", { class: "button", href, download: true }, icon("download"), label);

let tabLists = 0;

/**
 * @param {string} label
 * @param {[string, () => Child | Child[]][]} panels
 * @param {{first?: string, onChange?: (name: string) => void}} memory
 */
export function tabs(label, panels, { first, onChange } = {}) {
  const id = `tabs-${(tabLists += 1)}`;
  const panel = h("div", { id, role: "tabpanel", class: "stack" });
  const buttons = panels.map(([name], index) =>
    button(name, () => select(index), { role: "tab", id: `${id}-${index}`, "aria-controls": id }),
  );
  const list = h("div", { role: "tablist", "aria-label": label }, buttons);

  /** @param {number} chosen */
  function select(chosen) {
    const [name, draw] = panels[chosen] ?? [];
    buttons.forEach((tab, index) => {
      tab.setAttribute("aria-selected", String(index === chosen));
      tab.tabIndex = index === chosen ? 0 : -1;
    });
    panel.setAttribute("aria-labelledby", `${id}-${chosen}`);
    fill(panel, draw?.());
    if (name) onChange?.(name);
  }

  list.addEventListener("keydown", (event) => {
    const at = buttons.findIndex((tab) => tab === event.target);
    const target = { ArrowLeft: at - 1, ArrowRight: (at + 1) % buttons.length, Home: 0, End: -1 }[event.key];
    if (target === undefined) return;
    event.preventDefault();
    buttons.at(target)?.focus();
    buttons.at(target)?.click();
  });
  select(
    Math.max(
      0,
      panels.findIndex(([name]) => name === first),
    ),
  );
  return h("div", "stack tabs", list, panel);
}
