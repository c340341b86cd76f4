"""A command looks, makes, or is refused by name, whatever flags and targets it has."""

import base64
import shutil
import subprocess

import pytest
import running
import xarray as xr
from reduced import reduced
from running import ROOT, SNAKEMAKE, births, blocks, configure, contents, dataset, run, snapshot

import cdwsim
from cdwsim.config.file import read_config
from cdwsim.pipeline import invocation
from cdwsim.pipeline.plan import Plan
from cdwsim.pipeline.snakemake_internals import options_from
from cdwsim.pipeline.targets import spellings

# Each of these has been read up, and changes neither what a command may touch nor what it gives.
NEUTRAL = """
targets profile workflow_profile cache snakefile cores jobs local_cores resources set_threads
max_threads set_resources set_scatter set_resource_scopes default_resources preemptible_rules
preemptible_retries configfile config replace_workflow_config envvars directory keep_going
rerun_triggers force forceall prioritize batch until omit_from rerun_incomplete shadow_prefix
strict_dag_evaluation scheduler conda_base_path no_subworkflows precommand groups group_components
report_stylesheet report_metadata draft_notebook edit_notebook notebook_listen export_cwl
skip_script_cleanup delete_temp_output keep_incomplete drop_metadata
printshellcmds debug_dag nocolor quiet verbose force_use_threads allow_ambiguity nolock
ignore_incomplete max_inventory_time max_checksum_file_size latency_wait wait_for_free_local_storage
wait_for_files wait_for_files_file runtime_source_cache_path queue_input_wait_time omit_flags notemp
unneeded_temp_files keep_storage_local_copies not_retrieve_storage max_jobs_per_timespan retries
target_files_omit_workdir_adjustment max_status_checks_per_second seconds_between_status_checks
wrapper_prefix default_storage_prefix local_storage_prefix remote_job_local_storage_prefix
shared_fs_usage scheduler_greediness scheduler_subsample debug runtime_profile local_groupid attempt
show_failed_logs logger job_deploy_sources benchmark_extended persistence_backend container_image
persistence_backend_db_url jobscript jobname software_deployment_method use_conda conda_prefix
conda_not_block_search_path_envvars conda_cleanup_pkgs conda_frontend use_apptainer apptainer_prefix
apptainer_args use_envmodules deploy_sources target_jobs scheduler_solver_path max_jobs_per_second
report_html_path report_html_stylesheet_path scheduler_greedy_greediness scheduler_ilp_solver
scheduler_greedy_omit_prioritize_by_temp_and_input scheduler_ilp_solver_path
"""
BARE = [*SNAKEMAKE, "-s", cdwsim.SNAKEFILE, "--workflow-profile", f"{ROOT}/profiles/default"]
OWN_RULE = """
rule mine:
    input: "results/datasets/t.zarr"
    output: "results/figures/mine.png"
    run: shutil.copy(f"{input}/zarr.json", output[0])
"""
INCLUDING = f"import cdwsim, shutil\ninclude: cdwsim.SNAKEFILE\n{OWN_RULE}"


@pytest.fixture
def folder(plain_run, tmp_path):
    return shutil.copytree(plain_run, tmp_path / "copy")


@pytest.fixture
def edited(folder):
    configure(folder, seed=7)
    return folder


def assert_of_the_new_seed(results):
    xr.testing.assert_equal(dataset(results), reduced("flat", {64: 300}, 7))


def test_every_flag_of_snakemakes_has_been_judged():
    by_value = {"executor", "forcerun", "mode", "report_after_run", "delete_all_output"}
    judged = {
        *invocation.LOOKS,
        *invocation.PACKS,
        *invocation.SPARES,
        *invocation.REFUSED,
        *by_value,
    }
    assert set(vars(options_from([]))) == judged | set(NEUTRAL.split())


@pytest.mark.parametrize(
    ("flags", "looks"),
    [
        *[(flags, True) for flags in ("-n", "-np", "--dry-r", "-S", "--dag", "-l", "-e dryrun")],
        *[(flags, True) for flags in ("--report", "-n --touch", "-n --delete-all-output")],
        *[
            (flags, False)
            for flags in ("", "-F", "-R reduce", "--report a.html --report-after-run")
        ],
    ],
)
def test_which_commands_only_look(flags, looks):
    assert invocation.command_of(options_from(flags.split())).looks == looks


