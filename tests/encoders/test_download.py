"""Downloading a model, from a small stand-in for Hugging Face on this computer."""

import hashlib
import json
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import pytest
from huggingface_hub import constants, hf_api

from beerlike.encoders import hub
from beerlike.encoders.finding import find_trained
from beerlike.encoders.pretrained import Layer, Pretrained, Weights
from beerlike.encoders.reduction import Reduction
from beerlike.errors import BeerlikeError

MAIN = "a" * 40
WEIGHTS = bytes(range(256)) * 8000
CONFIG = json.dumps({"model_type": "whisper", "encoder_layers": 4}).encode()


class Hub(BaseHTTPRequestHandler):
    """The server's `commits` are files by revision. It may give one `answer` to all, or `cut`."""

    def do_GET(self):
        server, path = self.server, self.path.partition("?")[0]
        server.asked.append((self.command, path, self.headers["Range"]))
        commit = next((each for each in server.commits if each in path), server.main)
        files = server.commits[commit]
        tags = {name: hashlib.sha1(content).hexdigest() for name, content in files.items()}
        if server.answer:
            self.answer(*server.answer)
        elif "/tree/" in path:
            listed = [
                {"type": "file", "path": k, "size": len(files[k]), "oid": tags[k]} for k in files
            ]
            self.answer(200, {}, json.dumps(listed).encode())
        elif path.startswith("/api/"):
            self.answer(200, {}, json.dumps({"id": "x", "sha": commit}).encode())
        else:
            name, start = path.rpartition("/")[2], int((self.headers["Range"] or "bytes=0-")[6:-1])
            headers = {"X-Repo-Commit": commit, "ETag": tags[name]}
            self.answer(206 if start else 200, headers, files[name][start:])

    do_HEAD = do_GET

    def answer(self, status, headers, content):
        self.send_response(status)
        for key, value in (headers | {"Content-Length": len(content)}).items():
            self.send_header(key, value)
        self.end_headers()
        if self.command == "GET":
            self.wfile.write(content[: self.server.cut])

    def log_message(self, *arguments):
        pass


@pytest.fixture
def server(tmp_path, monkeypatch):
    server = ThreadingHTTPServer(("127.0.0.1", 0), Hub)
    files = {"config.json": CONFIG, "model.safetensors": WEIGHTS, "pytorch_model.bin": b"unwanted"}
    server.commits = {hub.WHISPER_REVISION: files, MAIN: files | {"model.safetensors": b"changed"}}
    server.asked, server.answer, server.cut, server.main = [], None, None, MAIN
    address = f"http://127.0.0.1:{server.server_port}"
    template = address + "/{repo_id}/resolve/{revision}/{filename}"
    for name, value in {"ENDPOINT": address, "HUGGINGFACE_CO_URL_TEMPLATE": template}.items():
        monkeypatch.setattr(constants, name, value)
    monkeypatch.setattr(hf_api.api, "endpoint", address)
    monkeypatch.setattr(constants, "HF_HUB_OFFLINE", False)
    monkeypatch.setattr(constants, "HF_HUB_DISABLE_IMPLICIT_TOKEN", True)
    monkeypatch.setattr(constants, "HF_HUB_DISABLE_TELEMETRY", True)
    monkeypatch.setattr(constants, "DOWNLOAD_CHUNK_SIZE", 100_000)
    monkeypatch.setattr(hub, "WHISPER_SHA256", hashlib.sha256(WEIGHTS).hexdigest())
    monkeypatch.setenv("NO_PROXY", "127.0.0.1")
    monkeypatch.setattr("time.sleep", lambda seconds: None)  # The library waits between its tries.
    on_computer(monkeypatch, tmp_path / "office")
    threading.Thread(target=server.serve_forever, args=[0.01], daemon=True).start()
    yield server
    server.shutdown()
    server.server_close()


def on_computer(monkeypatch, home):
    monkeypatch.setattr(constants, "HF_HUB_CACHE", str(home / "hub"))
    monkeypatch.setattr(constants, "HF_ASSETS_CACHE", str(home / "assets"))


def fetched(server):
    return [(path.rpartition("/")[2], at) for verb, path, at in server.asked if verb == "GET"]


def test_the_pinned_whisper_is_the_one_that_the_shipped_encoder_names():
    weights = find_trained("pretrained").trunk.weights
    assert (weights.name, weights.sha256) == (hub.WHISPER, hub.WHISPER_SHA256)


