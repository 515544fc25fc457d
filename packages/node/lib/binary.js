// Finds the binary, which npm installs as a package of its own for each platform.

const { MockIdpError } = require("./errors.js");

const PLATFORM = `${process.platform}-${process.arch}`;

/** @returns {string} */
function findBinary() {
  return process.env.MOCKIDP_BIN || findPackagedBinary();
}

/**
 * The launcher leaves MOCKIDP_BIN and the PATH aside, since either may lead back to the launcher.
 * @returns {string}
 */
function findPackagedBinary() {
  const { version } = require("../package.json");
  const advice = `Install mockidp-${PLATFORM}-${version}.tgz beside it, and do not omit optional dependencies.`;
  let installed;
  try {
    installed = require(`@mockidp/${PLATFORM}/package.json`).version;
  } catch {
    throw new MockIdpError(`mockidp has no binary for ${PLATFORM}. ${advice}`);
  }
  if (installed !== version) throw new MockIdpError(`mockidp ${version} found the binary of ${installed}. ${advice}`);
  return require.resolve(`@mockidp/${PLATFORM}/bin/mockidp${process.platform === "win32" ? ".exe" : ""}`);
}

module.exports = { findBinary, findPackagedBinary };
