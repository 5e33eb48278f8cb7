"""Timers, child processes and Markdown rows."""

import multiprocessing
import re
import time
from math import inf
from pathlib import Path
from statistics import median


def side_by_side(*functions, rounds):
    """The median seconds of each function, called in turns so that all meet the same noise."""
    times = [[] for _ in functions]
    for _ in range(rounds + 1):
        for function, taken in zip(functions, times, strict=True):
            start = time.perf_counter()
            function()
            taken.append(time.perf_counter() - start)
    return [median(taken[1:]) for taken in times]


def in_child(function, *arguments, patience, start_method="spawn"):
    """``function(*arguments)`` in a fresh process; None if that dies or overruns."""
    context = multiprocessing.get_context(start_method)
    receiver, sender = context.Pipe(duplex=False)
    child = context.Process(target=_send, args=(sender, function, arguments))
    child.start()
    sender.close()
    try:
        return receiver.recv() if receiver.poll(patience) else None
    except EOFError:
        return None
    finally:
        child.kill()
        child.join()


def _send(sender, function, arguments):
    sender.send(function(*arguments))


def peak_megabytes():
    """On Linux. ``ru_maxrss`` will not do, since a child inherits its parent's."""
    return int(re.search(r"VmHWM:\s*(\d+)", Path("/proc/self/status").read_text())[1]) / 1024


def header(*titles):
    row(*titles)
    row(*["---"] * len(titles))


def row(*cells):
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)


def percent(gap):
    """Rounding never shows as a negative zero. An infinite gap is that of an infeasible run."""
    return "infeasible" if gap == inf else f"{round(gap, 6) + 0.0:.4%}"
