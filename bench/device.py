"""With a GPU: equality with the CPU, and both times. Without: counts, which are no GPU times."""

import argparse
import json
import re
import sys
from pathlib import Path
from statistics import mean

import numpy as np

import quabimo_gpu as qb
from bench.cases import print_row, start_table, timed
from bench.quick_device import MULTIPROCESSORS, QuickDevice
from quabimo_gpu.backends.cuda import check, geometry
from quabimo_gpu.backends.cuda.device import NoDeviceError, count_devices
from quabimo_gpu.backends.select import choose_backend
from quabimo_gpu.backends.trial import SHAPES, run_trial
from quabimo_gpu.batch import tasks
from quabimo_gpu.batch.case import Case
from quabimo_gpu.batch.runner import prepare
from quabimo_gpu.batch.subject import Watch
from quabimo_gpu.search.job import Job
from quabimo_gpu.search.problem import pose
from quabimo_gpu.search.state import lay_out
from quabimo_gpu.webs.links import links_of
from tests.emulator.cupy_stand_in import StandIn
from tests.emulator.nvrtc import compile_logs

SHARED = Path(__file__).parents[2] / "shared" / "webs"
MEANINGS = {
    "host_ms_small": "Host CPU ms for a null of the small web",
    "filled_share": "Share of their proposals on the device that are made in launches that fill it",
    "host_ms_large": "Host CPU ms for a null of the 100x400 web, after its pilot",
    "generations_large": "The generations of those searches; 0 is in full",
    "two_threads_large": "Those nulls a second with two host threads, over one",
    "round_us": "Host µs for which the device waits between two rounds of that web",
    "ladders": "The ladders that it exchanges meanwhile",
    "barriers": "Block-wide barriers for a proposal, 100x400, with one warp to a block",
    "resident": "Replicas of that web on a multiprocessor of sm_89",
}


def load(folder: Path, large: str) -> tuple[qb.Web, qb.Web]:
    if not folder.is_dir():
        small = qb.simulate_web(25, 79, 5, noise=0.4, filling="low", seed=1)
        return small, qb.simulate_web(100, 400, 10, noise=0.3, seed=1)
    return qb.read_web(folder / "memmott1999.csv"), qb.read_web(folder / f"{large}.csv")


