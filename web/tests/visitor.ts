// Drives the page as a visitor would. Every test also holds it to its own host, and to a clean console.

import { readFileSync } from "node:fs";

import { test as base, expect, type Locator, type Page } from "@playwright/test";

export const SMALL = `{
  // A beam, whose density peaks at a quarter of the box.
  "constants": {"a": 0.1, "u": 1, "k": "1/2", "L": "2*pi/k"},
  "x": {"length": "L", "cells": 8},
  "species": [{"name": "beam", "v": {"max": 8, "cells": 24}, "initial": "(1 + a*sin(k*x)) * maxwellian(v, u, 1)"}],
  "field": {"background_current": true},
  "method": {"scheme": "SL2", "degree": 3},
  "time": {"end": 4, "dt": 0.1}
}`;

/** Links that people have kept must go on opening, so this does not use the page's own code. */
export function linkTo(config: string): string {
  const code = Buffer.from(config).toString("base64url");
  return `#config=${code.length}.${code}`;
}

export class Visitor {
  readonly errors: Locator;
  readonly warnings: Locator;
  readonly config: Locator;

  constructor(readonly page: Page) {
    this.errors = page.locator("#errors p");
    this.warnings = page.locator("#warnings p");
    this.config = page.getByRole("textbox", { name: "Config", exact: true });
  }

  button(name: string): Locator {
    return this.page.getByRole("button", { name, exact: true });
  }

  /** Opens a link to a config. */
  async open(config: string, state = "paused"): Promise<void> {
    await this.page.goto(linkTo(config));
    await expect(this.config).toHaveValue(config);
    await this.reaches(state);
  }

  async apply(config: string, state = "paused"): Promise<void> {
    await this.config.fill(config);
    await this.button("Apply").click();
    await this.reaches(state);
  }

  /** Waits until the page has come to rest, in this state. */
  async reaches(state: string): Promise<void> {
    const body = this.page.locator("body");
    // Only the test's own time limit ends this wait.
    await expect(body).toHaveAttribute("data-state", /paused|finished|failed/, { timeout: 0 });
    expect(await body.getAttribute("data-state"), (await this.errors.allTextContents()).join()).toBe(state);
  }

  async runToTheEnd(state = "finished"): Promise<void> {
    await this.page.getByLabel("Full speed").check();
    await this.button("Run").click();
    await this.reaches(state);
  }

  async download(what: "config" | "CSV"): Promise<string> {
    const download = this.page.waitForEvent("download");
    await this.button(`Download ${what}`).click();
    return readFileSync(await (await download).path(), "utf8");
  }

  async step(): Promise<number> {
    return Number(/step (\d+)/.exec(await this.page.locator("#time").innerText())?.[1]);
  }

  /** The least and the greatest value of a picture, as a screen reader is told them. */
  async rangeOf(description: string): Promise<number[]> {
    const label = await this.page
      .getByRole("img", { name: `${description}, from` })
      .getAttribute("aria-label");
    return (/from (\S+) to (\S+)/.exec(label ?? "") ?? []).slice(1).map(Number);
  }
}

export const test = base.extend<{ visitor: Visitor }>({
  visitor: async ({ page, context, baseURL }, use) => {
    const faults: string[] = [];
    context.on("request", (request) => {
      if (!request.url().startsWith(String(baseURL))) faults.push(`asked for ${request.url()}`);
    });
    page.on("pageerror", (error) => faults.push(error.message));
    page.on("dialog", (dialog) => faults.push(`opened a dialog: ${dialog.message()}`));
    page.on("console", (message) => {
      if (message.type() === "error") faults.push(message.text());
    });
    await use(new Visitor(page));
    expect(faults).toEqual([]);
  },
});
