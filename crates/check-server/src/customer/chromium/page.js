// Reads and works the bank's page as a person sees it. `read` writes it out as plain HTML for the page reader, and
// `press` then takes positions in what was written.

const BUTTONS = "button, input[type=submit], input[type=button], input[type=image], [role=button]";
const FIELDS = "input:not([type=hidden], [type=reset]), select, textarea";
const KEPT = Symbol.for("mockidp");

/**
 * @typedef {HTMLInputElement | HTMLSelectElement | HTMLTextAreaElement} Field
 * @typedef {{ element: HTMLElement, fields: Field[] }} Control
 * @typedef {{ controls: Control[], wasPressed: boolean }} Kept
 * @typedef {{ value: string, isTicked: boolean }} Wanted
 */

/** @type {Kept} */
const kept = Reflect.get(window, KEPT) ?? { controls: [], wasPressed: false };
Reflect.set(window, KEPT, kept);

/** @param {string} text */
const escaped = (text) => text.replaceAll("&", "&amp;").replaceAll("<", "&lt;").replaceAll('"', "&quot;");

/**
 * @param {Document | ShadowRoot} root
 * @returns {HTMLElement[]}
 */
function elementsOf(root) {
  const own = [...root.querySelectorAll("*")].filter((element) => element instanceof HTMLElement);
  return own.flatMap((element) => (element.shadowRoot ? [element, ...elementsOf(element.shadowRoot)] : [element]));
}

/**
 * A styled checkbox is often hidden behind its label.
 * @param {HTMLElement} element
 * @returns {boolean}
 */
function isShown(element) {
  const labels = element instanceof HTMLInputElement && element.matches("[type=checkbox], [type=radio]") && element.labels;
  return element.checkVisibility({ visibilityProperty: true }) || [...(labels || [])].some(isShown);
}

/** @param {HTMLElement} element */
function formOf(element) {
  return "form" in element && element.form instanceof HTMLFormElement ? element.form : element.closest("form");
}

/** @param {HTMLElement} element */
function labelOf(element) {
  const words = element instanceof HTMLInputElement ? element.value || element.alt : element.innerText;
  return words.trim() || element.ariaLabel || element.querySelector("img")?.alt || element.title || "Submit";
}

/**
 * A script needs no name or id on a field. `--fill` then calls it by the words that a person sees.
 * @param {Field} field
 */
function idOf(field) {
  if (field.id || field.name) return field.id;
  return field.ariaLabel || field.labels?.[0]?.innerText.trim() || field.getAttribute("placeholder") || field.type;
}

/**
 * @param {Field} field
 * @param {number} form
 */
function writeField(field, form) {
  const flags = ["checked", "required", "readOnly"].filter((flag) => Reflect.get(field, flag));
  const shared = `form=f${form} name="${escaped(field.name)}" id="${escaped(idOf(field))}" ${flags.join(" ")}`;
  if (!(field instanceof HTMLSelectElement)) return `<input ${shared} type=${field.type} value="${escaped(field.value)}">`;
  const options = [...field.options].map(
    (option) => `<option value="${escaped(option.value)}" ${option.selected ? "selected" : ""}>${escaped(option.text)}`,
  );
  return `<select ${shared}>${options.join("")}</select>`;
}

/** @param {string[]} selectors Each is the text of a flag: `css=` and a selector. */
function read(selectors) {
  if (document.readyState !== "complete" || !location.protocol.startsWith("http")) return null;
  const shown = elementsOf(document).filter(isShown);
  // Whatever stands in no form counts as one more form, since a script may send it.
  const forms = [...new Set([...shown.map(formOf), null])];
  const isField = (/** @type {HTMLElement} */ element) => element.matches(FIELDS) && !element.matches(`${BUTTONS}, :disabled`);
  const fields = /** @type {Field[]} */ (shown.filter(isField));
  const html = (document.body?.innerText ?? "").split("\n").map((line) => `<p>${escaped(line)}</p>`);
  html.push(...forms.map((_, index) => `<form id=f${index}></form>`));
  html.push(...fields.map((field) => writeField(field, forms.indexOf(formOf(field)))));

  kept.controls = [];
  /**
   * @param {HTMLElement} element
   * @param {string} label
   */
  function addControl(element, label) {
    const isLink = element.matches("a[href]:not([href=''], [href^='#'], [href^='javascript:'], [role=button])");
    const [form, named] = [formOf(element), `aria-label="${escaped(label)}"`];
    kept.controls.push({ element, fields: isLink ? [] : fields.filter((field) => formOf(field) === form) });
    html.push(isLink ? `<a href=link ${named}></a>` : `<button form=f${forms.indexOf(form)} ${named}></button>`);
  }
  // The button that Enter would press comes before one that only shows the password.
  const submitters = shown.filter((element) => Reflect.get(element, "type") === "submit");
  const others = [BUTTONS, "a"].flatMap((kind) => shown.filter((element) => element.matches(kind)));
  const controls = [...new Set([...submitters, ...others])];
  const named = selectors.flatMap((text) => {
    const element = shown.find((each) => each.matches(text.slice("css=".length)));
    return element ? [{ element, text }] : [];
  });
  for (const element of controls) addControl(element, labelOf(element));
  for (const { element, text } of named) addControl(element, text);
  return { url: location.href, html: html.join(""), wasPressed: kept.wasPressed };
}

/**
 * @param {Field} field
 * @param {Wanted} wanted
 */
function fill(field, wanted) {
  if (field instanceof HTMLInputElement && ["checkbox", "radio"].includes(field.type)) {
    if (field.checked !== wanted.isTicked && (wanted.isTicked || field.type === "checkbox")) field.click();
  } else if (field.value !== wanted.value) {
    field.focus();
    // React watches the element's own `value`, and notices only a change that goes round it.
    Reflect.set(Object.getPrototypeOf(field), "value", wanted.value, field);
    for (const type of ["input", "keyup", "change"]) field.dispatchEvent(new Event(type, { bubbles: true, composed: true }));
    field.blur();
  }
}

/**
 * @param {number} position
 * @param {Wanted[]} values
 */
async function press(position, values) {
  const control = kept.controls[position];
  if (!control) throw new Error("the page has changed");
  kept.wasPressed = true;
  for (const [index, field] of control.fields.entries()) {
    const wanted = values[index];
    if (wanted) fill(field, wanted);
  }
  // A page may enable its button a moment after the last field is filled in.
  for (let tries = 0; tries === 0 || (tries < 50 && control.element.matches(":disabled")); tries++) {
    await new Promise((resolve) => setTimeout(resolve, 20));
  }
  control.element.click();
}

export default { read, press };
