// A canvas with axes. Lengths are in CSS pixels.

import type { Scale, Tick } from "./scale";

const INK = "#1f2430";
const GRID = "#e6e8ec";
const FONT = "12px system-ui, sans-serif";
const TICK = 4;
/** The room of a line of text. */
const LINE = 16;
/** The pixels that a tick would like to have to itself. */
const SPACING = { x: 80, y: 45 };

/** A rectangle, whose places count from its lower left corner. */
export class Box {
  constructor(
    readonly left: number,
    readonly top: number,
    readonly width: number,
    readonly height: number,
  ) {}

  x(place: number): number {
    return this.left + place * this.width;
  }

  y(place: number): number {
    return this.top + (1 - place) * this.height;
  }

  get bounds(): [number, number, number, number] {
    return [this.left, this.top, this.width, this.height];
  }
}

export class Frame {
  readonly pen: CanvasRenderingContext2D;
  private readonly width: number;
  private readonly height: number;

  /** Clears the canvas, and gives it as many pixels as the screen has for it. */
  constructor(canvas: HTMLCanvasElement) {
    this.width = canvas.clientWidth;
    this.height = canvas.clientHeight;
    canvas.width = Math.round(this.width * devicePixelRatio);
    canvas.height = Math.round(this.height * devicePixelRatio);
    const pen = canvas.getContext("2d");
    if (!pen) throw new Error("this browser cannot draw on a canvas");
    pen.scale(devicePixelRatio, devicePixelRatio);
    pen.font = FONT;
    this.pen = pen;
  }

  /** The room for the labels of an upright scale. It comes in steps, so that a moving picture seldom shifts. */
  roomFor(scale: Scale): number {
    const widths = this.uprightTicks(scale).map(({ label }) => this.pen.measureText(label).width);
    return 2 * TICK + 14 * Math.ceil(Math.max(20, ...widths) / 14);
  }

  /** The box of the data, with so many pixels `spare` on its right. */
  boxFor(y: Scale, spare: number): Box {
    const left = this.roomFor(y);
    const top = LINE + 2 * TICK;
    return new Box(left + 0.5, top + 0.5, this.width - left - spare, this.height - top - 2 * LINE - 2 * TICK);
  }

  drawGrid(box: Box, y: Scale): void {
    for (const { place } of this.uprightTicks(y)) this.line(GRID, box.x(0), box.y(place), box.width, 0);
  }

  drawAxes(box: Box, x: Scale, y: Scale): void {
    this.drawUprightScale(box, y, "left");
    for (const { place, label } of x.ticks(Math.max(3, box.width / SPACING.x))) {
      this.line(INK, box.x(place), box.y(0), 0, TICK);
      this.text(label, "center", box.x(place), box.y(0) + TICK + 0.6 * LINE);
    }
    this.text(x.title, "center", box.x(0.5), box.y(0) + TICK + 1.6 * LINE);
  }

  /** Outlines the box, and puts a scale on one side of it, with its title above. */
  drawUprightScale(box: Box, scale: Scale, side: "left" | "right"): void {
    const edge = box.x(side === "left" ? 0 : 1);
    const outward = side === "left" ? -TICK : TICK;
    for (const { place, label } of this.uprightTicks(scale)) {
      this.line(INK, edge, box.y(place), outward, 0);
      this.text(label, side === "left" ? "right" : "left", edge + 1.6 * outward, box.y(place));
    }
    this.text(scale.title, "left", box.left, box.top - 0.8 * LINE);
    this.pen.strokeStyle = INK;
    this.pen.strokeRect(...box.bounds);
  }

  private uprightTicks(scale: Scale): Tick[] {
    return scale.ticks(Math.max(3, (this.height - 4 * LINE) / SPACING.y));
  }

  private line(colour: string, x: number, y: number, across: number, down: number): void {
    this.pen.strokeStyle = colour;
    this.pen.beginPath();
    this.pen.moveTo(x, y);
    this.pen.lineTo(x + across, y + down);
    this.pen.stroke();
  }

  private text(text: string, align: CanvasTextAlign, x: number, y: number): void {
    this.pen.fillStyle = INK;
    this.pen.textAlign = align;
    this.pen.textBaseline = "middle";
    this.pen.fillText(text, x, y);
  }
}
