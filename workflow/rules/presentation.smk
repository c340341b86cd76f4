rule figure:
    """Draw one figure from its datasets."""
    input:
        datasets=lambda w: cdw.inputs("figures", w.figure),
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
        caption=lambda w: cdw.caption("figures", w.figure),
    run:
        cdw.jobs.make("figures", wildcards.figure)


rule figure_of_the_paper:
    """Draw one of the paper's figures, as the paper has it."""
    input:
        datasets=lambda w: cdw.inputs("paper", w.figure),
        stamp=lambda w: cdw.stamp("paper", w.figure),
    output:
        png=report(
            RESULTS / "paper/{figure}.png",
            caption="../report/figure.rst",
            category="The paper",
            labels={"figure": "{figure}"},
        ),
        pdf=RESULTS / "paper/{figure}.pdf",
        csv=RESULTS / "paper/{figure}.csv",
    log:
        RESULTS / "logs/paper/{figure}.log",
    wildcard_constraints:
        figure=r"figure-\d+",
    params:
        caption=lambda w: cdw.caption("paper", w.figure),
    run:
        cdw.jobs.make("paper", wildcards.figure)


rule checks:
    """Judge each claim that the sweeps cover."""
    input:
        datasets=cdw.inputs("checks"),
        stamp=cdw.stamp("checks"),
    output:
        report(RESULTS / "checks.csv", caption="../report/checks.rst", category="Checks"),
    log:
        RESULTS / "logs/checks.log",
    run:
        cdw.jobs.make("checks")


rule page:
    """Gather the figures, the checks and the config on one page."""
    input:
        parts=cdw.inputs("report"),
        stamp=cdw.stamp("report"),
    output:
        RESULTS / "report.html",
    log:
        RESULTS / "logs/report.log",
    run:
        cdw.jobs.make("report")
