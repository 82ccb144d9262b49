"""The app as its user starts it, and projects to start it on."""

import json
import os
import subprocess
import sys
import time
from pathlib import Path
from urllib.error import HTTPError
from urllib.request import ProxyHandler, Request, build_opener

PATIENCE_SECONDS = int(os.environ.get("BEERLIKE_TEST_PATIENCE", 300))
# Notes the sounds that have started since the last key or click.
LISTENER = """
window.heard = [];
for (const kind of ["keydown", "pointerdown"]) {
  addEventListener(kind, (event) => ([window.pressed, heard.length] = [event.timeStamp, 0]), true);
}
const {play} = HTMLMediaElement.prototype;
HTMLMediaElement.prototype.play = async function () {
  const {pressed} = window;
  await play.call(this);
  if (pressed !== window.pressed) return;
  const {duration, playbackRate, preservesPitch} = this;
  heard.push({duration, playbackRate, preservesPitch, delay: performance.now() - window.pressed});
};
"""


class App:
    """`beerlike app` on `folder`, for a user whose home is `home` and who has no network."""

    def __init__(self, folder, home, *arguments):
        self.folder, self.home = folder, home
        self.process = subprocess.Popen(
            [sys.executable, "-m", "beerlike", "app", str(folder), "--no-browser", *arguments],
            env=environment(home),
            stdout=subprocess.PIPE,
            text=True,
        )
        self.link = self.process.stdout.readline().strip()
        self.origin, self.token = self.link.split("/?token=")

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.kill()

    def kill(self):
        self.process.kill()
        self.process.communicate()

    def fetch(self, path, data=None, headers=None, method=None):
        """The response, whatever its status. Without `headers` it shows the token."""
        if headers is None:
            headers = {"Authorization": f"token {self.token}", "Content-Type": "application/json"}
        body = json.dumps(data).encode() if isinstance(data, dict) else data
        try:
            request = Request(self.origin + path, body, headers, method=method)
            return build_opener(ProxyHandler({})).open(request)
        except HTTPError as error:
            return error

    def ask(self, path, data=None):
        with self.fetch(f"/api/{path}", data) as response:
            assert response.status == 200, response.read()
            return json.load(response)

    def job(self, kind):
        return self.ask("state")["jobs"].get(kind, {})


def environment(home):
    places = ("XDG_STATE_HOME", "XDG_DATA_HOME", "XDG_DOCUMENTS_DIR", "XDG_DESKTOP_DIR", "HF_HOME")
    own = {name: str(home / name) for name in places} | {"HF_HUB_OFFLINE": "1"}
    root = str(Path(__file__).parents[2])
    path = os.pathsep.join(filter(None, [root, os.environ.get("PYTHONPATH")]))
    return os.environ | own | {"PYTHONPATH": path}


def eventually(question):
    """Its answer, once that is true."""
    deadline = time.monotonic() + PATIENCE_SECONDS
    while not (answer := question()):
        assert time.monotonic() < deadline
        time.sleep(0.05)
    return answer


def heard_after(page, action):
    """The sound that an action, or a key, starts."""
    page.keyboard.press(action) if isinstance(action, str) else action()
    return eventually(lambda: page.evaluate("heard[0]"))
