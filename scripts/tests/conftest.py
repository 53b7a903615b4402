import json
import shutil
from dataclasses import dataclass
from pathlib import Path

import pytest

from ldpcgen_cli.main import run
from ldpcgen_flow import generate


@dataclass
class Ran:
    status: int
    out: str
    err: str

    @property
    def json(self):
        assert self.status == 0, self.err
        return json.loads(self.out)

    def refused(self, *words):
        """Bad input: status 2 and one line, which holds all of `words`."""
        errors = [line for line in self.err.splitlines() if line.startswith("error: ")]
        return self.status == 2 and len(errors) == 1 and all(word in errors[0] for word in words)


@pytest.fixture
def cli(capfd, tmp_path, monkeypatch):
    """Run `ldpcgen ARGS` in this process, in an empty folder."""
    monkeypatch.chdir(tmp_path)

    def call(*arguments):
        status = run([str(argument) for argument in arguments])
        return Ran(status, *capfd.readouterr())

    return call


@pytest.fixture(scope="session")
def generated(tmp_path_factory):
    folder = tmp_path_factory.mktemp("generated") / "my core"
    return generate("ipc-scp-144", folder, lanes=4, encoder=True).folder


@pytest.fixture
def folder(generated, tmp_path):
    return Path(shutil.copytree(generated, tmp_path / "my core"))


@pytest.fixture(scope="session")
def streaming(tmp_path_factory):
    settings = {"architecture": "streaming", "aresetn": True, "encoder": True}
    return generate("ipc-scp-144", tmp_path_factory.mktemp("streaming"), **settings).folder


@pytest.fixture(scope="session")
def switching(tmp_path_factory):
    codes, folder = ["ccsds-tc-128", "wifi-648-r56"], tmp_path_factory.mktemp("switching")
    return generate(codes, folder, lanes=4, outer="bch:2", encoder=True).folder


@pytest.fixture
def contents():
    """Every file under a folder, by its path."""
    return lambda folder: {
        path.relative_to(folder): path.read_bytes() for path in folder.rglob("*") if path.is_file()
    }
