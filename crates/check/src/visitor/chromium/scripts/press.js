const BUTTONS = "button, input[type=submit], input[type=button], input[type=image], [role=button]";
const FIELDS = "input:not([type=hidden]), select, textarea";

/**
 * @param {Document | ShadowRoot} root
 * @returns {HTMLElement[]}
 */
function elementsOf(root) {
  const own = [...root.querySelectorAll("*")].filter((element) => element instanceof HTMLElement);
  return own.flatMap((element) => (element.shadowRoot ? [element, ...elementsOf(element.shadowRoot)] : [element]));
}

/** @param {string} text */
const plain = (text) => text.trim().replaceAll(/\s+/g, " ").toLowerCase();

/** @param {HTMLElement} element */
function labelsOf(element) {
  const pictures = [...element.querySelectorAll("img")].map((image) => image.alt);
  const own = ["aria-label", "alt", "value", "title"].map((name) => element.getAttribute(name) ?? "");
  return [element.innerText, ...own, ...pictures].map(plain);
}

/** @param {HTMLElement} element */
function click(element) {
  // The sign-in stays in this tab.
  element.closest("[target=_blank]")?.removeAttribute("target");
  for (const type of ["pointerdown", "mousedown", "pointerup", "mouseup"]) {
    element.dispatchEvent(new PointerEvent(type, { bubbles: true, composed: true }));
  }
  element.click();
}

/**
 * Presses the first of `names` that is on the page, and returns it. With none there, it may press the page's only
 * button, and returns whether it did.
 * @param {{names: string[], onlyButton: boolean}} wanted
 */
export default function press({ names, onlyButton }) {
  const shown = elementsOf(document).filter(
    (element) => element.checkVisibility({ visibilityProperty: true }) && !element.matches(":disabled"),
  );

  /** @param {string} name */
  function find(name) {
    if (name.startsWith("css=")) return shown.find((element) => element.matches(name.slice(4)));
    const controls = shown.filter((element) => element.matches(`a, summary, [role=link], [onclick], ${BUTTONS}`));
    /** @param {HTMLElement} element */
    const isNamed = (element) => labelsOf(element).includes(plain(name));
    return (
      controls.find(isNamed) ??
      controls.find((element) => labelsOf(element).some((label) => label.includes(plain(name)))) ??
      shown.findLast((element) => getComputedStyle(element).cursor === "pointer" && isNamed(element))
    );
  }

  /** A page with several buttons still has an only one if just one of them submits its one form. */
  function findOnlyButton() {
    const buttons = shown.filter((element) => element.matches(BUTTONS));
    const submitters = buttons.filter((button) => button.matches("form :not([type=button], [type=reset])"));
    const form = document.forms.length === 1 && submitters.length === 1 ? document.forms[0] : undefined;
    const fields = shown.filter((element) => element.matches(FIELDS) && !element.matches(BUTTONS));
    if (form) return fields.some((field) => form.contains(field)) ? undefined : submitters[0];
    return buttons.length === 1 && fields.length === 0 ? buttons[0] : undefined;
  }

  for (const name of names) {
    const element = find(name);
    if (element) {
      click(element);
      return name;
    }
  }
  const button = onlyButton && findOnlyButton();
  if (button) click(button);
  return Boolean(button);
}
