// What the client rejects with. types/index.d.ts says when.

class MockIdpError extends Error {
  name = "MockIdpError";
}

class FaultNeverActed extends Error {
  name = "FaultNeverActed";
}

class CheckFailed extends Error {
  name = "CheckFailed";

  /**
   * @param {string} table
   * @param {import("../types").Report} report
   */
  constructor(table, report) {
    super(table);
    // Test runners print each enumerable field, and the table says it better.
    Object.defineProperty(this, "report", { value: report });
  }
}

module.exports = { CheckFailed, FaultNeverActed, MockIdpError };
