"""How the benchmarks take a time and print it."""

import time


def seconds(function, *args, repeats=5, clock=time.process_time, **options):
    times = []
    for _ in range(repeats):
        start = clock()
        function(*args, **options)
        times.append(clock() - start)
    return min(times)


def show(case, ours, baseline=None, theirs=None):
    against = f"  {baseline}: {readable(theirs)}, ratio {theirs / ours:,.2f}" if baseline else ""
    print(f"  {case:<56}{readable(ours):>10}{against}", flush=True)


def readable(duration):
    scale, unit = next((s, u) for s, u in [(1, "s"), (1e-3, "ms"), (0, "µs")] if duration >= s)
    return f"{duration / (scale or 1e-6):.3g} {unit}"
