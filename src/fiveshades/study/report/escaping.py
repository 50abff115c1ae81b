"""The escaping that keeps users' text, such as operators' names, text in every format."""

import re

# A spreadsheet takes a field that starts so for a formula, unless a quote comes first.
FORMULA_START = "^([-=+@])"
QUOTED_START = r"'\1"
_LATEX_COMMANDS = {
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
}


def for_latex(text: str) -> str:
    """Return text for LaTeX. A leading [ or * would belong to the line break before it."""
    escaped = re.sub(
        r"[\\~^<>|&%$#_{}]", lambda match: _LATEX_COMMANDS.get(match[0], f"\\{match[0]}"), text
    )
    return re.sub(r"^[\[*]", r"{\g<0>}", escaped)


def for_markdown(text: str) -> str:
    """Return text for a Markdown table's cell or title."""
    return re.sub(r"[\\|<>*_`\[\]$~&]", r"\\\g<0>", text)


def for_figure(text: str) -> str:
    """Return text for Matplotlib, which reads $ as mathematics and hides labels led by _."""
    return re.sub("^_", " _", text.replace("$", r"\$"))


def is_like_formula(text: str) -> bool:
    """Return whether a spreadsheet would take a field for a formula, and not for a number."""
    is_number = re.fullmatch(r"[-+]?[\d.]+(e[-+]?\d+)?", text)
    return bool(re.match(FORMULA_START, text)) and not is_number


def for_spreadsheet(text: str) -> str:
    """Return text for a CSV file's field, which a spreadsheet must not take for a formula."""
    return re.sub(FORMULA_START, QUOTED_START, text)
