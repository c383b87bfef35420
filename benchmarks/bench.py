"""`make bench`: drivebridge beside modpoll, on a simulated line. It takes about a quarter of an hour."""

import argparse
import operator
import sys
from contextlib import nullcontext
from pathlib import Path

from matplotlib.figure import Figure

from benchmarks import scenarios
from benchmarks.awake import cores_kept_awake
from benchmarks.contenders import Drivebridge, Modpoll

ONE_EXCHANGE_MS = scenarios.limit_s(9600) * 1000
TESTS = {"≥": operator.ge, "≤": operator.le, "<": operator.lt}


class Report:
    def __init__(self):
        self.missed = 0
        self.stop_delays = {}
        print("| Figure | Target | drivebridge | modpoll |\n|---|---|---|---|", flush=True)

    def row(self, name, figures, key, form, target=None):
        """`figures` are ours, and perhaps modpoll's."""
        cells = [form.format(each[key]) if each.get(key) is not None else "" for each in [*figures, {}][:2]]
        if target and not TESTS[target[0]](figures[0][key], target[1]):
            self.missed += 1
            cells[0] += " **missed**"
        wanted = f"{target[0]} {form.format(target[1])}" if target else ""
        print(f"| {name} | {wanted} | {' | '.join(cells)} |", flush=True)


def both(scenario, *arguments):
    return [scenario(bridge, *arguments) for bridge in (Drivebridge, Modpoll)]


def throughput(report):
    for baud, target in ((9600, 0.98), (115200, 0.94)):
        found = both(scenarios.flat_out, baud)
        report.row(
            f"8 drives flat out at {baud} baud: median share of the limit",
            found,
            "share",
            "{:.3f}",
            ("≥", target),
        )
        report.row("… mean share", found, "mean_share", "{:.3f}")
        report.row("… silences cut short", found, "short_silences", "{}", ("≤", 0))
    report.row("… states published for each poll", found, "published", "{:.2f}", ("≥", 0.99))
    report.row(
        "… CPU for a poll and its publish", found, "cpu_us", "{:.0f} µs", ("≤", 0.7 * found[1]["cpu_us"])
    )
    report.row("… peak memory", found, "peak_mb", "{:.1f} MB", ("≤", 50))


def cycle(report):
    found = both(scenarios.steady_cycle)
    report.row("4 drives on a 100 ms cycle: drift", found, "drift_percent", "{:.3f} %", ("<", 0.05))
    report.row("… median error of a period", found, "error_ms", "{:.2f} ms", ("<", 0.5))
    report.row(
        "… error of the load that `check` predicts", found, "prediction_percent", "{:.1f} %", ("≤", 10)
    )


def stops(report):
    for name, scenario in (
        ("on a saturated line", scenarios.stop_on_a_full_line),
        ("after 200 set-points in 1 s", scenarios.stop_after_a_flood),
    ):
        found = both(scenario)
        report.row(f"Stop {name}: 90th percentile", found, "p90_ms", "{:.1f} ms", ("≤", ONE_EXCHANGE_MS + 5))
        for bridge, each in zip((Drivebridge, Modpoll), found, strict=True):
            report.stop_delays[f"{bridge.name}, {name}"] = each["delays_ms"]
    report.row("… longest gap in any drive's 250 ms polls", found, "gap_ms", "{:.0f} ms", ("≤", 375))


def dead(report):
    report.row(
        "4 of 8 drives dead: polls that the others keep",
        both(scenarios.half_dead),
        "kept_percent",
        "{:.1f} %",
        ("≥", 97),
    )


def scale(report):
    found, tenth = [scenarios.large_site(8, 32)], scenarios.large_site(1, 26)
    report.row("8 buses of 32 devices: overruns", found, "overruns", "{}", ("≤", 0))
    report.row("… states a second", found, "states_a_second", "{:.0f}")
    report.row("… cores", found, "cores", "{:.2f}", ("<", 0.5))
    report.row("… peak memory", found, "peak_mb", "{:.1f} MB", ("≤", 80))
    report.row("… until every device has a state", found, "first_states_s", "{:.1f} s", ("≤", 5))
    report.row(
        "… error of the load that `check` predicts", found, "prediction_percent", "{:.1f} %", ("≤", 10)
    )
    growth = [{"ratio": found[0]["cpu_us_a_device"] / tenth["cpu_us_a_device"]}]
    report.row("… CPU a device, against 1 bus of 26", growth, "ratio", "{:.2f} times", ("≤", 1.1))


def plot(stop_delays, path):
    figure = Figure(figsize=(8, 2.6), layout="constrained")
    axes = figure.subplots()
    for row, (label, delays) in enumerate(stop_delays.items()):
        spread = [row + (index % 9 - 4) * 0.05 * (len(delays) > 1) for index in range(len(delays))]
        axes.plot(
            delays,
            spread,
            "o",
            markersize=4,
            alpha=0.6,
            color="#2369bd" if "drivebridge" in label else "#b45f06",
        )
    axes.axvline(ONE_EXCHANGE_MS, color="grey", linestyle=":")
    axes.set_yticks(range(len(stop_delays)), stop_delays)
    axes.set(
        xscale="log",
        xlabel="ms from publish to first byte; dotted: one exchange",
        ylim=(len(stop_delays) - 0.5, -0.5),
    )
    axes.set_title("Each stop, on a simulated line at 9600 baud")
    axes.xaxis.set_major_formatter("{x:g}")
    axes.spines[["top", "right"]].set_visible(False)
    figure.savefig(path, dpi=110)


def main():
    parts = {part.__name__: part for part in (throughput, cycle, stops, dead, scale)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", nargs="+", choices=parts, default=list(parts))
    parser.add_argument("--plot", type=Path, help="where to draw the stop delays")
    parser.add_argument("--let-cores-sleep", action="store_true", help="see benchmarks/awake.py")
    arguments = parser.parse_args()
    report = Report()
    with nullcontext() if arguments.let_cores_sleep else cores_kept_awake():
        for name in arguments.only:
            parts[name](report)
    if arguments.plot and report.stop_delays:
        plot(report.stop_delays, arguments.plot)
    print(f"\nTargets missed: {report.missed}")
    return 1 if report.missed else 0


if __name__ == "__main__":
    sys.exit(main())
