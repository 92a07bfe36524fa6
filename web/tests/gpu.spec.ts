// What can happen only with WebGPU.

import { expect, type Page } from "@playwright/test";

import { runNatively } from "./command";
import { difference, Table } from "./table";
import { SMALL, test } from "./visitor";

async function inTheSolver(page: Page, action: () => void): Promise<void> {
  await expect.poll(() => page.workers().length).toBe(1);
  await page.workers()[0]?.evaluate(action);
}

test("a lost device is told, and a restart opens another", async ({ visitor, page }) => {
  await visitor.open(SMALL);
  expect((await visitor.rangeOf("f over x and v"))[1]).toBeCloseTo(1.1 / Math.sqrt(2 * Math.PI), 2);
  await inTheSolver(page, () => {
    const intact = Object.getOwnPropertyDescriptors(GPUDevice.prototype);
    GPUDevice.prototype.createCommandEncoder = function () {
      Object.defineProperties(GPUDevice.prototype, intact);
      this.destroy();
      return this.createCommandEncoder();
    };
  });
  await visitor.runToTheEnd("failed");
  await expect(visitor.errors).toContainText("the GPU device was lost");
  await expect(visitor.config).toHaveValue(SMALL);
  expect(new Table(await visitor.download("CSV")).column("t")).toEqual([0]);

  await visitor.button("Restart").click();
  await visitor.reaches("finished");
  const found = new Table(await visitor.download("CSV"));
  expect(difference(found, new Table(runNatively(SMALL).csv)).error).toBeLessThan(1e-9);
});

test("what the GPU cannot run is refused, and the CPU is offered", async ({ visitor, page }) => {
  await visitor.open(
    SMALL.replace('"cells": 8', '"cells": 3950').replace('"cells": 24', '"cells": 3950'),
    "failed",
  );
  await expect(visitor.errors).toContainText("GB of memory");

  const implicit = SMALL.replace('"SL2"', '"2"');
  await visitor.apply(implicit, "failed");
  await expect(visitor.errors).toContainText("Scheme-2 is solved by GMRES");
  await visitor.button("Use the CPU").click();
  await visitor.reaches("paused");
  await expect(page.locator("#device")).toContainText("On CPU");
  await visitor.runToTheEnd();
  const found = new Table(await visitor.download("CSV"));
  expect(difference(found, new Table(runNatively(implicit).csv)).error).toBeLessThan(1e-9);
});

test("a GPU that computes wrongly fails the self-test", async ({ visitor, page }) => {
  await visitor.open("", "failed");
  await inTheSolver(page, () => {
    const intact = Object.getOwnPropertyDescriptors(GPUComputePassEncoder.prototype).dispatchWorkgroups;
    GPUComputePassEncoder.prototype.dispatchWorkgroups = function (groups) {
      intact.value?.call(this, Math.max(groups - 1, 1));
    };
  });
  await page.getByLabel("Precision").selectOption("f32");
  await visitor.apply(SMALL, "failed");
  await expect(visitor.errors).toContainText("failed the self-test in f32:");
  await expect(visitor.button("Use the CPU")).toBeVisible();
});

test("the benchmark times the GPU beside the CPU path", async ({ visitor, page }) => {
  await visitor.open("", "failed");
  await visitor.button("Run the benchmark").click();
  await expect(page.locator("#benchmark-status")).toHaveText("Done.", { timeout: 600_000 });
  const report = await page.getByLabel("Report").inputValue();
  console.log(report);
  expect(report).toMatch(/Self-test in f32x2: passed[^]*Self-test in f32: passed/);
  expect(report).not.toContain("FAILED");

  const rows = report.split("\n").map((line) => line.split("|").map((cell) => cell.trim()));
  const row = (device: string, precision: string) =>
    rows
      .find((cells) => cells[1] === device && cells[2] === precision && cells[3] === "16x32")
      ?.map(Number) ?? [];
  for (const [ofGpu, ofCpu] of [
    ["f32x2", "f64"],
    ["f32", "f32"],
  ] as const) {
    const [, , , , onGpu = NaN, , , speedUp = NaN] = row("gpu", ofGpu);
    const [, , , , onCpu = NaN] = row("cpu", ofCpu);
    expect((speedUp * onGpu) / onCpu).toBeCloseTo(1, 1);
  }
});
