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
_MIDNIGHTS = {int(hour * _HOUR) for hour in (13, 14, 15, 16, 17, 18.5, 22, 23)}
"""The midnights of Australia, Asia and Europe, in UTC, at which no large exchange closes."""
_SATURDAY = 5


def time_of_day(cell: str) -> tuple[int, str]:
    """The second of the day in a time such as ``2024-01-31 23:00Z``, and its zone, if any."""
    if not (clock := _CLOCK.search(cell)):
        return 0, ""
    hours, minutes, seconds, half, zone = clock.groups("")
    hour = int(hours) % 12 + 12 * (half in "Pp") if half else int(hours)
    zone = "UTC" if zone and not re.search("[1-9]", zone) else zone
    return hour * _HOUR + int(minutes) * 60 + bool(seconds.strip("0.")), zone


def trading_days(days: list[date], times: list[tuple[int, str]]) -> list[date]:
    """The days, with those of an exchange moved by one if its times are in another zone."""
    rows_at = defaultdict(list)
    for i, (second, _) in enumerate(times):
        rows_at[second].append(i)
    exchanges: list[list[int]] = []
    for second in sorted(rows_at):
        if not exchanges or second - exchanges[-1][-1] > _HOUR:
            exchanges.append([])
        exchanges[-1].append(second)
    if not exchanges[1:]:
        return [day + timedelta(1) for day in days] if _are_eves(days, times) else days

    def days_at(seconds: list[int]) -> set[date]:
        return {days[i] for second in seconds for i in rows_at[second]}

    mornings = days_at([second for second in rows_at if second < _EVENING])
    steps = [_step(seconds, days_at(seconds), mornings) for seconds in exchanges]
    # Where others close in the evening, an afternoon from Sunday to Thursday is a close as well.
    closes = any(s[0] >= _EVENING and step == 0 for s, step in zip(exchanges, steps, strict=True))
    moved = days.copy()
    for seconds, step in zip(exchanges, steps, strict=True):
        if step and not (closes and _EVENING <= seconds[-1] < 16 * _HOUR):
            for i in (i for second in seconds for i in rows_at[second]):
                moved[i] += timedelta(step)
    # One row a date, at varying times, is one series: moving it would merge only some rows.
    merged, count = len(days) - len(set(moved)), sum(map(date.__ne__, days, moved))
    some = max(0.8 * min(count, len(days) - count), min(2, len(days) / 4))
    return days if len(set(days)) == len(days) and 0 < merged <= some else moved


def _are_eves(days: list[date], times: list[tuple[int, str]]) -> bool:
    """Whether the times of a single exchange are its midnights, written in a zone to its west."""
    if len(days) <= 5 or not all(zone and second >= _EVENING for second, zone in times):
        return False
    if (weekdays := {day.weekday() for day in days}) == {6, 0, 1, 2, 3}:
        return True
    # Weekly rows begin on Mondays, and monthly ones on the first.
    eves = weekdays == {6} or all((day + timedelta(1)).day == 1 for day in days)
    return eves and all(zone == "UTC" and second in _MIDNIGHTS for second, zone in times)


def _step(seconds: list[int], days: set[date], mornings: set[date]) -> int:
    """The number of days by which the times of one of several exchanges precede its days."""
    weekdays = {day.weekday() for day in days}
    if seconds[-1] < _EVENING:
        return -(seconds[0] > 0 and weekdays == {1, 2, 3, 4, _SATURDAY})
    if seconds[0] < _EVENING or any(second % 900 for second in seconds):
        return 0
    if 6 in weekdays and not weekdays & {4, 5} and (len(days) > 1 or seconds[0] >= 23 * _HOUR):
        return 1
    # Weekly or monthly rows, or a few days, are moved if more of them then meet the mornings.
    before, after = (len({day + timedelta(k) for day in days} & mornings) for k in (0, 1))
    return int(after > before and not (before and 4 in weekdays and 6 not in weekdays))
