"""Finds each well's path: joins it with its survey and its head by name, and tells where those disagree."""

from __future__ import annotations

import contextlib
import itertools
import math
from collections.abc import Iterator, Sequence

import numpy as np

from grf_plugin.data.paths import WellPath
from grf_plugin.data.samples import ByWell, Origin
from grf_plugin.errors import GrfError, about, listing, unknown
from grf_plugin.findings import note, warn
from grf_plugin.grids.geometry import LengthUnit
from grf_plugin.io.input_files import InputFiles
from grf_plugin.io.tables.columns import Table
from grf_plugin.io.tables.positions import (
    is_below_rig,
    lacking_axes,
    md_column,
    stated_unit,
)
from grf_plugin.io.tables.selection import WELL
from grf_plugin.io.wells.files import read_wells
from grf_plugin.io.wells.heads import Head, NoHeadError, listed_datum, listed_head, own_head
from grf_plugin.io.wells.surveys import survey_path
from grf_plugin.settings.data import DataSource

_WELL_OR_NAME = (*WELL[:-1], "NAME", WELL[-1])  # in a table of logs, Name may be that of a facies
_SAME_DATUM = 0.5  # m or ft; elevations are often rounded to whole ones
_SAME_HEAD = 30.0  # m or ft; a platform's slots lie within this, and map projections differ by more


class Trajectories:
    """The surveys and heads of one source of data, by the name of their well."""

    def __init__(self, source: DataSource, files: InputFiles, is_one_well: bool) -> None:
        self._source, usual = source, (*filter(None, [source.columns.well]), *_WELL_OR_NAME)
        with about("surveys"):
            surveys = list(read_wells(files, source.surveys or (), usual=usual))
        with about("heads"):
            heads = list(read_wells(files, source.heads or (), usual=usual))
        self._surveys, self._heads = (
            ByWell((own[0].well, own) for own in found) for found in (surveys, heads)
        )
        # One log and one survey belong together, unless the survey says that it is another well's.
        self._only_survey, self._only_head = (
            found if is_one_well and len(found) == 1 and not found[0][1].well else []
            for found in (surveys, heads)
        )
        names = source.vertical if isinstance(source.vertical, tuple) else ()
        self._vertical = ByWell((name, name) for name in names)

    def require_vertical_wells(self, wells: Sequence[Origin]) -> None:
        """Refuse a name in `vertical` that none of these wells has."""
        known = ByWell((well.well, well) for well in wells)
        for name in self._vertical.names:
            if not known[name]:
                raise GrfError(f"vertical: {unknown('well', name, known.names)}")

    def tell_of_unmatched(self, wells: Sequence[Origin]) -> None:
        """Name the surveys and heads that belong to none of these wells. If that is all of them, it is a warning."""
        for key, given, only in (
            ("surveys", self._surveys, self._only_survey),
            ("heads", self._heads, self._only_head),
        ):
            used = {label.well for well in wells for label, _ in given[well.well] or only}
            if unused := [name for name in given.names if name not in used]:
                text = f"no log has the name of {listing(unused, 10)}, which is not used"
                is_doubtful = not used or (key == "surveys" and self._source.vertical is True)
                (warn if is_doubtful else note)(text, key)

    def datum_of_tvd(self, well: Origin, log: Table, z: int, unit: LengthUnit) -> float:
        """The datum in `heads`; NaN if there is none. A log with a TVD must not be the one that it lacks."""
        head = self.listed_head(well, unit)
        if self._source.heads and is_below_rig(log, z):
            with self._naming_heads(well):
                return head.completed(own_head(log, unit)).elevation
        return head.datum

    def listed_head(self, well: Origin, unit: LengthUnit) -> Head:
        """The well's row in `heads`, if it has one."""
        found = _one(self._heads[well.well] or self._only_head, "heads")
        if found is None:
            return Head()
        with about(f"its head in {found[0].file}"):
            return listed_head(found[1], unit)

    def surveyed(self, well: Origin, log: Table, md: int, unit: LengthUnit) -> tuple[WellPath, str] | None:
        """The path that a well's survey gives, and a remark on it. None if it has no survey."""
        if (found := _one(self._surveys[well.well] or self._only_survey, "surveys")) is None:
            return None
        label, survey = found
        with about(f"its survey in {label.file}"), self._naming_heads(well):
            head = self._head(well, log, unit, own_head(survey, unit))
            path = survey_path(survey, head, unit, well, self._source.z_axis == "up")
            along = md_column(survey)
        assert along is not None
        of_log, of_survey = stated_unit(log, md), stated_unit(survey, along)
        # A survey that is too short to be in the log's unit leaves no doubt.
        if of_survey or path.covers(np.nan_to_num(log.read(md)).max(initial=0, keepdims=True)).all():
            _compare_units(well, {"log": of_log, "survey": of_survey}, unit)
        listed = _one(self._heads[well.well] or self._only_head, "heads")
        if listed and of_survey and (datum := listed_datum(listed[1])) is not None:
            _compare_units(well, {"survey": of_survey, "head": stated_unit(listed[1], datum)}, unit)
        if path.md[0] == 0:
            _compare_heads(well, Head(*path.positions[0] * (1, 1, -1)), head)
        return path, "; ".join([f"placed by its survey in {label.file}", *survey.remarks])

    def vertical(self, well: Origin, log: Table, unit: LengthUnit) -> tuple[WellPath, str]:
        """The path of a well that has neither a survey nor coordinates, if the user says that it is vertical."""
        if self._source.vertical is True or self._vertical[well.well]:
            with self._naming_heads(well):
                start = self._head(well, log, unit, Head()).start
            return WellPath.vertical(start), "placed as a vertical well"
        if not self._source.surveys:
            raise GrfError(
                f"it has no {lacking_axes(log)} among {log.listing()}. Add its deviation survey "
                "in 'surveys'; or, if it is vertical, set vertical: true and give 'heads'"
            )
        raise GrfError(
            f"it has no survey: {unknown('well', well.well, self._surveys.names)}. Give it the same name in both; "
            f"or, if it is vertical, set vertical: [{well.well}]"
        )

    @contextlib.contextmanager
    def _naming_heads(self, well: Origin) -> Iterator[None]:
        """Where a head is needed, and `heads` is given but lacks the well, say that."""
        try:
            yield
        except NoHeadError:
            if self._source.heads and not (self._heads[well.well] or self._only_head):
                raise GrfError(f"heads: {unknown('well', well.well, self._heads.names)}") from None
            raise

    def _head(self, well: Origin, log: Table, unit: LengthUnit, of_survey: Head) -> Head:
        """What the survey says goes first, then `heads`, then the log's own header."""
        listed, of_log = self.listed_head(well, unit), own_head(log, unit)
        head = of_survey.completed(listed).completed(of_log)
        _compare_heads(well, head, listed)
        _compare_heads(well, head, Head(datum=of_log.datum))  # its x and y may be in another projection
        return head


