"""The examples in docs/python.md, as written and under both ways of launching."""

import re
import sys

import pytest

from codedfit.train import CodedLasso, mpi_workers
from tests.support import CODEDFIT, MPIRUN, ROOT, run
from tests.train.estimators.test_estimators import X, Y

EXAMPLES = re.findall(r"```python\n(.*?)```", (ROOT / "docs/python.md").read_text(), re.DOTALL)


def printed_in_process(capsys):
    for example in EXAMPLES[1:]:
        with pytest.warns(UserWarning, match="hides nothing"):
            exec(example, {})
    return capsys.readouterr().out


def test_the_readmes_example(capsys):
    exec((ROOT / "README.md").read_text().split("```python")[1].split("```")[0], {})
    assert len(capsys.readouterr().out.strip("[] \n").split()) == X.shape[1]


def test_the_first_example():
    scope = {}
    exec(EXAMPLES[0], scope)
    assert scope["model"].score(X, Y) > 0.51


def test_without_mpirun_the_block_warns_and_still_fits():
    with pytest.warns(UserWarning, match="hides nothing"), mpi_workers():
        assert CodedLasso().fit(X, Y).converged_


@pytest.mark.slow
@pytest.mark.mpi
@pytest.mark.parametrize("workers", [[], [":", "-n", 4, CODEDFIT, "worker"]], ids=["one", "two"])
def test_the_examples_on_ranks(workers, tmp_path, capsys):
    script = tmp_path / "script.py"
    used_the_ranks = "assert data._encoded.gram.pool.remote"
    script.write_text("\n".join([*EXAMPLES[1:], used_the_ranks]))
    result = run([MPIRUN, "-n", 1 if workers else 5, sys.executable, script, *workers])
    assert result.returncode == 0, result.stderr
    assert result.stdout == printed_in_process(capsys)  # so each line came from one rank only
