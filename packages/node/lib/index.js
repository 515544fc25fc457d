// The package's entry. It is CommonJS, so that both `import` and Jest's `require` can load it.

const { findBinary } = require("./binary.js");
const { clientOf } = require("./client.js");
const { CheckFailed, FaultNeverActed, MockIdpError } = require("./errors.js");
const { serve } = require("./process.js");

/** @type {typeof import("../types").startMockIdp} */
async function startMockIdp(...flags) {
  if (!flags.every((flag) => typeof flag === "string")) {
    throw new TypeError('startMockIdp takes flags as text, such as startMockIdp("--config=mockidp.toml", "--strict")');
  }
  const server = await serve(flags);
  // The console also answers plain HTTP under --tls, so its certificate need not be trusted.
  return clientOf(server, server.consoleUrl.replace("https:", "http:"));
}

module.exports = { CheckFailed, FaultNeverActed, MockIdpError, findBinary, startMockIdp };
