"""From a grid to a draft."""

import re

from bridge.commissioning.importing.draft import Answers, Draft
from bridge.commissioning.importing.tables.blocks import Block, find_blocks
from bridge.commissioning.importing.tables.columns import Columns, columns_of, take_makers, take_own
from bridge.commissioning.importing.tables.entries import entries_of
from bridge.commissioning.importing.tables.grid import Grid
from bridge.commissioning.importing.tables.makers_table import read_makers
from bridge.commissioning.importing.tables.own_table import read_own
from bridge.files.mistakes import BadInput, quoted


def read_grid(grid: Grid, answers: Answers) -> Draft:
    draft, matched = Draft(), set[str]()
    named = [answers.columns[key] for key in ("name", "address") if answers.columns.get(key)]
    blocks = find_blocks(grid, named)
    for block in blocks:
        matched |= columns_of(block, answers.columns).taken.keys()
        part = _read_block(grid, block, answers)
        draft.points += part.points
        draft.left_out += part.left_out
        draft.keys |= part.keys
        draft.understood += part.understood
        draft.questions += part.questions
    for key, heading in answers.columns.items():
        if blocks and heading and key not in matched:
            headings = ", ".join(quoted(cell) for cell in blocks[0].header if cell) or "only numbers"
            raise BadInput(f"--column {key}: there is no column {quoted(heading)}; there are {headings}")
    draft.understood, draft.questions = (
        list(dict.fromkeys(each)) for each in (draft.understood, draft.questions)
    )
    return draft


def _read_block(grid: Grid, block: Block, answers: Answers) -> Draft:
    """It is in our own format unless it has a row that can be read only as a maker's."""
    own = _as_own(grid, block, answers)
    if own and not own.left_out:
        return own
    makers = _as_makers(grid, block, answers)
    if own is None:
        return makers
    failed = {line for line, _ in own.left_out}
    return makers if any(point.line in failed for point in makers.points) or not own.points else own


def _as_own(grid: Grid, block: Block, answers: Answers) -> Draft | None:
    columns = columns_of(block, answers.columns)
    if answers.table or answers.types or answers.order or answers.scale == "divide" or not take_own(columns):
        return None
    if _says_more_than_our_keys(block, columns):
        return None
    draft = Draft(understood=_describe(columns))
    entries = entries_of(block, columns, grid.delimiter, is_own=True, draft=draft)
    read_own(entries, answers, grid.point_is_decimal, draft)
    draft.understood.append(
        "This is drivebridge's own format: by default a row is a uint16 holding register."
    )
    return draft


def _says_more_than_our_keys(block: Block, columns: Columns) -> bool:
    """In a title, or in a unit such as `0.1 V`."""
    sections = {line.section for line in block.lines}
    if "table" not in columns.taken and any(section.table not in (None, "holding") for section in sections):
        return True
    if "type" not in columns.taken and any(section.is_float for section in sections):
        return True
    units = columns.taken["unit"].cells if "unit" in columns.taken and "scale" not in columns.taken else []
    return any(re.match(r"(0[.,]\d+|10+|1/\d+) ?[^\d/]", unit) for unit in units)


def _as_makers(grid: Grid, block: Block, answers: Answers) -> Draft:
    take_makers(columns := columns_of(block, answers.columns))
    draft = Draft(understood=_describe(columns), questions=columns.questions)
    if not {"name", "address"} <= columns.taken.keys():
        return draft
    if entries := entries_of(block, columns, grid.delimiter, is_own=False, draft=draft):
        read_makers(entries, columns, answers, grid, draft)
    return draft


def _describe(columns: Columns) -> list[str]:
    in_order = sorted(columns.taken.items(), key=lambda taken: taken[1].place)
    taken = ", ".join(f"{key} from {column.title}" for key, column in in_order)
    unused = ", ".join(column.title for column in columns.free if column.cells)
    return [
        sentence
        for sentence in (taken and f"Columns: {taken}.", unused and f"Not used: {unused}.")
        if sentence
    ]
