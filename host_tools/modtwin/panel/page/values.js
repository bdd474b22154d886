// The list of registers, or of world values. Only visible rows are created, so 10,000 stay fast.

import { button, h, write } from "./dom.js";
import { formatHex, formatValue, typed } from "./format.js";
import { editor } from "./parts/controls.js";
import { wireBadges } from "./wired.js";

const LIT_MS = 900;
const SPARE_ROWS = 4;
const TABLES = ["coil", "discrete", "input", "holding"];
const HEADS = { raw: "raw, hex" };

let lists = 0;

export class ValueList {
  #twin;
  #trend;
  #all;
  #columns;
  #id = `list${lists++}`;
  #found = [];
  #rows = new Map(); // by name, those that exist
  #chosen = null;
  #search;
  #onlyChanged;
  #sheet = h("div.sheet", { role: "rowgroup" });
  #head;
  #grid;
  #empty = h("p.empty", { hidden: true });
  #detail = h("div.detail", {}, h("p.hint", {}, "Choose a row to set it or to plot it."));
  #showDetail = () => {};

  constructor(twin, trend, items, noun) {
    this.#twin = twin;
    this.#trend = trend;
    this.#all = items.map((item) => ({ ...item, words: searchWords(item) }));
    const hasAddresses = items.every((item) => item.table);
    this.#columns = hasAddresses ? ["address", "name", "raw", "value", "unit"] : ["name", "value"];
    this.#search = h("input", {
      type: "search",
      placeholder: `Search ${items.length} ${noun}`,
      "aria-label": `Search ${noun}`,
      oninput: () => this.#filter(true),
      onkeydown: ({ key }) => ["ArrowDown", "Enter"].includes(key) && this.#grid.focus(),
    });
    this.#onlyChanged = h("input", { type: "checkbox", onchange: () => this.#filter(true) });
    const heads = this.#columns.map((name) =>
      h(`span.${name}`, { role: "columnheader" }, HEADS[name] ?? name),
    );
    this.#head = h("div.line.heads", { role: "row" }, heads);
    this.#grid = h(
      hasAddresses ? "div.grid.registers" : "div.grid",
      {
        role: "grid",
        tabindex: 0,
        "aria-label": noun,
        onscroll: () => this.#draw(),
        onkeydown: (event) => this.#onKey(event),
        onfocus: () => this.#grid.matches(":focus-visible") && !this.#chosen && this.#moveTo(0),
      },
      this.#head,
      this.#sheet,
      this.#empty,
    );
    const changed = h(
      "label.check",
      { title: "Only what has changed since this page opened" },
      this.#onlyChanged,
      "Changed",
    );
    this.view = {
      tools: [hasAddresses && changed, this.#search],
      body: [this.#grid, this.#detail],
    };
    new ResizeObserver(() => this.#draw()).observe(this.#grid);
    twin.need(() => [...this.#rows.keys(), this.#chosen?.name]);
    twin.listen(() => (this.#onlyChanged.checked ? this.#filter(false) : this.#draw()));
    trend.onChange(() => this.#draw());
    this.#filter(false);
  }

  /** Adds registers, which the blank device gains as a master touches its addresses. */
  add(registers) {
    const place = (item) => TABLES.indexOf(item.table) * 0x10000 + item.address;
    this.#all = this.#all
      .concat(registers.map((item) => ({ ...item, words: searchWords(item) })))
      .sort((one, other) => place(one) - place(other));
    this.#search.placeholder = `Search ${this.#all.length} registers`;
    this.#filter(false);
  }

  #filter(rewind) {
    const wanted = this.#search.value.toLowerCase().split(/\s+/).filter(Boolean);
    this.#found = this.#all.filter(
      (item) =>
        wanted.every((word) => item.words.includes(word) || covers(item, word)) &&
        (!this.#onlyChanged.checked || this.#twin.entry(item.name)?.changedAt),
    );
    this.#empty.hidden = this.#found.length > 0;
    write(this.#empty, this.#all.length ? "Nothing matches." : "No address has been touched yet.");
    this.#grid.setAttribute("aria-rowcount", this.#found.length + 1);
    if (rewind) this.#grid.scrollTop = 0;
    this.#draw();
  }

  #draw() {
    const height = this.#head.offsetHeight; // every row has it; 0 while another tab is in front
    const first = height && Math.max(0, Math.floor(this.#grid.scrollTop / height) - SPARE_ROWS);
    const count = height && Math.ceil(this.#grid.clientHeight / height) + 2 * SPARE_ROWS;
    if (height) this.#sheet.style.height = `${this.#found.length * height}px`;
    const old = this.#rows;
    this.#rows = new Map();
    this.#found.slice(first, first + count).forEach((item, at) => {
      const row = old.get(item.name) ?? this.#sheet.appendChild(this.#makeRow(item));
      old.delete(item.name);
      this.#rows.set(item.name, row);
      row.style.top = `${(first + at) * height}px`;
      row.id = `${this.#id}-${first + at}`;
      row.setAttribute("aria-rowindex", first + at + 2);
      this.#fillRow(row, item);
    });
    for (const row of old.values()) row.remove();
    this.#grid.setAttribute("aria-activedescendant", this.#rows.get(this.#chosen?.name)?.id ?? "");
    this.#showDetail();
  }

  #makeRow(item) {
    const fixed = {
      address: [
        h("small", { title: item.table }, item.table?.[0].toUpperCase()),
        String(item.address),
      ],
      name: [
        h("b", {}, item.name),
        item.bits && h("small.bits", {}, bitsText(item.bits)),
        ...wireBadges(this.#twin, item.name),
        item.description && h("span.description", {}, item.description),
      ],
      unit: item.unit,
    };
    const cells = this.#columns.map((name) => h(`span.${name}`, { role: "gridcell" }, fixed[name]));
    const attributes = {
      role: "row",
      "data-name": item.name,
      title: [item.name, item.description].filter(Boolean).join(": "),
      onclick: () => this.#choose(item),
      ondblclick: () => this.#trend.toggle(item.name),
    };
    return h("div.line", attributes, cells);
  }

  #fillRow(row, item) {
    const entry = this.#twin.entry(item.name);
    const raw = row.querySelector(".raw");
    if (raw) write(raw, rawText(item, entry));
    write(row.querySelector(".value"), valueText(item, entry));
    row.classList.toggle("lit", performance.now() - entry?.changedAt < LIT_MS);
    row.classList.toggle("plotted", this.#trend.has(item.name));
    row.setAttribute("aria-selected", item === this.#chosen);
  }

  #onKey(event) {
    const at = this.#found.indexOf(this.#chosen);
    const page = Math.floor(this.#grid.clientHeight / this.#head.offsetHeight) - 1;
    const targets = { ArrowDown: at + 1, ArrowUp: at - 1, PageDown: at + page, PageUp: at - page };
    const target = { ...targets, Home: 0, End: Infinity }[event.key];
    if (target != null) this.#moveTo(target);
    else if (event.key === " " && this.#chosen) this.#trend.toggle(this.#chosen.name);
    else if (event.key === "Enter") this.#detail.querySelector("input")?.focus();
    else return;
    event.preventDefault();
  }

  #moveTo(wanted) {
    const at = Math.max(0, Math.min(this.#found.length - 1, wanted));
    if (!this.#found[at]) return;
    this.#choose(this.#found[at]);
    const height = this.#head.offsetHeight;
    const lowest = (at + 2) * height - this.#grid.clientHeight;
    this.#grid.scrollTop = Math.max(lowest, Math.min(this.#grid.scrollTop, at * height));
  }

  #choose(item) {
    this.#chosen = item;
    const { name } = item;
    const current = () => valueText(item, this.#twin.entry(name));
    const submit = (text) => this.#twin.set({ [name]: item.is_text ? text : typed(text) });
    const box = item.settable && editor(`Set ${name}`, current, submit);
    const plot = button("Plot", () => this.#trend.toggle(name));
    const facts = h("p.facts");
    this.#showDetail = () => {
      box && box.show();
      write(facts, factsOf(item, this.#twin.entry(name)));
      plot.disabled = !this.#trend.canPlot(name);
      plot.setAttribute("aria-pressed", this.#trend.has(name));
    };
    const words = h("div", {}, h("p", {}, h("b", {}, name), " ", item.description), facts);
    this.#detail.replaceChildren(words, ...(box ? [box.element] : []), plot);
    this.#draw();
  }
}

function searchWords({ name, description, table, type, unit }) {
  return [name, description, table, type, unit].join(" ").toLowerCase();
}

/** Returns whether the word is one of the item's addresses, in decimal or after 0x. */
function covers({ address, count }, word) {
  return (
    /^(\d+|0x[\da-f]+)$/.test(word) && address <= Number(word) && Number(word) < address + count
  );
}

function valueText(item, entry) {
  return formatValue(entry?.value, null, item.type ? 15 : 7); // the server has rounded a register
}

function rawText(item, entry) {
  return ["coil", "discrete"].includes(item.table) ? (entry?.raw.at(-1) ?? "") : (entry?.raw ?? "");
}

function bitsText([lowest, highest]) {
  return lowest === highest ? `bit ${lowest}` : `bits ${lowest} to ${highest}`;
}

function factsOf(item, entry) {
  if (!item.table) return "A world value. No Modbus master can see it.";
  const range =
    (item.min != null || item.max != null) && `${item.min ?? "…"} to ${item.max ?? "…"}`;
  const place = `${item.table} ${item.address} (${formatHex(item.address)})`;
  const scale = item.scale !== 1 && `× ${item.scale}`;
  const raw = item.count > 2 && rawText(item, entry); // its column may be too narrow
  const bits = item.bits && bitsText(item.bits);
  const offset = item.offset && `offset ${item.offset}`;
  const choices = item.choices.map((choice) => choice.join("=")).join(", ");
  return [place, bits, item.type, scale, offset, item.access, range, choices, raw]
    .filter(Boolean)
    .join(" · ");
}
