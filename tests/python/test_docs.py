"""Runs the manual's snippets, with short budgets, and follows its links."""

import importlib.util
import os
import re
import shutil
import subprocess

import pytest
from support import ROOT, need, python

PAGES = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *sorted((ROOT / "docs").glob("*.md"))]
RUN_HERE = [page for page in PAGES if page.name != "packages.md"]  # tests/packages/run has what that one needs
WITH_OTHER_TOOLS = ("export.md", "tutorial.md")
BUDGETS = {r"seconds=\d+": "steps=256", r"--seconds \d+": "--steps 128"}
INSTALLS = r"(?m)^(make|pip|export) .*$"  # .ci/run and test_install.py do these


def snippets(page):
    text = page.read_text()
    for pattern, short in BUDGETS.items():
        text = re.sub(pattern, short, text)
    return re.findall(r"(?ms)^```(python|sh|toml|fortran|csv)\n(.*?)^```", text)


@pytest.fixture(scope="module")
def prefix(tmp_path_factory):
    folder = tmp_path_factory.mktemp("prefix")
    subprocess.run(["cmake", "--install", ROOT / "build", "--prefix", folder], check=True, capture_output=True)
    return folder


def marked(page):
    return pytest.param(page, marks=pytest.mark.tools if page.name in WITH_OTHER_TOOLS else pytest.mark.long)


@pytest.mark.parametrize("page", [marked(page) for page in RUN_HERE if snippets(page)], ids=lambda page: page.name)
def test_snippets(page, prefix, tmp_path):
    """A page's files are saved under the name in their first line. Then its Python runs as one, and then its shell."""
    for folder in ("examples", "build"):
        (tmp_path / folder).symlink_to(ROOT / folder)
    code = {"python": "", "sh": ""}
    for language, text in snippets(page):
        if language in code:
            code[language] += text
            continue
        name = re.match(r"[#!] (\S+)", text)[1]
        (tmp_path / name).write_text(text)
        code["sh"] += f"pddlvm-train {name} --check\n" * (language == "toml")
    need("gfortran" not in code["sh"] or shutil.which("gfortran"), "gfortran")
    need("mpi4py" not in code["python"] or importlib.util.find_spec("mpi4py"), "mpi4py")
    command = python("-c", code["python"])
    command["env"].update(
        PATH=f"{prefix / 'bin'}:{os.environ['PATH']}",
        PKG_CONFIG_PATH=str(prefix / "lib/pkgconfig"),
        OMPI_MCA_ess_singleton_isolated="1",
        OMPI_MCA_btl="self",
    )
    for args in (command["args"], ["bash", "-euo", "pipefail", "-c", re.sub(INSTALLS, "", code["sh"])]):
        result = subprocess.run(**{**command, "args": args}, cwd=tmp_path, capture_output=True, timeout=300)
        assert result.returncode == 0, result.stderr


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links(page):
    for file, anchor in re.findall(r"\]\((?!http)([^)#\s]*)#?([\w-]*)\)", page.read_text()):
        target = page.parent / file if file else page
        assert target.exists(), file
        if anchor:
            headings = re.findall(r"(?m)^#+ (.*)", target.read_text().lower())
            assert anchor in [re.sub(r"[^\w -]", "", heading).replace(" ", "-") for heading in headings]
