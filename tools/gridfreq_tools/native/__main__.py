"""Rebuild the native kernels that are stale.

Example:
  python -m gridfreq_tools.native aclms --arch x64 armv6m
"""

import argparse
import sys
from collections.abc import Sequence

from gridfreq_tools.native import layouts
from gridfreq_tools.native.build import Build, orphans, stale
from gridfreq_tools.native.model import BuildError, MissingTool
from gridfreq_tools.native.targets import TARGETS
from gridfreq_tools.native.translate import kernel_names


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
    built = [_rebuild(name, args.arch or ()) for name in args.kernels or kernel_names()]
    if not all(built):
        return 1
    try:
        layouts.write()
    except BuildError as error:
        print(error, file=sys.stderr)
        return 1
    return 0


def _rebuild(name: str, architectures: Sequence[str]) -> bool:
    try:
        builds = stale([name], architectures)
    except BuildError as error:
        print(error, file=sys.stderr)
        return False
    written = [_write(build) for build in builds]
    return all(written)


def _write(build: Build) -> bool:
    name = f"{build.target.name}/{build.path.name}"
    try:
        build.write()
    except MissingTool as error:
        build.path.unlink(missing_ok=True)  # A stale one would run the old code without a word.
        print(f"{name}: left out, as {error}. Those chips run it portable", file=sys.stderr)
        return True
    except BuildError as error:
        print(f"{name}: {error}", file=sys.stderr)
        return False
    print(f"{name}: {build.path.stat().st_size} bytes", file=sys.stderr)
    return True


if __name__ == "__main__":
    raise SystemExit(main())
