// Arms faults, lists those that are armed, and clears them. Also sets the usual reply time.

import { button, form, h, write } from "./dom.js";
import { argumentField, argumentsOf } from "./parts/commands.js";
import { field as valueField } from "./parts/controls.js";

const acts = (hint) => ({ argument: "acts", hint });
const ACTS = "With acts 1, the request is still carried out.";

// What each kind does, and the fields that only it has.
const KINDS = {
  silence: [`No reply comes. ${ACTS}`, acts("1")],
  delay: ["The reply comes late.", { argument: "seconds", value: 1 }],
  exception: [`The reply is an exception. ${ACTS}`, { argument: "code", hint: "4" }, acts("0")],
  bad_checksum: ["The reply's checksum is wrong. For RTU and ASCII only."],
  wrong_unit: ["The reply names another unit."],
  wrong_transaction: ["The reply has another transaction id. For TCP, UDP and TLS only."],
  truncate: ["Only the first half of the reply comes."],
  noise: ["Stray bytes come before the reply."],
  split: ["The reply has a gap in its middle.", { argument: "seconds", hint: "0.05" }],
  duplicate: ["The reply comes twice."],
  disconnect: [`The connection is closed. ${ACTS}`, acts("1")],
  short: ["The reply is well-formed, but lacks a register or a byte of bits."],
  drip: ["The reply comes byte by byte.", { argument: "seconds", value: 0.01 }],
  stale: ["Replies keep the present values, while the device runs on."],
  offline: ["The device refuses connections and is silent.", { argument: "seconds", value: 10 }],
};
const FILTERS = [
  { argument: "function", hint: "any" },
  { argument: "address", hint: "any" },
  { argument: "start", hint: "any" },
  { argument: "quantity", hint: "any" },
  { argument: "count", hint: "endless" },
  { argument: "probability", hint: "1" },
  { argument: "seed", hint: "0" },
];
const REPLY_TIME = [
  { name: "modbus_reply_time", label: "Usual reply time", unit: "s" },
  { name: "modbus_reply_jitter", label: "Jitter", unit: "s" },
];

export function faults(twin) {
  const badge = h("span.badge", { hidden: true });
  const list = h("ul.armed", { "aria-label": "Armed faults" });
  const empty = h("p.empty", {}, "No fault is armed.");
  let shown;
  twin.listen((update) => {
    const latest = JSON.stringify(update.faults);
    if (latest === shown) return;
    shown = latest;
    write(badge, String(update.faults.length));
    badge.hidden = update.faults.length === 0;
    empty.hidden = !badge.hidden;
    list.replaceChildren(...update.faults.map(armed));
  });
  const tools = button("Clear faults", () => twin.do("clear_faults"));
  const body = [h("div.faults", {}, arming(twin), list, empty), replyTime(twin)];
  return { title: "Faults", badge, tools, body: body.filter(Boolean) };
}

/** Returns the boxes for the reply time, or null for a board that has started without it. */
function replyTime(twin) {
  if (!twin.has("modbus_reply_time")) return null;
  const boxes = REPLY_TIME.map((part) => valueField(part, { twin }));
  return h("div.reply-time", {}, boxes);
}

function arming(twin) {
  const kind = argumentField({ argument: "kind", choices: Object.keys(KINDS) });
  const filters = FILTERS.map(argumentField);
  const meaning = h("p.hint");
  const first = h("div.action");
  let own = [];
  const takesFilters = () => kind.control.value !== "offline";
  const showKind = () => {
    const [text, ...fields] = KINDS[kind.control.value];
    for (const field of own) field.element.remove();
    own = fields.map(argumentField);
    kind.element.after(...own.map((field) => field.element));
    for (const filter of filters) filter.element.hidden = !takesFilters();
    write(meaning, text);
  };
  first.append(kind.element, meaning);
  kind.control.addEventListener("change", showKind);
  showKind();
  const second = h(
    "div.action",
    {},
    filters.map((field) => field.element),
    h("span.buttons", {}, h("button", {}, "Arm")),
  );
  const arm = () =>
    twin.do("fault", argumentsOf([kind, ...own, ...(takesFilters() ? filters : [])]));
  return form("form", arm, first, second);
}

function armed({ kind, hits, ...given }) {
  const fact = ([name, value]) => h("span", {}, `${name} `, h("b", {}, String(value)));
  const facts = [...Object.entries(given).sort(), ["hits", hits]];
  return h("li", {}, h("mark", {}, kind), facts.map(fact));
}
