"""Compares two versions of pddlvm.h with abidiff.

The library has no debug information, and a header's enumerators would be in none. So each header is compiled into a
probe: a library with one variable for each declaration, whose type holds all that a program may rely on. The real
functions are defined with the header in sight, so the compiler holds them to it.
"""

import re
import subprocess

STRUCT = re.compile(r"typedef struct (pddlvm_\w+) \{(.*?)\} \1;", re.DOTALL)
# Makes any enumerator's value the valid length of an array.
VALUE_OFFSET = 1 << 16
# The bits of abidiff's exit status that say that it could not compare.
ABIDIFF_FAILED = 0b11


def output(*command):
    return subprocess.run(command, check=True, stdout=subprocess.PIPE, text=True).stdout


def declarations(header):
    return output("cc", "-E", "-P", "-x", "c", header)


def functions(header):
    return set(re.findall(r"\b(pddlvm_\w+)\s*\((?!\*)", declarations(header)))


def probe_source(header):
    text = declarations(header)
    # A struct may grow at its end, so functions see it as opaque, and each member is compared by itself.
    lines = ["#include <stddef.h>", STRUCT.sub(r"typedef struct \1 \1; struct layout_\1 {\2};", text)]
    for name in sorted(set(re.findall(r"\bpddlvm_\w+", text))):
        lines.append(f"__typeof__({name}) *type_of_{name};")
    for name in sorted(set(re.findall(r"\bPDDLVM_\w+", text))):
        lines.append(f"char value_of_{name}[{VALUE_OFFSET} + {name}];")
    for name in re.findall(r"#define (PDDLVM_\w+)", output("cc", "-E", "-dM", "-x", "c", header)):
        lines.append(f"char macro_{name};")
    for name, body in STRUCT.findall(text):
        for member in re.findall(r"(\w+)(?:\[\w*\])?\s*[;,]", body):
            lines.append(f"__typeof__(((struct layout_{name} *)0)->{member}) type_of_{name}_{member};")
            lines.append(f"char offset_of_{name}_{member}[1 + offsetof(struct layout_{name}, {member})];")
    return "\n".join(lines)


def build_probe(header, library):
    source = library.with_suffix(".c")
    source.write_text(probe_source(header))
    output("cc", "-std=c11", "-g", "-shared", "-fPIC", "-o", library, source)
    return library


def breaks(old_header, new_header, folder):
    """Return abidiff's report of what the new header removes or changes, or "" if it only adds."""
    probes = build_probe(old_header, folder / "old.so"), build_probe(new_header, folder / "new.so")
    flags = "--no-default-suppression", "--fail-no-debug-info", "--no-added-syms", "--harmless", "--redundant"
    result = subprocess.run(["abidiff", *flags, *probes], capture_output=True, text=True)
    assert not result.returncode & ABIDIFF_FAILED, result.stderr
    return result.stdout if result.returncode else ""


def exported_functions(library):
    return set(re.findall(r"(?m) T (\w+)$", output("nm", "--dynamic", "--defined-only", library)))


def soname(library):
    return re.search(r"SONAME\s+(\S+)", output("objdump", "--private-headers", library))[1]
