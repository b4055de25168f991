"""Opens reports in headless Chromium, as local files, and measures what it lays out."""

import html
import json
import os
import re
import shutil
import subprocess

import pytest

from tests.flowsheet.report import solved

CHROMIUM = next(filter(None, map(shutil.which, ["chromium", "chromium-browser"])), None)
pytestmark = pytest.mark.skipif(CHROMIUM is None, reason="Chromium is not on the PATH")

OFFLINE = [
    "--headless",
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
]
PROBE = """<script>
const all = selector => [...document.querySelectorAll(selector)];
const box = element => element.getBoundingClientRect();
const meet = (a, b) => Math.min(a.right, b.right) - Math.max(a.left, b.left) > 1
    && Math.min(a.bottom, b.bottom) - Math.max(a.top, b.top) > 1;
const within = (a, b) => a.left >= b.left - 1 && a.right <= b.right + 1
    && a.top >= b.top - 1 && a.bottom <= b.bottom + 1;
all("details").forEach(each => each.open = true);
const labels = all(".diagram text"), page = document.documentElement;
document.body.dataset.found = JSON.stringify({
    sections: all("section").filter(each => box(each).height > 40).map(each => each.id),
    fetched: all("script, img, link, iframe").length - 1
        + performance.getEntriesByType("resource").length,
    overflow: page.scrollWidth - page.clientWidth,
    clashes: labels.filter(a => labels.some(b => a !== b && meet(box(a), box(b)))).length,
    clipped: all("svg text").filter(each => !within(box(each), box(each.ownerSVGElement))).length,
    stacked: all("mfrac").map(each => box(each.firstChild).bottom <= box(each.lastChild).top),
    text: document.body.innerText,
});
</script>"""


def opened(result, folder, width):
    path = folder / "plant.html"
    result.report(path)
    text = path.read_text(encoding="utf-8")
    path.write_text(text.replace("</body>", f"{PROBE}</body>"), encoding="utf-8")
    as_root = ["--no-sandbox"] if hasattr(os, "geteuid") and os.geteuid() == 0 else []
    options = [f"--user-data-dir={folder / 'profile'}", f"--window-size={width},900", "--dump-dom"]
    command = [CHROMIUM, *OFFLINE, *as_root, *options, path.as_uri()]
    dom = subprocess.run(command, capture_output=True, check=True, timeout=120).stdout.decode()
    found = json.loads(html.unescape(re.search('data-found="([^"]*)"', dom)[1]))
    assert [found[name] for name in ("fetched", "overflow", "clashes", "clipped")] == [0] * 4
    return found


def test_hda_is_laid_out_whole(tmp_path):
    found = opened(solved.hda_optimum(), tmp_path, 1280)
    assert found["sections"] == [
        *("diagram", "decisions", "constraints", "streams", "unit-results"),
        *("mass-and-energy-closure", "convergence-history", "jacobian", "equations"),
        "property-model",
    ]
    assert found["stacked"] and all(found["stacked"])  # fractions are set as fractions


def test_a_column_fits_a_narrow_window(tmp_path):
    assert "column-profiles" in opened(solved.column(), tmp_path, 600)["sections"]


def test_a_failure_with_odd_names_reads_as_written(tmp_path):
    text = opened(solved.oddly_named(limit=-1).optimize(check=False), tmp_path, 1280)["text"]
    assert all(each in text for each in ("infeasible", solved.SCRIPT, solved.IMAGE))
