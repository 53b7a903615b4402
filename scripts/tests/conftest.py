import json
from dataclasses import dataclass

import pytest

from ldpcgen_cli.main import run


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
