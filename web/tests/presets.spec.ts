// The first steps of every preset. On WebGPU that runs nearly every kernel on a second implementation.

import { expect } from "@playwright/test";

import { readPresets } from "../tools/presets";
import { preset, runNatively } from "./command";
import { difference, Table } from "./table";
import { test } from "./visitor";

/** The presets with four or five axes get half their cells, to spare a software adapter their millions of values. */
function affordable(config: string): string {
  const isLarge = /"(y|vz)":/.test(config);
  return isLarge
    ? config.replace(/"cells": (\d+)/g, (_, cells) => `"cells": ${Math.ceil(Number(cells) / 2)}`)
    : config;
}

for (const { name } of readPresets()) {
  test(`${name} begins as it does in the command`, { tag: "@full" }, async ({ visitor }) => {
    // On a software adapter, the longest self-test takes over ten minutes.
    test.setTimeout(3_600_000);
    // The drive of `keen` rises from zero, and at first its field is little more than rounding.
    const end = name === "keen" ? 4 : 0.2;
    const config = affordable(
      preset(name, { time: { end }, output: { snapshots: [], diagnostics_every: 0.1 } }),
    );
    await visitor.open(config);
    await visitor.runToTheEnd();
    const found = new Table(await visitor.download("CSV"));
    const { error, column } = difference(found, new Table(runNatively(config).csv));
    console.log(`${name}: within ${error.toExponential(1)} of the command (${column})`);
    expect(error, column).toBeLessThan(1e-9);
  });
}
