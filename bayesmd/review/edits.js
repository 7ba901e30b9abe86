"use strict";

/** The analyst's edits, by trace. They are kept in the browser until they are saved as CSV. */
class Edits {
  #byTrace = new Map();
  #history = [];
  #elsewhere; // given with --edits, but for traces that are not on this page
  #storageKey;
  #savedText;
  isStored = true;

  constructor({ settings, edits, events }) {
    const matched = new Set();
    for (const trace of events.flatMap((event) => event.traces)) {
      if (!trace.edit) continue;
      matched.add(Edits.#key(trace.edit));
      this.#put(trace, trace.edit);
    }
    this.#elsewhere = edits.filter((edit) => !matched.has(Edits.#key(edit)));
    this.#savedText = this.csv();
    this.#storageKey = `bayesmd-review-${settings.key}`;
    try {
      const stored = JSON.parse(localStorage.getItem(this.#storageKey));
      if (stored) [this.#byTrace, this.#savedText] = [new Map(stored.edits), stored.savedText];
    } catch {
      this.isStored = false;
    }
  }

  static #key({ event_id, codes }) {
    return JSON.stringify([event_id, ...codes]);
  }

  get size() {
    return this.#byTrace.size + this.#elsewhere.length;
  }

  get isSaved() {
    return this.csv() === this.#savedText;
  }

  of(trace) {
    return this.#byTrace.get(Edits.#key(trace));
  }

  /** With no edit, the trace returns to its automatic pick. */
  set(trace, edit) {
    this.#history.push([trace, this.of(trace)]);
    this.#put(trace, edit);
    this.#store();
  }

  /** Returns the trace that changed, if any did. */
  undo() {
    const [trace, before] = this.#history.pop() ?? [];
    if (!trace) return undefined;
    this.#put(trace, before);
    this.#store();
    return trace;
  }

  csv() {
    const lines = [...this.#elsewhere, ...this.#byTrace.values()].map((edit) => [
      ...[edit.event_id, ...edit.codes].map(Edits.#cell),
      edit.duration_s ?? "",
      edit.censored ? "true" : "",
      edit.weight ?? "",
      edit.p_time_s == null ? "" : new Date(Math.round(1000 * edit.p_time_s)).toISOString(),
    ]);
    const header = "event_id,network,station,location,channel,duration_s,censored,weight,p_time";
    return [header, ...lines, ""].join("\n");
  }

  download() {
    this.#savedText = this.csv();
    this.#store();
    const link = document.createElement("a");
    link.href = URL.createObjectURL(new Blob([this.#savedText], { type: "text/csv" }));
    link.download = "edits.csv";
    link.click();
  }

  /** A spreadsheet would run a cell that starts like a formula. bayesmd takes the mark off again. */
  static #cell(text) {
    const risky = /^'*[=+\-@\t\r]/.test(text) && !/^[+-]?\d+(\.\d+)?$/.test(text);
    const safe = risky ? `'${text}` : text;
    return /[",;\n\r]/.test(safe) ? `"${safe.replaceAll('"', '""')}"` : safe;
  }

  #put(trace, edit) {
    const { event_id, codes } = trace;
    if (edit) this.#byTrace.set(Edits.#key(trace), { ...edit, event_id, codes });
    else this.#byTrace.delete(Edits.#key(trace));
  }

  #store() {
    try {
      const stored = { edits: [...this.#byTrace], savedText: this.#savedText };
      localStorage.setItem(this.#storageKey, JSON.stringify(stored));
    } catch {
      this.isStored = false;
    }
  }
}
