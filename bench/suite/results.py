"""What a part of the suite reports: tables and charts, each named after its place in the docs."""

from dataclasses import dataclass, field

MIB = 1 << 20
GIB = 1 << 30
TIB = 1 << 40
MISSED = "**missed**"
OF_RAID = "% of conventional RAID"


@dataclass
class Table:
    name: str
    columns: list[str]
    rows: list[list[str]] = field(default_factory=list)

    def markdown(self) -> str:
        """Padded, so that it reads well in a terminal too."""
        lines = [[cell.replace("|", r"\|") for cell in row] for row in [self.columns, *self.rows]]
        widths = [max(3, *map(len, column)) for column in zip(*lines)]
        lines.insert(1, ["-" * widths[0], *("-" * (width - 1) + ":" for width in widths[1:])])
        return "\n".join(
            "| " + " | ".join([first.ljust(widths[0]), *map(str.rjust, rest, widths[1:])]) + " |"
            for first, *rest in lines
        )


@dataclass
class Chart:
    """Bars in groups: each group has a value for each series."""

    name: str
    title: str
    unit: str
    series: list[str]
    groups: dict[str, list[float]] = field(default_factory=dict)


Result = Table | Chart


def goal(wanted: str, met: bool) -> str:
    return f"{wanted}: {'met' if met else MISSED}"


def at_least(ratio: float, wanted: float | None) -> list[str]:
    """Two cells: the ratio and its goal."""
    return [f"{ratio:.2f}x", "" if wanted is None else goal(f"≥ {wanted:g}x", ratio >= wanted)]


def at_most(ratio: float, wanted: float) -> list[str]:
    return [f"{ratio:.2f}x", goal(f"≤ {wanted:g}x", ratio <= wanted)]


def mib(size: float) -> str:
    return f"{size / MIB:,.1f}"


def milliseconds(seconds: float) -> str:
    return f"{seconds * 1000:,.2f} ms"
