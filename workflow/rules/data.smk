rule block:
    """Simulate one (L, seed block). Its path holds all that determines it, so it has no inputs."""
    output:
        directory(RESULTS / "blocks/{block}"),
    log:
        RESULTS / "logs/blocks/{block}.log",
    wildcard_constraints:
        block=r".+\.zarr",
    priority: lambda wildcards: cdw.jobs.priority(wildcards.block)
    run:
        cdw.jobs.block(wildcards.block)


rule reduce:
    """Fold a sweep's blocks into its scaling-collapse dataset."""
    input:
        blocks=lambda w: cdw.inputs("datasets", w.sweep),
        stamp=lambda w: cdw.stamp("datasets", w.sweep),
    output:
        directory(RESULTS / "datasets/{sweep}.zarr"),
    log:
        RESULTS / "logs/datasets/{sweep}.log",
    run:
        cdw.jobs.make("datasets", wildcards.sweep)


rule blocks:
    """A target: every block, and nothing after them."""
    input:
        cdw.missing_blocks(),


rule datasets:
    """A target: every dataset, and no figures."""
    input:
        cdw.missing_blocks(),
        cdw.outputs("datasets"),
