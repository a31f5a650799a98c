"""TeX and a browser, for the tests that need them."""

import html
import json
import re
import shutil
import subprocess

import pytest

from symmosq.documents.pdf import compiled

CHROMIUM = shutil.which("chromium") or shutil.which("chromium-browser") or shutil.which("chrome")
needs_tex = pytest.mark.skipif(not shutil.which("pdflatex"), reason="pdflatex is not installed")
needs_browser = pytest.mark.skipif(not CHROMIUM, reason="Chromium is not installed")

# Added to a copy of the page, to report on it once it is laid out.
PROBE = """<script>onload = () => {
const all = selector => [...document.querySelectorAll(selector)];
const box = element => element.getBoundingClientRect();
document.title = JSON.stringify({
  formulas: all("math").length,
  unset: all("math").filter(m => !box(m).width || /\\\\[a-z]|\\dex\\]/.test(m.textContent)).length,
  flat: all("mfrac").filter(f => box(f.children[0]).bottom > box(f.children[1]).top).length,
  overflowing: all("html, .wide").filter(e => e.scrollWidth > e.clientWidth + 1).length,
  broken: all("img").filter(picture => !picture.naturalWidth).length,
  remote: all("[src], link[href], script[src]").map(e => e.src || e.href)
    .concat(performance.getEntriesByType("resource").map(entry => entry.name))
    .filter(address => !/^(data|file):/.test(address)).length,
  scripts: all("script").length - 1,
})}</script>"""
FAULTS = ("unset", "flat", "overflowing", "broken", "remote", "scripts")


def overruns(source):
    """What pdflatex says runs off the page, or lacks a glyph."""
    return re.findall(r"Overfull \\[hv]box.*|Missing character.*", compiled(source)[1])


def laid_out(page, profile):
    """The number of formulas on a page, and its faults, in a window as wide as a laptop's."""
    probed = page.with_name(f"probed-{page.name}")
    probed.write_text(page.read_text(encoding="utf-8") + PROBE, encoding="utf-8")
    options = (
        "--headless --no-sandbox --disable-gpu --no-first-run --disable-background-networking "
        "--disable-component-update --disable-sync --window-size=1100,900 --dump-dom"
    )
    offline = "--host-resolver-rules=MAP * ~NOTFOUND"
    command = [CHROMIUM, *options.split(), offline, f"--user-data-dir={profile}", probed.as_uri()]
    shown = subprocess.run(command, capture_output=True, encoding="utf-8", timeout=120, check=True)
    probed.unlink()
    report = json.loads(html.unescape(re.search("<title>(.*?)</title>", shown.stdout)[1]))
    return report["formulas"], {fault: report[fault] for fault in FAULTS if report[fault]}
