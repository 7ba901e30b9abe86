"use strict";

const PLOT_HEIGHT_PX = 190;
const SEISMOGRAM_SHARE = 0.38; // of the height; the envelope has the rest
const colour = (name) => getComputedStyle(document.documentElement).getPropertyValue(`--${name}`);

/** The times and values of a curve that traces.py packed. */
function unpack(curve, restore = (value) => value) {
  if (!curve) return [[], []];
  const codes = Array.from(atob(curve.bytes), (letter) => letter.charCodeAt(0));
  const step = (curve.high - curve.low) / 254;
  return [
    codes.map((_, at) => curve.first_s + at * curve.step_s),
    codes.map((code) => (code ? restore(curve.low + (code - 1) * step) : null)),
  ];
}

function lastTime(curve) {
  return curve ? curve.first_s + curve.step_s * (atob(curve.bytes).length - 1) : 0;
}

/** One trace's seismogram and envelope on a shared time axis, with P and an end to drag. */
class TracePlot {
  #trace;
  #view;
  #plot;
  #handles = { p: document.createElement("div"), end: document.createElement("div") };
  #envelope; // times, and log10 of counts
  #seismogram;
  #pick = { p_s: null, end_s: null };

  /**
   * `view` has the range of times and the gain. `on` has zoom(range), click(s, withShift), and
   * drag(mark, s) and drop(mark, s), where the mark is "p" or "end".
   */
  constructor(parent, trace, view, on) {
    this.#trace = trace;
    this.#view = view;
    this.#envelope = unpack(trace.envelope);
    this.#seismogram = unpack(trace.seismogram, (x) => Math.sinh(x) * trace.seismogram.unit);
    const low = Math.min(trace.envelope.low, Math.log10(trace.noise || Infinity)) - 0.1;
    const high = Math.max(trace.envelope.high + 0.1, low + 1.2);
    const axis = { font: "11px system-ui", stroke: "#555", ticks: { show: false } };
    const grid = { stroke: "#ececec", width: 1 };
    const decades = Array.from({ length: 40 }, (_, at) => at - 20);
    const options = {
      width: parent.clientWidth,
      height: PLOT_HEIGHT_PX,
      padding: [4, 14, 0, 0],
      legend: { show: false },
      cursor: {
        y: false,
        points: { show: false },
        drag: { setScale: false, dist: 6 },
        bind: { dblclick: () => null },
      },
      scales: {
        x: { time: false, range: () => view.range_s },
        y: { range: () => [low, low + (high - low) / (1 - SEISMOGRAM_SHARE)] },
      },
      axes: [
        { ...axis, grid, size: 20, gap: 2 },
        {
          ...axis,
          grid,
          size: 46,
          splits: () => decades.filter((power) => low <= power && power <= high),
          values: (_, powers) => powers.map((x) => (0 <= x && x < 4 ? 10 ** x : `1e${x}`)),
        },
      ],
      series: [{}, { stroke: "#444", width: 1, points: { show: false } }],
      hooks: {
        draw: [(plot) => this.#draw(plot)],
        setSelect: [
          (plot) => {
            const { left, width } = plot.select;
            plot.setSelect({ width: 0, height: 0 }, false);
            if (width) on.zoom([left, left + width].map((x) => plot.posToVal(x, "x")));
          },
        ],
      },
    };
    this.#plot = new uPlot(options, this.#envelope, parent);
    this.#listen(on);
  }

  /** The time under the pointer, if it is over this plot. */
  get pointer_s() {
    const { left } = this.#plot.cursor;
    return left >= 0 ? this.#plot.posToVal(left, "x") : null;
  }

  show(pick) {
    this.#pick = pick;
    this.#plot.setScale("x", { min: this.#view.range_s[0], max: this.#view.range_s[1] });
    this.#plot.redraw();
  }

  destroy() {
    this.#plot.destroy();
  }

  #listen(on) {
    const { over } = this.#plot;
    const timeOf = (event) =>
      this.#plot.posToVal(event.clientX - over.getBoundingClientRect().left, "x");
    for (const [mark, handle] of Object.entries(this.#handles)) {
      let grabbedAt = null;
      over.append(handle);
      handle.onmousedown = (event) => event.stopPropagation(); // or it would start a zoom
      handle.onpointerdown = (event) => {
        grabbedAt = event.clientX;
        handle.setPointerCapture(event.pointerId);
      };
      handle.onpointermove = (event) => grabbedAt !== null && on.drag(mark, timeOf(event));
      handle.onpointerup = (event) => {
        on.drop(mark, grabbedAt === null || grabbedAt === event.clientX ? null : timeOf(event));
        grabbedAt = null;
      };
    }
    const isHandle = ({ target }) => Object.values(this.#handles).includes(target);
    over.onclick = (event) => !isHandle(event) && on.click(timeOf(event), event.shiftKey);
    over.ondblclick = () => on.zoom(null);
  }

  #draw(plot) {
    const { ctx, bbox } = plot;
    const [trace, pick] = [this.#trace, this.#pick];
    const x = (time_s) => plot.valToPos(time_s, "x", true);
    const y = (counts) => plot.valToPos(Math.log10(counts), "y", true);
    const line = (points, stroke, width, dash = []) => {
      Object.assign(ctx, { strokeStyle: stroke, lineWidth: width * uPlot.pxRatio });
      ctx.setLineDash(dash.map((length) => length * uPlot.pxRatio));
      ctx.beginPath();
      points.forEach((point, at) => point && ctx[points[at - 1] ? "lineTo" : "moveTo"](...point));
      ctx.stroke();
    };
    const upright = (time_s) => [bbox.top, bbox.top + bbox.height].map((top) => [x(time_s), top]);
    ctx.save();
    ctx.beginPath();
    ctx.rect(bbox.left, bbox.top, bbox.width, bbox.height);
    ctx.clip();

    // The direct waves run off the scale, so that the end of the coda can be seen.
    const limit = (8 * (trace.automatic?.level || 2 * trace.noise || 10 ** trace.envelope.low)) / this.#view.gain;
    const half = (bbox.height * SEISMOGRAM_SHARE) / 2;
    const height = (counts) => bbox.top + half * (1 - Math.max(-1, Math.min(1, counts / limit)));
    const [times_s, counts] = this.#seismogram;
    line(counts.map((value, at) => value !== null && [x(times_s[at]), height(value)]), "#667", 0.7);

    Object.assign(ctx, { fillStyle: "#000", textAlign: "right", textBaseline: "top" });
    if (pick.p_s !== null) ctx.fillText("P  ", x(pick.p_s), bbox.top + 2 * half);
    if (trace.has_p && pick.movedP) line(upright(0), "#000", 1, [4, 4]);
    if (trace.s_wave_s != null) {
      line(upright(trace.s_wave_s), "#999", 1);
      ctx.fillText("S ", x(trace.s_wave_s), bbox.top + 2 * half);
    }
    if (trace.noise) {
      const across = [bbox.left, bbox.left + bbox.width].map((left) => [left, y(trace.noise)]);
      line(across, colour("grey"), 1.5, [2, 3]);
    }
    if (trace.fit?.length) {
      const [fit_s, amplitudes] = trace.fit;
      line(fit_s.map((time_s, at) => [x(time_s), y(amplitudes[at])]), colour("fit"), 2.5);
    }
    if (trace.automatic) {
      const { end_s, sd_s, level, censored } = trace.automatic;
      const stroke = colour(censored ? "cut" : "whole");
      if (!censored) line([end_s - sd_s, end_s + sd_s].map((t) => [x(t), y(level)]), stroke, 3);
      if (pick.end_s !== end_s) line(upright(end_s), stroke, 1, [4, 4]);
    }
    ctx.restore();

    const ending = `end ${pick.censored ? "cut" : "whole"} ${pick.moved ? "edited" : ""}`;
    this.#place(plot, this.#handles.p, pick.p_s, `onset ${pick.movedP ? "edited" : ""}`);
    this.#place(plot, this.#handles.end, pick.end_s, ending);
  }

  #place(plot, handle, time_s, className) {
    const [first_s, last_s] = this.#view.range_s;
    handle.hidden = time_s === null || time_s < first_s || time_s > last_s;
    handle.className = `mark ${className}`;
    handle.style.left = `${plot.valToPos(time_s ?? 0, "x")}px`;
  }
}
