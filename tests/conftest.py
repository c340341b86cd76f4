import os

from hypothesis import HealthCheck, settings

os.environ.pop(
    "PYTHONUNBUFFERED", None
)  # users do not set it, and it hides faults of a closed pipe

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")
