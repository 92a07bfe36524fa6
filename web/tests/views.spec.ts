// The size of the download, and each view at two widths. The screenshots are left in test-results, to be looked at.

import { readdirSync, readFileSync } from "node:fs";
import { gzipSync } from "node:zlib";

import { expect } from "@playwright/test";

import { preset } from "./command";
import { SMALL, test } from "./visitor";

test("the whole page is under 3 MB, compressed", () => {
  const files = readdirSync("dist");
  expect(files).toContain("vlamp_bg.wasm");
  const bytes = files.reduce((sum, file) => sum + gzipSync(readFileSync(`dist/${file}`)).length, 0);
  console.log(`${(bytes / 1e6).toFixed(2)} MB with gzip`);
  expect(bytes).toBeLessThan(3e6);
});

const LIGHT = `{
  "x": {"length": 20, "cells": 24},
  "field": {"c": 1, "initial": {"Ey": "exp(-(x - 10)^2)"}},
  "time": {"end": 5}
}`;

const SCREENS = {
  desktop: { viewport: { width: 1440, height: 950 } },
  phone: { viewport: { width: 360, height: 740 }, deviceScaleFactor: 2, isMobile: true, hasTouch: true },
};

for (const [name, screen] of Object.entries(SCREENS)) {
  test.describe(name, () => {
    test.use(screen);

    test("every view fits the width", async ({ visitor, page }) => {
      const look = async (view: string) => {
        await page.screenshot({ path: `test-results/views/${name}_${view}.png`, fullPage: true });
        const width = await page.evaluate(() => document.documentElement.scrollWidth);
        expect(width, view).toBe(screen.viewport.width);
      };
      await page.goto("");
      await visitor.reaches("paused");
      await look("first");

      await page.getByRole("combobox", { name: "Case" }).selectOption("weibel_fast");
      await visitor.runToTheEnd();
      await page.getByLabel("Colour scale").selectOption("logarithmic");
      await look("1d2v");

      await visitor.apply(preset("filamentation", { time: { end: 1.5 } }), "finished");
      await page.getByLabel("Colour scale").selectOption("perturbation");
      await look("2d2v");

      await visitor.apply(LIGHT, "finished");
      await look("light");

      await visitor.apply(
        SMALL.replace('"beam"', `"${"W".repeat(64)}"`).replace('"max": 8', '"max": 3'),
        "finished",
      );
      await visitor.apply(SMALL.replace('"cells": 8', '"cels": 8'), "failed");
      await visitor.button("Share a link").click();
      await visitor.button("Run the benchmark").click();
      await expect(page.getByLabel("Report")).toBeVisible();
      await visitor.button("Stop the benchmark").click();
      await expect(page.locator("#benchmark-status")).toHaveText("Stopped.");
      await look("messages");
    });
  });
}
