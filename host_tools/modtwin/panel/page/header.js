// The top of the page: which device it is, its clock, and its power.

import { button, form, h, select, textInput } from "./dom.js";
import { typed } from "./format.js";
import { scenario } from "./scenario.js";

const STEPS = [
  ["+0.1 s", 0.1],
  ["+1 s", 1],
  ["+10 s", 10],
  ["+1 min", 60],
  ["+1 h", 3600],
];

export function showHeader(twin) {
  const { about } = twin;
  const [make, purpose] = about.title.split(/: (.*)/);
  const facts = [
    purpose,
    `unit ${about.unit}`,
    about.board,
    about.tcp && `TCP ${about.tcp}`,
    about.runtime,
  ];
  const hadFocus = document.activeElement?.id === "picker";
  document.title = `${about.device} · modtwin`;
  document
    .getElementById("heading")
    .replaceChildren(
      ...(about.devices.length > 1 ? [picker(about)] : []),
      h("div", {}, h("h1", {}, make), h("p", {}, facts.filter(Boolean).join(" · "))),
    );
  document.getElementById("bench").replaceChildren(
    ...(twin.has("scenario_round") ? [scenario(twin)] : []),
    ...(about.clock === "manual" ? [clock(twin)] : []),
    button("Power cycle", () => twin.do("power_cycle")),
  );
  if (hadFocus) document.getElementById("picker")?.focus();
}

function picker(about) {
  const element = select(
    about.devices.map((name) => [name, name]),
    {
      id: "picker",
      "aria-label": "Device",
      onchange: () => (location.hash = new URLSearchParams({ device: element.value })),
    },
  );
  element.value = about.device;
  return element;
}

function clock(twin) {
  const advance = (seconds) => twin.do("advance", { seconds });
  const seconds = textInput({
    "aria-label": "Seconds to advance",
    placeholder: "seconds",
    required: true,
  });
  return form(
    "form.clock",
    () => advance(typed(seconds.value)),
    h("span.caption", {}, "Manual clock"),
    h(
      "span.joined",
      {},
      STEPS.map(([label, step]) => button(label, () => advance(step))),
    ),
    h("span.joined", {}, seconds, h("button", {}, "Advance")),
  );
}
