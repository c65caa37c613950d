import os

from hypothesis import HealthCheck, settings

os.environ.setdefault("NUMBA_BOUNDSCHECK", "1")  # no kernel may index out of bounds, in any test

# Seeded, so that a run can be repeated; with no deadline, since the first example may wait for a compile.
settings.register_profile(
    "ledemu", derandomize=True, deadline=None, database=None, suppress_health_check=[HealthCheck.too_slow]
)
settings.load_profile("ledemu")


def pytest_configure(config):
    config.addinivalue_line("markers", "public_captures: runs only if LEDEMU_CAPTURES names a folder of them")


def pytest_collection_modifyitems(config, items):
    """The public captures are no part of the project. What they show is also tested on generated input."""
    if not os.environ.get("LEDEMU_CAPTURES"):
        config.hook.pytest_deselected(items=[i for i in items if i.get_closest_marker("public_captures")])
        items[:] = [item for item in items if not item.get_closest_marker("public_captures")]
