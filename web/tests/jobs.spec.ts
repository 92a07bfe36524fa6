// What a visitor comes to do.

import { readFileSync } from "node:fs";

import { expect } from "@playwright/test";

import { command, runNatively } from "./command";
import { difference, Table } from "./table";
import { SMALL, test, Visitor } from "./visitor";

test("the list has the command's presets, and each keeps its edits", async ({ visitor, page }) => {
  await page.goto("");
  await visitor.reaches("paused");
  const list = page.getByRole("combobox", { name: "Case" });
  const names = command("init", "--list").stdout.trim().split("\n");
  expect((await list.getByRole("option").allTextContents()).toSorted()).toEqual(names.toSorted());

  await visitor.config.fill(SMALL);
  await expect(page.getByText("does not have these edits")).toBeVisible();
  await expect(page.getByRole("slider", { name: "u" })).toBeDisabled();
  await list.selectOption("weibel_fast");
  await expect(visitor.config).toHaveValue(command("init", "weibel_fast").stdout);
  await expect(page.locator("#method")).toContainText("16 x 24 x 16 points");

  await page.reload();
  await list.selectOption({ label: "two_beams (edited)" });
  await expect(visitor.config).toHaveValue(SMALL);
  await visitor.button("Discard edits").click();
  await expect(visitor.config).toHaveValue(command("init", "two_beams").stdout);
  await visitor.button("Restore edits").click();
  await expect(visitor.config).toHaveValue(SMALL);
});

test("a run that is paused and restarted still gives the command's CSV", async ({ visitor }) => {
  await visitor.open(SMALL);
  await visitor.button("Run").click();
  await expect.poll(() => visitor.step()).toBeGreaterThan(0);
  await visitor.button("Pause").click();
  await visitor.reaches("paused");
  await visitor.button("Restart").click();
  await visitor.reaches("paused");
  expect(await visitor.step()).toBe(0);

  await visitor.button("Run").click();
  await expect.poll(() => visitor.step()).toBeGreaterThan(0);
  await visitor.button("Pause").click();
  // At its usual pace the run would take a step every half second.
  await visitor.page.waitForTimeout(500);
  const paused = await visitor.step();
  await visitor.page.waitForTimeout(1500);
  expect(await visitor.step()).toBe(paused);

  await visitor.runToTheEnd();
  const expected = new Table(runNatively(await visitor.download("config")).csv);
  expect(difference(new Table(await visitor.download("CSV")), expected).error).toBeLessThan(1e-9);
});

test("Run takes up the edits that have not been applied", async ({ visitor }) => {
  await visitor.open(SMALL);
  await visitor.config.fill(SMALL.replace('"end": 4', '"end": 1'));
  await visitor.runToTheEnd();
  expect(await visitor.step()).toBe(10);
});

test("a slider rewrites its constant alone, and the run follows", async ({ visitor, page }) => {
  await visitor.open(SMALL);
  await expect(page.getByRole("slider")).toHaveCount(3);
  // E has the amplitude a / k.
  expect((await visitor.rangeOf("Ex over x"))[1]).toBeCloseTo(0.2, 3);

  await page.getByRole("slider", { name: "a" }).press("End");
  await page.getByLabel("Value of k").fill("0.25");
  await page.getByLabel("Value of k").press("Enter");
  await expect.poll(async () => (await visitor.rangeOf("Ex over x"))[1]).toBeCloseTo(1.6, 2);
  expect(await visitor.download("config")).toBe(
    SMALL.replace('"a": 0.1', '"a": 0.4').replace('"1/2"', "0.25"),
  );

  // A value that the solver refuses can be taken back with the same control.
  await page.getByLabel("Value of k").fill("0");
  await page.getByLabel("Value of k").press("Enter");
  await visitor.reaches("failed");
  await page.getByRole("slider", { name: "k" }).fill("0");
  await visitor.reaches("paused");
  await expect(visitor.config).toHaveValue(SMALL.replace('"a": 0.1', '"a": 0.4'));
});

test("a link brings a config to another tab, whole", async ({ visitor, page, context }) => {
  const config = SMALL.replace("A beam", "Ein Strahl mit ω₀ & 100 % #1 🌊");
  await context.grantPermissions(["clipboard-read", "clipboard-write"]);
  await visitor.open(SMALL);
  await visitor.apply(config);
  expect(page.url()).not.toContain("#");
  await visitor.button("Share a link").click();
  await expect(page.getByText("Copied.")).toBeVisible();
  const link = await page.evaluate(() => navigator.clipboard.readText());

  const other = new Visitor(await context.newPage());
  await other.page.goto(link);
  await other.reaches("paused");
  await expect(other.config).toHaveValue(config);
});

