"""Writes the tables of flags in tables.md from the registry, `bayesmd.tables.flags`."""

from pathlib import Path

from bayesmd.tables.flags import FLAG_TABLES

PAGE = Path(__file__).parents[1] / "tables.md"
_START = "<!-- flags: written by docs/tools/flag_tables.py -->\n"
_END = "<!-- end of flags -->"


def current_page() -> str:
    """The text that the page should have."""
    before, rest = PAGE.read_text(encoding="utf-8").split(_START)
    _, after = rest.split(_END)
    lines = []
    for heading, meanings in FLAG_TABLES.items():
        lines += ["", f"| {heading} | Meaning |", "|---|---|"]
        lines += [f"| `{flag}` | {meaning} |" for flag, meaning in meanings.items()]
    return before + _START + "\n".join(lines) + "\n\n" + _END + after


if __name__ == "__main__":
    PAGE.write_text(current_page(), encoding="utf-8")
