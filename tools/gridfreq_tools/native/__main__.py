"""Rebuild the native kernels that are stale.

Example:
  python -m gridfreq_tools.native aclms --arch x64 armv6m
"""

import argparse
import sys

from gridfreq_tools.native.build import Build, orphans
from gridfreq_tools.native.model import BuildError
from gridfreq_tools.native.targets import TARGETS
from gridfreq_tools.native.translate import Kernel, kernel_names


def main(argv: list[str] | None = None) -> int:
    parser = argparse.ArgumentParser(
        prog="python -m gridfreq_tools.native",
        description=__doc__,
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    parser.add_argument("kernels", nargs="*", metavar="KERNEL", help="default: all")
    parser.add_argument("--arch", nargs="+", action="extend", choices=TARGETS, help="default: all")
    args = parser.parse_args(argv)
    if not args.kernels:
        for path in orphans():
            path.unlink(missing_ok=True)
            print(f"removed {path.parent.name}/{path.name}", file=sys.stderr)
    built = [_build(name, args.arch or list(TARGETS)) for name in args.kernels or kernel_names()]
    return 0 if all(built) else 1


def _build(name: str, architectures: list[str]) -> bool:
    try:
        kernel = Kernel(name)
    except BuildError as error:
        print(error, file=sys.stderr)
        return False
    succeeded = True
    for architecture in architectures:
        build = Build(kernel, TARGETS[architecture])
        if build.is_fresh():
            continue
        try:
            build.write()
            outcome = f"{build.path.stat().st_size} bytes"
        except BuildError as error:
            outcome, succeeded = str(error), False
        print(f"{architecture}/{build.path.name}: {outcome}", file=sys.stderr)
    return succeeded


if __name__ == "__main__":
    raise SystemExit(main())
