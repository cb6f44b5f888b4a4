"""Choose the column of a table that holds the path's loss, and convert it to dB of loss."""

import json
from contextlib import suppress
from dataclasses import replace

from labrig.errors import InputError, located, quoted, suggestion, summarise_list
from labrig.files import sheets
from labrig.files.loss_file import checks, headings, layouts
from labrig.files.loss_file.checks import LossPoint
from labrig.files.loss_file.headings import Form, Meaning, Quantity
from labrig.files.loss_file.layouts import Column
from labrig.files.sheets import Sheet
from labrig.model import units

SIGNED_DB = units.RATIO._replace(low=-120)
# The values of the bench file's `holds`, which says what a file leaves unsaid.
HOLDS = {"S21 dB": Form.DB, "S21 linear": Form.LINEAR}

_ANY_FREQUENCY = units.FREQUENCY._replace(low=0)
# A frequency above this can only be in Hz: in kHz it would be over 300 GHz.
_ONLY_IN_HZ_ABOVE_MHZ = 300
# A passive path's linear magnitude is at most 1, give or take the ripple.
_LARGEST_MAGNITUDE = 1.03

_EXPORT_S21 = "Export the path's S21 in dB, or give its loss in a column headed loss_db."
_SAY_WHAT_IT_HOLDS = (
    "If it is the path's S21, say so in the bench file, like "
    '{ file = "…", holds = "S21 dB" } or { file = "…", holds = "S21 linear" }. '
    "If it is dB of loss, head the column loss_db."
)


def read_points(sheet: Sheet, column_name: str | None, holds: str | None) -> list[LossPoint]:
    """Return the loss at each frequency, in order.

    Args:
        sheet: The file's rows.
        column_name: The heading that the bench file names, if any.
        holds: What the bench file says that the column holds, if anything. It is a key of `HOLDS`.

    Raises:
        InputError: No column, or more than one, is shown to be the transmission of a passive path.
    """
    table = _Table(sheet, holds)
    column = table.choose_column() if column_name is None else table.find_column(column_name)
    return table.points_of(column)


