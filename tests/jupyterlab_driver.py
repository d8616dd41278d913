"""Start JupyterLab on loopback and drive it in headless Chromium."""

import json
import os
import secrets
import shutil
import socket
import subprocess
import sys
import time
from contextlib import contextmanager, suppress

import psutil

CHROMIUM = next(
    filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None
)
QUIET = [
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
]
PATIENCE = 900  # seconds; only a hang takes this long
SETTINGS = {
    "apputils-extension/notification": {"fetchNews": "false", "checkForUpdates": False},
    "docmanager-extension/plugin": {"autosave": False},
    # Otherwise only the cells in view are on the page.
    "notebook-extension/tracker": {"windowingMode": "none", "scrollPastEnd": False},
}


@contextmanager
def jupyterlab(root, scratch):
    """Serve the folder `root`, with all of Jupyter's own files in `scratch`. Gives an address."""
    homes = {
        name: scratch / name.lower()
        for name in (
            "JUPYTER_CONFIG_DIR",
            "JUPYTER_DATA_DIR",
            "JUPYTER_RUNTIME_DIR",
            "JUPYTERLAB_SETTINGS_DIR",
            "JUPYTERLAB_WORKSPACES_DIR",
            "IPYTHONDIR",
        )
    }
    for plugin, values in SETTINGS.items():
        file = homes["JUPYTERLAB_SETTINGS_DIR"] / "@jupyterlab" / f"{plugin}.jupyterlab-settings"
        file.parent.mkdir(parents=True, exist_ok=True)
        file.write_text(json.dumps(values), encoding="utf-8")
    with socket.create_server(("127.0.0.1", 0)) as probe:
        port = probe.getsockname()[1]
    token = secrets.token_hex(16)
    command = [
        *(sys.executable, "-m", "jupyterlab", "--no-browser", "--allow-root", "--ip=127.0.0.1"),
        f"--port={port}",
        "--ServerApp.port_retries=0",
        f"--ServerApp.root_dir={root}",
        "--LabApp.expose_app_in_browser=True",
        "--LabApp.extension_manager=readonly",
        "--LabApp.news_url=",
        "--LabApp.check_for_updates_class=jupyterlab.NeverCheckForUpdate",
    ]
    environment = {**os.environ, **{k: str(v) for k, v in homes.items()}, "JUPYTER_TOKEN": token}
    log = scratch / "jupyterlab.log"
    with log.open("wb") as output:
        server = psutil.Popen(command, env=environment, stdout=output, stderr=subprocess.STDOUT)
    try:
        deadline = time.monotonic() + PATIENCE
        while not _listening(port):
            if server.poll() is not None or time.monotonic() > deadline:
                raise RuntimeError("JupyterLab did not start:\n" + log.read_text(encoding="utf-8"))
            time.sleep(0.2)
        yield f"http://127.0.0.1:{port}/lab/tree/{{}}?reset&token={token}"
    finally:
        _stop(server)


@contextmanager
def chromium():
    """A headless browser that makes no requests of its own."""
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=CHROMIUM, args=QUIET)
        try:
            yield browser
        finally:
            browser.close()


@contextmanager
def notebook_page(browser, address, name, size=(1160, 1000)):
    """A page with the notebook open, every cell drawn and the kernel ready."""
    page = browser.new_page(viewport={"width": size[0], "height": size[1]})
    page.set_default_timeout(1000 * PATIENCE)
    page.route(lambda url: not url.startswith("http://127.0.0.1:"), lambda route: route.abort())
    try:
        page.goto(address.format(name))
        page.wait_for_function("window.jupyterapp?.shell.currentWidget?.sessionContext")
        page.evaluate(
            """async () => {
                await jupyterapp.restored;
                window.notebook = jupyterapp.shell.currentWidget;
                jupyterapp.shell.collapseLeft();
                await notebook.revealed;
                await notebook.sessionContext.ready;
                await notebook.sessionContext.session.kernel.info;
            }"""
        )
        page.wait_for_function("notebook.content.widgets.every(cell => !cell.isPlaceholder())")
        yield page
        page.evaluate("notebook.sessionContext.shutdown()")
    finally:
        page.close()


def run_all(page):
    """Run All, until the last cell or the first error."""
    page.evaluate(
        """() => {
            window.finished = false;
            const finish = () => { window.finished = true };
            jupyterapp.commands.execute('notebook:run-all-cells').then(finish, finish);
        }"""
    )
    page.wait_for_function("window.finished", polling=250, timeout=1000 * PATIENCE)


def code_cells(page):
    """The code cells as they would be saved now."""
    cells = page.evaluate("notebook.model.toJSON().cells")
    return [cell for cell in cells if cell["cell_type"] == "code" and cell["source"]]


def _listening(port):
    with suppress(OSError), socket.create_connection(("127.0.0.1", port), timeout=1):
        return True
    return False


def _stop(server):
    with suppress(psutil.NoSuchProcess):
        family = [server, *server.children(recursive=True)]
        server.terminate()
        for survivor in psutil.wait_procs(family, timeout=20)[1]:
            survivor.kill()
