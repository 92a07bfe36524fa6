// Bad input gets a message that names its cause, and nothing is lost.

import { readFileSync } from "node:fs";

import { expect } from "@playwright/test";

import { runNatively } from "./command";
import { difference, Table } from "./table";
import { linkTo, SMALL, test } from "./visitor";

test("a bad config gets the command's error, and the last run's CSV is kept", async ({ visitor, page }) => {
  await visitor.open(SMALL);
  await visitor.runToTheEnd();
  const csv = await visitor.download("CSV");
  const slips = [
    SMALL.replace('"cells": 8', '"cels": 8'),
    SMALL.replace("0.1,", "0,1,"),
    SMALL.replace("maxwellian", "maxwelian"),
    SMALL.replace("a*sin(k*x)", "sqrt(x - 1)"),
    SMALL.replace("a*sin(k*x)", "(".repeat(20_000)),
    "[".repeat(100_000),
    "",
  ];
  for (const config of slips) {
    await visitor.apply(config, "failed");
    await expect(visitor.errors).toHaveText(`Error: ${runNatively(config).error?.replaceAll("`", "") ?? ""}`);
    await expect(visitor.config).toHaveValue(config);
  }
  await visitor.apply(SMALL.replace('"cells": 8', '"cels": 8'), "failed");
  await visitor.button("Show line 4").click();
  const selected = await visitor.config.evaluate((area: HTMLTextAreaElement) =>
    area.value.slice(area.selectionStart, area.selectionEnd),
  );
  expect(selected).toBe('  "x": {"length": "L", "cels": 8},');

  await expect(page.getByText("still those of the run before")).toBeVisible();
  expect(await visitor.download("CSV")).toBe(csv);
  await visitor.apply(SMALL, "finished");
  await expect(visitor.errors).toHaveCount(0);
});

test("a run that fails keeps the rows before its failure", async ({ visitor, page }) => {
  const config = readFileSync("../tests/data/faults/boltzmann_negative.json", "utf8");
  const { csv, error = "" } = runNatively(config);
  await visitor.open(config);
  await visitor.runToTheEnd("failed");
  await expect(visitor.errors).toHaveText(`Error: ${error}`);
  // No other picture can be had, and so the list may not name another.
  await expect(page.getByLabel("Field or density")).toBeDisabled();
  expect(difference(new Table(await visitor.download("CSV")), new Table(csv)).error).toBeLessThan(1e-9);
});

test("a grid that is too large is refused, and its config outlasts a reload", async ({ visitor, page }) => {
  await visitor.open(SMALL);
  const grids: [number, number, RegExp][] = [
    [3950, 3950, /needs at least 2\.\d\d GB of memory, and here a run may take .*use fewer cells/],
    [10_000_000, 1, /needs at least .* GB of memory/],
    // The values of this one would wrap around to 0 in 32 bits.
    [16_384, 16_384, /4\.3e9 values, beyond a browser's memory; use fewer cells/],
  ];
  for (const [x, v, message] of grids) {
    const config = SMALL.replace('"cells": 8', `"cells": ${x}`).replace('"cells": 24', `"cells": ${v}`);
    await visitor.apply(config, "failed");
    await expect(visitor.errors).toHaveText(message);
    await page.reload();
    await expect(visitor.errors).toHaveText(message);
    await expect(visitor.config).toHaveValue(config);
  }
});

test("an array from a file is refused", async ({ visitor, page }) => {
  await visitor.open(SMALL.replace(/"initial": "[^"]*"/, '"initial": {"file": "f.npy"}'), "failed");
  await expect(visitor.errors).toContainText("opens no files in a browser");
  await expect(page.locator("#device")).toContainText("uses the CPU path");
});

test("markup in a config stays text", async ({ visitor, page }) => {
  const name = "<script>alert(1)</script><img src=x onerror=alert(2)>";
  const second = '{"name": "<script>", "v": {"max": 1, "cells": 4}, "initial": "1e-3*maxwellian(v, 0, 1)"}';
  const config = SMALL.replace('"beam"', `"${name}"`).replace("}],", `}, ${second}],`);
  await visitor.open(config);
  await visitor.runToTheEnd();
  await expect(page.getByLabel("Species and plane").getByRole("option")).toHaveText([
    `${name}: x, v`,
    "<script>: x, v",
  ]);
  await expect(visitor.warnings.filter({ hasText: "<script>" }).first()).toBeVisible();
  expect(new Table(await visitor.download("CSV")).names).toContain("mass_<script>");

  await visitor.apply(SMALL.replace('"method"', `"${name}"`), "failed");
  await expect(visitor.errors).toContainText(name);
  await expect(page.locator("body script, body img")).toHaveCount(0);
});

test("a damaged link says so, and leaves the run as it is", async ({ visitor, page }) => {
  await page.goto("#config=3.%%%");
  await visitor.reaches("paused");
  await expect(visitor.errors).toContainText("The link is damaged");
  for (const cut of [40, 41, 42, 43]) {
    await visitor.open(SMALL);
    await visitor.runToTheEnd();
    await page.goto(linkTo(SMALL).slice(0, -cut));
    await expect(visitor.errors).toContainText("The link is damaged");
    await visitor.reaches("finished");
  }
});

test("a negative f does not pass for a hole", async ({ visitor, page }) => {
  await visitor.open(SMALL);
  await expect(page.locator("#phase-space-note")).toHaveText("t = 0");
  await visitor.apply(SMALL.replace("1 + a*sin", "1 + 20*a*sin"));
  await expect(page.locator("#phase-space-note")).toHaveText("t = 0; dips to -0.40, drawn as 0");
});

test("a crash of the solver is told, and a restart brings a new one", async ({ visitor, page }) => {
  await visitor.open(SMALL);
  await page
    .workers()
    .at(-1)
    ?.evaluate(() => void Promise.reject(new Error("planted")));
  await visitor.runToTheEnd("failed");
  await expect(visitor.errors).toContainText("The solver crashed (planted)");
  await visitor.button("Restart").click();
  await visitor.reaches("finished");
});
