// Reads and compares two versions of diagnostics.csv.

import { expect } from "@playwright/test";

export class Table {
  readonly names: string[];
  private readonly rows: number[][];

  constructor(csv: string) {
    const [header = "", ...lines] = csv.trimEnd().split("\n");
    this.names = header.split(",");
    this.rows = lines.map((line) => line.split(",").map(Number));
  }

  column(name: string): number[] {
    expect(this.names).toContain(name);
    const index = this.names.indexOf(name);
    return this.rows.map((row) => row[index] ?? NaN);
  }

  /** The largest magnitude in the columns whose names match. */
  peak(pattern: RegExp): number {
    const values = this.names.filter((name) => pattern.test(name)).flatMap((name) => this.column(name));
    return Math.max(...values.map(Math.abs));
  }

  /** A phase means nothing where its mode is only rounding, so it counts as the mode's two components. */
  comparable(name: string): number[] {
    if (!name.startsWith("phase")) return this.column(name);
    const amplitudes = this.column(name.replace("phase", "mode"));
    return this.column(name).flatMap((phase, row) =>
      [Math.cos(phase), Math.sin(phase)].map((part) => part * (amplitudes[row] ?? NaN)),
    );
  }
}

/** What the error of a column is relative to: its own peak, or for what may vanish, the peak of the whole that it is part of. */
function scaleOf(name: string, table: Table): number {
  // It is what remains of charge densities that cancel, and in these cases those are of order 1.
  if (name === "gauss_residual") return 1;
  if (/^(mode|phase|max_|potential_drop)/.test(name)) return table.peak(/^max_/);
  if (/^(momentum|mass_lost)/.test(name)) return table.peak(/^mass$/);
  if (/^(energy_lost|external_work|light_)/.test(name)) return table.peak(/^total_energy$/);
  if (/^energy_[EB]/.test(name)) return table.peak(/^field_energy$/);
  if (name.startsWith("min_f")) return table.peak(/^enstrophy$/) / table.peak(/^mass$/);
  return Math.max(...table.column(name).map(Math.abs));
}

/** The largest relative difference over all rows and columns, and the column that has it. */
export function difference(found: Table, expected: Table): { error: number; column: string } {
  expect(found.names).toEqual(expected.names);
  expect(found.column("step")).toEqual(expected.column("step"));
  let worst = { error: 0, column: "none" };
  for (const column of expected.names) {
    const right = expected.comparable(column);
    const gaps = found.comparable(column).map((value, at) => Math.abs(value - (right[at] ?? NaN)));
    const error = Math.max(...gaps) / Math.max(scaleOf(column, expected), Number.MIN_VALUE);
    expect(error, column).not.toBeNaN();
    if (error > worst.error) worst = { error, column };
  }
  return worst;
}