test("the figures put the beam where it is", async ({ visitor, page }) => {
  await visitor.open(SMALL.replace('"a": 0.1, "u": 1', '"a": 0.5, "u": 3'));
  expect((await visitor.rangeOf("f over x and v"))[1]).toBeCloseTo(1.5 / Math.sqrt(2 * Math.PI), 2);

  // The map is the widest dark area. Its brightest pixel should be at x = L/4 and v = 3.
  const peak = await page.locator("#phase-space").evaluate((canvas: HTMLCanvasElement) => {
    const { width, height } = canvas;
    const data = canvas.getContext("2d")?.getImageData(0, 0, width, height).data ?? [];
    const red = (x: number, y: number) => data[4 * (y * width + x)] ?? NaN;
    const green = (x: number, y: number) => data[4 * (y * width + x) + 1] ?? NaN;
    const isBlack = (x: number, y: number) => red(x, y) < 5 && data[4 * (y * width + x) + 3] === 255;
    const rows = [...Array(height).keys()].filter((y) => isBlack(width >> 1, y));
    const [top, bottom] = [Math.min(...rows), Math.max(...rows)];
    const left = [...Array(width).keys()].findIndex((x) => isBlack(x, bottom - 2));
    let right = left;
    while (isBlack(right + 1, bottom - 2)) right++;
    let best = { x: left, y: top };
    for (let x = left; x <= right; x++) {
      for (let y = top; y <= bottom; y++) if (green(x, y) > green(best.x, best.y)) best = { x, y };
    }
    return { x: (best.x - left) / (right - left), v: 8 - (16 * (best.y - top)) / (bottom - top) };
  });
  expect(Math.abs(peak.x - 0.25)).toBeLessThan(0.04);
  expect(Math.abs(peak.v - 3)).toBeLessThan(0.2);

  await page.getByLabel("Colour scale").selectOption("perturbation");
  expect((await visitor.rangeOf("f − ⟨f⟩ over x and v"))[0]).toBeCloseTo(-0.5 / Math.sqrt(2 * Math.PI), 2);
  await page.getByLabel("Field or density").selectOption("density of beam");
  expect(await visitor.rangeOf("n over x")).toEqual([expect.closeTo(0.5, 2), expect.closeTo(1.5, 2)]);
});

test("the page shows the command's warnings, and the balances of its CSV", async ({ visitor, page }) => {
  const config = readFileSync("../tests/data/faults/recurrence.json", "utf8");
  const { warnings } = runNatively(config);
  expect(warnings.length).toBeGreaterThan(0);
  await visitor.open(config);
  await visitor.runToTheEnd();
  await expect(visitor.warnings).toHaveText(warnings.map((warning) => `Warning: ${warning}`));

  // With Poisson's equation the energy drifts by more than rounding.
  await visitor.apply(SMALL.replace('"background_current": true', '"model": "poisson"'), "finished");
  await expect(visitor.warnings).toHaveCount(0);
  await expect(page.getByText("only approximately")).toBeVisible();
  const [first = NaN, ...later] = new Table(await visitor.download("CSV")).column("total_energy");
  const drift = Math.max(...later.map((energy) => Math.abs(energy / first - 1)));
  await expect(page.locator("#balances-legend")).toContainText(`energy ${drift.toExponential(1)}`);
});

test("a keyboard is enough", async ({ visitor, page }) => {
  const tabTo = async (selector: string) => {
    for (let presses = 0; presses < 40; presses++) {
      await page.keyboard.press("Tab");
      if (await page.locator(`${selector}:focus`).count()) return;
    }
    throw new Error(`Tab never reaches ${selector}`);
  };
  await visitor.open(SMALL);
  await tabTo("[type=range]");
  await page.keyboard.press("ArrowRight");
  await expect(visitor.config).toHaveValue(/"a": 0.104,/);
  await tabTo("#run");
  await page.keyboard.press("Enter");
  await tabTo("#full-speed");
  await page.keyboard.press("Space");
  await visitor.reaches("finished");
  await tabTo("#config");
  await page.keyboard.press("ControlOrMeta+a");
  await page.keyboard.insertText(SMALL.replace('"end": 4', '"end": 2'));
  await page.keyboard.press("Control+Enter");
  await expect(page.locator("#time")).toContainText("t = 2 of 2");
  await tabTo("#benchmark");
});

test("a solver that is busy does not hold up the page", async ({ visitor }) => {
  await visitor.open(SMALL);
  // This f does not separate, and takes minutes to build.
  const terms = Array.from({ length: 250 }, (_, index) => `sin(${index + 1}*x*v)`).join("+");
  const slow = SMALL.replace('"cells": 8', '"cells": 4000').replace('"cells": 24', '"cells": 1000');
  await visitor.config.fill(slow.replace("a*sin(k*x)", `1e-9*(${terms})`));
  await visitor.button("Apply").click();
  await visitor.page.waitForTimeout(1000);
  await expect(visitor.page.locator("#state")).toHaveText("Starting…");
  await visitor.button("Run the benchmark").click();
  await visitor.button("Stop the benchmark").click();
  await expect(visitor.page.locator("#benchmark-status")).toHaveText("Stopped.");
  await visitor.config.fill(SMALL);
  await visitor.button("Apply").click();
  await expect(visitor.page.locator("#state")).toHaveText("Paused");
});

test("a benchmark can be stopped, and the run goes on afterward", async ({ visitor, page }) => {
  await visitor.open(SMALL);
  await visitor.button("Run the benchmark").click();
  await expect(page.getByLabel("Report")).toHaveValue(/GPU: none[^]*\| +cpu \| +f64 \| +16x32 \|/);
  await visitor.button("Stop the benchmark").click();
  await expect(page.getByLabel("Report")).toHaveValue(/stopped before its end/);
  await expect(page.getByLabel("Report")).not.toHaveValue(/FAILED/);
  await visitor.runToTheEnd();
});
