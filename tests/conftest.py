import pytest
from hypothesis import HealthCheck, settings

from streamentropy._core.warm import warm

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


@pytest.fixture(scope="session", autouse=True)
def _compiled_kernels():
    """Compile once, so that no test meets the first run's notice or its wait by chance."""
    warm("prefix")
    warm("weak")
