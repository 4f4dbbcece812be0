"""Today's header and library have all of a release's ABI."""

import shutil

import abi
import pytest
from release import BUILD, RELEASES, ROOT
from support import need

LIBRARY = BUILD / "lib/libpddlvm.so"

# Edits of the first release's header: the old text, the new text, and a name that abidiff must then report.
BREAKS = {
    "function removed": ("int pddlvm_check(pddlvm_problem *problem);", "", "pddlvm_check"),
    "argument added": ("check(pddlvm_problem *problem", "check(pddlvm_problem *problem, int more", "pddlvm_check"),
    "argument narrowed": ("*name, int64_t dofs,", "*name, int32_t dofs,", "pddlvm_problem_create"),
    "other handle": ("check(pddlvm_problem", "check(pddlvm_model", "pddlvm_check"),
    "const dropped": ("save(const pddlvm_model", "save(pddlvm_model", "pddlvm_model_save"),
    "result changed": ("int pddlvm_check(", "void pddlvm_check(", "pddlvm_check"),
    "callback changed": ("int operation, void *values", "int64_t operation, void *values", "pddlvm_allreduce_fn"),
    "enumerator changed": ("PDDLVM_STOP = 2", "PDDLVM_STOP = 3", "PDDLVM_STOP"),
    "enumerator removed": ("PDDLVM_STAGE_POOL = 2,", "", "PDDLVM_STAGE_POOL"),
    "member inserted": ("int64_t steps;", "int64_t more; int64_t steps;", "pddlvm_progress_steps"),
    "member changed": ("double error; ", "int64_t error; double more; ", "pddlvm_progress_error"),
    "member removed": ("double error; ", "", "pddlvm_progress_error"),
    "macro removed": ("#define PDDLVM_VERSION_PATCH 0", "", "PDDLVM_VERSION_PATCH"),
}
ADDITIONS = {
    "function": ("int pddlvm_check(", "int pddlvm_more(void); int pddlvm_check("),
    "enumerator": ("PDDLVM_STOP = 2", "PDDLVM_STOP = 2, PDDLVM_MORE = 3"),
    "last member": ("} pddlvm_progress;", "int64_t more; } pddlvm_progress;"),
    "argument's name": ("check(pddlvm_problem *problem", "check(pddlvm_problem *other"),
    "version": ("VERSION_MINOR 1", "VERSION_MINOR 2"),
}

each_release = pytest.mark.parametrize("release", RELEASES, ids=lambda release: release.version)


def breaks(old_header, new_header, folder):
    need(shutil.which("abidiff"), "abidiff, of abigail-tools")
    return abi.breaks(old_header, new_header, folder)


def breaks_of_edit(old, new, folder):
    header, edited = RELEASES[0].header, folder / "edited.h"
    text = header.read_text()
    assert text.count(old) == 1
    edited.write_text(text.replace(old, new))
    return breaks(header, edited, folder)


@each_release
def test_header_only_grows(release, tmp_path):
    report = breaks(release.header, ROOT / "include/pddlvm.h", tmp_path)
    assert not report, report


@each_release
def test_library_keeps_its_symbols_and_soname(release):
    recorded = release.read("interface")
    assert abi.functions(release.header) == set(recorded["symbols"])
    assert abi.exported_functions(LIBRARY) >= set(recorded["symbols"])
    assert abi.soname(LIBRARY) == recorded["soname"]


@pytest.mark.parametrize("edit", BREAKS)
def test_a_break_is_found(edit, tmp_path):
    old, new, name = BREAKS[edit]
    assert name in breaks_of_edit(old, new, tmp_path)


@pytest.mark.parametrize("edit", ADDITIONS)
def test_an_addition_passes(edit, tmp_path):
    assert breaks_of_edit(*ADDITIONS[edit], tmp_path) == ""
