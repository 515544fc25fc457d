// Lays out and colours code.

import { h } from "./dom.js";
import { codeBlock } from "./widgets.js";

/** Each group's name is the class of what it matches. */
const GRAMMARS = {
  script:
    /(?<comment>^ *(?:#|\/\/).*)|(?<string>"(?:[^"\\\n]|\\.)*"|'[^'\n]*')|(?<key>^[A-Z_]+(?==)|\b(?:import|from|const|def|return|if|else|await|async|try|catch|except|new|throw)\b(?![-.]))/gm,
  toml: /(?<string>"(?:[^"\\\n]|\\.)*"|'''[^]*?''')|(?<comment>#.*)|(?<key>^\[.*\]$)/gm,
  json: /(?<key>"(?:[^"\\\n]|\\.)*"(?=:))|(?<string>"(?:[^"\\\n]|\\.)*")/g,
  xml: /(?<comment><!--[^]*?-->)|(?<key><\/?[\w:.-]+|\/?>)|(?<string>(?<==)"[^"<\n]*")/g,
};

/**
 * @param {string} title
 * @param {string} text What the copy button copies.
 * @param {keyof typeof GRAMMARS} language
 * @param {string} shown
 */
export function source(title, text, language, shown = text) {
  const parts = [];
  let end = 0;
  for (const match of shown.matchAll(GRAMMARS[language])) {
    const kind = Object.entries(match.groups ?? {}).find(([, matched]) => matched)?.[0];
    parts.push(shown.slice(end, match.index), h("span", kind, match[0]));
    end = match.index + match[0].length;
  }
  const block = codeBlock(title, text, [...parts, shown.slice(end)]);
  // Where indentation carries the structure, long lines scroll.
  block.classList.toggle("unwrapped", language === "script" || language === "xml");
  return block;
}

/**
 * A body, indented if it is JSON.
 * @param {string} title
 * @param {string} text
 */
export function body(title, text) {
  try {
    return source(title, text, "json", JSON.stringify(JSON.parse(text), null, 2));
  } catch {
    return codeBlock(title, text);
  }
}

/**
 * Indenting breaks a signature, so what is copied is the XML as it was.
 * @param {string} title
 * @param {string} text
 */
export const xml = (title, text) => source(title, text, "xml", indentXml(text));

const XML_PIECE = /<!--[^]*?-->|<!\[CDATA\[[^]*?\]\]>|<(?:[^<>"']|"[^"<]*"|'[^'<]*')*>|<?[^<]*/g;
const DEEPEST_INDENT = 20;

/**
 * Works on the text, with no parser, because some scenarios send XML that is not well formed.
 * @param {string} text
 */
function indentXml(text) {
  let [indented, depth, inline] = ["", 0, true];
  for (const piece of text.match(XML_PIECE) ?? []) {
    if (!piece.trim()) continue;
    const closes = piece.startsWith("</");
    const isTag = /^<[^!]/.test(piece);
    if (closes) depth = Math.max(0, depth - 1);
    if (isTag && indented && !(closes && inline)) indented += `\n${"  ".repeat(Math.min(depth, DEEPEST_INDENT))}`;
    indented += piece;
    const opens = isTag && !closes && !/[/?]>$/.test(piece);
    if (opens) depth += 1;
    inline = opens || !isTag;
  }
  return indented;
}
