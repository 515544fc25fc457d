const { APP_URL, APP_FLAG, CONSOLE_PORT, BROWSER, BROWSER_FLAGS } = process.env;
const shared = { mockidpConsoleUrl: `http://localhost:${CONSOLE_PORT}` };

export default {
  fullyParallel: true,
  workers: 2,
  timeout: 120_000,
  reporter: [["json", { outputFile: "results.json" }]],
  use: { baseURL: APP_URL, launchOptions: { executablePath: BROWSER, args: JSON.parse(BROWSER_FLAGS) } },
  projects: [
    { name: "shared", testMatch: "shared.spec.js", use: shared },
    { name: "own", testMatch: "own.spec.js" },
  ],
  webServer: {
    command: `npx --no mockidp serve --seed=tests ${APP_FLAG} --console-port=${CONSOLE_PORT}`,
    url: `${shared.mockidpConsoleUrl}/api/health`,
  },
};
