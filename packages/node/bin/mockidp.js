#!/usr/bin/env node
// Runs the binary as if it had been started itself: with its streams, its signals and its exit status.

const { spawn } = require("node:child_process");
const { findPackagedBinary } = require("../lib/binary.js");

/** @type {NodeJS.Signals[]} */
const FORWARDED = ["SIGINT", "SIGTERM", "SIGHUP"];

/** @param {unknown} error */
function fail(error) {
  console.error(`error: ${error instanceof Error ? error.message : error}`);
  process.exit(2);
}

/** @param {string[]} args */
function launch(args) {
  // SIGKILL cannot be forwarded. So the binary watches a pipe from this process, unless the caller needs its input.
  const callerUsesStdin =
    process.env.MOCKIDP_EXIT_WITH_STDIN ||
    args.some((arg) => arg === "--exit-with-stdin" || arg.endsWith("/dev/stdin"));
  const child = spawn(findPackagedBinary(), args, {
    stdio: [callerUsesStdin ? "inherit" : "pipe", "inherit", "inherit"],
    env: callerUsesStdin ? process.env : { ...process.env, MOCKIDP_EXIT_WITH_STDIN: "1" },
  });
  for (const signal of FORWARDED) {
    // Windows has no signals: `kill` would end the binary at once, and the console gives it Ctrl-C anyway.
    process.on(signal, () => process.platform === "win32" || child.kill(signal));
  }
  child.on("error", fail);
  child.on("exit", (status, signal) => {
    if (signal === null) process.exit(status);
    process.removeAllListeners(signal);
    process.exitCode = 1;
    process.kill(process.pid, signal);
  });
}

try {
  launch(process.argv.slice(2));
} catch (error) {
  fail(error);
}
