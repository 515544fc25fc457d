// Runs a check that waits for minutes.

import { startMockIdp } from "mockidp";

const mockidp = await startMockIdp();
await mockidp.check({ loginUrl: process.env.SILENT_URL, probeUrl: process.env.SILENT_URL, timeout: 600 });
