"""The notebooks in a real JupyterLab, which this test starts on 127.0.0.1."""

import json
import os
import secrets
import shutil
import subprocess
import sys
import time

import pytest

from mvgof_lite.reproduction.papers import NOTEBOOKS

PATIENCE = 600_000  # milliseconds; the first run compiles


@pytest.fixture(scope="module")
def lab(tmp_path_factory):
    """The address of a notebook. The server has no settings, and no network, but its own."""
    home, token = tmp_path_factory.mktemp("lab"), secrets.token_hex()
    shutil.copytree(NOTEBOOKS, home / "notebooks")
    places = {f"JUPYTER_{name}_DIR": str(home / name) for name in ("CONFIG", "DATA", "RUNTIME")}
    options = ["--no-browser", "--allow-root", "--expose-app-in-browser", "--ip=127.0.0.1"]
    options += ["--port=0", f"--IdentityProvider.token={token}"]
    options += ["--LabApp.check_for_updates_class=jupyterlab.NeverCheckForUpdate"]
    options += ["--LabApp.extension_manager=readonly"]
    command = [sys.executable, "-m", "jupyterlab", *options]
    with subprocess.Popen(command, cwd=home / "notebooks", env=os.environ | places) as server:
        try:
            while not (found := list(home.glob("RUNTIME/jpserver-*-open.html"))):
                assert server.poll() is None, "JupyterLab did not start."
                time.sleep(0.2)
            url = json.loads(next(found[0].parent.glob("jpserver-*.json")).read_text())["url"]
            yield lambda name: f"{url}lab/tree/{name}.ipynb?reset&token={token}"
        finally:
            server.terminate()


def opened(open_page, url):
    page = open_page(url, quiet=False, viewport={"width": 1400, "height": 1300})
    page.set_default_timeout(PATIENCE)
    page.get_by_text("| Idle").wait_for()
    return page


def command(page, name):
    page.evaluate("name => window.jupyterapp.commands.execute(name)", name)


def test_an_edit_takes_the_verdict_from_its_table(open_page, lab):
    page = opened(open_page, lab("justel1994"))
    change = """([old, text]) => {
        for (const cell of window.jupyterapp.shell.currentWidget.content.model.cells)
            cell.sharedModel.setSource(cell.sharedModel.getSource().replace(old, text));
    }"""
    page.evaluate(change, ["tables = None", "tables = [4]"])
    page.evaluate(change, ['preset = "paper"', 'preset = "quick"'])
    page.evaluate(change, ["level=0.1,", "level=0.025,"])
    command(page, "notebook:clear-all-cell-outputs")
    command(page, "notebook:run-all-cells")
    outputs = page.evaluate(
        """() => JSON.stringify(window.jupyterapp.shell.currentWidget.content.model.toJSON()
            .cells.map(cell => cell.outputs))"""
    )
    assert "Table 4, after your change to `exact_4`" in outputs
    assert "true size at the level 0.025" in outputs
    assert "ename" not in outputs


def test_the_sliders_redraw_the_playground(open_page, lab, tmp_path):
    page = opened(open_page, lab("playground"))
    command(page, "notebook:run-all-cells")

    def pictures(status):
        page.get_by_text(status).wait_for()
        images = page.locator("img.widget-image")
        page.wait_for_function(
            "[...document.querySelectorAll('img.widget-image')].every(i => i.naturalWidth > 800)"
        )
        read = "async image => btoa(new Uint8Array(await (await fetch(image.src)).arrayBuffer()))"
        return [images.nth(k).evaluate(read) for k in (0, 1)]

    def drag(name, share):
        slider = page.locator(".widget-slider", has=page.get_by_text(name, exact=True))
        slider.locator(".noUi-handle").hover()
        track = slider.locator(".noUi-base").bounding_box()
        page.mouse.down()
        page.mouse.move(track["x"] + share * track["width"], track["y"], steps=4)
        page.mouse.up()

    first = pictures("small_cluster: n = 200, ρ = 0.5, departure 0.60")
    drag("departure", 1.1)
    second = pictures("n = 200, ρ = 0.5, departure 1.00")
    assert [a == b for a, b in zip(first, second)] == [False, True]
    drag("n", -0.1)
    third = pictures("n = 10, ρ = 0.5")
    assert [a == b for a, b in zip(second, third)] == [False, False]
    drag("correlation", -0.1)
    assert pictures("n = 10, ρ = -0.9")[0] != third[0]
    page.get_by_label("law", exact=True).select_option("three lobes")
    pictures("three_lobes: n = 10")
    page.get_by_role("button", name="Kesemen's blind spot").click()
    pictures("sorted_coordinates: n = 200, ρ = 0.5, departure 1.00")
    page.screenshot(path=tmp_path / "playground.png")
