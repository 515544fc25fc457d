const unseen = ["script", "style", "template", "noscript"];
/** @param {string} text */
const escaped = (text) => text.replaceAll("&", "&amp;").replaceAll("<", "&lt;").replaceAll('"', "&quot;");

/**
 * @param {Node} node
 * @param {boolean} isVisible Whether its parent's text is.
 * @returns {string}
 */
function write(node, isVisible) {
  if (node instanceof Text) return isVisible ? node.data.replaceAll("&", "&amp;").replaceAll("<", "&lt;") : "";
  if (!(node instanceof Element) || unseen.includes(node.localName)) return "";
  const style = getComputedStyle(node);
  if (style.display === "none" && !node.matches("head, head *, input[type=hidden]")) return "";
  const attributes = [...node.attributes].filter(({ name }) => !name.startsWith("on"));
  const start = [node.localName, ...attributes.map(({ name, value }) => `${name}="${escaped(value)}"`)].join(" ");
  // Frameworks build one sentence from several text nodes, which are joined again here.
  const inner = childrenOf(node).map((child) => write(child, style.visibility === "visible"));
  const isVoid = node.matches("area, base, br, col, embed, hr, img, input, link, meta, source, track, wbr");
  return isVoid ? `<${start}>` : `<${start}>${inner.join("")}</${node.localName}>`;
}

/** @param {Element} element */
function childrenOf(element) {
  const assigned = element instanceof HTMLSlotElement ? element.assignedNodes() : [];
  return assigned.length > 0 ? assigned : [...(element.shadowRoot ?? element).childNodes];
}

/** Returns the page's address, and its HTML without scripts and without what a person cannot see. */
export default function render() {
  return { url: location.href, html: write(document.documentElement, true) };
}