@pytest.mark.parametrize(
    "flags",
    [
        *("--touch", "--all-temp", "--no-hooks", "--trust-io-cache", "--immediate-submit"),
        *("--executor touch", "--forcerun block", "--forcerun blocks"),
    ],
)
def test_which_are_refused(flags):
    with pytest.raises(cdwsim.InputError, match=f"^{flags} cannot be used: "):
        invocation.command_of(options_from(flags.split()))


@pytest.mark.slow
def test_looks_and_refusals_change_nothing(edited):
    results = edited / "results"
    (results / "datasets/t.zarr/Sigma_mean/c/0/0").write_text("damaged")
    before = snapshot(results)
    dry = run(edited, "--", "-n", "results/report.html", "--quiet", "rules")
    assert "t.zarr is damaged" in dry
    assert "total 8" in " ".join(dry.split())  # 3 blocks and 5 later steps
    assert "update pending" in running.cdwsim(edited, "--summary", command=BARE)
    assert "--touch cannot be used" in running.cdwsim(edited, "-t", command=BARE, status=1)
    for flags in (["--report", "a.html"], ["--allowed-rules", "all"]):
        assert f"{flags[0]} takes the outputs as" in run(edited, "--", *flags, status=1)
    running.cdwsim(edited, "verify", status=1)
    assert snapshot(results) == before


def test_each_way_to_name_an_output(edited, monkeypatch):
    monkeypatch.chdir(edited)
    (edited / "link").symlink_to("results")
    plan, figure = Plan(read_config()), ["R/figures/t/collapse.png"]
    everything = [f"R/{path}" for path in [*plan.missing, "datasets/t.zarr", "checks.csv"]]
    for typed, meant in {
        f"{edited}/results/datasets/t.zarr/": ["R/datasets/t.zarr"],
        "link/datasets/t.zarr/Sigma_mean/zarr.json": ["R/datasets/t.zarr"],
        "./results/figures/t/collapse.csv": figure,
        "results/figures": figure,
        "results/": [*everything, "R/paper/figure-7.png", *figure, "R/report.html"],
        "results/paper": ["R/paper/figure-7.png"],
        "datasets": ["datasets"],
        "results/mine.txt": ["results/mine.txt"],
    }.items():
        assert spellings(typed, edited, plan, type(edited)("R")) == meant


def test_a_target_named_by_its_path_is_as_current_as_all(edited):
    run(edited, "--", edited / "results/datasets/t.zarr")
    assert_of_the_new_seed(edited / "results")
    assert not (edited / "results/report.html").exists()


@pytest.mark.slow
def test_a_target_that_the_config_does_not_make_is_refused_and_moves_nothing(edited):
    configure(edited, seed=7, name="u")
    before, old_block = births(edited / "results"), blocks(edited / "results")[0]
    for words, message in (
        (["results/figures/u/colapse.png"], 'Did you mean "figures/u/collapse.png"'),
        (["results/datasets/t.zarr"], "this config does not make datasets/t.zarr"),
        ([old_block, "--force"], "this config does not make blocks/"),
        (["dataset"], "No rule to produce dataset"),
    ):
        output = run(edited, "--", *words, status=1)
        assert message in output
        assert "Results are in" not in output
    assert births(edited / "results") == before
    assert "it finished" in running.cdwsim(edited, "status")


@pytest.mark.slow
def test_deleting_all_output_spares_the_blocks_and_whatever_the_user_has_added(folder):
    (folder / "results/datasets/t.zarr/notes.txt").write_text("mine")
    run(folder, "--", "--delete-all-output")
    assert (contents(folder / "results"), len(blocks(folder / "results"))) == ({}, 3)
    assert (folder / "results/outdated/datasets/t.zarr/notes.txt").exists()


@pytest.mark.slow
def test_snakemakes_report_after_a_run_has_the_new_figures(edited):
    run(edited, "--", "--report", "a.html", "--report-after-run")
    picture = base64.b64encode((edited / "results/figures/t/collapse.png").read_bytes())
    assert picture in (edited / "a.html").read_bytes()
    assert "which a logarithmic axis cannot show" in " ".join(
        (edited / "a.html").read_text().split()
    )
    assert_of_the_new_seed(edited / "results")


@pytest.mark.slow
def test_load_follows_the_config_after_a_run_with_nothing_to_do(edited):
    run(edited, "--", "blocks")
    configure(edited)
    assert "To do" not in run(edited, "--", "blocks")
    assert cdwsim.load(edited / "results", "t", 64).seed == 2013


