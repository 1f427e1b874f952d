"""The major road's headways, from a column of them or from the times at which the vehicles passed."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from symgap.errors import InputError
from symgap.fitting.reading.columns import words
from symgap.fitting.reading.sheet import Floats, Worksheet, label_key, resolution
from symgap.scenario import SECONDS_PER_HOUR

FEWEST_HEADWAYS = 20
_DAY = 86_400
# A date is any text before the clock, and a time zone is passed over. Some programs put a colon before the
# milliseconds.
_CLOCK = re.compile(
    r"(?P<date>.*?[\sT_])??(?P<hours>\d{1,3}):(?P<minutes>[0-5]?\d):(?P<seconds>[0-6]?\d)"
    r"(?:[.,](?P<decimals>\d+)|:(?P<milliseconds>\d{1,3}))?\s*(?:(?P<half>[ap])\.?m\.?)?"
    r"\s*(?:Z|[A-Z]{3,4})?\s*(?:[+-]\d\d:?(?:\d\d)?)?",
    re.IGNORECASE,
)
_STOPWATCH = re.compile(r"(\d{1,4}):([0-5]\d(?:[.,]\d+)?)")
_LANE = re.compile(r"(lane|direction)( id| no| nr| number)?")
# A stamp that is at most so many seconds early was only written down out of turn.
_OUT_OF_TURN = 60
# Stamps are in order if no more than this share of the steps between them go back.
_MOST_BACKWARD = 0.15
# A break is longer than five minutes, and four times as long as any headway. An hour always is one.
_SHORTEST_BREAK, _BREAK_RATIO, _SURE_BREAK = 300, 4, 3600
_FLOWS = (10, 20_000)


@dataclass(frozen=True, eq=False)
class Headways:
    """The headways of a survey, in seconds and in the order in which they came."""

    values: Floats
    starts: NDArray[np.bool_]
    """Which of them are the first after a break."""
    step: float
    """The step to which they were rounded, or 0."""
    reading: str
    """How the file was understood, in words."""

    @property
    def rate(self) -> float:
        """The flow, in vehicles a second."""
        return float(1 / self.values.mean())


def read_headways(sheet: Worksheet, longest: float | None) -> Headways:
    """Find the column, and take the headways from it. A pause above `longest` seconds is a break."""
    lanes = _lanes(sheet)
    column, are_headways = _column(sheet, lanes is not None)
    times, dates, cycle = _times(sheet, column)
    for row in np.flatnonzero(~np.isfinite(times)):
        sheet.leave_out(int(row), f"the time is {sheet.quoted(column, int(row))}")
    rows = np.flatnonzero(np.isfinite(times))
    if len(rows) < FEWEST_HEADWAYS:
        raise sheet.too_few(len(rows), "rows", FEWEST_HEADWAYS)
    steps = np.diff(times[rows])
    backward, forward = (steps < 0).mean(), (steps > 0).mean()
    in_order = min(backward, forward) <= _MOST_BACKWARD * (backward + forward)
    origin = f"the column {sheet.listed([column])}" if sheet.headings[column] else "the values"
    if are_headways or not (in_order or cycle or "time" in sheet.named):
        reading = f"{origin}, read as headways"
        if in_order and backward + forward:
            rows = np.random.default_rng(0).permutation(rows)
            reading += " and shuffled: they were sorted, which hides any waves"
        if lanes is not None:
            reading += ", of all lanes as one. That is wrong if each was measured within its own lane"
        values = times[rows]
        for row in rows[values < 0]:
            sheet.leave_out(int(row), f"the headway is {sheet.quoted(column, int(row))}, which is negative")
        is_kept = values >= 0
    elif not in_order:
        raise InputError(f"the time stamps in {origin} are not in order: sort the rows by date and time")
    else:
        rows = rows[::-1] if backward > forward else rows
        values, is_kept, mended = _between_stamps(
            sheet, rows, times[rows], [dates[x] for x in rows.tolist()], cycle
        )
        if lanes is not None and not (is_kept & (lanes[rows[1:]] != lanes[rows[:-1]])).any():
            raise InputError(
                "the lanes or directions come one after the other: keep those that a minor driver must "
                "cross, and sort their rows together by date and time"
            )
        rows, reading = rows[1:], f"{origin}, read as time stamps{mended}"
    values = np.round(values, 6)
    is_break = is_kept & (values > (longest or _longest_headway(values[is_kept])))
    for row, pause in zip(rows[is_break], values[is_break], strict=True):
        sheet.leave_out(
            int(row), f"the pause of {pause:,.0f} s is a break, and no headway (see --break-after)"
        )
    is_kept &= ~is_break
    if is_kept.sum() < FEWEST_HEADWAYS:
        raise sheet.too_few(int(is_kept.sum()), "headways", FEWEST_HEADWAYS)
    values, starts = values[is_kept], np.append(True, ~is_kept[:-1])[is_kept]
    if not _FLOWS[0] * values.mean() <= SECONDS_PER_HOUR <= _FLOWS[1] * values.mean():
        raise InputError(
            f"{reading}, has a mean headway of {values.mean():.3g} s, and no road has that: "
            "give the times in seconds or as on a clock (13:38:31.6), and time stamps in order"
        )
    return Headways(values, starts, resolution(values), reading)


def _lanes(sheet: Worksheet) -> NDArray[np.str_] | None:
    """Each row's lane or direction, if the survey has several."""
    found = (x for name, x in zip(sheet.headings, sheet.cells, strict=True) if _LANE.fullmatch(words(name)))
    return next((np.array(cells) for cells in found if len(set(cells) - {""}) > 1), None)