def _one(found: Sequence[tuple[Origin, Table]], key: str) -> tuple[Origin, Table] | None:
    if len(found) > 1 and found[0][1] is not found[1][1]:
        raise GrfError(f"'{key}' has it twice, in {found[0][0].file} and {found[1][0].file}. Keep one")
    return found[0] if found else None


def _compare_units(well: str, stated: dict[str, LengthUnit | None], unit: LengthUnit) -> None:
    """If only one of a well's files states a unit, and not the grid's, the other may well be in that too."""
    for one, other in itertools.permutations(stated):
        if stated[one] not in (None, unit) and stated[other] is None:
            warn(
                f"its {one} is in {stated[one]}, and its {other} states no unit, so that is taken to be in {unit}. "
                f"State it in its column's name, as in MD ({stated[one]})",
                well,
            )


def _compare_heads(well: str, used: Head, other: Head) -> None:
    if abs(used.datum - other.datum) > _SAME_DATUM:
        warn(
            f"its files give its datum as both {used.datum:g} and {other.datum:g} above sea level. The first is used. "
            "Check that the log and the survey count from the same",
            well,
        )
    if (apart := math.hypot(used.x - other.x, used.y - other.y)) > _SAME_HEAD:
        warn(f"its survey and 'heads' put its head {apart:,.0f} apart. The survey is used. Check both", well)
