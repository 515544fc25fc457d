import assert from "node:assert/strict";
import { readFile } from "node:fs/promises";
import { createRequire } from "node:module";
import { after, afterEach, beforeEach, test } from "node:test";
import { CheckFailed, FaultNeverActed, MockIdpError, startMockIdp } from "mockidp";
import { authorize, redeem, signIn } from "./signing-in.js";

const mockidp = await startMockIdp();
beforeEach(mockidp.reset);
afterEach(mockidp.verify);
after(mockidp.stop);

test("require loads it too", () => {
  assert.equal(createRequire(import.meta.url)("mockidp").startMockIdp, startMockIdp);
});

test("a scenario is armed with options", async () => {
  const bank = await mockidp.provider();
  await mockidp.arm("bad-nonce", { clientId: bank.client_id, user: undefined });
  await mockidp.arm("happy-path");
  assert.equal((await signIn(bank)).nonce, "not-the-one-you-sent");
  assert.equal((await signIn(bank)).nonce, "n");
});

test("verify rejects until the fault has acted", async () => {
  await mockidp.arm("token-500");
  await assert.rejects(mockidp.verify, /token-500 was armed, but never acted. No request took it/);
  await authorize(await mockidp.provider());
  await assert.rejects(mockidp.verify, /A sign-in took it/);
  await assert.rejects(mockidp.verify, FaultNeverActed);
  await mockidp.disarm();
});

test("users, the clock and the journal's causes", async () => {
  const bank = await mockidp.provider("standard");
  await mockidp.putUser("kim / é?", { givenName: "Kim", email: "kim@example.com" });
  assert.equal((await signIn(bank, { login_hint: "kim / é?" })).email, "kim@example.com");
  assert.equal((await mockidp.flows({ user: "kim / é?" })).length, 1);
  const code = await authorize(bank);
  await mockidp.advanceClock(3600);
  assert.equal((await redeem(bank, code)).error, "invalid_grant");
  assert.match(await mockidp.explain(), /refused, code_expired: /);
});

test("grants, customers, secrets and keys", async () => {
  const bank = await mockidp.provider("standard");
  await signIn(bank, { login_hint: "zoe" });
  assert.equal((await mockidp.expireAccessTokens({ user: "zoe" })).access_tokens, 1);
  assert.equal((await mockidp.revokeGrants({ clientId: bank.client_id })).refresh_tokens, 1);
  const code = await authorize(bank);
  await mockidp.disableUser("ada");
  assert.equal((await redeem(bank, code)).error, "invalid_grant");
  await mockidp.enableUser("ada");
  await mockidp.putClient("app", { provider: "standard", secret: "new", oldSecret: "old", anyRedirectUri: true });
  assert.equal((await signIn({ ...bank, client_id: "app", client_secret: "old" })).aud, "app");
  const published = await mockidp.rotateKey("credicorp", { activate: false });
  assert.equal(await mockidp.activateKey("credicorp", { keepOld: false }), published);
});

test("export writes this mock's files", async () => {
  const text = await readFile(`${await mockidp.export("bank")}/.env`, "utf8");
  assert.ok(text.includes(mockidp.url) && text.includes((await mockidp.provider()).client_secret));
});

test("mistakes are named", async (t) => {
  await assert.rejects(mockidp.arm("bad-nounce"), /nearest: bad-nonce/);
  await assert.rejects(mockidp.provider("one-id"), /There are: .*oneid/);
  await assert.rejects(startMockIdp("--scenario=no-such"), /did not start: .*no-such/);
  await assert.rejects(startMockIdp({ strict: true }), TypeError);
  process.env.MOCKIDP_BIN = "./absent";
  t.after(() => delete process.env.MOCKIDP_BIN);
  await assert.rejects(startMockIdp(), /cannot run .\/absent: .*ENOENT/);
});

test("a mock with TLS, a token and its own keys is steered all the same", async (t) => {
  const other = await startMockIdp("--tls", "--admin-token", "secret", "--ephemeral");
  t.after(other.stop);
  assert.match(other.url, /^https:/);
  assert.notEqual((await other.provider()).client_secret, (await mockidp.provider()).client_secret);
  await other.stop();
  await assert.rejects(other.reset, MockIdpError);
});

test("check resolves with its report or rejects", async (t) => {
  const { APP_URL, APP_FLAG, APP_CONFIG } = process.env;
  const urls = { loginUrl: `${APP_URL}/login`, probeUrl: `${APP_URL}/dashboard` };
  const { check, stop } = await startMockIdp(APP_FLAG, "--config", APP_CONFIG, "--admin-token=a");
  t.after(stop);
  const { results } = await check({ ...urls, only: ["bad-nonce", "bad-state"], jobs: 1 });
  assert.equal(results.filter((row) => row.scenario.startsWith("bad-") && row.verdict === "pass").length, 2);
  const failure = await check({ ...urls, only: "unfair" }).catch((error) => error);
  assert.ok(failure instanceof CheckFailed);
  assert.match(failure.message, /FAIL +unfair/);
  assert.equal(failure.report.summary.fail, 1);
  await assert.rejects(check({ ...urls, noSuchFlag: true }), /--no-such-flag/);
});
