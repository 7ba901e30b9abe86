import os
import warnings
from pathlib import Path
from types import SimpleNamespace

import pytest
from hypothesis import HealthCheck, settings

import bayesmd
from bayesmd.cli import main

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=30,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def data():
    """Real bulletins and waveforms, which may not be redistributed."""
    folder = Path(os.environ.get("BAYESMD_DATA", Path(__file__).parents[2] / "shared" / "data"))
    if not folder.is_dir():
        pytest.skip("the real data are absent; set BAYESMD_DATA (see docs/benchmarks.md)")
    return folder


@pytest.fixture
def run(capsys, tmp_path, monkeypatch):
    """Run a command in an empty folder."""
    monkeypatch.chdir(tmp_path)

    def command(*words):
        with pytest.raises(SystemExit) as stop:
            main([str(word) for word in words])
        out, err = capsys.readouterr()
        return SimpleNamespace(status=stop.value.code, out=out, err=err)

    return command


@pytest.fixture
def write(tmp_path):
    def written(content, name="input.csv"):
        path = tmp_path / name
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return written


@pytest.fixture(scope="session")
def network():
    """Synthetic readings, with outliers and cut-off codas."""
    return bayesmd.simulate(150, 8, b_value=0, max_magnitude=4, outlier_share=0.03, censor_at_s=200)


@pytest.fixture(scope="session")
def scale(network):
    with warnings.catch_warnings(action="error", category=bayesmd.DataWarning):
        return bayesmd.calibrate(network, seed=1)


@pytest.fixture(scope="session")
def later_events():
    return bayesmd.simulate(
        800,
        8,
        b_value=0,
        max_magnitude=4,
        outlier_share=0.03,
        censor_at_s=200,
        seed=5,
        network_seed=0,
    )
