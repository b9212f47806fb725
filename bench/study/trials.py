"""The study's webs, what is measured on each, and the file that keeps the rows."""

import itertools
import json
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path
from typing import NamedTuple

import numpy as np
from tqdm import tqdm

import quabimo_gpu as qb
from bench.tools.leiden import Leiden

NOISES = (0, 0.05, 0.1, 0.2, 0.3, 0.4, 0.5)


class Trial(NamedTuple):
    size: str
    fill: str
    modules: int
    noise: float
    replicate: int
    information: str


def design(small: bool) -> list[Trial]:
    sizes = ("12x20", "20x30") if small else ("30x50", "100x400")
    noises, replicates = ((0, 0.2, 0.5), 2) if small else (NOISES, 15)
    levels = sizes, ("low", "high"), (3, 10), noises, range(replicates), ("weighted", "binary")
    return list(itertools.starmap(Trial, itertools.product(*levels)))


def confusion(web: qb.Web, planted, found) -> dict[str, float]:
    """Each link is inside a module or between modules, as planted and as found."""
    rows, cols = web.matrix.nonzero()
    truth, verdict = (each.row_labels[rows] == each.col_labels[cols] for each in (planted, found))
    return {
        "sensitivity": float(verdict[truth].mean()) if truth.any() else float("nan"),
        "specificity": float((~verdict[~truth]).mean()) if not truth.all() else float("nan"),
        "accuracy": float((truth == verdict).mean()),
    }


def measure(trial: Trial) -> dict:
    rows, cols = map(int, trial.size.split("x"))
    keys = [rows, trial.fill == "high", trial.modules, round(100 * trial.noise), trial.replicate]
    seed = int(np.random.SeedSequence(list(map(int, keys))).generate_state(1)[0] >> 1)
    planted = qb.simulate_web(
        rows, cols, trial.modules, noise=trial.noise, filling=trial.fill, seed=seed
    )
    web = planted.binary() if trial.information == "binary" else planted
    mod = qb.compute_modules(web, seed=seed, threads=1, backend="cpu", progress=False)
    leiden_q, leiden_seconds = Leiden(web).run(seed)
    return {
        **trial._asdict(),
        **confusion(web, planted, mod),
        "q": mod.q,
        "found_modules": mod.n_modules,
        "planted_q": qb.modularity(web, planted.row_labels, planted.col_labels),
        "leiden_q": leiden_q,
        "seconds": mod.seconds,
        "leiden_seconds": leiden_seconds,
        "version": qb.__version__,
    }


def run(trials: list[Trial], path: Path, workers: int) -> tuple[list[dict], int]:
    """A row for each trial, and how many of them were not in the file yet."""
    done = {}
    path.touch()
    with path.open("r+b") as file:
        whole = file.read().rpartition(b"\n")  # a killed run may leave half a line
        file.truncate(len(whole[0] + whole[1]))
        for row in map(json.loads, whole[0].splitlines()):
            if row["version"] != qb.__version__:
                raise SystemExit(f"{path} is from version {row['version']}; choose another --out")
            done[Trial(*(row[name] for name in Trial._fields))] = row
    missing = [trial for trial in trials if trial not in done]
    with path.open("a") as file, ProcessPoolExecutor(workers, get_context("spawn")) as pool:
        rows = tqdm(pool.map(measure, missing), total=len(missing), disable=None)
        for trial, row in zip(missing, rows, strict=True):
            print(json.dumps(row), file=file, flush=True)
            done[trial] = row
    return [done[trial] for trial in trials], len(missing)
