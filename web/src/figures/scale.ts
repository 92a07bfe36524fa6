// What an axis or a colour bar spans, and its ticks.

import { scaleLinear } from "d3-scale";

export type Range = [number, number];

export interface Tick {
  /** From 0 at the low end of the scale to 1 at the high end. */
  place: number;
  label: string;
}

export interface Scale {
  title: string;
  /** The place of a value. Beyond the scale it is below 0 or above 1. */
  place(value: number): number;
  /** About so many. */
  ticks(count: number): Tick[];
}

/** A number to four digits, without zeros at its end. */
export function brief(value: number): string {
  return String(Number(value.toPrecision(4)));
}

/** The least and the greatest of the finite values. With none, the low end lies above the high one. */
export function rangeOf(values: Iterable<number>): Range {
  let low = Infinity;
  let high = -Infinity;
  for (const value of values) {
    if (!Number.isFinite(value)) continue;
    low = Math.min(low, value);
    high = Math.max(high, value);
  }
  return [low, high];
}

/** A range that can be drawn. One that is only rounding is taken as a constant. */
function drawable([low, high]: Range): Range {
  const size = Math.max(Math.abs(low), Math.abs(high));
  if (low > high || size < 1e-300) return [-1, 1];
  return high - low < 1e-11 * size ? [low - 0.1 * size, high + 0.1 * size] : [low, high];
}

export function linear(title: string, range: Range): Scale {
  const [low, high] = drawable(range);
  const steps = scaleLinear().domain([low, high]);
  const size = Math.max(Math.abs(low), Math.abs(high));
  const place = (value: number): number => (value - low) / (high - low);
  return {
    title,
    place,
    ticks(count) {
      const format = steps.tickFormat(count, size < 0.01 || size >= 1e5 ? "~e" : "~f");
      const label = (value: number): string =>
        value === 0 ? "0" : format(value).replace("e+", "e").replace("-", "−");
      return steps.ticks(count).map((value) => ({ place: place(value), label: label(value) }));
    },
  };
}

/** Like a linear scale, with a margin around the range. */
export function linearAround(title: string, range: Range): Scale {
  const [low, high] = drawable(range);
  const margin = 0.06 * (high - low);
  return linear(title, [low - margin, high + margin]);
}

/** A scale between two positive numbers. Zero and negative values lie infinitely far below it, and a curve skips them. */
export function logarithmic(title: string, range: Range): Scale {
  const low = Math.log10(range[0]);
  const high = Math.log10(range[1]);
  const placeOfPower = (power: number): number => (power - low) / (high - low);
  return {
    title,
    place: (value) => (value > 0 ? placeOfPower(Math.log10(value)) : -Infinity),
    ticks(count) {
      const step = Math.ceil((high - low) / count);
      const ticks: Tick[] = [];
      for (let power = step * Math.ceil(low / step - 1e-9); power <= high + 1e-9; power += step) {
        ticks.push({ place: placeOfPower(power), label: power === 0 ? "1" : `1e${power}`.replace("-", "−") });
      }
      return ticks;
    },
  };
}

/** Holds a moving picture's range still, so that a wave is seen to swing and to decay. */
export class SteadyRange {
  private static readonly PICTURES = 50;
  private recent: Range[] = [];

  add(range: Range): void {
    this.recent = [...this.recent.slice(1 - SteadyRange.PICTURES), range];
  }

  forget(): void {
    this.recent = [];
  }

  /** The smallest range around this one and those of the recent pictures. */
  around(range: Range): Range {
    return rangeOf([range, ...this.recent].flat());
  }
}
