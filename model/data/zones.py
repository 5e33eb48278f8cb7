"""The trading day of a time that was converted to another zone.

Midnight in Berlin is 23:00 UTC on the evening before, and midnight in New York is 05:00 UTC on the
same day. No file names the zone of each exchange. But each exchange keeps its own time of day, give
or take an hour of summer time, and trades from Monday to Friday.
"""

import re
from collections import defaultdict
from datetime import date, timedelta

_CLOCK = re.compile(
    r"[ T](\d\d?):(\d\d)(?::([\d.]+))? ?(?:([AP])M)? ?(Z|UTC|GMT|[+-][\d:]+)?$", re.IGNORECASE
)
_HOUR = 3600
_EVENING = 11 * _HOUR
"""Summer midnight in New Zealand, the earliest of any exchange, in UTC."""
_SATURDAY = 5


def time_of_day(cell: str) -> tuple[int, bool]:
    """The second of the day in a time such as ``2024-01-31 23:00Z``, and whether it has a zone."""
    if not (clock := _CLOCK.search(cell)):
        return 0, False
    hours, minutes, seconds, half, zone = clock.groups("")
    hour = int(hours) % 12 + 12 * (half in "Pp") if half else int(hours)
    return hour * _HOUR + int(minutes) * 60 + bool(seconds.strip("0.")), bool(zone)


def trading_days(days: list[date], times: list[tuple[int, bool]]) -> list[date]:
    """The days, with those of an exchange moved by one if its times are in another zone."""
    rows_at = defaultdict(list)
    for i, (second, _) in enumerate(times):
        rows_at[second].append(i)
    exchanges: list[list[int]] = []
    for second in sorted(rows_at):
        if not exchanges or second - exchanges[-1][-1] > _HOUR:
            exchanges.append([])
        exchanges[-1].append(second)
    if not exchanges[1:] and (len(days) <= 5 or not all(zoned for _, zoned in times)):
        return days

    def days_at(seconds: list[int]) -> set[date]:
        return {days[i] for second in seconds for i in rows_at[second]}

    mornings = days_at([second for second in rows_at if second < _EVENING])
    steps = [
        _step(seconds, days_at(seconds), mornings, bool(exchanges[1:])) for seconds in exchanges
    ]
    # Where others close in the evening, an afternoon from Sunday to Thursday is a close as well.
    closes = any(s[0] >= _EVENING and step == 0 for s, step in zip(exchanges, steps, strict=True))
    moved = days.copy()
    for seconds, step in zip(exchanges, steps, strict=True):
        if step and not (closes and _EVENING <= seconds[-1] < 16 * _HOUR):
            for i in (i for second in seconds for i in rows_at[second]):
                moved[i] += timedelta(step)
    return moved


def _step(seconds: list[int], days: set[date], mornings: set[date], has_others: bool) -> int:
    """The number of days by which the times of one exchange precede its trading days."""
    weekdays = {day.weekday() for day in days}
    if seconds[-1] < _EVENING:
        late = has_others and seconds[0] > 0 and weekdays == {1, 2, 3, 4, _SATURDAY}
        return -late
    is_round = not any(second % 1800 for second in seconds)
    if seconds[0] < _EVENING or (has_others and not is_round):
        return 0
    # Weekly rows begin on Mondays, and monthly ones on the first.
    eves = weekdays == {6} or all((day + timedelta(1)).day == 1 for day in days)
    if eves and is_round and not has_others:
        return 1
    if weekdays == {6, 0, 1, 2, 3} or (has_others and 6 in weekdays and not weekdays & {4, 5}):
        return 1
    # Weekly or monthly rows, or a few days, are moved if more of them then meet the mornings.
    before, after = (len({day + timedelta(k) for day in days} & mornings) for k in (0, 1))
    return int(after > before and not (before and 4 in weekdays and 6 not in weekdays))
