"use strict";

// The words and numbers beside the plots.

const DOUBTFUL_FROM = 1;

/** Users' text only ever enters the page here, as text. */
function element(tag, className = "", ...children) {
  const made = Object.assign(document.createElement(tag), { className });
  made.append(...children.filter(Boolean));
  return made;
}

const fixed = (value, digits) => (value ?? NaN).toFixed(digits).replace("NaN", "?");
const signed = (value) => (value > 0 ? "+" : "") + fixed(value, 2);

function differs(pick, other) {
  const values = ({ p_s, end_s, censored, weight }) => String([p_s, end_s, censored, weight]);
  return values(pick) !== values(other);
}

/** An event's `md`, and by trace its station's `md` and whether that is only a bound. */
function currentMagnitudes(event, editOf) {
  const picks = event.traces.map((trace) => pickAfter(trace, editOf(trace)));
  const isChanged = event.traces.some((x, at) => differs(picks[at], pickAfter(x, x.edit)));
  if (!isChanged || !event.terms) {
    const stations = event.traces.map((x) => [x, { md: x.station_md, isBound: x.bound }]);
    return { md: event.md, stations: new Map(stations), isChanged, isStale: isChanged };
  }
  const readings = event.traces.map((trace, at) => readingOf(trace, picks[at])).filter(Boolean);
  if (!readings.length) return { md: null, stations: new Map(), isChanged };
  const { md, stations } = magnitudesOf(event.terms, readings);
  const byTrace = readings.map((x, at) => [x.trace, { md: stations[at], isBound: x.is_bound }]);
  return { md, stations: new Map(byTrace), isChanged };
}

function durationText(pick) {
  if (pick.p_s === null) return "no P: press O there";
  if (pick.end_s === null) return pick.movedP ? "no end yet" : "no duration";
  const duration = `${fixed(pick.duration_s, 1)} s`;
  if (pick.censored) return `cut off at ${duration}`;
  return pick.moved ? duration : `${duration} ± ${fixed(pick.automatic.sd_s, 1)}`;
}

/** A tooltip with one line for each flag. */
function flagMeanings(flags, meanings) {
  return flags
    .filter((flag) => flag in meanings)
    .map((flag) => `${flag}: ${meanings[flag]}`)
    .join("\n");
}

function traceLabel(trace, edit, magnitudes) {
  const pick = pickAfter(trace, edit);
  const { md, isBound } = magnitudes.stations.get(trace) ?? {};
  const beside = isBound ? "or more" : `(${signed(md - magnitudes.md)})`;
  const isEdited = differs({ ...pick, weight: 1 }, pickAfter(trace));
  const state = pick.rejected ? "rejected" : isEdited ? "edited" : "accepted";
  const weight = 0 < pick.weight && pick.weight < 1 ? `, weight ${pick.weight}` : "";
  return [
    element("b", "", trace.codes.join(".")),
    element("span", "", trace.km != null && `${fixed(trace.km, 0)} km`),
    element("span", "duration", trace.envelope && !trace.locked ? durationText(pick) : "no duration"),
    element("span", magnitudes.isStale ? "md stale" : "md", Number.isFinite(md) && `MD ${fixed(md, 2)} ${beside}`),
    Object.assign(element("span", "flags", trace.flags.join(", ")), {
      title: flagMeanings(trace.flags, data.settings.meanings.trace),
    }),
    element("span", "state", edit && state + weight),
    element("span", "doubtful", !edit && trace.doubt >= DOUBTFUL_FROM && "doubtful"),
  ];
}

function eventSummary(event, { md, isChanged, isStale }) {
  const limits = [event.md_lower, event.md_upper].map((limit) => fixed(limit, 2)).join(" to ");
  const before = event.md != null ? ` (it was ${fixed(event.md, 2)})` : "";
  const isLive = isChanged && !isStale;
  const parts = [
    event.origin_time,
    Number.isFinite(md) && `MD ${fixed(md, 2)}${isLive ? ` with your edits${before}` : ""}`,
    !isLive && event.md_lower != null && `${100 * event.level}% interval ${limits}`,
    !isLive && event.flags?.replaceAll(";", ", "),
    isStale && event.md != null && "magnitudes change when you measure again",
  ];
  return parts.filter(Boolean).join(" · ");
}
