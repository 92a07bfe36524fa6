// The charts over time: the energy of the field, all energies, and the two balances.

import { byId } from "../dom";
import type { History } from "../history";
import { type Curve, drawChart, legendOf } from "./chart";
import { linear, linearAround, logarithmic, type Range, rangeOf, type Scale } from "./scale";

/** A component that has so much less energy than the strongest one is only rounding. */
const FAINTEST_FIELD = 1e-20;
/** Changes of energy are drawn on a scale of at least this share of the field's, so that rounding does not fill it. */
const LEAST_CHANGE = 1e-9;
/** A balance is drawn from below the rounding of f64, and up to at least the second number. */
const OF_BALANCES: Range = [1e-17, 1e-12];

function valuesOf(curves: Curve[]): number[] {
  return curves.flatMap(({ points }) => points.map(({ y }) => y));
}

/** From the power of ten below a positive range to the one above it. */
function wholeDecades([low, high]: Range): Range {
  return [10 ** Math.floor(Math.log10(low)), 10 ** (Math.floor(Math.log10(high)) + 1)];
}

function scaleOfFieldEnergies(curves: Curve[]): Scale {
  const values = valuesOf(curves);
  const [, peak] = rangeOf(values);
  const visible = values.filter((value) => value > Math.max(FAINTEST_FIELD * peak, 1e-300));
  return logarithmic("energy", wholeDecades(visible.length > 0 ? rangeOf(visible) : [1, 1]));
}

export function drawTimelines({ end, fieldEnergies, energies, balances }: History): void {
  const draw = (id: string, curves: Curve[], y: Scale, label = (name: string): string => name): void => {
    drawChart(byId(id, HTMLCanvasElement), linear("t", [0, end]), y, curves, { marksEnds: true });
    byId(`${id}-legend`, HTMLElement).replaceChildren(...legendOf(curves.map(({ name }) => label(name))));
  };

  const ofField = fieldEnergies.all();
  draw("field-energy", ofField, scaleOfFieldEnergies(ofField));

  const ofAll = energies.all();
  const least = LEAST_CHANGE * rangeOf(valuesOf(ofField))[1];
  draw("energies", ofAll, linearAround("change since t = 0", rangeOf([-least, least, ...valuesOf(ofAll)])));

  const errors = balances.all();
  const worst = Math.max(rangeOf(valuesOf(errors))[1], OF_BALANCES[1] / 2);
  const scale = logarithmic("largest relative error", wholeDecades([OF_BALANCES[0], worst]));
  draw("balances", errors, scale, (name) => {
    const error = balances.latest(name);
    return `${name} ${error ? error.toExponential(1) : "0"}`;
  });
}
