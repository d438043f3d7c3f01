import { el, fill, setText, svg } from "../dom.js";
import { brief, stamp } from "../format.js";
import { extent, numberTicks, roundRange, timeTicks } from "./axis.js";

/**
 * @typedef {object} Line
 * @property {string} name
 * @property {string} style A class of the style sheet: first, second, third or fourth, and dashed or area.
 * @property {number[]} x Ascending.
 * @property {(number | null)[]} y A null breaks the line.
 *
 * @typedef {object} Dot
 * @property {string} name Dots of one name share a line of the legend.
 * @property {string} style
 * @property {number} x
 * @property {number} y
 * @property {number} [whisker] Drawn this far above and below.
 * @property {keyof typeof SHAPES} [shape] A circle if there is none.
 * @property {boolean} [stray] It does not stretch the axis. If it is beyond, it is drawn at the edge with its value.
 * @property {string} title
 *
 * @typedef {object} Plot
 * @property {Line[]} lines
 * @property {Dot[]} [dots]
 * @property {{name: string, from: number, to: number}[]} [bands]
 * @property {{x: number, style: string, title: string}[]} [marks]
 * @property {[number, number]} [range] Of x.
 * @property {number} [level] A value of y that is always in view, and ruled.
 * @property {number} [leastReach] Centres y on the level, with at least this much room, so that noise looks like noise.
 * @property {[number, number]} [limits] Of y. A spike beyond them is cut off.
 * @property {boolean} [readLast] The legend has the last values while the pointer is elsewhere.
 * @property {string} [empty] What to say when there is nothing to draw.
 *
 * @typedef {object} ChartOptions
 * @property {string} title
 * @property {string} xLabel "UTC" makes x a time in milliseconds.
 * @property {(x: number) => string} [describeX]
 * @property {(x: number | undefined) => void} [onPoint] Takes over pointing, to point at several charts.
 * @property {(from: number, to: number) => void} [onZoom]
 */

const MARGIN = { left: 46, right: 12, top: 8, bottom: 20 };
const LEAST_DRAG = 6;
/** A line with no more points than this shows them. */
const FEW_POINTS = 3;
/** Outlines, drawn from a dot's centre. */
const SHAPES = {
  circle: "m-2.6,0a2.6,2.6 0 1 0 5.2,0a2.6,2.6 0 1 0 -5.2,0z",
  diamond: "m0,-3.6l3.6,3.6l-3.6,3.6l-3.6,-3.6z",
  triangle: "m0,-4.5l4,7h-8z",
  cross: "m-3.5,-3.5l7,7m0,-7l-7,7",
  bar: "m0,-4v8m-3,0h6m-6,-8h6",
  none: "",
};

