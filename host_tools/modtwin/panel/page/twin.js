// One device as the page knows it: its description, its latest values, and its commands.

import { ask } from "./server.js";

export class Twin {
  #entries = new Map(); // name → {value, raw, changedAt}
  #followers = new Map(); // name → functions
  #listeners = [];
  #needs = [];
  #cursor = {};
  #world;
  #onCommand;

  /** `onCommand` gets each command's refusal, or null. */
  constructor(about, onCommand) {
    this.about = about;
    this.registers = new Map(about.registers.map((register) => [register.name, register]));
    this.#world = new Set(about.world);
    this.#onCommand = onCommand;
  }

  has(name) {
    return this.registers.has(name) || this.#world.has(name);
  }

  get(name) {
    return this.#entries.get(name)?.value;
  }

  /** Returns the wires between a value and a board's pins. */
  wiresOf(name) {
    return this.about.wires.filter((wire) => wire.name === name);
  }

  entry(name) {
    return this.#entries.get(name);
  }

  /** Calls `show` now, and whenever one of the names changes. Unknown names are ignored. */
  follow(names, show) {
    for (const name of names.filter((name) => this.has(name))) {
      this.#followers.set(name, [...(this.#followers.get(name) ?? []), show]);
    }
    show();
  }

  /** Calls `listener` with each answer of the server. */
  listen(listener) {
    this.#listeners.push(listener);
  }

  /** Registers `names`, a function that returns further values that a view currently needs. */
  need(names) {
    this.#needs.push(names);
  }

  /** Fetches what has changed, and tells the views. */
  async refresh(session) {
    const wanted = new Set([
      ...this.#followers.keys(),
      ...this.#needs.flatMap((names) => names()),
    ]);
    const watch = [...wanted].filter((name) => this.#world.has(name));
    const cursor = this.#cursor.session === session ? this.#cursor : {};
    const update = await ask("changes", { device: this.about.device, watch, ...cursor });
    if (update.cursor.session === session) this.#take(update);
    return update;
  }

  set(values) {
    return this.#command({ op: "set", values });
  }

  do(action, args = {}) {
    return this.#command({ op: "do", action, args });
  }

  #take(update) {
    this.#cursor = update.cursor;
    update.added = update.added.filter(({ name }) => !this.registers.has(name));
    for (const register of update.added) this.registers.set(register.name, register);
    const due = new Set();
    for (const [name, [value, raw]] of Object.entries(update.values)) {
      const old = this.#entries.get(name);
      if (old && old.value === value && old.raw === raw) continue;
      this.#entries.set(name, { value, raw, changedAt: old && performance.now() });
      for (const show of this.#followers.get(name) ?? []) due.add(show);
    }
    for (const show of due) show();
    for (const listener of this.#listeners) listener(update);
  }

  /** Sends a command, and resolves to whether the twin accepted it. */
  async #command(fields) {
    let refusal = null;
    try {
      await ask("command", { device: this.about.device, ...fields });
    } catch (error) {
      refusal = error.message;
    }
    this.#onCommand(refusal);
    return refusal === null;
  }
}
