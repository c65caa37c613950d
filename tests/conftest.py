from hypothesis import HealthCheck, settings

# Seeded, so that a run can be repeated; with no deadline, since the first example may wait for a compile.
settings.register_profile(
    "ledemu", derandomize=True, deadline=None, database=None, suppress_health_check=[HealthCheck.too_slow]
)
settings.load_profile("ledemu")
