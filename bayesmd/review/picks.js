"use strict";

// What an edit makes of a trace, and the edits that the analyst's actions make. Times are on the
// plot's axis, whose zero is the automatic P.

const rounded = (value) => Number(value.toFixed(2));

/** Where durations start: at P or, under the rule `lapse`, at the origin. */
const startOf = (trace, p_s) => (trace.is_lapse ? -trace.start_s : p_s);

/** A trace's pick after an edit. `p_s` and `end_s` are null where it has none. */
function pickAfter(trace, edit) {
  const movedP = edit?.p_time_s != null;
  const p_s = movedP ? edit.p_time_s - trace.zero_s : trace.has_p ? 0 : null;
  const moved = edit?.duration_s != null && p_s !== null;
  // From another P, the picker's own end is known only if it was measured before this page.
  const measured = edit?.p_time_s === trace.edit?.p_time_s ? trace.after_edit : null;
  const automatic = (movedP ? measured : trace.automatic) ?? {};
  const end_s = moved ? edit.duration_s + startOf(trace, p_s) : (automatic.end_s ?? null);
  return {
    p_s,
    end_s,
    moved,
    movedP,
    automatic,
    duration_s: end_s === null ? null : end_s - startOf(trace, p_s),
    censored: Boolean(edit?.censored || (!moved && automatic.censored)),
    weight: edit?.weight ?? 1,
    rejected: edit?.weight === 0,
  };
}

/** The picker saw the coda go on to its cut, so it cannot end before that. */
function isBeforeCut(trace, end_s) {
  return Boolean(trace.automatic?.censored) && end_s < trace.automatic.end_s + 0.01;
}

/** The edit that ends a trace at a time, kept after P and within the data. */
function endingAt(trace, edit, time_s) {
  const { first_s, step_s } = trace.envelope;
  const { p_s, end_s: former_s } = pickAfter(trace, edit);
  const end_s = Math.min(Math.max(time_s, first_s, p_s + step_s), lastTime(trace.envelope));
  const marked = edit?.censored && !isBeforeCut(trace, former_s);
  const censored = marked || isBeforeCut(trace, end_s);
  return { ...edit, duration_s: rounded(end_s - startOf(trace, p_s)), censored };
}

/** The edit that puts P at a time. The end stays where it is, if it is still after P. */
function startingAt(trace, edit, time_s) {
  const { first_s, step_s } = trace.envelope;
  const p_s = rounded(Math.min(Math.max(time_s, first_s), lastTime(trace.envelope) - 2));
  const { end_s, censored } = pickAfter(trace, edit);
  const keepsEnd = end_s !== null && end_s >= p_s + step_s;
  return {
    ...edit,
    p_time_s: Number((trace.zero_s + p_s).toFixed(3)),
    duration_s: keepsEnd ? rounded(end_s - startOf(trace, p_s)) : null,
    censored: keepsEnd && censored,
  };
}

/** The reading that `measure` will make of a pick, as coda/edits.py does; null if none. */
function readingOf(trace, pick) {
  if (!trace.terms || pick.end_s === null || pick.rejected) return null;
  const reading = { ...pick, trace };
  if (!pick.moved && pick.censored === pick.automatic.censored) {
    return { ...reading, ...pick.automatic };
  }
  const { step_s } = trace.envelope;
  const { window_s, fitted_from_s, ends_s, errors } = trace.levels;
  const after_s = pick.end_s - pick.p_s;
  const reach_s = step_s * Math.max(roundToEven(Math.max(window_s, 0.1 * after_s) / step_s / 2), 1);
  const last_s = pick.p_s + step_s * roundToEven(after_s / step_s);
  const span_s = pick.censored ? [last_s - window_s, last_s] : [last_s - reach_s, last_s + reach_s];
  const level = Math.sqrt(meanPower(trace, ...span_s));
  if (!(level > 0)) return null;
  const error = interpolate(Math.min(Math.max(pick.end_s, ends_s[0]), ends_s.at(-1)), ends_s, errors);
  // The direct waves last until 2.5 times the travel time, which a moved P changes.
  const is_bound = pick.censored && pick.end_s < fitted_from_s + 2.5 * pick.p_s;
  return { ...reading, level, sd_s: error * after_s, is_bound };
}

/** As Python rounds. */
function roundToEven(value) {
  return Math.abs(value % 1) === 0.5 ? 2 * Math.round(value / 2) : Math.round(value);
}

/** Each bin counts by how much of it lies between the two times. */
function meanPower(trace, from_s, to_s) {
  const { step_s } = trace.envelope;
  const [times_s, logs] = (trace.unpacked ??= unpack(trace.envelope));
  const shares = times_s.map((time_s, at) => {
    const inside_s = Math.min(time_s + step_s / 2, to_s) - Math.max(time_s - step_s / 2, from_s);
    return logs[at] === null ? 0 : Math.max(inside_s, 0);
  });
  return weightedMean(logs.map((log) => 100 ** log), shares);
}
