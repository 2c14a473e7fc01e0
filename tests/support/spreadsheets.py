"""A workbook as LibreOffice calculates it."""

import subprocess

import openpyxl

from tests.support.programs import program


def recalculated(path, folder, change=None):
    """Saving with openpyxl drops every stored result, so LibreOffice must work each one out."""
    book = openpyxl.load_workbook(path)
    if change:
        change(book)
    book.save(folder / "bare.xlsx")
    profile = f"-env:UserInstallation={(folder / 'profile').as_uri()}"
    convert = ["--headless", "--convert-to", "xlsx", "--outdir", folder / "out", folder / "bare.xlsx"]
    subprocess.run([program("soffice", "libreoffice"), profile, *convert], check=True, capture_output=True, timeout=300)
    return openpyxl.load_workbook(folder / "out/bare.xlsx", data_only=True)
