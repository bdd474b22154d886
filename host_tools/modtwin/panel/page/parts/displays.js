// The parts that only show something.

import { h, write } from "../dom.js";
import { optionsOf, Reading } from "./reading.js";

/** A number with its unit. A click plots it. */
function figure(reading, trend) {
  const number = h("span.number");
  const unit = h("span.unit");
  reading.follow(() => {
    write(number, reading.text);
    write(unit, reading.unit);
    number.style.setProperty("--length", reading.text.length);
  });
  const { name } = reading.part;
  if (!trend.canPlot(name)) return h("span.figure", { title: reading.hint }, number, unit);
  const attributes = {
    type: "button",
    title: `Plot ${reading.hint}`,
    onclick: () => trend.toggle(name),
  };
  return h("button.figure", attributes, h("span.unseen", {}, `${reading.label} `), number, unit);
}

function meter(reading) {
  const fill = h("span.fill");
  reading.follow(() => {
    const share = Math.abs(reading.value / reading.limit("max")) || 0;
    fill.style.width = `${Math.min(100, share * 100)}%`;
    fill.classList.toggle("over", share > 1.001);
  });
  return h("span.meter", {}, fill);
}

export function readout(part, { twin, trend }) {
  const reading = new Reading(part, twin);
  return h(
    part.large ? "div.readout.large" : "div.readout",
    { "data-name": part.name },
    h("span.label", {}, reading.label),
    figure(reading, trend),
    part.max != null && meter(reading),
  );
}

export function value(part, { twin, trend }) {
  const reading = new Reading(part, twin);
  return h(
    "div.part",
    { "data-name": part.name },
    h("span.label", {}, reading.label),
    figure(reading, trend),
  );
}

export function bar(part, { twin, trend }) {
  const reading = new Reading(part, twin);
  const label = h("span.label", {}, reading.label);
  return h(
    "div.part.gauge",
    { "data-name": part.name },
    label,
    meter(reading),
    figure(reading, trend),
  );
}

/** A lamp. With `colours`, the value is a word, which is shown beside it. */
export function lamp(part, { twin }) {
  const reading = new Reading(part, twin);
  const led = h("span.led");
  const state = h(part.colours ? "span.state" : "span.unseen");
  reading.follow(() => {
    const colour = part.colours
      ? part.colours[reading.value]
      : reading.isOn && (part.colour ?? "green");
    led.dataset.colour = colour || "";
    write(state, part.colours ? reading.text.replaceAll("_", " ") : reading.isOn ? " on" : " off");
  });
  const attributes = { "data-name": part.name, title: reading.hint };
  return h("div.part.lamp", attributes, led, h("span.label", {}, reading.label), state);
}

export function steps(part, { twin }) {
  const options = optionsOf(part);
  const items = options.map(([, text]) => h("li", {}, text));
  twin.follow([part.name], () => {
    const now = String(twin.get(part.name));
    options.forEach(([value], at) => items[at].setAttribute("aria-current", value === now));
  });
  return h("ol.steps", { "aria-label": part.label, "data-name": part.name }, items);
}

/** Several lines of text. It takes no room while it is empty. */
export function text(part, { twin }) {
  const element = h("pre.text", { "data-name": part.name, title: part.label });
  twin.follow([part.name], () => write(element, String(twin.get(part.name) ?? "")));
  return element;
}
