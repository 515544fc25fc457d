/** Clicks on some words of the page that are no link or button. */
export default function clickOnPage() {
  const words = [...document.querySelectorAll("h1, h2, p, td, main")].find(
    (element) => element.checkVisibility() && !element.closest("a, button, label, summary, [role=button]"),
  );
  for (const type of ["pointerdown", "mousedown", "pointerup", "mouseup", "click"]) {
    (words ?? document.body).dispatchEvent(new PointerEvent(type, { bubbles: true, composed: true }));
  }
}
