"""The report, as a browser shows it."""

import json
import quopri
import re
import shutil
import subprocess
import warnings

import numpy as np
import pytest
from support import FIXTURE, SMALL, N, need, rod

import pddlvm

NAME = "</title><script>console.error('ran')</script> & \"ü\""
FIELD = "</text></svg><img src=x>"

# The page allows no script, so this looks at it from a frame around it.
FRAME = """<meta charset="utf-8"><iframe src="report.html" style="width: 375px"></iframe><pre></pre><script>
onload = () => {
  const page = frames[0].document, drawn = e => e.getBoundingClientRect().height > 20 && (e.naturalWidth ?? 1) > 0;
  const plots = s => [s.id, [...s.querySelectorAll("figure svg, figure img")].filter(drawn).length];
  document.querySelector("pre").textContent = encodeURIComponent(JSON.stringify({
    plots: Object.fromEntries([...page.querySelectorAll("section")].map(plots)),
    title: page.querySelector("h1").textContent,
    text: page.body.textContent,
    foreign: page.querySelectorAll("script, [src]:not([src^='data:'])").length,
    overflow: page.documentElement.scrollWidth - page.documentElement.clientWidth,
  })).replaceAll("%", "=");
};
</script>"""


def browse(folder):
    need(shutil.which("chromium"), "Chromium")
    (folder / "frame.html").write_text(FRAME)
    flags = ["--headless", "--no-sandbox", "--disable-background-networking", "--allow-file-access-from-files"]
    flags += ["--enable-logging=stderr", f"--user-data-dir={folder / 'profile'}", "--dump-dom"]
    command = ["chromium", *flags, (folder / "frame.html").as_uri()]
    result = subprocess.run(command, capture_output=True, text=True, timeout=120, check=True)
    assert "CONSOLE" not in result.stderr
    return json.loads(quopri.decodestring(re.search(r"<pre>(.*?)</pre>", result.stdout)[1]))


@pytest.fixture(scope="module")
def model():
    points = [[i % 3, i // 3 % 2] for i in range(N)]
    problem = rod(
        name=NAME, coordinates=points, cells=[[0, 1, 4, 3], [1, 2, 5, 4]], fields={FIELD: range(6), "v": range(6, N)}
    )
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", pddlvm.TrainingWarning)
        return problem.train(steps=1500, **SMALL)


def test_a_browser_finds_the_plots_and_the_names_as_text(model, tmp_path):
    model.report(tmp_path / "report.html")
    seen = browse(tmp_path)
    counts = {"history": 1, "solutions": 4, "inverse": 2, "calibration": 1, "range": 3, "shares": 1}
    assert seen["plots"] == {**counts, "verdict": 0, "parameters": 0, "summary": 0}
    assert (seen["title"], seen["foreign"], seen["overflow"]) == (NAME, 0, 0)
    assert FIELD + " in case 1" in seen["text"] and model.verdict.splitlines()[0] in seen["text"]


def test_solved_cases_judge_the_model(model, tmp_path):
    p = np.random.default_rng(0).uniform(1, 2, (40, 3))
    model.report(tmp_path / "wrong.html", p, 1.5 * rod().solve(p))
    assert "Do not rely" in (tmp_path / "wrong.html").read_text() and "Do not rely" not in model.verdict


def test_mistakes_leave_the_old_page(tmp_path):
    model, page = pddlvm.load(FIXTURE), tmp_path / "report.html"
    page.write_text("precious")
    for cause, attempt in {
        "both p and u": lambda: model.report(page, p=[1, 1, 1]),
        "not finite": lambda: model.report(page, [1, 1, 1], np.full(9, np.nan)),
        "whole model": lambda: model.view([3]).report(page),
        "cannot write": lambda: model.report(tmp_path / "none" / "report.html"),
    }.items():
        with pytest.raises(pddlvm.Error, match=cause):
            attempt()
    assert page.read_text() == "precious"


def test_a_notebook_shows_the_verdict(model):
    short = model._repr_html_()
    assert "Accuracy: " in short and "Cost: " in short
    assert "<script" not in short and "<img" not in short and "&lt;script" in short