def test_whisper_comes_from_its_own_revision_and_only_once(server, cli):
    assert not hub.is_downloaded() and not server.asked
    assert cli("download")[0] == 0
    assert "pytorch_model.bin" not in dict(fetched(server))
    server.asked.clear()
    assert hub.is_downloaded() and cli("download")[0] == 0
    assert (hub.model_folder(hub.WHISPER) / "model.safetensors").read_bytes() == WEIGHTS
    assert not server.asked


def test_another_model_is_fetched_again_from_the_revision_that_was_stored(
    server, tmp_path, monkeypatch
):
    layers = {"middle": Layer(None, Reduction(None, None))}
    stored = Pretrained(Weights.find("somebody/model"), layers).stored()
    server.main = hub.WHISPER_REVISION
    on_computer(monkeypatch, tmp_path / "later")
    assert Pretrained.from_stored(stored).weights.folder().name == MAIN


def test_a_cut_connection_goes_on_where_it_was(server):
    server.cut = 1_500_000
    assert (hub.model_folder(hub.WHISPER) / "model.safetensors").read_bytes() == WEIGHTS
    assert fetched(server)[-1] == ("model.safetensors", "bytes=1500000-")


@pytest.mark.parametrize(
    ("answer", "cause"),
    [
        ((403, {}, b"blocked"), "a proxy or a firewall refused it: 403"),
        ((407, {}, b""), "a proxy or a firewall refused it: 407"),
        ((200, {}, b"<html>Welcome to the hotel"), "sign in to the network"),
        ((503, {}, b""), "503"),
        ((403, {"X-Error-Code": "GatedRepo"}, b""), "accept its terms"),
        ((404, {"X-Error-Code": "RepoNotFound"}, b""), "neither a folder nor a public model"),
    ],
)
def test_a_failure_is_given_its_true_cause(server, answer, cause):
    server.answer = answer
    with pytest.raises(BeerlikeError, match=cause):
        hub.model_folder("somebody/model")


def test_with_no_network_the_message_names_the_remedies(server):
    server.shutdown()
    server.server_close()
    with pytest.raises(BeerlikeError, match=r"refused.*memory stick.*--encoder shipped"):
        hub.model_folder(hub.WHISPER)


@pytest.mark.parametrize(
    ("config", "layer", "cause"),
    [(b'{"model_type": "bert"}', None, "is a 'bert' model"), (CONFIG, 5, "has 4 layers")],
)
def test_a_model_is_judged_before_its_weights_are_fetched(server, config, layer, cause):
    server.commits[MAIN]["config.json"] = config
    with pytest.raises(BeerlikeError, match=cause):
        Weights.find("somebody/model", layer)
    assert "model.safetensors" not in dict(fetched(server))


def test_shards_are_fetched_and_pickles_are_not(server):
    files = server.commits[MAIN]
    del files["model.safetensors"]
    with pytest.raises(BeerlikeError, match="pickles"):
        Weights.find("somebody/pickled")
    assert "pytorch_model.bin" not in dict(fetched(server))
    shards = {"1.safetensors": b"one", "2.safetensors": b"two"}
    index = json.dumps({"weight_map": dict(zip("ab", shards, strict=True))}).encode()
    files |= shards | {"model.safetensors.index.json": index}
    assert Weights.find("somebody/sharded").sha256 == hashlib.sha256(b"onetwo").hexdigest()


def test_a_memory_stick_serves_a_computer_that_is_never_online(server, cli, tmp_path, monkeypatch):
    stick = tmp_path / "stick"
    assert cli("download", "-o", stick, "--encoder", "somebody/model")[0] == 0
    assert not any(path.is_symlink() for path in stick.rglob("*"))
    on_computer(monkeypatch, tmp_path / "field")
    server.asked.clear()
    assert "holds no openai/whisper-small" in cli("download", "--from", tmp_path / "field")[1]
    copied = stick / hub.WHISPER / "model.safetensors"
    copied.write_bytes(WEIGHTS[:-1])
    assert "is damaged" in cli("download", "--from", stick)[1] and not hub.is_downloaded()
    copied.write_bytes(WEIGHTS)
    assert cli("download", "--from", stick)[0] == 0
    stick.rename(tmp_path / "taken away")
    assert Weights.find(hub.WHISPER).sha256 == hub.WHISPER_SHA256
    assert hub.is_downloaded("somebody/model") and not server.asked
