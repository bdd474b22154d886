// The frames on the wire, the counts, and the masters that are connected.

import { button, h, write } from "./dom.js";
import { formatCount, formatTime } from "./format.js";

const MAX_LINES = 400;

export function traffic(twin) {
  const empty = h("p.empty", {}, "No frames yet. They appear here once a master asks.");
  const lines = h("ol");
  const log = h(
    "div.frames",
    { tabindex: 0, role: "log", "aria-live": "off", "aria-label": "Frames" },
    lines,
    empty,
  );
  const onlyTrouble = h("input", { type: "checkbox" });
  let held = false;
  let following = true;
  const hold = button("Hold", () => hold.setAttribute("aria-pressed", (held = !held)), {
    "aria-pressed": "false",
  });
  const clear = button("Clear", () => lines.replaceChildren());
  const toEnd = () => following && (log.scrollTop = log.scrollHeight);
  log.addEventListener("scroll", () => {
    following = log.scrollTop + log.clientHeight > log.scrollHeight - 30;
  });
  onlyTrouble.addEventListener("change", () => {
    log.classList.toggle("only-trouble", onlyTrouble.checked);
    toEnd();
  });
  log.addEventListener("keydown", ({ key }) => {
    if (key !== "Enter") return;
    log.classList.toggle("open");
    toEnd();
  });
  new ResizeObserver(toEnd).observe(log);

  twin.listen(({ frames }) => {
    if (held || !frames.length) return;
    // While only errors are shown, good frames must not push them out of the list.
    const wanted = frames.filter((frame) => !onlyTrouble.checked || frame.marks?.length);
    lines.append(...wanted.map(line));
    while (lines.childElementCount > MAX_LINES) lines.firstChild.remove();
    empty.hidden = true;
    toEnd();
  });
  const trouble = h(
    "label.check",
    { title: "Only exceptions, faults and dropped frames" },
    onlyTrouble,
    "Trouble only",
  );
  return { title: "Traffic", tools: [trouble, hold, clear], body: [log, summary(twin)] };
}

function line(frame) {
  if (frame.unshown) {
    const requests = frame.unshown === 1 ? "request" : "requests";
    return h("li.unshown", {}, `${formatCount(frame.unshown)} ${requests} not shown`);
  }
  const element = h(
    ["li", ...frame.marks].join("."),
    { onclick: () => getSelection().isCollapsed && element.classList.toggle("open") },
    h("time", {}, formatTime(frame.time)),
    h("span.direction", { title: frame.direction }, frame.direction === "request" ? "→" : "←"),
    h("span.words", {}, frame.text),
    h("span.bytes", {}, `${frame.source}\n${frame.bytes}`),
  );
  return element;
}

function summary(twin) {
  const masters = h("span.masters");
  const counts = [
    ["requests", "Requests"],
    ["exceptions", "Exceptions"],
    ["dropped", "Dropped"],
  ].map(([what, label]) => {
    const name = `modbus_${what}`;
    const number = h("b");
    twin.follow([name], () => {
      write(number, formatCount(twin.get(name) ?? 0));
      number.classList.toggle(what, twin.get(name) > 0);
    });
    return h("span", { "data-name": name }, `${label} `, number);
  });
  twin.listen((update) => {
    const names = update.masters.map(({ link, peer }) => [link, peer].filter(Boolean).join(" "));
    write(masters, names.length ? `Masters: ${names.join(", ")}` : "No master on TCP");
    masters.title = names.join("\n");
  });
  return h("div.summary", {}, masters, counts);
}