def _column(sheet: Worksheet, has_lanes: bool) -> tuple[int, bool]:
    """The column to read, and whether its heading says that it has headways. "Time" can mean either.

    A detector measures headways within each lane, so with several lanes the stamps come first.
    """
    filled, roles = sheet.with_values(), ("time", "headway") if has_lanes else ("headway", "time")
    for role in sorted((*roles, "gap"), key=lambda role: role not in sheet.named):
        if (column := sheet.find(role, filled)) is not None:
            return column, role != "time"
    if len(filled) == 1 or len(sheet.cells) == 1:
        return max(filled, default=0), False
    if not sheet.lines:
        raise sheet.too_few(0, "rows", FEWEST_HEADWAYS)
    raise InputError(
        f"no column is called headway or time, and the candidates are {sheet.listed(filled or None)}: "
        "name one by its heading or its number, as in --column time=1 or --column headway=1"
    )


def _times(sheet: Worksheet, column: int) -> tuple[Floats, Sequence[str], int | None]:
    """The seconds in each cell, the text of its date, and the time after which a clock starts again."""
    cells, date_column = sheet.cells[column], _date_column(sheet, column)
    dates = [""] * len(cells) if date_column is None else list(map(label_key, sheet.cells[date_column]))
    if 2 * sum(":" in cell for cell in cells) <= sum(map(bool, cells)):
        numbers = sheet.seconds(column)
        if not _are_clock_digits(numbers[np.isfinite(numbers)]):
            return numbers, dates, None
        return numbers - 40 * (numbers // 100) - 2400 * (numbers // 10_000), dates, _DAY
    times, texts = np.full(len(cells), np.nan), [cell.strip("=\"' ") for cell in cells]
    for row, text in enumerate(texts):
        if clock := _CLOCK.fullmatch(text):
            times[row], dates[row] = _seconds_of_day(clock), dates[row] + (clock["date"] or "")
    if 2 * np.isfinite(times).sum() > sum(map(bool, cells)):
        return times, dates, _DAY
    for row, text in enumerate(texts):
        watch = _STOPWATCH.fullmatch(text)
        times[row] = 60 * int(watch[1]) + float(watch[2].replace(",", ".")) if watch else np.nan
    # Without a decimal or a 24th minute, 13:38 may as well be an hour and a minute.
    if not np.any((times % 1 > 0) | (times >= 24 * 60)):
        row = next(row for row, cell in enumerate(cells) if ":" in cell)
        raise InputError(
            f"{sheet.line_word} {sheet.lines[row]} has the time {sheet.quoted(column, row)}: "
            "give hours, minutes and seconds, as in 13:38:31.6"
        )
    return times, dates, SECONDS_PER_HOUR


def _are_clock_digits(numbers: Floats) -> bool:
    """Whether they are times such as 133831 for 13:38:31. Plain seconds would not skip from 60 to 99."""
    if len(numbers) < FEWEST_HEADWAYS or not 1_000 <= numbers.min() <= numbers.max() < 240_000:
        return False
    return len(set(numbers // 100)) > 2 and bool(np.all((numbers % 100 < 60) & (numbers % 10_000 < 6_000)))


def _date_column(sheet: Worksheet, column: int) -> int | None:
    """A date only shows where the day changes, so among a "day" and a "date" either will do."""
    found = (sheet.find("date", [i]) for i in range(len(sheet.cells)) if i != column)
    return next((i for i in found if i is not None), None)


def _seconds_of_day(clock: re.Match[str]) -> float:
    hours = int(clock["hours"])
    if clock["half"]:
        hours = hours % 12 + 12 * (clock["half"].lower() == "p")
    minutes = 60 * hours + int(clock["minutes"])
    seconds = float(f"{clock['seconds']}.{clock['decimals'] or 0}") + int(clock["milliseconds"] or 0) / 1000
    return 60 * minutes + seconds


def _between_stamps(
    sheet: Worksheet, rows: NDArray[np.intp], times: Floats, dates: list[str], cycle: int | None
) -> tuple[Floats, NDArray[np.bool_], str]:
    """The steps from stamp to stamp, which of them lie within one session, and words on any that were sorted.

    A date is only compared with the one before, so it does not matter how it is written. A clock that starts
    again has passed midnight. Any other change of date, and a long step back, starts a new session.
    """
    steps, turn = np.diff(times), cycle or _DAY
    wraps = (steps < -turn / 2) & (steps > -turn - _OUT_OF_TURN)
    unwraps = (steps > turn - _OUT_OF_TURN) & (steps <= turn)
    steps += turn * (wraps.astype(int) - unwraps)
    labels = np.array([label_key(date.strip(" T_")) for date in dates])
    # A spreadsheet may have the date only in the first row of each day.
    labels = labels[np.maximum.accumulate(np.where(labels != "", np.arange(len(labels)), 0))]
    new_day = (labels[1:] != labels[:-1]) & ~(wraps | unwraps)
    back = ~new_day & (steps < -_OUT_OF_TURN)
    # If the step before or after makes up for a step back, one stamp is mistyped, and both steps are false.
    slips = (back[1:] | back[:-1]) & (steps[1:] + steps[:-1] >= 0)
    causes = {
        "a new day starts": new_day,
        "a stamp here is far out of turn": np.append(slips, False) | np.append(False, slips),
        "the time goes back": back,
        "several stamps are missing": abs(np.diff(rows)) > 2,
    }
    is_within = np.ones(len(steps), dtype=bool)
    for cause, applies in causes.items():
        for row in rows[1:][applies & is_within]:
            sheet.leave_out(int(row), f"{cause}, so the step to this row is no headway")
        is_within &= ~applies
    early = [str(sheet.lines[row]) for row in rows[1:][is_within & (steps < 0)]]
    if early:
        clock = np.append(0, np.where(is_within, steps, 0).cumsum())
        steps = np.diff(clock[np.lexsort((clock, np.append(0, (~is_within).cumsum())))])
    places = f"{sheet.line_word}{'s' * (len(early) > 1)} {', '.join(early[:10])}{', ...' * (len(early) > 10)}"
    return steps, is_within, f", with {len(early):,} put back in order ({places})" if early else ""


def _longest_headway(values: Floats) -> float:
    """The length above which a pause stands so far apart from the headways that it must be a break."""
    ordered = np.sort(values)
    apart = (ordered[1:] > _SHORTEST_BREAK) & (ordered[1:] > _BREAK_RATIO * ordered[:-1])
    apart[: len(apart) * 3 // 4] = False
    longest = min(float(ordered[:-1][apart].min(initial=np.inf)), _SURE_BREAK)
    return longest if len(values) and np.median(values) < _SHORTEST_BREAK else np.inf
