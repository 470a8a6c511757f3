"""Coverage-guided fuzzing of a parser with Atheris, which `pip install '.[fuzz]'` brings.

    python -m tests.benchmarks.fuzz times FOLDER --seconds 600

FOLDER keeps the corpus, so a later run goes on from it, and any input that shows a fault.
"""

import argparse
import sys
from pathlib import Path

import atheris


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("target", choices=["times", "tables", "cif", "mappings"])
    parser.add_argument("folder", type=Path)
    parser.add_argument("--seconds", type=int, default=600)
    arguments = parser.parse_args()

    with atheris.instrument_imports(include=["turnout", "turnout_feeds", "jmespath"]):
        from tests.benchmarks.fuzz_targets import TARGETS

    target, corpus = TARGETS[arguments.target], arguments.folder / arguments.target
    corpus.mkdir(parents=True, exist_ok=True)
    for number, seed in enumerate(target.seeds):
        (corpus / f"seed-{number}").write_text(seed, "utf-8")
    flags = {
        "max_total_time": arguments.seconds,
        "max_len": 4096,
        "timeout": 60,
        "print_final_stats": 1,
        "artifact_prefix": f"{corpus}-",
    }
    atheris.Setup([sys.argv[0], str(corpus), *(f"-{k}={v}" for k, v in flags.items())], target.run)
    atheris.Fuzz()


if __name__ == "__main__":
    main()
