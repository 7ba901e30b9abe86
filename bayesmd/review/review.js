"use strict";

const byId = (id) => document.getElementById(id);
const data = JSON.parse(byId("data").textContent);
for (const event of data.events) {
  for (const trace of event.traces) Object.assign(trace, { event, event_id: event.id });
}
const edits = new Edits(data);
const byDoubt = data.events
  .flatMap((event) => event.traces)
  .filter((trace) => trace.envelope)
  .sort((a, b) => b.doubt - a.doubt);
const doubtful = byDoubt.filter((trace) => trace.doubt >= DOUBTFUL_FROM);

const view = { range_s: [0, 1], gain: 1 };
const rows = new Map(); // of the open event, by trace: its element, label and plot
const buttons = new Map(); // by event
let current = null; // the selected trace
let doubtfulAt = -1;
let placing = null; // the mark that the next click sets

const notify = (text) => (byId("notice").textContent = text);
const pickOf = (trace) => pickAfter(trace, edits.of(trace));

// What is shown

/** The open event's labels and marks. An edit that is still being dragged may be given. */
function showPicks(dragged = null, draggedEdit = null) {
  const editOf = (trace) => (trace === dragged ? draggedEdit : edits.of(trace));
  const magnitudes = currentMagnitudes(current.event, editOf);
  byId("summary").textContent = eventSummary(current.event, magnitudes);
  const eventFlags = current.event.flags?.split(";") ?? [];
  byId("summary").title = flagMeanings(eventFlags, data.settings.meanings.event);
  rows.forEach(({ row, label, plot }, trace) => {
    const pick = pickAfter(trace, editOf(trace));
    label.replaceChildren(...traceLabel(trace, editOf(trace), magnitudes));
    row.classList.toggle("rejected", pick.rejected);
    if (!dragged || trace === dragged) plot?.show(pick);
  });
}

function showEventButton(event) {
  const read = event.traces.filter((x) => pickOf(x).end_s !== null && !pickOf(x).rejected).length;
  const reviewed = event.traces.filter((trace) => edits.of(trace)).length;
  const { md } = currentMagnitudes(event, (trace) => edits.of(trace));
  const notes = [
    Number.isFinite(md) && `MD ${fixed(md, 1)}`,
    `${read} of ${event.traces.length} read`,
    reviewed && `${reviewed} reviewed`,
  ];
  buttons.get(event).replaceChildren(event.id, element("small", "", notes.filter(Boolean).join(", ")));
}

function showEvents() {
  const byTime = (a, b) => a.origin_time.localeCompare(b.origin_time);
  data.events.sort(byId("order").value === "time" ? byTime : (a, b) => b.doubt - a.doubt);
  byId("events").replaceChildren(...data.events.map((x) => element("li", "", buttons.get(x))));
}

function showSaved() {
  const count = `${edits.size} ${edits.size === 1 ? "edit" : "edits"}`;
  const where = edits.isStored ? "kept in this browser" : "this browser cannot keep them";
  byId("saved").textContent = edits.isSaved ? `${count}.` : `${count}, not saved yet (${where}).`;
}

/** Only the plots near the screen exist, so an event may have hundreds of traces. */
const nearScreen = new IntersectionObserver(
  (entries) => {
    for (const { target, isIntersecting } of entries) {
      const shown = rows.get(target.trace);
      if (shown?.holder !== target) continue;
      shown.plot?.destroy();
      shown.plot = isIntersecting ? newPlot(target.trace, target) : null;
      shown.plot?.show(pickOf(target.trace));
    }
  },
  { root: byId("traces"), rootMargin: "400px" },
);

function newPlot(trace, holder) {
  return new TracePlot(holder, trace, view, {
    zoom,
    drag: (mark, time_s) => trace.locked || showPicks(trace, markAt(trace, mark, time_s)),
    drop: (mark, time_s) => (time_s === null ? showPicks() : setMark(trace, mark, time_s)),
    click: (time_s, withShift) => {
      if (withShift || placing) setMark(trace, placing ?? "end", time_s);
    },
  });
}

