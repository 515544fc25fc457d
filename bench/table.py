"""The results, as Markdown."""

from collections.abc import Sequence
from dataclasses import dataclass

from .servers import NodePeer, RustPeer

HEADER = (
    f"| Measure | mockidp | {RustPeer.name} | {NodePeer.name} | Ratio | Target | Met |\n|---|--:|--:|--:|---|---|---|"
)


@dataclass(frozen=True)
class Ratio:
    """What mockidp's figure is divided by, and the bound on the result."""

    base: float
    name: str
    at_least: float | None = None
    at_most: float | None = None

    def cells(self, figure: float) -> list[str]:
        ratio = figure / self.base
        if self.at_least is not None:
            verdict = [f"≥ {self.at_least:g}", "yes" if ratio >= self.at_least else "**no**"]
        elif self.at_most is not None:
            verdict = [f"≤ {self.at_most:g}", "yes" if ratio <= self.at_most else "**no**"]
        else:
            verdict = ["", ""]
        return [f"{ratio:.2f} × {self.name}", *verdict]


def row(measure: str, figure: float, ratio: Ratio, peers: Sequence[float] = ()) -> str:
    peer_cells = [number(each) for each in peers] or ["", ""]
    return f"| {' | '.join([measure, number(figure), *peer_cells, *ratio.cells(figure)])} |"


def number(figure: float) -> str:
    return f"{figure:,.0f}" if figure >= 100 else f"{figure:.1f}"
