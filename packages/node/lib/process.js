// Runs the binary so that it never outlives this process. Each long-running command gets `--exit-with-stdin` and a
// pipe as its standard input. The system closes that pipe however this process ends, even by SIGKILL.

const { spawn } = require("node:child_process");
const { once } = require("node:events");
const { createInterface } = require("node:readline");
const { findBinary } = require("./binary.js");
const { MockIdpError } = require("./errors.js");

const KEY_SOURCES = ["--seed", "--ephemeral", "--state-dir"];
const LOG_KEPT = 4000;

/**
 * A mock to talk to, and the flags that it was started with.
 * @typedef {{url: string, consoleUrl: string, flags: string[], stop: () => Promise<void>}} Server
 */

/**
 * The last value of a flag, whether it is written `--name=value` or `--name value`.
 * @param {string[]} flags
 * @param {string} name
 * @returns {string | undefined}
 */
function flagValue(flags, name) {
  const index = flags.findLastIndex((flag) => flag === name || flag.startsWith(`${name}=`));
  if (index === -1) return undefined;
  return flags[index] === name ? (flags[index + 1] ?? "") : flags[index]?.slice(name.length + 1);
}

/** @param {string[]} args */
async function start(args) {
  const binary = findBinary();
  const child = spawn(binary, args, { windowsHide: true });
  /** @type {Promise<number | null>} */
  const closed = new Promise((resolve) => child.on("close", resolve));
  try {
    await once(child, "spawn");
  } catch (cause) {
    throw new MockIdpError(`cannot run ${binary}: ${cause}. Give the binary's path in MOCKIDP_BIN`, { cause });
  }
  child.stdout.setEncoding("utf8");
  child.stderr.setEncoding("utf8");
  return { child, closed };
}

/**
 * Runs a command to its end.
 * @param {string[]} args
 * @returns {Promise<{status: number | null, stdout: string, stderr: string}>}
 */
async function run(args) {
  const { child, closed } = await start(args);
  const output = { stdout: "", stderr: "" };
  child.stdout.on("data", (text) => (output.stdout += text));
  child.stderr.on("data", (text) => (output.stderr += text));
  const status = await closed;
  return { status, ...output };
}

/**
 * Resolves once the server listens. Its log goes on to this process's standard error.
 * @param {string[]} given
 * @returns {Promise<Server>}
 */
async function serve(given) {
  const namesKeys = KEY_SOURCES.some((name) => flagValue(given, name) !== undefined);
  const flags = namesKeys ? given : ["--seed=tests", ...given];
  const own = ["serve", "--json", "--quiet", "--exit-with-stdin", "--port=0", "--console-port=0"];
  const { child, closed } = await start([...own, ...flags]);
  let log = "";
  child.stderr.on("data", (text) => {
    log = (log + text).slice(-LOG_KEPT);
    process.stderr.write(text);
  });
  async function stop() {
    child.kill();
    await closed;
  }
  const [line] = await Promise.race([once(createInterface(child.stdout), "line"), closed.then(() => [""])]);
  if (!line.startsWith("{")) {
    await stop();
    throw new MockIdpError(`mockidp did not start: ${log.trim() || line}`);
  }
  const { url, console_url: consoleUrl } = JSON.parse(line);
  return { url, consoleUrl, flags, stop };
}

module.exports = { flagValue, run, serve };
