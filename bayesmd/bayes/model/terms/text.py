"""A term's effects as text, for a scale's summary. Effects have draws on their last axis."""

import numpy as np

from bayesmd.core.text import aligned

_MOST_ROWS = 20
_LEAST_CLEAR = 0.05  # magnitude


def effects_table(heading: str, labels: list[str], effect: np.ndarray, spec: str) -> str:
    """The largest effects, with their intervals. `spec` formats a number."""
    lower, upper = np.quantile(effect, [0.05, 0.95], axis=1)
    mean = effect.mean(axis=1)
    rows = [(heading, "estimate", "90% interval")]
    rows += [
        (labels[at], f"{mean[at]:+{spec}}", f"{lower[at]:+{spec}} to {upper[at]:+{spec}}")
        for at in np.sort(np.argsort(-np.abs(mean))[:_MOST_ROWS])
    ]
    rest = len(labels) - _MOST_ROWS
    return aligned(rows) + (f"\n  and {rest} smaller ones" if rest > 0 else "")


def is_clear(effect: np.ndarray) -> bool:
    """Whether it is anywhere both larger than its error and large enough to matter."""
    absolute = np.abs(effect.mean(axis=1))
    return bool(((absolute > 2 * effect.std(axis=1)) & (absolute > _LEAST_CLEAR)).any())


def text_plot(values: np.ndarray, first_label: str, last_label: str, height: int = 5) -> str:
    """A line plot in characters, with one column for each value."""
    levels = np.linspace(values.max(), values.min(), height)
    row = np.abs(values - levels[:, np.newaxis]).argmin(axis=0)
    lines = [
        f"  {level:+.2f} |{''.join(np.where(row == at, '*', ' '))}".rstrip()
        for at, level in enumerate(levels)
    ]
    indent = " " * len("  +0.00 |")
    axis = indent + first_label + last_label.rjust(len(values) - len(first_label))
    return "\n".join([*lines, axis])
