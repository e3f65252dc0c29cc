"""How much faster does a 5 ms Python objective run on two workers? Starting the workers is included."""

import argparse
import time

import numpy as np

import hbbo_core


def compute(seconds):
    finish = time.thread_time() + seconds
    while time.thread_time() < finish:
        pass


def simulation(x, spend):
    """Rastrigin's function, which takes 5 ms."""
    spend(0.005)
    return float(np.sum(x**2 + 10 - 10 * np.cos(2 * np.pi * x)))


def timed(method, variables, workers, options):
    bounds = [(-4.0, 6.0)] * variables
    spend = time.sleep if options.sleep else compute
    started = time.perf_counter()
    result = hbbo_core.minimize(
        simulation, bounds, (spend,), method=method, workers=workers, max_evaluations=options.evaluations
    )
    return result, time.perf_counter() - started


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--evaluations", type=int, default=2000, help="for each run (default 2000)")
    parser.add_argument("--workers", type=int, default=2, help="default 2")
    parser.add_argument("--sleep", action="store_true", help="wait instead of computing, for a busy machine")
    options = parser.parse_args()

    print(
        f"| Method | Variables | Calls | Serial, s | {options.workers} workers, s | Speed-up | Same answer |"
    )
    print("|---|---:|---:|---:|---:|---:|---|")
    for method, variables in [("hbbo", 10), ("auto", 2), ("auto", 10), ("auto", 30)]:
        serial, serial_seconds = timed(method, variables, 1, options)
        spread, seconds = timed(method, variables, options.workers, options)
        same = "yes" if np.array_equal(serial.x, spread.x) and serial.nfev == spread.nfev else "NO"
        figures = f"{serial.nfev} | {serial_seconds:.2f} | {seconds:.2f} | {serial_seconds / seconds:.2f}"
        print(f"| {method} | {variables} | {figures} | {same} |", flush=True)


if __name__ == "__main__":
    main()
