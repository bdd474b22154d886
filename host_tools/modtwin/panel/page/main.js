// Builds the page for a device, keeps it up to date, and reconnects when the twin is lost.

import { h } from "./dom.js";
import { faceplate } from "./faceplate.js";
import { faults } from "./faults.js";
import { showHeader } from "./header.js";
import { showLink, showRefusal } from "./notices.js";
import { ask } from "./server.js";
import { tabs } from "./tabs.js";
import { startTheme } from "./theme.js";
import { traffic } from "./traffic.js";
import { Trend } from "./trend.js";
import { Twin } from "./twin.js";
import { ValueList } from "./values.js";

const RETRY_MS = 1000;
const SLOW_REPLY_MS = 3000;

let twin = null;
let hurried = false;
let wake = () => {};

const chosenDevice = () => new URLSearchParams(location.hash.slice(1)).get("device");

function hurry() {
  hurried = true;
  wake();
}

async function rest(ms) {
  if (!hurried) {
    await new Promise((resolve) => {
      wake = resolve;
      setTimeout(resolve, ms);
    });
  }
  hurried = false;
}

function build(about) {
  twin = new Twin(about, (refusal) => {
    showRefusal(refusal);
    hurry();
  });
  const trend = new Trend(twin);
  const world = about.world.map((name) => ({ name, settable: true }));
  const registers = new ValueList(twin, trend, about.registers, "registers");
  twin.listen(({ added }) => added.length && registers.add(added));
  const values = tabs("Values", [
    { title: "Registers", ...registers.view },
    { title: "World", ...new ValueList(twin, trend, world, "world values").view },
  ]);
  const wire = tabs("Wire", [traffic(twin), faults(twin)]);
  showHeader(twin);
  document
    .querySelector("main")
    .replaceChildren(
      h("div.column.instrument", {}, faceplate(twin, trend), trend.element),
      h("div.column.modbus", {}, values, wire),
    );
}

/** Waits for a reply, with a notice if it is slow, as when a twin hangs or advances by years. */
async function withSlowNotice(answer) {
  const timer = setTimeout(() => showLink("waiting"), SLOW_REPLY_MS);
  try {
    return await answer;
  } finally {
    clearTimeout(timer);
  }
}

/** Polls one device until the server has reconnected, or the user has picked another device. */
async function follow() {
  const device = chosenDevice();
  const { session, about } = await withSlowNotice(ask("describe", { device }));
  // The same device keeps its plots, its traffic and what was typed.
  if (JSON.stringify(about) !== JSON.stringify(twin?.about)) build(about);
  while (device === chosenDevice()) {
    const update = await withSlowNotice(twin.refresh(session));
    if (update.cursor.session !== session) return;
    showLink("live");
    await rest(update.rest * 1000);
  }
}

startTheme();
addEventListener("hashchange", hurry);
document.addEventListener("visibilitychange", hurry);
for (;;) {
  try {
    await follow();
  } catch (error) {
    showLink("lost", error.message);
    await rest(RETRY_MS);
  }
}