class _Table:
    """The columns of one file, with what is known about each."""

    def __init__(self, sheet: Sheet, holds: str | None) -> None:
        self._sheet = sheet
        self._holds = holds
        self._columns = layouts.columns_of(sheet)
        all_rows = {number: cells for column in self._columns for number, cells in column.block.rows}
        all_cells = [cell for cells in all_rows.values() for cell in cells]
        self._decimal_mark = sheets.decimal_mark_or_doubt(all_cells, sheet.separator)

    def find_column(self, name: str) -> Column:
        """Return the column with the heading that the bench file names."""
        matches = [column for column in self._columns if column.heading.casefold() == name.casefold()]
        if len(matches) > 1:
            raise InputError(f"it has {len(matches)} columns headed {quoted(name)}. Export the path's S21 alone in dB.")
        if not matches:
            choices = self._readable_in_db(self._columns)
            fix = suggestion(name, choices) if choices else _EXPORT_S21
            raise InputError(f"it has no column {quoted(name)}. {fix}")
        return matches[0]

    def choose_column(self) -> Column:
        """Return the one column that the headings show to be the loss."""
        candidates = _without_repeats(_candidates(self._columns))
        if len(candidates) == 1:
            return candidates[0]

        # Frequencies without a unit are the plainer fault, so they are reported first.
        if not any(column.frequency_unit for column in self._columns):
            self._frequencies_mhz(self._columns[0])

        unrefused = [column for column in self._columns if not _stated_meaning(column).objection]
        if not unrefused:
            contents = (f"{quoted(each.heading)} holds {_stated_meaning(each).objection}" for each in self._columns)
            raise InputError(f"no column holds the path's loss: {summarise_list(contents)}. {_EXPORT_S21}")
        if len(unrefused) == 1 and (self._holds or _stated_meaning(unrefused[0]).quantity is Quantity.TRACE):
            return unrefused[0]

        names = [column.heading for column in candidates or unrefused]
        if len(set(names)) < len(names):
            raise InputError(f"it has several columns headed {quoted(names[-1])}. Export the path's S21 alone in dB.")
        readable = self._readable_in_db(candidates)
        example = json.dumps(readable[0] if readable else "…", ensure_ascii=False)
        raise InputError(
            f"it is not clear which column holds the loss in dB ({summarise_list(names, most=40, separator=', ')}). "
            f'Name it in the bench file, like {{ file = "…", column = {example} }}.'
        )

    def points_of(self, column: Column) -> list[LossPoint]:
        """Return the column as losses in order of frequency, if they are those of a passive path."""
        frequencies_mhz = self._frequencies_mhz(column)
        with located(f"column {quoted(column.heading)}"):
            meaning = self._meaning(column)
            losses_db = self._losses_db(column, meaning)
            points = sorted(map(LossPoint, frequencies_mhz, losses_db))
            if meaning.quantity is Quantity.TRANSMISSION:
                checks.require_measured(points)
                checks.require_passive(points, "Check that the figures are in the unit stated, and their sign.")
                self._compare_with_other_parameters(column, meaning, losses_db)
            else:
                checks.require_passive(points, "If the figures are the path's S21, head the column 'S21 (dB)'.")
        return points

    def _readable_in_db(self, columns: list[Column]) -> list[str]:
        """Return the headings that are safe to offer: those whose column is in dB and passes every check."""
        names = []
        for column in columns:
            with suppress(InputError):
                if self._meaning(column).form not in (Form.LINEAR, Form.REAL):
                    self.points_of(column)
                    names.append(column.heading)
        return names

    def _meaning(self, column: Column) -> Meaning:
        """Return what the file and the bench file say together. The bench file cannot overrule the file."""
        meaning = _stated_meaning(column)
        if meaning.objection:
            raise InputError(f"it holds {meaning.objection}, which is not the path's loss in dB. {_EXPORT_S21}")
        if self._holds:
            form = HOLDS[self._holds]
            if meaning.form not in (form, Form.MAGNITUDE, Form.UNSTATED):
                raise InputError(f'its heading does not agree with holds = "{self._holds}". Remove that key.')
            return replace(meaning, quantity=Quantity.TRANSMISSION, form=form)
        if meaning.quantity is Quantity.TRACE:
            raise InputError(f"the file does not say which parameter this trace is. {_SAY_WHAT_IT_HOLDS}")
        return meaning

    def _losses_db(self, column: Column, meaning: Meaning) -> list[float]:
        """Convert the column's figures to dB of loss, in the file's order."""
        figures = self._figures(column)
        if meaning.form is Form.REAL:
            return self._losses_from_parts(column, figures)
        if meaning.form is Form.LINEAR:
            if min(figures) < 0:
                raise InputError(f"it has negative figures, so it is no linear magnitude. {_EXPORT_S21}")
            return [checks.loss_of(figure) for figure in figures]
        if meaning.form is not Form.DB and not _can_only_be_db(figures, meaning):
            raise InputError(f"it has no unit, and its figures may be linear and not dB. {_SAY_WHAT_IT_HOLDS}")
        if meaning.quantity in (Quantity.LOSS, Quantity.UNNAMED):
            return figures
        may_be_written_as_loss = not self._holds and not headings.is_never_positive(column.heading)
        if may_be_written_as_loss and max(figures) > checks.RIPPLE_DB:
            return figures
        return [-figure for figure in figures]

    def _losses_from_parts(self, real_column: Column, real_parts: list[float]) -> list[float]:
        imaginary_column = self._imaginary_part_of(real_column)
        imaginary_parts = self._figures(imaginary_column)
        # Some analyzers write the displayed trace, in any format, as a real part with zeros beside it.
        if not any(imaginary_parts):
            raise InputError(f"its imaginary part is zero throughout, so it is no measured real part. {_EXPORT_S21}")
        return [checks.loss_of(abs(value)) for value in map(complex, real_parts, imaginary_parts)]

    def _imaginary_part_of(self, real_column: Column) -> Column:
        parameter = _stated_meaning(real_column).parameter
        partners = []
        for column in self._columns:
            meaning = _stated_meaning(column)
            is_partner = meaning.form is Form.IMAGINARY and meaning.parameter == parameter
            if is_partner and column.block is real_column.block:
                partners.append(column)
        # Where several traces show the same parameter, each imaginary part follows its real part.
        if len(partners) > 1:
            partners = [column for column in partners if column.index == real_column.index + 1]
        if not partners:
            raise InputError(f"it holds a real part, and the imaginary part does not follow it. {_EXPORT_S21}")
        return partners[0]

    def _compare_with_other_parameters(self, column: Column, meaning: Meaning, losses_db: list[float]) -> None:
        """Check the column against the reflections and the S12 that stand beside it in the same form."""
        for other in self._columns:
            other_meaning = _stated_meaning(other)
            is_reflection = other_meaning.quantity is Quantity.REFLECTION
            is_reverse = meaning.parameter == "S21" and other_meaning.parameter == "S12" and not other_meaning.objection
            is_comparable = other.block is column.block and other_meaning.form is meaning.form
            if not is_comparable or not (is_reflection or is_reverse):
                continue
            try:
                other_db = self._losses_db(other, other_meaning)
            except InputError:
                # A fault in a column that is not used says nothing about this one.
                continue
            if is_reflection:
                checks.require_no_copy(losses_db, other_db, other_meaning.parameter)
            else:
                checks.require_forward(losses_db, other_db)

    def _frequencies_mhz(self, column: Column) -> list[float]:
        frequencies_mhz = self._numbers(column, column.frequency_index, _ANY_FREQUENCY, column.frequency_unit or "Hz")
        if not column.frequency_unit and max(frequencies_mhz) <= _ONLY_IN_HZ_ABOVE_MHZ:
            raise InputError(layouts.NO_FREQUENCY_UNIT)
        return frequencies_mhz

    def _figures(self, column: Column) -> list[float]:
        return self._numbers(column, column.index, SIGNED_DB, "dB")

    def _numbers(self, column: Column, index: int, dimension: units.Dimension, unit: str) -> list[float]:
        width = len(column.block.headings)
        numbers = []
        for row_number, cells in column.block.rows:
            with located(self._sheet.place(row_number)):
                if index >= len(cells):
                    raise InputError("its figure is missing. Fill it in or remove the row, and check the separators.")
                if len(cells) > width:
                    raise InputError(f"it has {len(cells)} cells under {width} headings. Check its separators.")
                numbers.append(units.parse(cells[index], dimension, unit, self._decimal_mark))
        return numbers


