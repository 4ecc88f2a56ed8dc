"""Keep each comment with the table or the row below it, while a TOML text is edited.

To a parser, the lines above a header are the end of the table before. So they are tucked under their header for the
edit, and put back afterwards. A row that is to go is only marked, and is then cut out with its own comment.
"""

from __future__ import annotations

import itertools
import re

SPENT = "wearplan-spent-row"  # the key that marks one
TUCKED = "#\ue000"
TOKENS = r'"""(?:\\.|[^\\])*?"{3,5}|\'\'\'.*?\'{3,5}|"(?:\\.|[^"\\\n])*"|\'[^\'\n]*\'|#[^\n]*|[\[\]{}]'
COMMENTS = r"(?:^[ \t]*#.*\n)*"


def tucked(text: str) -> str:
    blocks = _blocks(text)
    for before, block in itertools.pairwise(blocks):
        above = _cut_off_end(before)
        block[1:1] = [TUCKED + line for line in above]
    return "".join(line for block in blocks for line in block)


def restored(text: str) -> str:
    """Also without the rows that are marked as spent."""
    blocks = _blocks(re.sub(rf"(?m){COMMENTS}^[ \t]*\{{.*{SPENT}.*\n", "", text))
    found = blocks[0]
    for header, *body in blocks[1:]:
        above = [line.removeprefix(TUCKED) for line in body if line.startswith(TUCKED)]
        own = [line for line in body if not line.startswith(TUCKED)]
        if any(line.lstrip().startswith(SPENT) for line in own):
            apart = re.sub(rf"(?m){COMMENTS}\Z", "", "".join(above))  # a blank line lies between these and the row
            found += apart.splitlines(keepends=True) * bool(apart.strip())
            found += [line for line in _cut_off_end(own) if line.strip()]
        else:
            while above and found and not found[-1].strip():
                found.pop()
            found += [*above, header, *own]
    return "".join(found)


def has_a_line_of_its_own(row: str, array: str) -> bool:
    """Both are as they are written."""
    return "\n" not in row and bool(re.search(rf"\n[ \t]*{re.escape(row)}[ \t]*,?[ \t]*(#.*)?\r?\n", array))


def _blocks(text: str) -> list[list[str]]:
    """The lines before the first header, and then those from each header on."""
    text += "\n" * (not text.endswith("\n"))
    starts = [0]
    depth = 0
    for token in re.finditer(TOKENS, text, re.DOTALL):
        if token[0] == "[" and not depth:
            line_start = text.rfind("\n", 0, token.start()) + 1
            starts += [line_start] * (not text[line_start : token.start()].strip())
        depth += (token[0] in ("[", "{")) - (token[0] in ("]", "}"))
    return [re.findall(r".*\n", text[start:end]) for start, end in itertools.pairwise([*starts, len(text)])]


def _cut_off_end(lines: list[str]) -> list[str]:
    """Removes the comments and blank lines that they end in, and returns those."""
    cut: list[str] = []
    while lines and re.match(r"\s*(#|$)", lines[-1]) and not lines[-1].startswith(TUCKED):
        cut.insert(0, lines.pop())
    return cut
