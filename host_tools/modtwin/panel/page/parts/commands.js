// The parts that make something happen.

import { button as plainButton, form, h, select, textInput, write } from "../dom.js";
import { typed } from "../format.js";
import { Reading } from "./reading.js";

const HOLD_MS = 700; // long enough to see the answer, which a device clears with the bit
const MAX_CHOICES = 200; // with more, the user types the name

/** Sets the values in `set`, or holds one `bit` of a register for a moment. */
export function button(part, { twin }) {
  if (part.set) return plainButton(part.label, () => twin.set(part.set));
  const bit = 1 << part.bit;
  return plainButton(part.label, async () => {
    const before = twin.get(part.name);
    // A command acts on a rising bit, and a master may have left this one set.
    if (before & bit && !(await twin.set({ [part.name]: before & ~bit }))) return;
    if (!(await twin.set({ [part.name]: before | bit }))) return;
    await new Promise((resolve) => setTimeout(resolve, HOLD_MS));
    await twin.set({ [part.name]: twin.get(part.name) & ~bit });
  });
}

/** A form for an action. A field that is left empty is not sent. */
export function action(part, { twin }) {
  const fields = part.fields.map(argumentField);
  const given = (names) => argumentsOf(fields.filter(({ argument }) => names.includes(argument)));
  const act = (name) => twin.do(name, given(twin.about.actions[name]));
  const element = form(
    "form.action",
    () => act(part.action),
    fields.map((field) => field.element),
    h(
      "span.buttons",
      {},
      part.stop && plainButton("Stop", () => act(part.stop)),
      h("button", {}, part.label),
    ),
  );
  element.setAttribute("aria-label", part.label);
  return element;
}

/** Several forms, of which the chosen one is shown. */
export function menu(part, { make }) {
  const forms = part.parts.map(make);
  const choices = part.parts.map(({ label }) => label);
  const { control, element } = argumentField({ argument: "action", choices });
  const show = () => forms.forEach((each, at) => (each.hidden = at !== control.selectedIndex));
  control.addEventListener("change", show);
  show();
  return h("div.menu", {}, element, forms);
}

/** Sends a number to a device by its `steps`, as a master would, and then undoes the steps. */
export function handshake(part, { twin }) {
  const reading = new Reading(part, twin);
  const box = h("input", {
    type: "number",
    min: 0,
    step: "any",
    required: true,
    "aria-label": part.label,
  });
  const unit = h("span.unit");
  reading.follow(() => {
    box.max = reading.limit("max") ?? "";
    write(unit, reading.unit);
  });
  const send = async () => {
    const digits = Math.round(box.valueAsNumber / reading.scale);
    const halves = { low: digits & 0xffff, high: digits >>> 16 };
    const known = {};
    const undoing = [];
    for (const step of part.steps) {
      const values = Object.entries(step).map(([name, value]) => [name, halves[value] ?? value]);
      undoing.unshift(values.map(([name]) => [name, known[name] ?? twin.get(name)]));
      Object.assign(known, Object.fromEntries(values));
      if (!(await twin.set(Object.fromEntries(values)))) return;
    }
    for (const values of undoing) await twin.set(Object.fromEntries(values));
  };
  const submit = h("button", { "aria-label": `Send ${part.label}` }, "Send");
  const sendOnce = async () => {
    if (submit.ariaDisabled) return; // a second run would save our values as the master's
    submit.ariaDisabled = "true";
    await send();
    submit.ariaDisabled = null;
  };
  return form(
    "form.part.field.handshake",
    sendOnce,
    h("span.label", {}, part.label),
    box,
    unit,
    submit,
  );
}

export function argumentField({ argument, label, unit, value, hint, choices }) {
  const control =
    choices?.length <= MAX_CHOICES
      ? select(choices.map((choice) => [choice, choice]))
      : textInput({ value: value ?? choices?.[0], placeholder: hint });
  control.name = argument;
  const caption = h("span", {}, label ?? argument, unit ? `, ${unit}` : "");
  return { argument, control, element: h("label.argument", {}, caption, control) };
}

export function argumentsOf(fields) {
  const pairs = fields.map(({ argument, control }) => [argument, typed(control.value)]);
  return Object.fromEntries(pairs.filter(([, text]) => text !== ""));
}
