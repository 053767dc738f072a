"""What each release wrote, and what it read back. Never remake these files with later code."""

import json
from pathlib import Path

import pytest

RELEASES = ("1.0.0", "1.1.0")


def folder(release):
    return Path(__file__).with_name(f"v{release}")


def stored(release, name):
    text = (folder(release) / name).read_text(encoding="utf-8")
    return list(map(json.loads, text.splitlines())) if name.endswith(".jsonl") else json.loads(text)


def since(first):
    """Run a test for that `release` and each later one."""
    return pytest.mark.parametrize("release", RELEASES[RELEASES.index(first) :])


def leaves(value, path=""):
    """Each number, text or null of a JSON value, by its path."""
    if not isinstance(value, dict | list):
        return {path: value}
    members = value.items() if isinstance(value, dict) else enumerate(value)
    return {at: leaf for key, each in members for at, leaf in leaves(each, f"{path}/{key}").items()}
