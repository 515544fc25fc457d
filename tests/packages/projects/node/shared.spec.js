// Parallel tests against one app and one mock. Those whose titles begin with "fails" must fail.

import { expect, test } from "mockidp/playwright";

async function signIn(page) {
  await page.goto("/login");
  return page.locator("body").textContent();
}

test("a new user signs in", async ({ page, mockidp }) => {
  expect(await signIn(page)).toContain("Signed in as Ada");
  expect((await mockidp.flows()).map((flow) => [flow.user, flow.scenario])).toEqual([[mockidp.user, null]]);
  expect(mockidp.user).not.toBe("ada");
});

test("a scenario is armed for this test alone", async ({ page, mockidp }) => {
  await mockidp.arm("wrong-issuer");
  expect(await signIn(page)).not.toContain("Signed in");
});

test("fails: armed, and nobody signs in", ({ mockidp }) => mockidp.arm("wrong-issuer"));

test.describe("with a user's fields", () => {
  test.use({ mockidpUser: { givenName: "Kim" } });
  test("that user signs in", async ({ page }) => expect(await signIn(page)).toContain("Signed in as Kim"));
});

test.describe("with a known user and a scenario", () => {
  test.use({ mockidpUser: "zoe", mockidpScenario: "expired-code" });

  test("every sign-in meets it", async ({ page, mockidp }) => {
    expect(await signIn(page)).not.toContain("Signed in");
    expect(await signIn(page)).not.toContain("Signed in");
    expect((await mockidp.flows()).map((flow) => flow.user)).toEqual(["zoe", "zoe"]);
  });

  test("fails: chosen, and nobody signs in", () => {});
  test("fails: expects too much", async ({ page }) => expect(await signIn(page)).toContain("Signed in"));
});
