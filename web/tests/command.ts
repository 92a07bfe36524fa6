// The native command, which the page is held to.

import { spawnSync } from "node:child_process";
import { existsSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";

export interface Outcome {
  csv: string;
  error: string | undefined;
  warnings: string[];
}

export function command(...words: string[]): { stdout: string; stderr: string } {
  const outcome = spawnSync(process.env.VLAMP ?? "vlamp", words, { encoding: "utf8" });
  if (outcome.error) throw outcome.error;
  return outcome;
}

/** Runs a config on the CPU path in f64. */
export function runNatively(config: string): Outcome {
  const folder = mkdtempSync(join(tmpdir(), "vlamp-"));
  const path = join(folder, "c.json");
  const table = join(folder, "out", "diagnostics.csv");
  writeFileSync(path, config);
  const { stderr } = command("run", path, "--out", join(folder, "out"), "--backend", "cpu", "--no-plots");
  const csv = existsSync(table) ? readFileSync(table, "utf8") : "";
  rmSync(folder, { recursive: true });

  const lines = stderr.replaceAll(`${path}: `, "").split("\n");
  const after = (label: string) =>
    lines.filter((line) => line.startsWith(label)).map((line) => line.slice(label.length));
  return { csv, error: after("error: ")[0], warnings: after("warning: ") };
}

/** A preset in which some sections have other keys. */
export function preset(name: string, changes: Record<string, object> = {}): string {
  const config = JSON.parse(readFileSync(`../configs/${name}.json`, "utf8")) as Record<string, object>;
  for (const [section, keys] of Object.entries(changes)) {
    config[section] = Array.isArray(keys) ? keys : { ...config[section], ...keys };
  }
  return JSON.stringify(config, null, 1);
}
