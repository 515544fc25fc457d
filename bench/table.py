"""The results, as Markdown."""

from collections.abc import Iterator, Mapping

HEADER = "| Measure | mockidp | Baseline | Its figure | Ratio |\n|---|--:|---|--:|--:|"


def rows(measure: str, figure: float, baselines: Mapping[str, float]) -> Iterator[str]:
    """One row for each baseline. The measure and mockidp's figure stand in the first."""
    lead = f"{measure} | {number(figure)}"
    for name, base in baselines.items():
        yield f"| {lead} | {name} | {number(base)} | {ratio(figure / base)} |"
        lead = " |"


def number(figure: float) -> str:
    return f"{figure:,.0f}" if figure >= 100 else f"{figure:.1f}"


def ratio(figure: float) -> str:
    return f"{figure:.2f}" if figure >= 0.02 else f"{figure:.3f}"
