"""Doxygen's filter for the C headers, whose comments are plain ones. It prints a header with Doxygen's marks added."""

import re
import sys
from pathlib import Path

COMMENT = re.compile(r"(?ms)^(?P<code>(?:(?!/\*)[^\n])*)/\*(?P<text>.*?)\*/")
SECTION = re.compile(r" ---- (?P<title>.*?) -{3,}")
INDENTED_BLOCK = re.compile(r"(?m)^ \*\n((?: \*   .*\n)+)")


def group_of(title: str) -> str:
    """Return the name of the Doxygen group that holds a section of pddlvm.h."""
    return re.sub(r"\W+", "_", title.lower())


def verbatim(block: re.Match[str]) -> str:
    return "\n@verbatim\n" + re.sub(r"(?m)^ \*   ", "", block[1]) + "@endverbatim\n"


def marked(comment: re.Match[str]) -> str:
    code, text = comment["code"], INDENTED_BLOCK.sub(verbatim, comment["text"])
    if section := SECTION.match(text):
        title, introduction = section["title"], text[section.end() :]
        return f"/** @}} */\n/** @defgroup {group_of(title)} {title}\n{introduction}\n * @{{ */"
    if code.startswith("#include"):
        return code
    if comment.start() == 0:
        return f"/** @file\n *{text}*/"
    return f"{code}/**{'<' if code.strip() else ''}{text}*/"


if __name__ == "__main__":
    header = COMMENT.sub(marked, Path(sys.argv[1]).read_text())
    if "@defgroup" in header:  # each section closes the one before it, but the first has none and the last is left open
        header = header.replace("/** @} */\n", "", 1) + "/** @} */\n"
    print(header)
