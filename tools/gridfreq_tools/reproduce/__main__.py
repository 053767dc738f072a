"""`gridfreq reproduce all`, with the folder as its argument."""

import argparse

from gridfreq_tools import cli
from gridfreq_tools.reproduce.report import DEFAULT_FOLDER

if __name__ == "__main__":
    parser = argparse.ArgumentParser(prog="python -m gridfreq_tools.reproduce", description=__doc__)
    parser.add_argument("folder", nargs="?", default=DEFAULT_FOLDER)
    raise SystemExit(cli.main(["reproduce", "all", f"--output={parser.parse_args().folder}"]))
