"use strict";

/**
 * An event's magnitudes, from the readings on the page and the terms that magnitudes.py gave it.
 * A reading has: trace, duration_s, end_s, p_s, sd_s, level, weight, censored and is_bound.
 * Each function returns the event's `md`, and `stations`: a magnitude for each reading.
 */
const magnitudesOf = (terms, readings) => (terms.ends_s ? byFormula : byModel)(terms, readings);

const sum = (values) => values.reduce((total, value) => total + value, 0);
const weightedMean = (values, weights) => sum(values.map((x, at) => x * weights[at])) / sum(weights);

function median(values) {
  const sorted = [...values].sort((a, b) => a - b);
  return (sorted[(sorted.length - 1) >> 1] + sorted[sorted.length >> 1]) / 2;
}

function weightedMedian(values, weights) {
  const half = sum(weights) / 2 + 1e-9;
  const weightOf = (holds) => sum(weights.filter((_, at) => holds(values[at])));
  return median(values.filter((x) => weightOf((y) => y < x) < half && weightOf((y) => y > x) < half));
}

/** Straight between the points, and on beyond them. */
function interpolate(x, xs, ys) {
  const next = xs.findIndex((known) => known > x);
  const at = next < 0 ? xs.length - 2 : Math.max(next - 1, 0);
  return ys[at] + ((ys[at + 1] - ys[at]) * (x - xs[at])) / (xs[at + 1] - xs[at]);
}

/** As FormulaScale.estimate. */
function byFormula({ ends_s, event_value, from_origin }, readings) {
  const logs = ends_s.map(Math.log10);
  const stations = readings.map(({ trace, end_s, p_s }) => {
    const table = trace.terms.md.map((md) => md ?? NaN);
    return interpolate(Math.log10(end_s - (from_origin ? 0 : p_s)), logs, table);
  });
  const known = readings.map((x, at) => ({ ...x, md: stations[at] })).filter((x) => x.trace.terms.counts);
  const whole = known.filter(({ censored }) => !censored);
  const values = whole.map(({ md }) => md);
  if (!whole.length) return { md: Math.max(...known.map(({ md }) => md)), stations };
  const average = { mean: weightedMean, median, "weighted-median": weightedMedian }[event_value];
  return { md: average(values, whole.map((x) => x.weight)), stations };
}

// The rest follows bayes/model/picks.py and bayes/predictive/latent_duration.py.

const SIZES = Array.from({ length: 1601 }, (_, at) => -4 + at / 200);

const logStudent = (z, dof) => (-(dof + 1) / 2) * Math.log(dof + z * z);

const pickLogDensity = logStudent;
const pickWeight = (residual, scale, dof) => 1 / (dof * scale ** 2 + residual ** 2);

function pickLogSurvival(z, dof) {
  const radius = Math.sqrt(dof + z * z);
  const x = (dof / (radius + Math.abs(z)) + Math.abs(z) - z) / (2 * radius);
  const half = dof / 2;
  let term = 1;
  let polynomial = 1;
  for (let power = 1; power < half; power++) {
    term *= ((1 - x) * (half - 1 + power)) / power;
    polynomial += term;
  }
  return half * Math.log(x) + Math.log(polynomial);
}

/** Several readings at one station share that station's weight. */
function sharesOf(readings) {
  const stations = readings.map(({ trace }) => String(trace.codes.slice(0, 2)));
  return stations.map((station) => 1 / stations.filter((other) => other === station).length);
}

/** How the usual size and the magnitude move, now that these stations are the ones that read it. */
function byStations(terms, readings) {
  const [shares, own] = [sharesOf(readings), readings.map(({ trace }) => trace.terms)];
  const within = (value, limits) => (limits ? Math.min(Math.max(value, limits[0]), limits[1]) : value);
  const bySite = new Map(own.map(({ site, presence }) => [site, presence]));
  const moved = { size: 0, magnitude: sum([...bySite.values()]) - terms.presence };
  terms.covariates.forEach((term, at) => {
    const values = own.map(({ covariates }) => covariates[at]);
    const mean = weightedMean(values, shares.map((share, row) => share * (values[row] !== null)));
    const value = within((mean || 0) + term.by_log_count * Math.log(sum(shares)), term.limits);
    const [now, before] = [value, term.value].map((x) => within(x, term.referenced_limits));
    moved.size += term.on_size * (value - term.value);
    moved.magnitude += term.on_magnitude * (now - before);
  });
  return moved;
}

/** Each reading's corrected log duration, with its error. */
function corrected(readings, constants) {
  const shares = sharesOf(readings);
  const picks = readings.map((reading, at) => {
    const { offset, decay, station_variance, other_variance } = reading.trace.terms;
    const weight = reading.weight * shares[at];
    const own = (reading.sd_s / reading.duration_s / Math.LN10) ** 2;
    return {
      value: Math.log10(reading.duration_s) + offset + decay * Math.log10(reading.level),
      variance: station_variance / weight + other_variance + own,
      isBound: reading.is_bound || (reading.censored && !decay),
      weight,
    };
  });
  const exact = picks.filter(({ isBound }) => !isBound).map(({ value }) => value);
  const centre = median(exact);
  const isFew = exact.length < constants.fewest_to_disagree;
  const scatter = isFew ? 0 : 1.4826 * median(exact.map((x) => Math.abs(x - centre)));
  const usual = weightedMean(picks.map((x) => x.variance), picks.map((x) => x.weight));
  const disagreement = Math.max(scatter ** 2 - constants.disagreement_ratio ** 2 * usual, 0);
  return picks.map((pick) => ({ ...pick, scale: Math.sqrt(pick.variance + disagreement) }));
}

function byModel(terms, readings) {
  const { pick_dof, population_dof, vague_prior_factor } = terms.constants;
  const picks = corrected(readings, terms.constants);
  const moved = byStations(terms, readings);
  const isMeasured = picks.some(({ isBound }) => !isBound);
  const spread = terms.prior_scale * (isMeasured ? vague_prior_factor : 1);
  const logMass = SIZES.map((size) => {
    const each = picks.map((x) => {
      const z = (x.value - size) / x.scale;
      return x.isBound ? pickLogSurvival(z, pick_dof) : pickLogDensity(z, pick_dof);
    });
    return sum(each) + logStudent((size - terms.prior_mean - moved.size) / spread, population_dof);
  });
  const most = Math.max(...logMass);
  const mass = logMass.map((value) => Math.exp(value - most));
  const size = weightedMean(SIZES, mass);
  const variance = isMeasured ? weightedMean(SIZES.map((x) => (x - size) ** 2), mass) : 0;
  const atSize = terms.md.map((row) => interpolate(size - moved.size, terms.sizes, row));
  const md = interpolate(variance, terms.variances, atSize) + terms.slope * moved.size + moved.magnitude;

  const pulls = picks.map(({ value, scale, isBound }) => {
    const near = isBound ? 1e-9 - Math.expm1(pickLogSurvival((value - size) / scale, pick_dof)) : 1;
    return near * pickWeight(value - size, scale, pick_dof);
  });
  const consensus = weightedMean(picks.map(({ value }) => value), pulls);
  return { md, stations: picks.map(({ value }) => md + terms.slope * (value - consensus)) };
}
