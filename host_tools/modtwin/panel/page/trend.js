// Plots values over time, each in a lane with a scale of its own.

import { button, h, select, write } from "./dom.js";
import { formatValue } from "./format.js";

const SVG = "http://www.w3.org/2000/svg";
const SPANS = [
  [30, "30 s"],
  [120, "2 min"],
  [600, "10 min"],
];
const KEPT_S = SPANS.at(-1)[0];
const DIVISIONS = 6; // as trend.css draws them
const MAX_LANES = 6;
const GAP_S = 5; // with no update for that long, the line is broken

const now = () => performance.now() / 1000;

export class Trend {
  #twin;
  #lanes = new Map();
  #listeners = [];
  #heldAt = null;
  #pointer = null; // how far across the lanes it is, from 0 to 1
  #lastNews = 0;
  #span = select(SPANS, { "aria-label": "Time span", onchange: () => this.#draw() });
  #when = h("span.caption.when");
  #body = h("div.lanes");
  #hint = h("p.empty", {}, "To plot a value, click it on the faceplate, or double-click its row.");

  constructor(twin) {
    this.#twin = twin;
    const hold = button(
      "Hold",
      () => {
        this.#heldAt = this.#heldAt ? null : now();
        hold.setAttribute("aria-pressed", Boolean(this.#heldAt));
        this.#draw();
      },
      { "aria-pressed": "false" },
    );
    const bar = h(
      "div.bar",
      {},
      h("h2", {}, "Trend"),
      h("div.tools", {}, this.#when, hold, this.#span),
    );
    this.element = h("section.pane.trend", { "aria-label": "Trend" }, bar, this.#body, this.#hint);
    for (const name of twin.about.faceplate.plot) this.toggle(name);
    twin.need(() => [...this.#lanes.keys()]);
    twin.listen(() => this.#record());
  }

  has(name) {
    return this.#lanes.has(name);
  }

  canPlot(name) {
    const value = this.#twin.get(name);
    const register = this.#twin.registers.get(name);
    return register ? !register.is_text : value == null || Number.isFinite(numberOf(value));
  }

  onChange(listener) {
    this.#listeners.push(listener);
  }

  /** Adds or removes a lane. If there are too many, the oldest is removed. */
  toggle(name) {
    if (this.has(name)) {
      this.#lanes.get(name).element.remove();
      this.#lanes.delete(name);
    } else if (this.canPlot(name)) {
      if (this.#lanes.size === MAX_LANES) this.toggle(this.#lanes.keys().next().value);
      this.#lanes.set(name, this.#makeLane(name));
    }
    this.#hint.hidden = this.#lanes.size > 0;
    this.#draw();
    for (const listener of this.#listeners) listener();
  }

  #makeLane(name) {
    const taken = [...this.#lanes.values()].map((lane) => lane.pen);
    const pen = [...Array(MAX_LANES).keys()].find((pen) => !taken.includes(pen));
    const lane = new Lane(name, this.#twin.registers.get(name), pen, () => this.toggle(name));
    const point = (share) => {
      this.#pointer = share;
      this.#draw();
    };
    lane.chart.addEventListener("pointerleave", () => point(null));
    lane.chart.addEventListener("pointermove", ({ clientX }) => {
      const { left, width } = lane.chart.getBoundingClientRect();
      point((clientX - left) / width);
    });
    this.#body.append(lane.element);
    this.#body.scrollTop = this.#body.scrollHeight;
    return lane;
  }

  #record() {
    const time = now();
    for (const [name, lane] of this.#lanes) {
      if (time - this.#lastNews > GAP_S) lane.add(this.#lastNews, NaN);
      lane.add(time, this.#twin.get(name));
    }
    this.#lastNews = time;
    if (!this.#heldAt) this.#draw();
  }

  #draw() {
    const span = Number(this.#span.value);
    const end = this.#heldAt ?? this.#lastNews;
    write(
      this.#when,
      this.#pointer === null
        ? `${span / DIVISIONS} s a division`
        : `${((1 - this.#pointer) * span).toFixed(1)} s earlier`,
    );
    for (const lane of this.#lanes.values()) lane.draw(end - span, span, this.#pointer);
  }
}

class Lane {
  #points = []; // [time, value], in which NaN breaks the line
  #choices; // [value, name]
  #line = document.createElementNS(SVG, "path");
  #value = h("span.number");
  #top = h("span.top");
  #bottom = h("span.bottom");
  #cursor = h("span.cursor");

  constructor(name, register, pen, remove) {
    const { unit, scale, offset, choices = [] } = register ?? {};
    this.#choices = choices.map(([raw, word]) => [raw * scale + offset, word]);
    const picture = document.createElementNS(SVG, "svg");
    picture.setAttribute("viewBox", "0 0 1000 100");
    picture.setAttribute("preserveAspectRatio", "none");
    picture.append(this.#line);
    this.pen = pen;
    this.chart = h(
      "div.chart",
      { role: "img", "aria-label": `Plot of ${name}` },
      picture,
      this.#cursor,
    );
    this.element = h(
      `div.lane.pen${pen}`,
      { "data-name": name },
      h(
        "div.legend",
        {},
        h("b", { title: name }, name),
        h("span", {}, this.#value, h("span.unit", {}, unit)),
      ),
      h("div.scale", {}, this.#top, this.#bottom),
      this.chart,
      button("×", remove, { "aria-label": `Stop plotting ${name}` }),
    );
  }

  /** Adds a point. The name of a choice is plotted as its number. */
  add(time, reading) {
    const value = this.#choices.find(([, word]) => word === reading)?.[0] ?? numberOf(reading);
    const points = this.#points;
    const isLevel = [-1, -2].every((back) => Object.is(points.at(back)?.[1], value));
    if (isLevel) points.pop();
    points.push([time, value]);
    while (points[1]?.[0] < time - KEPT_S) points.shift();
  }

  draw(start, span, pointer) {
    const first = Math.max(
      0,
      this.#points.findLastIndex(([time]) => time < start),
    );
    const last = this.#points.findIndex(([time]) => time >= start + span);
    const points = this.#points.slice(first, last < 0 ? undefined : last + 1);
    const [low, high] = rangeOf(points.map(([, value]) => value).filter(Number.isFinite));
    const isBit = points.every(([, value]) => !value || value === 1);
    const strokes = points.map(([time, value], at) => {
      if (!Number.isFinite(value)) return "";
      const x = (((time - start) / span) * 1000).toFixed(1);
      const y = (((high - value) / (high - low)) * 100).toFixed(1);
      if (!Number.isFinite(points[at - 1]?.[1])) return `M${x} ${y}`;
      return isBit ? `H${x}V${y}` : `L${x} ${y}`;
    });
    this.#line.setAttribute("d", strokes.join(""));
    const shown = points.findLast(
      ([time]) => pointer === null || time <= start + span * pointer,
    )?.[1];
    const word = this.#choices.find(([value]) => value === shown)?.[1];
    write(this.#value, word ?? formatValue(Number.isFinite(shown) ? shown : null));
    write(this.#top, formatValue(high, null, 9));
    write(this.#bottom, formatValue(low, null, 9));
    this.#cursor.hidden = pointer === null;
    this.#cursor.style.left = `${pointer * 100}%`;
  }
}

/** Converts a value to a number. The server sends large integers as text. */
function numberOf(value) {
  return value == null || value === "" ? NaN : Number(value);
}

/** Returns round limits around the values, so that the scale does not shift with every sample. */
function rangeOf(values) {
  if (!values.length) return [0, 1];
  const [min, max] = [Math.min(...values), Math.max(...values)];
  if (min === max && (min === 0 || min === 1)) return [0, 1];
  const spread = Math.max(max - min, Math.abs(max) * (min === max ? 0.2 : 1e-7));
  const decade = 10 ** Math.floor(Math.log10(spread));
  const step = decade * (spread / decade < 2 ? 0.5 : spread / decade < 5 ? 1 : 2);
  const margin = min === max ? 1 : 0;
  return [(Math.floor(min / step) - margin) * step, (Math.ceil(max / step) + margin) * step];
}
