"""Tables and plots: printed always, and put into the docs when asked."""

import os
import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from .load import OtherWork

ROOT = Path(__file__).resolve().parents[2]
PAGE = ROOT / "docs" / "performance.md"


def cell(value: object) -> str:
    if isinstance(value, float):
        # From 99.95, three digits would round to "100.".
        return f"{value:,.0f}" if abs(value) >= 99.95 else f"{value:#.3g}" if abs(value) >= 0.01 else f"{value:.2g}"
    return "" if value is None else f"{value:,}" if isinstance(value, int) else str(value)


class Report:
    def __init__(self, build: Path, docs: bool) -> None:
        self.docs = docs
        self.pictures = PAGE.parent / "images" if docs else build
        self.other_work = OtherWork()

    def times(self, name: str, header: Sequence[str], rows: Sequence[Sequence[object]], path: Path = PAGE) -> None:
        """A table that other work on the machine would spoil."""
        warning = "\nThe machine was busy with other work, so these times are unreliable.\n"
        was_busy = self.other_work.cores() > 0.1 * (os.cpu_count() or 1)
        self.table(name, header, rows, path, warning if was_busy else "")

    def table(
        self, name: str, header: Sequence[str], rows: Sequence[Sequence[object]], path: Path = PAGE, note: str = ""
    ) -> None:
        """In the docs, it replaces what stands between <!-- name --> and <!-- end -->."""
        lines = [header, ["---"] * len(header), *rows]
        text = "".join("| " + " | ".join(map(cell, line)) + " |\n" for line in lines) + note
        print(text, flush=True)
        if not self.docs:
            return
        place = re.compile(rf"(<!-- {name} -->\n).*?(<!-- end -->)", re.DOTALL)
        page, found = place.subn(lambda marks: marks[1] + text + marks[2], path.read_text())
        if found != 1:
            raise LookupError(f"{path} has {found} places for the table {name}")
        path.write_text(page)

    def bars(self, name: str, unit: str, panels: Mapping[str, Mapping[str, float]]) -> None:
        """A panel of horizontal bars for each job, with ours in colour."""
        from matplotlib.figure import Figure

        figure = Figure(figsize=(3.6 * len(panels), 2.3), layout="constrained")
        for axes, (title, values) in zip(
            figure.subplots(1, len(panels), squeeze=False)[0], panels.items(), strict=True
        ):
            colours = ["tab:orange" if label.startswith("isohalo") else "0.6" for label in values]
            bars = axes.barh(list(values), list(values.values()), color=colours)
            axes.bar_label(bars, [cell(value) for value in values.values()], padding=2)
            axes.set(title=title, xlabel=unit, xlim=(0, 1.25 * max(values.values())))
            axes.invert_yaxis()
            axes.spines[["top", "right"]].set_visible(False)
        self.save(figure, name)

    def curves(self, name: str, x: str, y: str, lines: Mapping[str, tuple[Sequence[float], Sequence[float]]]) -> None:
        """Shares from 0 to 1, against a logarithmic axis."""
        from matplotlib.figure import Figure

        figure = Figure(figsize=(6, 3.4), layout="constrained")
        axes = figure.subplots()
        for label, points in lines.items():
            axes.semilogx(*points, label=label)
        axes.set(xlabel=x, ylabel=y, ylim=(0, 1.02))
        axes.legend(frameon=False)
        axes.spines[["top", "right"]].set_visible(False)
        self.save(figure, name)

    def save(self, figure: Any, name: str) -> None:
        self.pictures.mkdir(exist_ok=True)
        figure.savefig(self.pictures / f"{name}.png", dpi=100)
        print(f"drew {self.pictures / name}.png")
