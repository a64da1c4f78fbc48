import json
import signal
from subprocess import CompletedProcess

import pytest

from codedfit.cli._main import run


@pytest.fixture
def cli(tmp_path, monkeypatch, capfd):
    """Runs a command in this process and in an empty folder, which saves seconds of imports."""
    monkeypatch.chdir(tmp_path)
    handlers = {number: signal.getsignal(number) for number in (signal.SIGINT, signal.SIGTERM)}

    def call(*words):
        status = run(list(map(str, words)))
        return CompletedProcess(words, status, *capfd.readouterr())

    def summary(*words):
        result = call(*words, "--json")
        assert result.returncode == 0, result.stderr
        return json.loads(result.stdout)

    call.json = summary
    yield call
    for number, handler in handlers.items():
        signal.signal(number, handler)
