// What a run has reported so far: its whole CSV, and its curves, thinned to what a screen can show.

import type { Curve, Point } from "./figures/chart";
import type { Rows, Series } from "./protocol";

/** A curve keeps its lowest and its highest point in each of so many equal stretches of the run. */
const STRETCHES = 1000;

class ThinnedCurve {
  private readonly stretches: { index: number; lowest: Point; highest: Point }[] = [];
  latest: Point | null = null;

  add(index: number, point: Point): void {
    const last = this.stretches.at(-1);
    this.latest = point;
    if (last?.index !== index) this.stretches.push({ index, lowest: point, highest: point });
    else if (point.y < last.lowest.y) last.lowest = point;
    else if (point.y > last.highest.y) last.highest = point;
  }

  points(): Point[] {
    const extremes = this.stretches.flatMap(({ lowest, highest }) =>
      lowest.x < highest.x ? [lowest, highest] : [highest, lowest],
    );
    return this.latest ? [...extremes, this.latest] : extremes;
  }
}

/** The curves of one chart. */
export class Curves {
  private readonly byName = new Map<string, ThinnedCurve>();

  constructor(private readonly end: number) {}

  add(times: number[], all: Series[]): void {
    for (const { name, values } of all) {
      const curve = this.byName.get(name) ?? new ThinnedCurve();
      this.byName.set(name, curve);
      times.forEach((t, row) =>
        curve.add(Math.floor((STRETCHES * t) / this.end), { x: t, y: values[row] ?? NaN }),
      );
    }
  }

  all(): Curve[] {
    return [...this.byName].map(([name, curve]) => ({ name, points: curve.points() }));
  }

  /** The last value of a curve, if there is such a curve. */
  latest(name: string): number | undefined {
    return this.byName.get(name)?.latest?.y;
  }
}

export class History {
  readonly csv: string[] = [];
  readonly fieldEnergies: Curves;
  readonly energies: Curves;
  readonly balances: Curves;

  constructor(readonly end: number) {
    this.fieldEnergies = new Curves(end);
    this.energies = new Curves(end);
    this.balances = new Curves(end);
  }

  add(rows: Rows): void {
    if (rows.csv) this.csv.push(rows.csv);
    this.fieldEnergies.add(rows.t, rows.fieldEnergies);
    this.energies.add(rows.t, rows.energies);
    this.balances.add(rows.t, rows.balances);
  }
}
