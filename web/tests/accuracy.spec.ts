// On WebGPU in pairs of f32, and on the CPU path that stands in for it, the page gives the command's diagnostics.

import { readFileSync } from "node:fs";

import { expect } from "@playwright/test";

import { preset, runNatively } from "./command";
import { difference, Table } from "./table";
import { test, type Visitor } from "./visitor";

async function runAndCompare(visitor: Visitor, config: string): Promise<Table> {
  await visitor.open(config);
  await expect(visitor.page.locator("#device")).toHaveText(
    test.info().project.name === "webgpu"
      ? /\[webgpu\], in f32x2\. The self-test passed/
      : /WebGPU.*, so the page uses the CPU path\. On CPU .*, in f64\.$/,
  );
  await visitor.runToTheEnd();
  const found = new Table(await visitor.download("CSV"));
  const { error, column } = difference(found, new Table(runNatively(config).csv));
  console.log(
    `${found.column("t").length} rows, within ${error.toExponential(1)} of the command (${column})`,
  );
  expect(error, column).toBeLessThan(1e-9);
  return found;
}

test("strong Landau damping with Scheme-4F", async ({ visitor }) => {
  const initial = "(1 + 0.5*cos(0.5*x)) * exp(-v^2/2) / sqrt(2*pi)";
  const config = preset("landau", {
    x: { cells: 12 },
    species: [{ v: { max: 8, cells: 32 }, initial }],
    time: { end: 15 },
  });
  await runAndCompare(visitor, config);
  await expect(visitor.page.locator("#method")).toContainText("Scheme-4F");
});

test("a config with no grid is chosen for, and gets its error bar", async ({ visitor }) => {
  const species = [{ initial: "(1 + 0.01*cos(x/2)) * maxwellian(v, 0, 1)" }];
  await runAndCompare(visitor, JSON.stringify({ x: { length: "4*pi" }, species, time: { end: 2 } }));
  await expect(visitor.page.locator("#method")).toContainText("SL4, stencil 14");
  await expect(visitor.page.locator("#accuracy")).toHaveText(/field_energy is below .* meets the accuracy/);
});

test("the Weibel instability on points", async ({ visitor }) => {
  // A software adapter takes minutes for the whole run, so outside the full tier it takes only the first steps.
  if (test.info().project.name === "webgpu" && !process.env.VLAMP_FULL_TESTS) {
    await runAndCompare(visitor, preset("weibel_fast", { time: { end: 5 }, output: { snapshots: [] } }));
    return;
  }
  const found = (await runAndCompare(visitor, preset("weibel_fast"))).column("energy_Bz");

  // The preset's own promise, against a solver by Fourier series.
  const reference = readFileSync("../tests/data/weibel_energy_Bz.txt", "utf8").trim().split("\n").map(Number);
  const gaps = reference.map((energy, row) => (found[row] ?? NaN) - energy);
  expect(Math.hypot(...gaps) / Math.hypot(...reference)).toBeLessThan(1e-3);
});
