"""The manual is true: the tutorial works as it is written, quoted output is real, and every link leads somewhere."""

import re
import shlex
import subprocess
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import NamedTuple

import pytest

from labrig.files.bench_file import read_bench
from tests.support import HOT_UNIT, LABRIG, ROOT, cli, write

DOCS = ROOT / "docs"
PAGES = [ROOT / "README.md", *sorted(DOCS.glob("*.md"))]
CODE_BLOCK = re.compile(r"^```(\w*)\n(.*?)^```$", re.MULTILINE | re.DOTALL)
EXIT_CODES = {"FAIL": 1, "INCOMPLETE": 3}


class Block(NamedTuple):
    """A fenced block of a page."""

    language: str
    text: str

    @property
    def file_name(self):
        """The file that the block shows, if its first line is a comment that names one."""
        found = re.match(r"# (\S+\.\w+)\n", self.text)
        return found[1] if found else None


def blocks_of(markdown):
    return [Block(*found) for found in CODE_BLOCK.findall(markdown)]


def normalised(text):
    """Return the text without what may differ between two runs: line breaks, padding, ports and times."""
    text = re.sub(r"::\d+::SOCKET", "::PORT::SOCKET", text)
    text = re.sub(r"\b\d+(\.\d+)? m?s\b", "TIME", text)
    return " ".join(text.split())


def assert_quotes(quoted, actual):
    """Check that the actual text is the quoted one, in which a line of three dots stands for any lines."""
    parts = [normalised(part) for part in re.split(r"^\.\.\.$", quoted, flags=re.MULTILINE)]
    pattern = ".*".join(re.escape(part) for part in parts)
    assert re.fullmatch(pattern, normalised(actual)), f"The manual quotes:\n{quoted}\nlabrig gave:\n{actual}"


def exit_code_implied_by(output):
    for word, code in EXIT_CODES.items():
        if word in output:
            return code
    return 0


@contextmanager
def serving(arguments):
    """Run `labrig sim serve`, as the reader does in a second terminal."""
    with subprocess.Popen([*LABRIG, *arguments], stdout=subprocess.PIPE) as server:
        try:
            assert b"sim-bench.toml" in server.stdout.readline()
            yield
        finally:
            server.terminate()


def follow(blocks):
    """Save each file, run each command, and compare each quoted output. Return the commands that were run."""
    commands = []
    with ExitStack() as second_terminal:
        for block, following in zip(blocks, [*blocks[1:], None], strict=True):
            if block.file_name == "sim-bench.toml":  # labrig writes this one, and the page quotes it.
                _, _, quoted = block.text.partition("\n")
                assert_quotes(quoted, Path(block.file_name).read_text("utf-8"))
            elif block.file_name:
                write(block.file_name, block.text)
            elif block.language == "sh":
                _, *arguments = shlex.split(block.text)
                commands.append(arguments[0])
                if arguments[:2] == ["sim", "serve"]:
                    second_terminal.enter_context(serving(arguments))
                else:
                    run_and_compare(arguments, following)
    return commands


def run_and_compare(arguments, output):
    assert output.language == "text"
    done = cli(*arguments)
    assert_quotes(output.text, done.stdout)
    assert done.returncode == exit_code_implied_by(output.text), done.stderr


def test_the_tutorial_leads_from_an_empty_folder_to_a_pdf():
    simulated_part, real_part = (DOCS / "tutorial.md").read_text("utf-8").split("\n## On a real bench\n")

    commands = follow(blocks_of(simulated_part))

    assert commands == ["plan", "limits", "sweep", "sweep", "check", "sim", "doctor", "sweep", "report"]
    assert Path("exhibit.pdf").read_bytes().startswith(b"%PDF")

    # The real bench's addresses are examples, so its file is only read.
    (real_bench,) = blocks_of(real_part)
    bench = read_bench(write(real_bench.file_name, real_bench.text))
    assert len(bench.instruments) == 1


def test_the_example_profile_and_its_simulator_file_work_together():
    first_part, _ = (DOCS / "adding-an-instrument.md").read_text("utf-8").split("\n## 4. ")
    commands = follow(blocks_of(first_part))
    assert commands == ["doctor"]


def test_the_readme_quotes_real_output():
    (output,) = [block for block in blocks_of(PAGES[0].read_text("utf-8")) if block.language == "text"]
    run_and_compare(["check", HOT_UNIT], Block("text", f"...\n{output.text}"))


def prose_of(page):
    return CODE_BLOCK.sub("", page.read_text("utf-8"))


def anchors_of(page):
    """Return the anchor of each heading, as GitHub makes it."""
    headings = re.findall(r"^#+ (.*)$", prose_of(page), flags=re.MULTILINE)
    return {re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings}


def relative_links_of(page):
    links = re.findall(r"\]\(([^)\s]+)\)", prose_of(page))
    return [link for link in links if "://" not in link]


def leads_somewhere(page, link):
    file_name, _, anchor = link.partition("#")
    target = page.parent / file_name if file_name else page
    if not target.exists():
        return False
    return not anchor or anchor in anchors_of(target)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_every_link_leads_somewhere(page):
    broken = [link for link in relative_links_of(page) if not leads_somewhere(page, link)]
    assert broken == []


def test_the_readme_links_every_page():
    linked = {link.partition("#")[0] for link in relative_links_of(PAGES[0])}
    missing = [page.name for page in PAGES[1:] if f"docs/{page.name}" not in linked]
    assert missing == []
