import { expect, test } from "mockidp/playwright";
import { authorizeUrl, redeem } from "./signing-in.js";

test.use({ mockidpScenario: "bad-nonce" });

test("a worker starts its own mock", async ({ context, mockidp }) => {
  const bank = await mockidp.provider("standard");
  const answer = await context.request.get(authorizeUrl(bank), { maxRedirects: 0 });
  const claims = await redeem(bank, new URL(answer.headers().location).searchParams.get("code"));
  expect([claims.email, claims.nonce]).toEqual([`${mockidp.user}@example.com`, "not-the-one-you-sent"]);
});

test.describe("with no scenario in a cookie", () => {
  test.use({ mockidpScenario: undefined });

  test("a fault on the JWKS is armed for anyone", async ({ mockidp }) => {
    await mockidp.arm("jwks-unavailable");
    expect((await fetch((await mockidp.provider("standard")).jwks_uri)).ok).toBe(false);
  });
});
