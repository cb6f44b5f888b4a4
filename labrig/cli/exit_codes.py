"""The exit codes. They are kept for good."""

BAD_INPUT = 2
BENCH_FAULT = 3
INTERRUPTED = 130
BY_VERDICT = {"pass": 0, "fail": 1, "incomplete": BENCH_FAULT}
