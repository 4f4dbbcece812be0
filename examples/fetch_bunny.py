"""Writes bunny.obj beside this file, from the npm package `bunny` 1.0.1 (public domain).

It is the Stanford bunny of the Stanford 3D Scanning Repository, decimated, and here scaled to a width of 154.8.
"""

import hashlib
import io
import json
import re
import shutil
import subprocess
import sys
import tarfile
import tempfile
from pathlib import Path

SHA256 = "381e02c74b98cf18814d7bec794726ef70b9c67e037273e82054d0043f6ae303"
WIDTH = 154.8

if not shutil.which("npm"):
    sys.exit("The mesh is fetched with npm, which is not on the PATH. Install Node.js.")
with tempfile.TemporaryDirectory() as folder:
    subprocess.run(["npm", "pack", "--silent", "bunny@1.0.1"], cwd=folder, check=True, stdout=subprocess.DEVNULL)
    package = Path(folder, "bunny-1.0.1.tgz").read_bytes()
if hashlib.sha256(package).hexdigest() != SHA256:
    sys.exit("The package bunny 1.0.1 does not have the expected SHA-256. Check which registry npm uses.")
with tarfile.open(fileobj=io.BytesIO(package)) as archive:
    source = archive.extractfile("package/index.js")
    assert source
    arrays = dict(re.findall(r"exports\.(\w+)=(\[\[.*?\]\])", source.read().decode()))
points, cells = json.loads(arrays["positions"]), json.loads(arrays["cells"])

scale = WIDTH / (max(x for x, _, _ in points) - min(x for x, _, _ in points))
lines = ["v " + " ".join(f"{scale * x:.5f}" for x in point) for point in points]
lines += ["f " + " ".join(str(corner + 1) for corner in cell) for cell in cells]
partial = Path(__file__).with_name("bunny.obj.part")
partial.write_text("\n".join(lines) + "\n")
partial.replace(partial.with_suffix(""))
