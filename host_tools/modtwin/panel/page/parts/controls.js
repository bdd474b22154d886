// The parts that show a value, and set it.

import { h, select, textInput, write } from "../dom.js";
import { formatValue, typed } from "../format.js";
import { optionsOf, Reading } from "./reading.js";

/** A switch. It shows the value that the twin reports, never the one that was requested. */
function switchFor(reading, selector, ...children) {
  const { twin, part } = reading;
  const onclick = () => twin.set({ [part.name]: reading.isOn ? 0 : 1 });
  const attributes = { type: "button", role: "switch", "aria-label": reading.label, onclick };
  const element = h(selector, attributes, ...children);
  reading.follow(() => element.setAttribute("aria-checked", reading.isOn));
  return element;
}

export function toggle(part, { twin }) {
  const reading = new Reading(part, twin);
  const element = switchFor(reading, "button.switch");
  element.dataset.colour = part.colour ?? "green";
  const attributes = { "data-name": part.name, title: reading.hint };
  return h("label.part", attributes, h("span.label", {}, reading.label), element);
}

/** An input's LED to click, with its counter and the word for its mode. */
export function input(part, { twin }) {
  const reading = new Reading(part, twin);
  const [led, mode, count] = [h("span.led"), h("span.mode"), part.counter && h("span.count")];
  reading.follow(() => (led.dataset.colour = reading.isOn ? "green" : ""));
  twin.follow([part.mode], () => write(mode, part.words?.[twin.get(part.mode)] ?? ""));
  if (count) {
    twin.follow([part.counter], () => {
      write(count, formatValue(twin.get(part.counter)));
      count.style.setProperty("--length", count.textContent.length);
    });
  }
  const element = switchFor(
    reading,
    "button.input",
    led,
    h("span.label", {}, reading.label),
    mode,
    count,
  );
  element.dataset.name = part.name;
  return element;
}

export function choice(part, { twin }) {
  const reading = new Reading(part, twin);
  const unnamed = h("option", { hidden: true }); // shows a value that is none of the choices
  const show = () => {
    element.value = reading.value;
    if (element.selectedIndex < 0 && reading.value != null) {
      element.append(Object.assign(unnamed, { textContent: reading.value, selected: true }));
    }
    element.classList.toggle(
      "abnormal",
      "normal" in part && (reading.value ?? part.normal) !== part.normal,
    );
  };
  const onchange = async () => (await twin.set({ [part.name]: element.value })) || show();
  const element = select(optionsOf(part), { "aria-label": reading.label, onchange });
  reading.follow(show);
  const attributes = { "data-name": part.name, title: reading.hint };
  return h("label.part", attributes, h("span.label", {}, reading.label), element);
}

/** A box to type in, and with `min` and `max` a slider too. */
export function field(part, { twin }) {
  const reading = new Reading(part, twin);
  const box = editor(
    reading.label,
    () => reading.text,
    (text) => send(reading, text),
  );
  const unit = h("span.unit");
  reading.follow(() => {
    box.show();
    write(unit, reading.unit);
    const isText = reading.register?.is_text ?? typeof reading.value === "string";
    box.element.classList.toggle("wide", isText);
  });
  return h(
    "div.part.field",
    { "data-name": part.name, title: reading.hint },
    h("span.label", {}, reading.label),
    part.max != null && slider(reading),
    box.element,
    unit,
  );
}

/**
 * A box that follows a value until the user types. Enter or leaving it sends; Escape cancels.
 * `submit` resolves to whether the twin took the text.
 */
export function editor(label, current, submit) {
  let editing = false;
  const show = () => {
    if (editing || element.value === current()) return;
    const wasSelected =
      element.selectionStart === 0 && element.selectionEnd === element.value.length;
    element.value = current();
    if (wasSelected && document.activeElement === element) element.select();
  };
  const finish = async (keep) => {
    if (editing && keep) {
      editing = false;
      const before = current();
      // An accepted value arrives with the next update, unless the twin rounds it to the old one.
      if ((await submit(element.value)) && current() === before) setTimeout(show, 1000);
      else show();
    } else {
      editing = false;
      show();
    }
  };
  const element = textInput({
    "aria-label": label,
    oninput: () => (editing = true),
    onfocus: () => element.select(),
    onblur: () => document.hasFocus() && finish(true), // not on a switch to another window
    onkeydown: ({ key }) => ["Enter", "Escape"].includes(key) && finish(key === "Enter"),
  });
  return { element, show };
}

function send(reading, text) {
  let value = reading.register?.is_text ? text : typed(text);
  if (reading.scale !== 1 && value !== "" && Number.isFinite(Number(value))) {
    value = Number(value) / reading.scale;
    if (reading.register?.type.includes("int")) value = Math.round(value);
  }
  return reading.twin.set({ [reading.part.name]: value });
}

/** A slider. It has one request in flight at a time, so that a drag cannot flood a board. */
function slider(reading) {
  let sending = false;
  const show = () => {
    const [min, max] = [reading.limit("min") ?? 0, reading.limit("max") ?? 1];
    const step = reading.part.step ?? 10 ** Math.floor(Math.log10((max - min || 1) / 100));
    Object.assign(element, { min, max, step });
    if (!sending) element.value = reading.scaled ?? min;
  };
  const oninput = async () => {
    if (sending) return;
    sending = true;
    let sent;
    let taken;
    while (sent !== element.value) taken = await send(reading, (sent = element.value));
    sending = false;
    if (!taken) show();
  };
  const element = h("input", { type: "range", "aria-label": `${reading.label}, slider`, oninput });
  reading.follow(show);
  return element;
}
