"""Which realizations to make."""

from __future__ import annotations

import re
from collections.abc import Iterable
from typing import Any

MAX_REALIZATIONS = 1_000_000
_HELP = "give a count such as 100, or a selection such as 0-9,15"


def parse_realizations(given: Any) -> tuple[int, ...]:
    """A bare number is a count, numbered from 0. A selection or a list gives the numbers themselves."""
    if isinstance(given, str) and re.search(r"(?<![0-9])[1-9][0-9]{0,2},0[0-9]{2}(?![0-9])", given):
        raise ValueError(f"write '{given.strip()[:40]}' with no thousands separator; {_HELP}")
    if isinstance(given, str) and not re.fullmatch(r"\s*[0-9]{1,18}\s*", given):
        runs: Iterable[range] = [_run(part) for part in given.split(",") if part.strip()]
    elif isinstance(given, str) or (hasattr(given, "__index__") and not isinstance(given, Iterable)):
        runs = [range(int(given))]
    elif isinstance(given, Iterable):
        runs = (_run(str(part)) for part in given)
    else:
        raise ValueError(f"{_HELP} (got {given})")
    numbers: set[int] = set()
    listed = 0
    for run in runs:
        if (listed := listed + max(run.stop - run.start, 0)) > MAX_REALIZATIONS:
            raise ValueError(f"the limit is {MAX_REALIZATIONS:,} realizations in one run; split the ensemble")
        numbers.update(run)
    if not numbers:
        raise ValueError(f"that selects no realization; {_HELP}")
    return tuple(sorted(numbers))


def _run(part: str) -> range:
    match = re.fullmatch(r"\s*([0-9]{1,18})\s*(?:[-–]\s*([0-9]{1,18})\s*)?", part)
    if not match or int(match[2] or match[1]) < int(match[1]):
        raise ValueError(f"'{part.strip()[:40]}' is not a number or a rising range; {_HELP}")
    return range(int(match[1]), int(match[2] or match[1]) + 1)