@pytest.mark.slow
def test_blocks_that_come_out_otherwise_give_other_means(tmp_path):
    """The change is one that nothing can see: another process reads it, for one realization."""
    is_first = f"alpha[0] == {float(cdwsim.phases(8, 2013, 0)[0])}"
    code = f"def f(alpha): return {{'y': {is_first} and 300 * int(os.popen('cat y.txt').read())}}"
    (tmp_path / "mine.py").write_text(f"import os\n{code}")
    sweep = {"protocol": "measure", "function": "mine.py:f", "block_size": 300}
    configure(tmp_path, {8: 300}, sweep=sweep)
    (tmp_path / "y.txt").write_text("1")
    run(tmp_path, "--", "datasets")
    old = shutil.copytree(tmp_path / "results", tmp_path / "old")
    (tmp_path / "y.txt").write_text("5")
    run(tmp_path, "--", blocks(tmp_path / "results")[0], "--force")
    assert len(blocks(tmp_path / "results/outdated")) == 1
    run(tmp_path, "--", "datasets")
    assert dataset(tmp_path / "results").y_mean == 5
    shutil.copytree(old / "blocks", tmp_path / "results/blocks", dirs_exist_ok=True)
    run(tmp_path, "--", "datasets")
    assert dataset(tmp_path / "results").y_mean == 1


@pytest.mark.slow
def test_a_rule_of_the_users_gets_current_datasets(edited):
    (edited / "mine.smk").write_text(INCLUDING)
    theirs, ours = edited / "results/figures/mine.png", edited / "results/datasets/t.zarr/zarr.json"
    theirs.write_text("from the old seed")
    flags = ("-s", "mine.smk", "--cores", "1")
    assert "need --force-use-threads" in running.cdwsim(edited, *flags, command=SNAKEMAKE, status=1)
    run(edited, "--", "--snakefile", "mine.smk")
    assert_of_the_new_seed(edited / "results")
    assert theirs.read_text() == ours.read_text()
    theirs.unlink()  # Now only the user's rule runs, which Snakemake does in a process of its own.
    running.cdwsim(edited, *flags, "--rerun-triggers", "mtime", command=SNAKEMAKE)
    assert theirs.read_text() == ours.read_text()


@pytest.mark.slow
@pytest.mark.parametrize(
    "head",
    [
        "module m:\n    snakefile: cdwsim.SNAKEFILE\nuse rule * from m as m_*",
        "include: cdwsim.SNAKEFILE\nonstart:\n    pass",
    ],
    ids=["module", "hook"],
)
def test_a_workflow_that_skips_our_hook_is_refused_in_words_and_loses_nothing(folder, head):
    (folder / "mine.smk").write_text(f"import cdwsim\n{head}\n")
    (folder / "results/checks.csv").write_text("mine")
    output = run(folder, "--", "results/checks.csv", "-s", "mine.smk", status=1)
    assert "skips in a `module`" in output
    assert (folder / "results/outdated/checks.csv").read_text() == "mine"


@pytest.mark.slow
def test_the_config_is_found_from_another_directory(tmp_path):
    configure(tmp_path, seed=7)
    run(tmp_path, "--", "blocks", "--directory", "out", "--config", "results=007")
    configure(tmp_path / "out", seed=8)
    run(tmp_path, "config.yaml", "--", "datasets", "-d", "out", "--config", "results=007")
    assert_of_the_new_seed(tmp_path / "out/007")
    assert "seed8" in run(tmp_path, "--", "blocks", "-d", "out", "--summary")


@pytest.mark.slow
def test_a_folder_that_git_has_given_other_line_endings_is_current(folder, tmp_path):
    git = ["git", "-c", "user.name=a", "-c", "user.email=a@example.invalid"]
    for words in ("init -q", "add config.yaml results", "commit -q -m results"):
        subprocess.check_call([*git, *words.split()], cwd=folder)
    clone = tmp_path / "clone"
    subprocess.check_call([*git, "clone", "-q", "-c", "core.autocrlf=true", folder, clone])
    before = contents(clone / "results")
    assert b"\r\n" in before["datasets/t.zarr/zarr.json"]
    assert "To do" not in run(clone)
    assert contents(clone / "results") == before
    assert "no faults" in running.cdwsim(clone, "verify")
