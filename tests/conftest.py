import os
import signal

from hypothesis import HealthCheck, settings

# Users do not set this, and it hides faults of a closed pipe.
os.environ.pop("PYTHONUNBUFFERED", None)
if signal.getsignal(signal.SIGHUP) == signal.SIG_IGN:  # under nohup, which children would inherit
    signal.signal(signal.SIGHUP, lambda *_: None)

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")
