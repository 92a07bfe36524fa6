import { defineConfig, type PlaywrightTestConfig } from "@playwright/test";

const PORT = 47821;

function chromiumWith(...flags: string[]): PlaywrightTestConfig["use"] {
  return { launchOptions: { executablePath: process.env.CHROMIUM, args: ["--disable-quic", ...flags] } };
}

export default defineConfig({
  testDir: "tests",
  // A software adapter takes every core.
  workers: 1,
  timeout: 900_000,
  expect: { timeout: 60_000 },
  reporter: "list",
  forbidOnly: Boolean(process.env.CI),
  grepInvert: process.env.VLAMP_FULL_TESTS ? undefined : /@full/,
  use: {
    baseURL: `http://localhost:${PORT}/`,
    viewport: { width: 1440, height: 950 },
    actionTimeout: 60_000,
  },
  webServer: { command: `tsx tools/serve.ts ${PORT}`, url: `http://127.0.0.1:${PORT}/` },
  projects: [
    // With this flag, Chromium offers its own software adapter where there is no GPU.
    { name: "webgpu", testMatch: /accuracy|gpu|presets/, use: chromiumWith("--enable-unsafe-webgpu") },
    { name: "fallback", testIgnore: /gpu/, use: chromiumWith("--disable-gpu") },
  ],
});
