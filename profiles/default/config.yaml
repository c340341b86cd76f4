# A job is a thread that waits for a Dask worker, so `cores` is the number of jobs in flight.
cores: 256
executor: local # whatever a site's own profile says
force-use-threads: true
scheduler: greedy
max-jobs-per-timespan: 10000/0s # no limit. Snakemake would wait for this span before it exits.

# cdwsim's stamps decide which steps are current, so an edit to a rule reruns nothing.
rerun-triggers: [mtime]

# Outputs appear whole or not at all, and cdwsim has a lock that dies with its process. So there is
# nothing to clean up or unlock after a crash.
nolock: true
keep-incomplete: true
rerun-incomplete: true
keep-going: true
latency-wait: 90

quiet: [rules, progress, host, reason]