def resident() -> int:
    """From the registers that NVRTC gives the two kernels, and their shared memory."""
    log = compile_logs("89")["89"]
    used = re.findall(r"function '\w+_a_warp'.*?Used (\d+) registers", log, re.DOTALL)
    by_registers = 4 * (16384 // (32 * 8 * -(-max(map(int, used)) // 8)))  # in four equal files
    specs = geometry.Specs("sm_89", 1, 1536, 65536, 102400, 0)
    return min(by_registers, geometry.fit(specs, lay_out(100, 400, 1))[0].resident)


def small_nulls(device: QuickDevice, web: qb.Web, n: int) -> dict[str, float]:
    qb.null_test(web, 50, seed=1, backend="cuda", ladders=4, sweeps=2)
    result = qb.compute_modules(web, seed=1, backend="cpu")
    device.launches.clear()
    start = device.host_cpu_clock()
    qb.null_test(result, n, backend="cuda", threads=2)
    milliseconds, seats = (
        1000 * (device.host_cpu_clock() - start) / n,
        MULTIPROCESSORS * geometry.WARP_BLOCKS,
    )
    filled = sum(launch.steps for launch in device.launches if launch.blocks >= seats)
    return {
        "host_ms_small": milliseconds,
        "filled_share": filled / sum(each.steps for each in device.launches),
    }


def large_nulls(device: QuickDevice, web: qb.Web, n: int) -> dict[str, float]:
    case = Case(web, 1000, None)
    settings = prepare([case], qb.Settings(seed=1, backend="cuda", threads=2), "auto", None)
    case.add_observed(qb.compute_modules(web, config=settings, backend="cpu"))
    case.pilot, _ = tasks.run_pilot(case.subject(settings), case.observed.q, 0)
    subject, spent = case.subject(settings, cores=1), []
    for threads in (1, 2):
        tasks.fleet_for(settings, subject.load, watch := Watch(), threads)
        start = np.array([device.host_cpu_clock(), device.host_clock()])
        tasks.search_nulls(subject, tasks.Wanted(range(100, 100 + n)), watch)
        spent.append([device.host_cpu_clock(), device.host_clock()] - start)
    figures = {"host_ms_large": 1000 * spent[0][0] / n, "generations_large": case.pilot.generations}
    return figures | {"two_threads_large": spent[0][1] / spent[1][1]}


def rounds(device: QuickDevice, web: qb.Web) -> dict[str, float]:
    choice, problem = (
        choose_backend(settings := qb.Settings(seed=1, backend="cuda"), None),
        pose(links_of(web.matrix)),
    )
    job, backend = Job(problem, choice.resolve(settings, problem)), choice.open(1)
    for job.until, device.frozen in ((2, False), (1000, True)):
        device.launches.clear()
        backend.advance([job], lambda: True)
    device.frozen = False
    waits = [launch.waited for launch in device.launches if launch.kernel.startswith("rounds")]
    return {"round_us": 1e6 * mean(waits[1:]), "ladders": len(job.ladders)}


def barriers(web: qb.Web) -> float:
    """Counted by the emulator, over a round that follows the start."""
    sys.modules["cupy"] = emulator = StandIn()
    check._probe.cache_clear()
    backend = choose_backend(qb.Settings(backend="cuda"), None).open(1)
    job = Job(pose(links_of(web.matrix)), qb.Settings(seed=1, ladders=1, sweeps=2))
    counts = []
    for job.until in range(1, 8):
        before = emulator.barriers()
        backend.advance([job], lambda: True)
        if (
            "rounds_in_a_warp" in [launch.kernel for launch in emulator.launches[-2:]]
            and job.until > 1
        ):
            counts.append((emulator.barriers() - before) / (job.rungs * job.round_steps))
    emulator.close()
    return max(counts)


def count(small: qb.Web, large: qb.Web, options: argparse.Namespace) -> dict[str, float]:
    figures = {"resident": resident(), "barriers": barriers(large)}
    sys.modules["cupy"] = device = QuickDevice()
    check._probe.cache_clear()
    geometry.LAUNCH_SECONDS = 1e9  # the stand-in's slowness must not cut launches up
    figures |= small_nulls(device, small, options.n)
    return figures | large_nulls(device, large, options.n_large) | rounds(device, large)


def race(small: qb.Web, large: qb.Web, options: argparse.Namespace) -> None:
    device = check.checked_device(0)
    for shape in SHAPES:
        if difference := run_trial(device, shape).difference:
            raise SystemExit(f"the GPU differs from the CPU: {difference}")
    jobs = {
        "one 100x400 web": lambda **where: qb.compute_modules(large, **where).q,
        f"{options.n:,} nulls of the small web": lambda **where: (
            qb.null_test(small, options.n, **where).z
        ),
        f"{10 * options.n_large:,} nulls of the 100x400 web": lambda **where: (
            qb.null_test(large, 10 * options.n_large, **where).z
        ),
    }
    rows = {}
    for name, job in jobs.items():
        (ours, cpu), (theirs, gpu) = (
            timed(job, seed=1, backend=backend) for backend in ("cpu", "cuda")
        )
        rows[name] = {
            "cpu_seconds": cpu,
            "gpu_seconds": gpu,
            "gain": cpu / gpu,
            "cpu_value": ours,
            "gpu_value": theirs,
        }
    if options.json:
        print(json.dumps({"gpu": device.specs.name, **rows}))
        return
    start_table("job", "CPU, s", f"{device.specs.name}, s", "gain", "Q or z, CPU", "Q or z, GPU")
    for name, row in rows.items():
        print_row(name, *(f"{value:.6g}" for value in row.values()))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("webs", nargs="?", type=Path, default=SHARED, help="else simulated ones")
    parser.add_argument("-n", type=int, default=10_000, help="nulls of the small web")
    parser.add_argument(
        "--n-large", type=int, default=6, help="of the large; on a GPU ten times as many"
    )
    parser.add_argument("--large", default="sim_100x400_dense", help="that web, in the folder")
    parser.add_argument("--json", action="store_true")
    options = parser.parse_args()
    try:
        count_devices()
    except NoDeviceError:
        figures = count(*load(options.webs, options.large), options)
    else:
        return race(*load(options.webs, options.large), options)
    if options.json:
        print(json.dumps({"gpu": None, **figures}))
        return None
    print(f"No GPU: counts over a stand-in of {MULTIPROCESSORS} multiprocessors, and no GPU times.")
    start_table("what", "key", "value")
    for key, meaning in MEANINGS.items():
        print_row(meaning, f"`{key}`", f"{figures[key]:.3g}")
    return None


if __name__ == "__main__":
    main()
