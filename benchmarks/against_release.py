"""This checkout against another, such as `git worktree add ../release 9e83b5a`, by turns and in processor time.

python benchmarks/against_release.py ../release ../shared [ROUNDS]
"""

import json
import resource
import sys
from functools import partial
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory

from processes import measured

HERE = Path(__file__).resolve().parent
SAME_SIGMAS = 0.01
# The solutions are compared with the stations and tides that the release had. The timed runs have today's.
OLD_MODEL = ("--set", "conventions=format_2")
# The median of warm fits by one model, as in against_orekit.py. A fit times itself, so its clock is exchanged.
WARM_FITS = """
import json, sys, time
time.perf_counter = time.process_time
sys.path.append({folder!r})
import near_plain, od
scenario = near_plain.{case}()
data = od.simulate(scenario)
results = [od.fit(scenario, data) for _ in range(1 + {count})]
seconds = sorted(result.fits["transponder"]["seconds"] for result in results[1:])[{count} // 2]
print(json.dumps([seconds, results[-1].to_dict()]))
"""


def command(scenario, files, checkout, *options):
    """Its seconds, and its result.json."""
    before = resource.getrusage(resource.RUSAGE_CHILDREN)
    with TemporaryDirectory() as folder:
        measured("-m", "od", "fit", scenario, *files, *options, "-o", folder, PYTHONPATH=str(checkout))
        result = json.loads(Path(folder, "result.json").read_text("utf-8"))
    after = resource.getrusage(resource.RUSAGE_CHILDREN)
    return after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime, result


def warm_fit(case, count, checkout):
    script = WARM_FITS.format(folder=str(HERE), case=case, count=count)
    return json.loads(measured("-c", script, PYTHONPATH=str(checkout))[2].splitlines()[-1])


def sigmas_apart(one, other):
    """The most by which any parameter of either model differs."""
    return max(
        abs(parameter["value"] - other["fits"][model]["parameters"][name]["value"]) / parameter["sigma"]
        for model, fit in one["fits"].items()
        for name, parameter in fit["parameters"].items()
    )


def main(other, shared, rounds="3"):
    checkouts, shared = (Path(other).resolve(), HERE.parent), Path(shared).resolve()
    grail, messenger = (sorted(shared.glob(f"data/{files}")) for files in ("grail/*.odf", "messenger_2015/*.dat"))
    if not (grail and messenger and (checkouts[0] / "od").is_dir()):
        raise SystemExit(__doc__)
    five_days = shared / "reference/messenger_five_days.toml"
    cases = {
        "GRAIL, whole command": partial(command, HERE.parent / "examples/grail.toml", grail),
        "MESSENGER, whole command": partial(command, five_days, messenger[-4:]),
        "The low orbit, one fit": partial(warm_fit, "low_orbit", 3),
        "The flyby, one fit": partial(warm_fit, "near_plain", 21),
    }
    for name, run in cases.items():
        # This first turn may compile, and is not timed.
        alike = run(checkouts[1], *OLD_MODEL) if run.func is command else run(checkouts[1])
        if (sigmas := sigmas_apart(run(checkouts[0])[1], alike[1])) > SAME_SIGMAS:
            raise SystemExit(f"{name}: the solutions are {sigmas:.2g} sigma apart, so there is no ratio")
        turns = [[run(checkout)[0] for checkout in checkouts] for _ in range(int(rounds))]
        theirs, ours = map(median, zip(*turns, strict=True))
        ratios = ", ".join(f"{one / two:.2f}" for one, two in turns)
        print(
            f"{name:26}{theirs:7.3f} s there, {ours:6.3f} s here: {theirs / ours:.2f} times as fast ({ratios}),",
            end=" ",
        )
        print(f"{sigmas:.4f} sigma apart", flush=True)


if __name__ == "__main__":
    main(*sys.argv[1:])
