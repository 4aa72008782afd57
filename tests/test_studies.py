"""`compare` with seeds, after an interruption, in parallel and on a cluster."""

import csv
import shutil
import threading
from pathlib import Path

import pandas as pd
import psutil
import pytest

import gisfarm
from gisfarm.cli.app import main
from gisfarm.core.effort import Effort
from gisfarm.core.notes import Notes
from gisfarm.outputs.comparison import MOST_ROWS, best_rows
from gisfarm.workflows.compare import compare
from gisfarm.workflows.variants import variants
from gisfarm.workflows.workers import TRIES, cluster_workers, local_workers, run_all
from tests.support import ROOT

PROJECT = ROOT / "benchmarks" / "papers" / "raahemifar" / "project.toml"
QUICK = {"layout.method": "random"}
VARIED = ["layout.count=3,4"]
FLAGS = ("--set", "layout.method=random", "--vary", *VARIED, "--seeds", "3")


def run(folder, *arguments, project=PROJECT):
    with pytest.raises(SystemExit) as ended:
        main(["compare", str(project), "-o", str(folder), *arguments])
    return ended.value.code


def stamps(folder):
    return {path.name: path.stat().st_mtime_ns for path in folder.glob("*.gpkg")}


@pytest.fixture(scope="module")
def alone(tmp_path_factory):
    """The study, on one process."""
    folder = tmp_path_factory.mktemp("alone")
    assert run(folder, *FLAGS) == 0
    return folder


def assert_same_tables(folder, other):
    for name in ("comparison.csv", "over_seeds.csv"):
        assert (folder / name).read_text() == (other / name).read_text()


def test_each_seed_is_a_row_and_each_value_has_their_median(alone):
    rows, spread = pd.read_csv(alone / "comparison.csv"), pd.read_csv(alone / "over_seeds.csv")
    assert list(zip(rows["layout.count"], rows["seed"], strict=True)) == [(n, s) for n in (3, 4) for s in range(3)]
    by_itself = gisfarm.design(gisfarm.load_project(PROJECT, QUICK | {"layout.count": 4}), seed=2)
    assert rows["lcoe_per_mwh"][5] == pytest.approx(by_itself.summary["lcoe_per_mwh"])
    least, middle, most = sorted(rows["lcoe_per_mwh"][3:])
    assert least < most
    assert [spread[f"lcoe_per_mwh_{how}"][1] for how in ("min", "median", "max")] == [least, middle, most]


def test_an_interrupted_study_goes_on_and_ends_with_the_same_table(alone, tmp_path):
    stop = threading.Event()
    effort = Effort(progress=lambda label, done: stop.set() if label == "4, seed 0" and done else None, stop=stop)
    compare(variants(PROJECT, VARIED, QUICK, range(3)), tmp_path, effort, None, Notes())
    assert list(pd.read_csv(tmp_path / "comparison.csv")["status"][:3]) == ["done"] * 3
    finished = {name: stamp for name, stamp in stamps(tmp_path).items() if name.startswith("01")}
    assert run(tmp_path, *FLAGS) == 0
    assert len(finished) == 3 and finished.items() <= stamps(tmp_path).items()
    assert_same_tables(tmp_path, alone)


def test_a_design_is_kept_only_while_all_that_decides_it_is_the_same(tmp_path):
    project = shutil.copytree(PROJECT.parent, tmp_path / "site") / "project.toml"
    folder, flags = tmp_path / "study", ("--set", "layout.method=random", "--vary", "layout.count=3")

    def is_made_again(*more):
        before = stamps(folder)
        assert run(folder, *flags, *more, project=project) == 0
        return stamps(folder) != before

    assert is_made_again() and not is_made_again() and is_made_again("--redo")
    curve = project.with_name("2000kw.csv")
    curve.write_text(curve.read_text() + "\n")
    assert is_made_again()
    assert is_made_again("--seeds", "2") and list(pd.read_csv(folder / "comparison.csv")["file"]) == [
        "01-3.gpkg",
        "01-3-seed1.gpkg",
    ]
    assert is_made_again("--set", "costs.fixed_cost=1")


def test_two_processes_give_the_same_table(alone, tmp_path):
    assert run(tmp_path, *FLAGS, "--jobs", "2") == 0
    assert_same_tables(tmp_path, alone)


def test_two_dask_workers_give_the_same_table_though_one_is_killed(alone, tmp_path):
    from distributed import Client, LocalCluster, WorkerPlugin

    killed = tmp_path / "killed"

    class DiesOnce(WorkerPlugin):
        """The first worker to start a design."""

        def transition(self, key, start, finish, **_):
            if finish == "executing" and not killed.exists():
                killed.mkdir()
                psutil.Process().kill()

    local = {"host": "127.0.0.1", "dashboard_address": None, "scheduler_kwargs": {"dashboard_address": "127.0.0.1:0"}}
    with LocalCluster(n_workers=2, threads_per_worker=1, **local) as cluster, Client(cluster) as client:
        client.register_plugin(DiesOnce())
        workers = cluster_workers(cluster.scheduler_address)
        compare(variants(PROJECT, VARIED, QUICK, range(3)), tmp_path, Effort(), None, Notes(), workers=workers)
    assert killed.exists()
    assert_same_tables(tmp_path, alone)


def test_a_lost_process_is_replaced_and_a_job_that_kills_each_is_an_error(tmp_path):
    once, always = tmp_path / "once", tmp_path / "always"
    die = "open({0!r}, 'a').write('x') and len(open({0!r}).read()) <= {1} and __import__('os')._exit(1)".format
    jobs = [die(str(once), 1), "1 + 1", die(str(always), 99), "2 + 2"]
    with local_workers(2) as workers:
        found = dict(run_all(eval, jobs, workers, threading.Event()))
    assert [found[job] for job in (jobs[0], jobs[1], jobs[3])] == [False, 2, 4]
    assert isinstance(found[jobs[2]], Exception) and 1 <= len(always.read_text()) <= TRIES


def test_no_cell_is_a_formula(tmp_path):
    assert run(tmp_path, *FLAGS[:2], "--set", "layout.count=3", "--vary", "name==2+2,B") == 0
    with Path(tmp_path / "comparison.csv").open(encoding="utf-8-sig") as file:
        assert [row["name"] for row in csv.DictReader(file)] == ["'=2+2", "B"]


def test_of_many_rows_the_cheapest_are_shown():
    rows = {str(n): [{"lcoe_per_mwh": 100.0 - n}] for n in range(MOST_ROWS + 5)} | {"none": "infeasible"}
    assert list(best_rows(rows, "lcoe")) == [str(n) for n in range(MOST_ROWS + 4, 4, -1)]


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ((), "nothing to compare"),
        (("--seeds", "30000"), "more than 20,000"),
        (("--seeds", "2", "--jobs", "2", "--cluster", "x"), "not both"),
    ],
)
def test_a_study_that_makes_no_sense_is_refused(flags, message, tmp_path, capsys):
    assert run(tmp_path / "new", *flags) == 2
    assert message in capsys.readouterr().err and not list(tmp_path.iterdir())
