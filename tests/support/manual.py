"""The lines that the manual prints for IT."""

import re
from pathlib import Path

ROOT = Path(__file__).parents[2]


def blocks(page, language):
    text = (ROOT / "docs" / f"{page}.md").read_text(encoding="utf-8")
    return re.findall(rf"```{language}\n(.*?)```", text, re.DOTALL)


def service_line():
    return re.search(r"ExecStart=(.*)", blocks("it", "ini")[0])[1]
