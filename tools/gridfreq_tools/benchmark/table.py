"""Prints results as Markdown, ready for the docs."""

from collections.abc import Sequence


def print_table(title: str, header: Sequence[str], rows: Sequence[Sequence[str]]) -> None:
    print(f"\n### {title}\n")
    for row in (header, ["---", *["---:"] * (len(header) - 1)], *rows):
        print(f"| {' | '.join(row)} |", flush=True)


def check(claim: str, met: bool) -> bool:
    print(f"- {'met' if met else 'MISSED'}: {claim}", flush=True)
    return met
