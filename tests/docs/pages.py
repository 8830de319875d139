"""Run the code blocks of a Markdown page, so that the manual cannot drift from the package.

    page = Page("docs/recipes.md").section("Warm starts").replacing({"20000": "400"})
    names = page.run(tmp_path)

A block that a test cannot run has the comment `<!-- not run: the reason -->` on the line before it.
"""

import os
import re
import subprocess
import sys
from contextlib import chdir
from dataclasses import dataclass
from pathlib import Path

ROOT = Path(__file__).parents[2]

_BLOCK = re.compile(
    r"^(?P<not_run><!-- not run\b[^\n]*-->\n+)?```(?P<language>\w*)\n(?P<code>.*?)^```$",
    re.MULTILINE | re.DOTALL,
)
_HEADING = re.compile(r"^(?P<level>#+) (?P<title>.*)$", re.MULTILINE)


@dataclass(frozen=True)
class Block:
    language: str
    code: str


class Page:
    """A Markdown file, named by its path from the repository's root, or a part of its text."""

    def __init__(self, path, text=None):
        self.path = path
        self.text = (ROOT / path).read_text(encoding="utf-8") if text is None else text

    def headings(self):
        """The matches of the page's headings. A comment in a code block is no heading."""
        prose = _BLOCK.sub(lambda block: " " * len(block[0]), self.text)
        return list(_HEADING.finditer(prose))

    def section(self, title):
        """The part of the page under the heading `title`, with its subsections."""
        headings = self.headings()
        matching = [heading for heading in headings if heading["title"] == title]
        assert len(matching) == 1, f"{self.path} has {len(matching)} headings {title!r}"
        (first,) = matching
        ends = [
            heading.start()
            for heading in headings
            if heading.start() > first.start() and len(heading["level"]) <= len(first["level"])
        ]
        return Page(self.path, self.text[first.start() : min(ends, default=len(self.text))])

    def replacing(self, replacements):
        """The page with each key replaced by its value, for example to shrink a budget."""
        text = self.text
        for old, new in replacements.items():
            assert old in text, f"{self.path} no longer holds {old!r}"
            text = text.replace(old, new)
        return Page(self.path, text)

    def blocks(self, *languages):
        """The blocks in these languages, in the page's order, except those marked as not run."""
        return [
            Block(block["language"], block["code"])
            for block in _BLOCK.finditer(self.text)
            if block["language"] in languages and not block["not_run"]
        ]

    def run(self, folder, languages=("python",), names=None):
        """Run the blocks in order in `folder`, and return the names that they define.

        Python blocks run in this process and share their names, like the cells of a notebook;
        `names` are defined before the first. With "sh" among `languages`, shell blocks run too.
        pytest's `capsys` sees what both print.
        """
        blocks = self.blocks(*languages)
        assert blocks, f"{self.path} has no block to run"
        names = {"__name__": "__main__", **(names or {})}
        with chdir(folder):
            for number, block in enumerate(blocks, start=1):
                if block.language == "python":
                    exec(compile(block.code, f"{self.path}, block {number}", "exec"), names)
                else:
                    print(run_shell(block.code, folder), end="")
        return names

    def run_as_script(self, folder, name="script.py"):
        """Save the Python blocks as one script, run it in a new process, and return its output."""
        script = "\n".join(block.code for block in self.blocks("python"))
        assert script, f"{self.path} has no block to run"
        Path(folder, name).write_text(script, encoding="utf-8")
        return run_shell(f"python {name}", folder)


def run_shell(commands, folder):
    """Run shell commands in `folder` with the tests' Python on the path; return their output."""
    path = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
    finished = subprocess.run(
        ["bash", "-euo", "pipefail", "-c", commands],
        cwd=folder,
        env={**os.environ, "PATH": path, "MPLBACKEND": "Agg"},
        capture_output=True,
        text=True,
    )
    assert finished.returncode == 0, f"{commands}\n{finished.stdout}\n{finished.stderr}"
    return finished.stdout