function openEvent(event) {
  nearScreen.disconnect();
  rows.forEach(({ plot }) => plot?.destroy());
  rows.clear();
  for (const trace of event.traces) {
    const [label, holder] = [element("div", "label"), element("div", "plot")];
    const row = element("article", "trace", label, holder);
    row.onpointerdown = () => select(trace, null);
    rows.set(trace, { row, label, holder });
    if (!trace.envelope) continue;
    holder.style.height = `${PLOT_HEIGHT_PX}px`;
    nearScreen.observe(Object.assign(holder, { trace }));
  }
  byId("traces").replaceChildren(...[...rows.values()].map(({ row }) => row));
  buttons.forEach((button, other) => button.setAttribute("aria-current", other === event));
  buttons.get(event).scrollIntoView({ block: "nearest" });
  byId("title").textContent = `Event ${event.id}`;
  showPicks();
  zoom(null);
}

/** With no range, from the noise to beyond the event's longest coda. */
function zoom(range_s) {
  const ends_s = current.event.traces.map((trace) => pickOf(trace).end_s ?? 0);
  const data_s = current.event.traces.map((trace) => lastTime(trace.envelope));
  const last_s = Math.max(Math.min(1.5 * Math.max(...ends_s) || Infinity, Math.max(...data_s)), 15);
  view.range_s = range_s ?? [-Math.min(0.4 * last_s, 30), last_s];
  if (!range_s) view.gain = 1;
  rows.forEach(({ plot }, trace) => plot?.show(pickOf(trace)));
}

function select(trace, scrollTo = "nearest") {
  const opens = trace.event !== current?.event;
  current = trace;
  if (opens) openEvent(trace.event);
  rows.forEach(({ row }, other) => row.setAttribute("aria-current", other === trace));
  if (scrollTo) rows.get(trace).row.scrollIntoView({ block: scrollTo });
  history.replaceState({ event_id: trace.event_id, at: trace.event.traces.indexOf(trace) }, "");
}

// What the analyst does

function markAt(trace, mark, time_s) {
  return (mark === "p" ? startingAt : endingAt)(trace, edits.of(trace), time_s);
}

function setMark(trace, mark, time_s) {
  if (mark === "end" && !trace.locked && pickOf(trace).p_s === null) {
    notify("This trace has no P. Press O with the pointer on its onset.");
  } else change(trace, markAt(trace, mark, time_s));
}

/** At the pointer or, if that is on no plot, at the next click. */
function place(mark, prompt) {
  const [trace, { plot } = {}] = [...rows].find(([, x]) => x.plot?.pointer_s != null) ?? [];
  if (trace) return setMark(trace, mark, plot.pointer_s);
  awaitClick(placing === mark ? null : mark);
  notify(placing ? prompt : "");
}

function awaitClick(mark) {
  placing = mark;
  document.body.classList.toggle("placing", Boolean(mark));
}

function changed(trace) {
  awaitClick(null);
  select(trace);
  showPicks();
  showEventButton(trace.event);
  showSaved();
  notify("");
}

function change(trace, edit) {
  if (!trace.envelope) return notify("This trace has no data to edit.");
  if (trace.locked) return notify(`This trace cannot be used (${trace.locked}).`);
  edits.set(trace, edit);
  changed(trace);
}

function withEnd(action) {
  const pick = pickOf(current);
  if (pick.end_s === null) notify("This trace has no end. Shift + click to add one.");
  else action(pick);
}

function stepTrace(step) {
  const traces = data.events.flatMap((event) => event.traces);
  select(traces[traces.indexOf(current) + step] ?? current);
}

function stepEvent(step) {
  const event = data.events[data.events.indexOf(current.event) + step];
  if (event) select(event.traces[0]);
}

function nudge(steps) {
  const step_s = Math.max((view.range_s[1] - view.range_s[0]) / 200, 0.01);
  withEnd(({ end_s }) => setMark(current, "end", end_s + steps * step_s));
}

function zoomBy(factor) {
  const centre_s = pickOf(current).end_s ?? 0;
  zoom(view.range_s.map((time_s) => centre_s + (time_s - centre_s) * factor));
}

function amplify(factor) {
  view.gain *= factor;
  zoom(view.range_s);
}

