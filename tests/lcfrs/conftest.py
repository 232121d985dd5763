import pytest

from tests.lcfrs.treebanks import SAMPLE


@pytest.fixture(scope="session")
def neural_file(run, tmp_path_factory):
    path = tmp_path_factory.mktemp("neural") / "dutch.model"
    result = run("lcfrs", "train", SAMPLE, "--estimator", "neural", "--dev", SAMPLE, "-o", path)
    assert "neural model of 8 trees; F1 100.0 on 8 held-out sentences" in result.stderr
    return path
