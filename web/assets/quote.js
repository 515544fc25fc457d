// Writes a value so that another language reads it back unchanged.

/**
 * A string of JavaScript, Python or TOML. They share JSON's escapes, but TOML also wants one for DEL.
 * @param {string} text
 */
export const literal = (text) => JSON.stringify(text).replaceAll("\u007f", "\\u007f");

/**
 * One word of a POSIX shell.
 * @param {string} text
 */
export const shell = (text) => (/^[\w@%+:,./-]+$/.test(text) ? text : `'${text.replaceAll("'", "'\\''")}'`);

/**
 * A shell command, with one part on each line.
 * @param {(string | false | undefined)[]} parts
 */
export const command = (parts) => parts.filter(Boolean).join(" \\\n  ");

/**
 * A `.env` file. A variable with no value is left out.
 * @param {Record<string, string | undefined>} variables
 */
export function dotenv(variables) {
  return Object.entries(variables)
    .flatMap(([name, value]) => (value ? [`${dotenvWarning(name, value)}${name}=${dotenvText(value)}\n`] : []))
    .join("");
}

/**
 * One entry of an array of tables in TOML.
 * @param {string} table
 * @param {Record<string, string | string[] | undefined>} fields
 */
export function tomlEntry(table, fields) {
  const lines = Object.entries(fields).flatMap(([name, value]) => {
    if (value === undefined) return [];
    return [`${name} = ${Array.isArray(value) ? `[${value.map(literal).join(", ")}]` : tomlText(value)}\n`];
  });
  return `[[${table}]]\n${lines.join("")}`;
}

/** @param {string} text */
function tomlText(text) {
  const fitsVerbatim = text.includes("\n") && !/'''|'$|[^\P{Cc}\t\n]/u.test(text);
  return fitsVerbatim ? `'''\n${text}'''` : literal(text);
}

/**
 * Readers of these files do not join quoted pieces, as a shell does.
 * @param {string} text
 */
function dotenvText(text) {
  return text.includes("'") ? `"${text.replaceAll(/["\\$`]/g, "\\$&")}"` : shell(text);
}

/**
 * Returns a comment for a value that has no spelling which shells and dotenv libraries all read alike.
 * @param {string} name
 * @param {string} text
 */
function dotenvWarning(name, text) {
  const isMisread = text.includes("'") ? /["\\$`]/.test(text) : /\$\{|\\\\|\\$/.test(text);
  return isMisread ? `# Warning: ${name} is spelled for a shell, and dotenv libraries may misread it.\n` : "";
}