/** An SVG chart that fills its box. The legend reads out the values under the pointer. */
export class Chart {
  #options;
  #title = el("h3");
  #legend = el("span", { class: "legend" });
  #where = el("span", { class: "where" });
  #drawing = svg("g");
  #cursor = svg("g", { class: "cursor" });
  #canvas = svg("svg", { role: "img" }, this.#drawing, this.#cursor);
  #box = el("div", { class: "box" }, this.#canvas);
  element = el("figure", { class: "chart" }, el("figcaption", {}, this.#title, this.#legend, this.#where), this.#box);

  /** @type {Plot} */
  #plot = { lines: [] };
  /** @type {Frame | undefined} */
  #frame;
  /** @type {HTMLElement[]} one for each line */
  #readouts = [];
  /** @type {number | undefined} */
  #pointed;
  /** @type {number | undefined} */
  #dragStart;

  /** @param {ChartOptions} options */
  constructor(options) {
    this.#options = options;
    setText(this.#title, options.title);
    this.#canvas.setAttribute("aria-label", `${options.title} against ${options.xLabel}`);
    new ResizeObserver(() => this.#paint()).observe(this.#box);
    const point = options.onPoint ?? ((/** @type {number | undefined} */ x) => this.point(x));
    this.#box.addEventListener("pointermove", (event) => point(this.#xOf(event)));
    this.#box.addEventListener("pointerleave", () => point(undefined));
    if (options.onZoom) this.#zoomByDragging(options.onZoom);
  }

  /** @param {Plot} plot */
  draw(plot) {
    this.#plot = plot;
    this.#readouts = plot.lines.map(() => el("b"));
    /** @type {Map<string, Element>} */
    const others = new Map((plot.dots ?? []).map((dot) => [dot.name, dotSample(dot)]));
    for (const band of plot.bands ?? []) others.set(band.name, el("i", { class: "band" }));
    fill(
      this.#legend,
      ...plot.lines.map((line, i) =>
        el("span", {}, line.name && el("i", { class: line.style }), line.name, this.#readouts[i]),
      ),
      ...[...others].map(([name, sample]) => name && el("span", {}, sample, name)),
    );
    this.#paint();
  }

  /** @param {number | undefined} x Where to put the crosshair, if anywhere. */
  point(x) {
    this.#pointed = x;
    const frame = this.#frame;
    fill(this.#cursor);
    this.#readouts.forEach((readout, i) => {
      const last = this.#plot.readLast ? this.#plot.lines[i].y.at(-1) : undefined;
      setText(readout, typeof last === "number" ? brief(last) : "");
    });
    setText(this.#where, this.#options.xLabel);
    if (x === undefined || !frame) return;
    let snapped = x;
    this.#plot.lines.forEach((line, i) => {
      const at = nearest(line.x, x);
      const y = line.y[at];
      if (y === null || y === undefined) return setText(this.#readouts[i], "");
      if (i === 0) snapped = line.x[at];
      setText(this.#readouts[i], brief(y));
      this.#cursor.append(svg("circle", { class: line.style, cx: frame.x(line.x[at]), cy: frame.y(y), r: 3 }));
    });
    const [left, right] = [frame.x(x), frame.x(this.#dragStart ?? x)].sort((a, b) => a - b);
    this.#cursor.prepend(
      svg("rect", { x: left, width: Math.max(1, right - left), y: frame.top, height: frame.bottom - frame.top }),
    );
    setText(this.#where, (this.#options.describeX ?? (this.#isTime() ? stamp : brief))(snapped));
  }

  #isTime() {
    return this.#options.xLabel === "UTC";
  }

  /** @param {PointerEvent} event */
  #xOf(event) {
    return this.#frame?.xAt(event.clientX - this.#box.getBoundingClientRect().left);
  }

  /** @param {(from: number, to: number) => void} onZoom */
  #zoomByDragging(onZoom) {
    this.#box.classList.add("zooms");
    this.#box.addEventListener("pointerdown", (event) => {
      if (event.button !== 0) return;
      this.#dragStart = this.#xOf(event);
      this.#box.setPointerCapture(event.pointerId);
    });
    this.#box.addEventListener("pointercancel", () => (this.#dragStart = undefined));
    this.#box.addEventListener("pointerup", (event) => {
      const [start, end, frame] = [this.#dragStart, this.#xOf(event), this.#frame];
      this.#dragStart = undefined;
      if (start === undefined || end === undefined || !frame) return;
      if (Math.abs(frame.x(end) - frame.x(start)) >= LEAST_DRAG) onZoom(Math.min(start, end), Math.max(start, end));
    });
  }

  #paint() {
    const { clientWidth: width, clientHeight: height } = this.#box;
    if (width === 0 || height === 0) return;
    const plot = this.#plot;
    const frame = (this.#frame = Frame.around(plot, width, height, this.#isTime()));
    if (frame) {
      fill(
        this.#drawing,
        ...(plot.bands ?? []).map((band) => drawBand(frame, band)),
        ...drawAxes(frame, this.#isTime()),
        plot.level !== undefined &&
          svg("path", { class: "level", d: `M${frame.left},${frame.y(plot.level)}H${frame.right}` }),
        ...(plot.marks ?? []).map((mark) => drawMark(frame, mark)),
        ...plot.lines.flatMap((line) => drawLine(frame, line, plot.level)).reverse(),
        ...(plot.dots ?? []).map((dot) => drawDot(frame, dot)),
      );
    } else {
      fill(this.#drawing, svg("text", { class: "empty", x: width / 2, y: height / 2 }, plot.empty));
    }
    this.point(this.#pointed);
  }
}

/** Maps values to pixels. */
class Frame {
  /**
   * @param {Plot} plot
   * @param {number} width
   * @param {number} height
   * @param {boolean} isTime
   */
  static around(plot, width, height, isTime) {
    const dots = (plot.dots ?? []).filter((dot) => !dot.stray);
    const xs = plot.range ?? extent([...plot.lines.flatMap((line) => line.x), ...dots.map((dot) => dot.x)]);
    const ys = extent([
      ...plot.lines.flatMap((line) => line.y),
      ...dots.flatMap(({ y, whisker = 0 }) => [y - whisker, y + whisker]),
    ]);
    if (!xs || !ys) return undefined;
    const margin = xs[0] < xs[1] ? 0 : isTime ? 30_000 : 1;
    const level = plot.level ?? ys[0];
    const [floor, ceiling] = plot.limits ?? [-Infinity, Infinity];
    const [low, high] = [Math.max(floor, Math.min(ys[0], level)), Math.min(ceiling, Math.max(ys[1], level))];
    const reach = plot.leastReach && Math.max(plot.leastReach, level - low, high - level);
    return new Frame(
      [xs[0] - margin, xs[1] + margin],
      reach ? [level - reach, level + reach] : [low, high],
      width,
      height,
    );
  }

  /**
   * @param {[number, number]} xs
   * @param {[number, number]} ys
   * @param {number} width
   * @param {number} height
   */
  constructor(xs, ys, width, height) {
    this.left = MARGIN.left;
    this.right = width - MARGIN.right;
    this.top = MARGIN.top;
    this.bottom = height - MARGIN.bottom;
    this.rows = Math.max(3, Math.round((this.bottom - this.top) / 24));
    this.xs = xs;
    this.ys = roundRange(ys, this.rows);
  }

  /** @param {number} value */
  x(value) {
    return rescale(value, this.xs, [this.left, this.right]);
  }

  /** @param {number} value */
  y(value) {
    return rescale(value, this.ys, [this.bottom, this.top]);
  }

  /** @param {number} pixel */
  xAt(pixel) {
    return rescale(pixel, [this.left, this.right], this.xs);
  }
}

/**
 * Maps a value from one range to another, and stops at its ends.
 * @param {number} value
 * @param {number[]} from
 * @param {number[]} to
 */
function rescale(value, from, to) {
  return to[0] + (to[1] - to[0]) * Math.min(1, Math.max(0, (value - from[0]) / (from[1] - from[0])));
}

/**
 * The index of the value closest to x.
 * @param {number[]} values
 * @param {number} x
 */
function nearest(values, x) {
  const after = values.findIndex((value) => value >= x);
  if (after < 0) return values.length - 1;
  return after > 0 && x - values[after - 1] < values[after] - x ? after - 1 : after;
}

/**
 * @param {Frame} frame
 * @param {boolean} isTime
 */
function drawAxes(frame, isTime) {
  const width = frame.right - frame.left;
  const across = isTime ? timeTicks(frame.xs, Math.max(2, width / 90)) : numberTicks(frame.xs, Math.max(2, width / 48));
  const up = numberTicks(frame.ys, frame.rows);
  const rules = [
    ...across.map(({ value }) => `M${frame.x(value)},${frame.top}V${frame.bottom}`),
    ...up.map(({ value }) => `M${frame.left},${frame.y(value)}H${frame.right}`),
  ];
  const fitting = across.filter(({ value, text }) => frame.x(value) + 3 * text.length <= frame.right + MARGIN.right);
  return [
    svg("path", { class: "rules", d: rules.join("") }),
    ...fitting.map(({ value, text }) =>
      svg("text", { class: "across", x: frame.x(value), y: frame.bottom + 14 }, text),
    ),
    ...up.map(({ value, text }) => svg("text", { class: "up", x: frame.left - 6, y: frame.y(value) + 3.5 }, text)),
  ];
}

/**
 * @param {Frame} frame
 * @param {Line} line
 * @param {number | undefined} level
 */
function drawLine(frame, line, level) {
  /** @type {number[][][]} */
  const runs = [[]];
  line.y.forEach((y, i) => (y === null ? runs.push([]) : runs[runs.length - 1].push([frame.x(line.x[i]), frame.y(y)])));
  const base = frame.y(level ?? frame.ys[0]);
  return runs.flatMap((run) => {
    if (run.length === 0) return [];
    const path = `M${run.map(([x, y]) => `${x.toFixed(1)},${y.toFixed(1)}`).join("L")}`;
    return [
      svg("path", { class: `line ${line.style}`, d: path }),
      line.style.includes("area") && svg("path", { class: `shade ${line.style}`, d: `${path}V${base}H${run[0][0]}Z` }),
      ...(run.length <= FEW_POINTS ? run.map(([cx, cy]) => svg("circle", { class: line.style, cx, cy, r: 2.5 })) : []),
    ];
  });
}

/**
 * @param {Frame} frame
 * @param {Dot} dot
 */
function drawDot(frame, dot) {
  const [x, y] = [frame.x(dot.x), frame.y(dot.y)];
  const above = dot.y > frame.ys[1];
  const [top, bottom] = [1, -1].map((side) => frame.y(dot.y + side * (dot.whisker ?? 0)));
  return svg(
    "g",
    { class: `dot ${dot.style}` },
    svg("title", {}, dot.title),
    top < bottom && svg("path", { class: "whisker", d: `M${x - 3},${top}h6m-3,0V${bottom}m-3,0h6` }),
    svg("path", { class: "shape", d: `M${x},${y}${SHAPES[dot.shape ?? "circle"]}` }),
    (above || dot.y < frame.ys[0]) &&
      svg("text", { class: "beyond", x: x + 8, y: above ? y + 8 : y - 3 }, `${above ? "↑" : "↓"} ${brief(dot.y)}`),
  );
}

/** @param {Dot} dot */
function dotSample({ style, shape = "circle" }) {
  const outline = SHAPES[shape === "none" ? "bar" : shape];
  return svg(
    "svg",
    { class: `dot ${style}`, viewBox: "-5 -5 10 10" },
    svg("path", { class: "shape", d: `M0,0${outline}` }),
  );
}

/**
 * @param {Frame} frame
 * @param {{from: number, to: number}} band
 */
function drawBand(frame, { from, to }) {
  return svg("rect", {
    class: "band",
    x: frame.x(from),
    width: frame.x(to) - frame.x(from),
    y: frame.top,
    height: frame.bottom - frame.top,
  });
}

/**
 * @param {Frame} frame
 * @param {{x: number, style: string, title: string}} mark
 */
function drawMark(frame, mark) {
  const x = frame.x(mark.x);
  return svg(
    "g",
    { class: `mark ${mark.style}` },
    svg("title", {}, mark.title),
    svg("path", { class: "whisker", d: `M${x},${frame.top}V${frame.bottom}` }),
    svg("path", { d: `M${x},${frame.top}l4.5,-7h-9Z` }),
  );
}