const commands = {
  accept() {
    if (pickOf(current).end_s !== null && !edits.of(current)) change(current, { weight: 1 });
    stepTrace(1);
  },
  placeP: () => place("p", "Click on the onset."),
  place: () => place("end", "Click where the coda ends."),
  cutOff: () =>
    withEnd(({ end_s, censored, moved }) => {
      const byPicker = isBeforeCut(current, end_s) || (!moved && pickOf(current).automatic.censored);
      if (byPicker) notify("This coda is cut off already. If you can see its end, move the end there.");
      else change(current, { ...markAt(current, "end", end_s), censored: !censored });
    }),
  reject() {
    const { former_weight = null, ...edit } = edits.of(current) ?? {};
    if (pickOf(current).p_s === null) return notify("This trace has no reading to reject.");
    if (edit.weight !== 0) return change(current, { ...edit, weight: 0, former_weight: edit.weight });
    const isEmpty = !edit.censored && (edit.duration_s ?? edit.p_time_s ?? former_weight) === null;
    change(current, isEmpty ? undefined : { ...edit, weight: former_weight });
  },
  restore: () => change(current, undefined),
  undo() {
    const trace = edits.undo();
    if (trace) changed(trace);
    else notify("There is nothing to undo.");
  },
  nextDoubtful() {
    doubtfulAt = doubtful.findIndex((trace, at) => at > doubtfulAt && !edits.of(trace));
    if (doubtfulAt < 0) notify("No other trace is doubtful.");
    else select(doubtful[doubtfulAt], "center");
  },
  resetView: () => zoom(null),
  save() {
    edits.download();
    showSaved();
  },
  help: () => byId("help").showModal(),
};

const keys = {
  a: commands.accept,
  o: commands.placeP,
  e: commands.place,
  c: commands.cutOff,
  x: commands.reject,
  r: commands.restore,
  u: commands.undo,
  d: commands.nextDoubtful,
  s: commands.save,
  0: commands.resetView,
  "?": commands.help,
  n: () => stepEvent(1),
  p: () => stepEvent(-1),
  arrowdown: () => stepTrace(1),
  arrowup: () => stepTrace(-1),
  arrowleft: (press) => nudge(press.shiftKey ? -5 : -1),
  arrowright: (press) => nudge(press.shiftKey ? 5 : 1),
  "+": () => zoomBy(1 / 1.5),
  "=": () => zoomBy(1 / 1.5),
  "-": () => zoomBy(1.5),
  "]": () => amplify(2),
  "[": () => amplify(1 / 2),
};

document.onkeydown = (press) => {
  if (byId("help").open || press.target.tagName === "SELECT") return;
  // On an Arabic or a Cyrillic keyboard, a letter key is known by its place.
  const latin = /^[ -~]+$/.test(press.key);
  const key = (latin ? press.key : press.code.replace(/^(Key|Digit)/, "")).toLowerCase();
  const withControl = (press.ctrlKey || press.metaKey) && !press.altKey;
  const action = withControl ? { z: commands.undo, s: commands.save }[key] : keys[key];
  if (!action || (press.altKey && !press.ctrlKey)) return;
  press.preventDefault();
  action(press);
};

function start() {
  for (const button of document.querySelectorAll("[data-command]")) {
    button.onclick = commands[button.dataset.command];
  }
  for (const event of data.events) {
    buttons.set(event, Object.assign(element("button"), { onclick: () => select(event.traces[0]) }));
    showEventButton(event);
  }
  byId("order").onchange = ({ target }) => {
    showEvents();
    target.blur();
  };
  window.onresize = () => {
    openEvent(current.event);
    select(current);
  };
  window.onbeforeunload = (leaving) => {
    if (!edits.isStored && !edits.isSaved) leaving.preventDefault();
  };
  showEvents();
  showSaved();
  const last = history.state;
  const resumed = data.events.find((event) => event.id === last?.event_id)?.traces[last.at];
  const first = byDoubt.find((trace) => trace.event === data.events[0]);
  select(resumed ?? first ?? data.events[0].traces[0], "center");
}

start();
