// Reads forms, and puts each error beside its field.

import { Problem } from "./api.js";
import { byId, h } from "./dom.js";
import { prose, sentence } from "./widgets.js";

/** @typedef {Record<string, string | undefined>} Values */

/**
 * The fields that are enabled and not blank, trimmed.
 * @param {HTMLFormElement} form
 * @returns {Values}
 */
export function values(form) {
  const entries = [...new FormData(form)].map(([name, value]) => [name, typeof value === "string" ? value.trim() : ""]);
  return Object.fromEntries(entries.filter(([, value]) => value));
}

/**
 * @param {string | undefined} text
 * @param {RegExp} separator
 */
export function items(text, separator) {
  return (text ?? "")
    .split(separator)
    .map((item) => item.trim())
    .filter(Boolean);
}

/**
 * @param {HTMLFormElement} form
 * @param {(values: Values) => Promise<void>} submit
 */
export function onSubmit(form, submit) {
  form.noValidate = true;
  form.addEventListener("submit", async (event) => {
    event.preventDefault();
    if (form.ariaBusy) return;
    clearErrors(form);
    const invalid = controls(form).filter((control) => control.willValidate && !control.validity.valid);
    for (const control of invalid.toReversed()) blame(control, control.validationMessage);
    if (invalid.length > 0) return;
    form.ariaBusy = "true";
    try {
      await submit(values(form));
    } catch (error) {
      if (!(error instanceof Problem)) throw error;
      const control = controls(form).find(
        ({ name, willValidate }) => willValidate && name === error.field?.split(/[.[]/)[0],
      );
      if (control) blame(control, error.message.replace(`${error.field}: `, ""));
      else form.append(h("p", { class: "notice bad error", role: "alert" }, prose(sentence(error.message))));
    } finally {
      form.ariaBusy = null;
    }
  });
}

/** @param {HTMLFormElement} form */
export function clearErrors(form) {
  for (const error of form.querySelectorAll(".error")) error.remove();
  for (const control of controls(form)) control.ariaInvalid = null;
}

/**
 * Shows a field of the template, or hides it and leaves it out of the form's values.
 * @param {string} name
 * @param {boolean} shown
 */
export function showField(name, shown) {
  byId(`${name}-field`).hidden = !shown;
  byId(name).toggleAttribute("disabled", !shown);
}

/**
 * Fills in a form from the last visit and from the address's query, and remembers later changes.
 * @param {HTMLFormElement} form
 * @param {() => void} update Brings fields that depend on others up to date.
 * @param {string[]} secret Fields that are never stored.
 */
export function remember(form, update, secret = []) {
  const key = `mockidp${location.pathname}`;
  const wanted = new Map([
    ...new URLSearchParams(storage()?.getItem(key) ?? ""),
    ...new URLSearchParams(location.search),
  ]);
  update();
  for (const control of controls(form)) {
    const value = wanted.get(control.name);
    if (value === undefined) continue;
    if (control instanceof HTMLInputElement && ["radio", "checkbox"].includes(control.type))
      control.checked = control.value === value;
    else if (!(control instanceof HTMLSelectElement) || [...control.options].some((option) => option.value === value))
      control.value = value;
    update();
  }
  form.addEventListener("input", () => {
    update();
    const kept = Object.entries(values(form)).filter(([name]) => !secret.includes(name));
    storage()?.setItem(key, new URLSearchParams(kept.map(([name, value]) => [name, value ?? ""])).toString());
  });
}

/** A browser that blocks cookies throws at the mere mention of storage. */
function storage() {
  try {
    return localStorage;
  } catch {
    return undefined;
  }
}

/** @param {HTMLFormElement} form */
function controls(form) {
  return [...form.elements].filter(
    (each) =>
      each instanceof HTMLInputElement || each instanceof HTMLSelectElement || each instanceof HTMLTextAreaElement,
  );
}

/**
 * @param {HTMLElement} control
 * @param {string} cause
 */
function blame(control, cause) {
  const error = h("span", { class: "error", role: "alert" }, prose(sentence(cause)));
  const hint = control.closest(".field")?.querySelector("small");
  if (hint) hint.prepend(error);
  else (control.closest("label") ?? control).after(error);
  control.ariaInvalid = "true";
  control.closest("details")?.setAttribute("open", "");
  control.focus();
}
