rule figure:
    """Draw one figure from its datasets."""
    input:
        datasets=lambda w: cdw.datasets(w.figure),
        stamp=lambda w: cdw.stamp("figures", w.figure),
    output:
        png=report(
            RESULTS / "figures/{figure}.png",
            caption="../report/figure.rst",
            category="Figures",
            labels={"figure": "{figure}"},
        ),
        pdf=RESULTS / "figures/{figure}.pdf",
        csv=RESULTS / "figures/{figure}.csv",
    log:
        RESULTS / "logs/figures/{figure}.log",
    params:
        caption=lambda w: cdw.caption(w.figure),
    run:
        cdw.jobs.figure(wildcards.figure)


rule checks:
    """Judge each claim that the sweeps cover."""
    input:
        datasets=cdw.datasets(),
        stamp=cdw.stamp("checks"),
    output:
        report(RESULTS / "checks.csv", caption="../report/checks.rst", category="Checks"),
    log:
        RESULTS / "logs/checks.log",
    run:
        cdw.jobs.checks()


rule page:
    """Gather the figures, the checks and the config on one page."""
    input:
        parts=cdw.report_parts(),
        stamp=cdw.stamp("report"),
    output:
        RESULTS / "report.html",
    log:
        RESULTS / "logs/report.log",
    run:
        cdw.jobs.report()
