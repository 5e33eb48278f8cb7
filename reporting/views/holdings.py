"""The positions of a portfolio as text, with its lots, trading cost and limited measures."""

from __future__ import annotations

from collections.abc import Mapping

from swarmgap.model.core.phrases import counted
from swarmgap.reporting.records.indicators import HELD
from swarmgap.reporting.records.mandates import LimitedMeasure, MandateFigures
from swarmgap.reporting.records.runs import PointRecord
from swarmgap.reporting.render.layout import columns, paragraph, percent


def holdings_text(point: PointRecord, is_fractional: bool) -> str:
    held = {asset: w for asset, w in point["weights"].items() if w and abs(w) > HELD}
    long, short = ({a: w for a, w in held.items() if side * w > 0} for side in (1, -1))
    lots = {} if is_fractional else point.get("lots", {})
    if is_fractional:
        lists = [_positions("Weights of the relaxation, which may break the limits", held, lots)]
    elif short:
        sides = {"Long positions": long, "Short positions": short}
        lists = [_positions(title, side, lots, with_sum=True) for title, side in sides.items()]
    else:
        lists = [_positions("Holdings", held, lots)]
    return "\n".join([*lists, *map(paragraph, [] if is_fractional else mandate_lines(point))])


def _positions(
    title: str, weights: Mapping[str, float], lots: Mapping[str, int], with_sum: bool = False
) -> str:
    cells = [
        (
            asset,
            percent(weight) + (f" ({counted(abs(lots[asset]), 'lot')})" if asset in lots else ""),
        )
        for asset, weight in sorted(weights.items(), key=lambda pair: -abs(pair[1]))
    ]
    total = f", {percent(sum(weights.values()))} in all" * with_sum
    heading = f"{title} ({counted(len(cells), 'asset')}{total})"
    return f"{heading}:\n{columns(cells)}" if cells else f"{heading}."


def mandate_lines(figures: MandateFigures) -> list[str]:
    """A sentence each on the trading cost, the cash and every limited measure."""
    lines = []
    if "trading_cost" in figures:
        lines.append(f"Trading cost: {100 * figures['trading_cost']:.4g}% of the capital.")
    if abs(cash := figures.get("cash", 0.0)) > 1e-6:
        lines.append(f"Cash left: {100 * cash:.4g}% of the capital.")
    return lines + [_limit_line(limit) for limit in figures.get("risk_limits", ())]


def _limit_line(limit: LimitedMeasure) -> str:
    value = "not known" if limit["value"] is None else f"{limit['value']:.6g}"
    return f"{limit['measure']} is {value}, against a {limit['kind']} of {limit['limit']:.6g}."