def _stated_meaning(column: Column) -> Meaning:
    """Return what the file itself says about a column, in its heading and in the text above the table."""
    meaning = headings.meaning_of(column.description)
    objection = meaning.objection or headings.objection_in_title(column.block.title, meaning)
    return replace(meaning, objection=objection)


def _candidates(columns: list[Column]) -> list[Column]:
    """Return the columns whose heading suggests the path's loss."""
    meanings = [_stated_meaning(column) for column in columns]
    candidates = [column for column in columns if _stated_meaning(column).suggests_loss]

    # Beside another candidate, a bare "Transmission" is usually that column again, as a ratio.
    if len(candidates) > 1:
        candidates = [column for column in candidates if column.description.casefold() != "transmission"]

    # Beside "S11 (dB)", a column like "Limit (dB)" is more likely to belong to it than to be a loss.
    refused = [meaning for meaning in meanings if meaning.objection]
    has_rival = any(meaning.form is Form.DB or meaning.quantity is not Quantity.UNNAMED for meaning in refused)
    if has_rival and all(_stated_meaning(column).quantity is Quantity.UNNAMED for column in candidates):
        return []
    return candidates


def _without_repeats(candidates: list[Column]) -> list[Column]:
    """Drop the columns that only repeat another: S12 beside S21, and a parameter's further forms."""
    meanings = [_stated_meaning(column) for column in candidates]
    parameters = {meaning.parameter for meaning in meanings}
    kept = []
    for column, meaning in zip(candidates, meanings, strict=True):
        forms = [other.form.value for other in meanings if other.parameter == meaning.parameter]
        has_better_form = bool(meaning.parameter) and min(forms) < meaning.form.value
        is_reverse = meaning.parameter == "S12" and "S21" in parameters
        if not has_better_form and not is_reverse:
            kept.append(column)
    return kept


def _can_only_be_db(figures: list[float], meaning: Meaning) -> bool:
    """Tell whether figures under a heading without a unit are in dB."""
    if meaning.quantity is Quantity.LOSS:
        # An analyzer never calls a linear magnitude a loss.
        return True
    if meaning.quantity is Quantity.UNNAMED:
        # The bench file named this column as a loss. That is doubted only where it is headed like a magnitude.
        return meaning.form is Form.UNSTATED or max(figures) > _LARGEST_MAGNITUDE
    # A linear magnitude is never negative, and a real part swings as far above zero as below it.
    return min(figures) < 0 and max(figures) < -min(figures) / 2
