// Finds the controls and fields that a person sees, fills them in and presses them. `press` takes positions in what
// `read` returned last.

const BUTTONS = "button, input[type=submit], input[type=button], input[type=image], [role=button]";
const FIELDS = "input:not([type=hidden], [type=reset]), select, textarea";
const KEPT = Symbol.for("mockidp");

/**
 * @typedef {HTMLInputElement | HTMLSelectElement | HTMLTextAreaElement} Field
 * @typedef {{ value: string, isTicked: boolean }} Wanted
 */

/** @param {string} text */
const spaced = (text) => text.trim().replaceAll(/\s+/g, " ");
/** @param {string} text */
const plain = (text) => spaced(text).toLowerCase();
/** @param {HTMLElement} element */
const isEnabled = (element) => !element.matches(":disabled");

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
  const label = words.trim() || element.ariaLabel || element.querySelector("img")?.alt || element.title;
  return label || (element.matches(BUTTONS) ? "Submit" : "");
}

/**
 * Returns all the words by which a flag may name the element.
 * @param {HTMLElement} element
 */
function labelsOf(element) {
  const pictures = [...element.querySelectorAll("img")].map((image) => image.alt);
  const own = ["aria-label", "alt", "value", "title"].map((attribute) => element.getAttribute(attribute) ?? "");
  return [element.innerText, ...own, ...pictures].map(plain);
}

/**
 * Returns the element that a flag's text names: by a selector, by all its words, or by a part of them.
 * @param {HTMLElement[]} shown
 * @param {string} name
 */
function find(shown, name) {
  const enabled = shown.filter(isEnabled);
  if (name.startsWith("css=")) return [...enabled, ...shown].find((element) => element.matches(name.slice(4)));
  /** @param {HTMLElement} element */
  const isNamed = (element) => labelsOf(element).includes(plain(name));
  // A button may be disabled just until its form is filled in.
  const controls = [...enabled, ...shown].filter((element) => element.matches(`a, summary, [role=link], [onclick], ${BUTTONS}`));
  return (
    controls.find(isNamed) ??
    controls.find((element) => labelsOf(element).some((label) => label.startsWith(plain(name)))) ??
    controls.find((element) => labelsOf(element).some((label) => label.includes(plain(name)))) ??
    enabled.findLast((element) => getComputedStyle(element).cursor === "pointer" && isNamed(element))
  );
}

/**
 * A page with several buttons still has an only button if just one of them submits its one form.
 * @param {HTMLElement[]} shown
 * @param {Field[]} fields
 */
function findOnlyButton(shown, fields) {
  const buttons = shown.filter((element) => element.matches(BUTTONS) && isEnabled(element));
  const submitters = buttons.filter((button) => button.matches("form :not([type=button], [type=reset])"));
  const form = document.forms.length === 1 && submitters.length === 1 ? document.forms[0] : undefined;
  if (form) return fields.some((field) => form.contains(field)) ? undefined : submitters[0];
  return buttons.length === 1 && fields.length === 0 ? buttons[0] : undefined;
}

/**
 * A script needs no name or id on a field. `--fill` then calls it by the words that a person sees.
 * @param {Field} field
 */
function idOf(field) {
  if (field.id || field.name) return field.id;
  return field.ariaLabel || field.labels?.[0]?.innerText.trim() || field.getAttribute("placeholder") || field.type;
}

/** @param {Field} field */
function describeField(field) {
  const options = field instanceof HTMLSelectElement ? [...field.options] : [];
  return {
    name: field.name,
    id: idOf(field),
    kind: field instanceof HTMLSelectElement ? "select" : field.type,
    value: field.value,
    isTicked: field.matches("input:checked"),
    isRequired: field.required,
    isFixed: field.matches("[readonly]"),
    options: options.map(({ value, text, selected }) => ({ value, label: text, isSelected: selected })),
  };
}

/** @param {string[]} names Each is a text or a `css=` selector. What it finds comes first, with the name as its label. */
function read(names) {
  const shown = elementsOf(document).filter(isShown);
  // Whatever stands in no form counts as one more form, since a script may send it.
  const forms = [...new Set([...shown.map(formOf), null])];
  const isField = (/** @type {HTMLElement} */ element) => element.matches(FIELDS) && !element.matches(`${BUTTONS}, :disabled`);
  const fields = /** @type {Field[]} */ (shown.filter(isField));
  const fieldsByForm = forms.map((form) => fields.filter((field) => formOf(field) === form));

  let selectorError;
  const found = [];
  for (const label of names) {
    try {
      const element = find(shown, label);
      if (element) found.push({ element, label });
    } catch (error) {
      selectorError = String(error);
    }
  }
  // The button that Enter would press comes before one that only shows the password.
  const submitters = shown.filter((element) => Reflect.get(element, "type") === "submit");
  const others = [BUTTONS, "a"].flatMap((kind) => shown.filter((element) => element.matches(kind)));
  for (const element of new Set([...submitters, ...others])) found.push({ element, label: labelOf(element) });

  const kept = [];
  const controls = [];
  for (const { element, label } of found) {
    const isLink = element.matches("a[href]:not([href=''], [href^='#'], [href^='javascript:'], [role=button])");
    const form = forms.indexOf(formOf(element));
    const name = element.getAttribute("name");
    const field = name ? [name, element.getAttribute("value") ?? ""] : undefined;
    const action = isLink ? { follow: element.getAttribute("href") } : { submit: { form, field } };
    kept.push({ element, fields: isLink ? [] : fieldsByForm[form] });
    controls.push({ label: spaced(label), action, isDisabled: !isEnabled(element) });
  }
  Reflect.set(window, KEPT, kept);
  const onlyButton = findOnlyButton(shown, fields);
  return {
    forms: forms.map((form, index) => ({
      action: form?.getAttribute("action") ?? "",
      posts: form?.getAttribute("method")?.toLowerCase() === "post",
      inputs: fieldsByForm[index]?.map(describeField),
    })),
    controls,
    onlyButton: onlyButton && found.findIndex(({ element }) => element === onlyButton),
    selectorError,
  };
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
  /** @type {{ element: HTMLElement, fields: Field[] }} */
  const { element, fields } = Reflect.get(window, KEPT)[position];
  for (const [index, field] of fields.entries()) {
    const wanted = values[index];
    if (wanted) fill(field, wanted);
  }
  // A page may enable its button a moment after the last field is filled in.
  for (let tries = 0; tries < 50 && ((tries === 0 && fields.length > 0) || !isEnabled(element)); tries++) {
    await new Promise((resolve) => setTimeout(resolve, 20));
  }
  // The visit stays in this tab.
  element.closest("[target=_blank]")?.removeAttribute("target");
  for (const type of ["pointerdown", "mousedown", "pointerup", "mouseup"]) {
    element.dispatchEvent(new PointerEvent(type, { bubbles: true, composed: true }));
  }
  element.click();
}

export default { read, press };
