import os

import pytest
from hypothesis import HealthCheck, settings

settings.register_profile(
    "quick",
    derandomize=True,
    max_examples=50,
    deadline=None,
    database=None,
    suppress_health_check=[HealthCheck.too_slow],
)
settings.register_profile("thorough", settings.get_profile("quick"), derandomize=False, max_examples=5000)
settings.load_profile(os.environ.get("HYPOTHESIS_PROFILE", "quick"))


@pytest.fixture(scope="session", autouse=True)
def private_cache(tmp_path_factory):
    """Keep the tests, and the commands that they start, out of the user's own cache."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("HBBO_CACHE_DIR", str(tmp_path_factory.mktemp("cache")))
        patch.delenv("HBBO_EVALUATOR", raising=False)
        yield


@pytest.fixture
def no_compiler(monkeypatch):
    monkeypatch.setenv("HBBO_EVALUATOR", "portable")
