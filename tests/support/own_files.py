"""The made-up plant of examples/own-files, which keeps its own forms."""

import shutil
from pathlib import Path

import openpyxl

from potwatch import Plant

OWN = Path(__file__).parents[2] / "examples" / "own-files"
FIELD, LAB = "14A Field Sheets 2026-10.xlsx", "Lab WO-2610-118.xlsx"
OCTOBER_ROOF, STACKS = 0.402496, 0.117037  # lb/ton, from a calculation made apart from potwatch


def own_plant(folder, layouts=True):
    shutil.copytree(OWN, folder)
    if not layouts:
        (folder / "plant.toml").write_text((OWN / "plant.toml").read_text().partition("[[layouts]]")[0])
    return Plant(folder, by="tester")


def edited(plant, name, edit):
    """The file, after `edit` has changed its first tab."""
    book = openpyxl.load_workbook(plant.folder / "files" / name)
    edit(book.worksheets[0])
    book.save(plant.folder / "files" / name)
    return plant.folder / "files" / name
