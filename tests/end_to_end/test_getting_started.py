"""Follows docs/getting-started.md to the letter: saves its files, and runs its commands."""

import re
import shlex
from pathlib import Path

from click.testing import CliRunner

from turnout_cli.main import main

PAGE = (Path(__file__).parents[2] / "docs/getting-started.md").read_text("utf-8")


def test_the_walk_gives_the_output_shown(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name, text in re.findall(r"`(my-railway/[\w.]+)`[^`]*```\w+\n(.*?)```", PAGE, re.DOTALL):
        Path(name).parent.mkdir(exist_ok=True)
        Path(name).write_text(text, "utf-8")

    for command, shown in re.findall(r"^\$ turnout (.*)\n((?:[^$`].*\n)*)", PAGE, re.MULTILINE):
        words = [str(*Path().glob(w)) if "*" in w else w for w in shlex.split(command)]
        result = CliRunner().invoke(main, words, catch_exceptions=False)
        assert result.exit_code == 0, result.output
        for part in re.split("[…\n]", shown):
            assert part.strip() in result.output
    assert "<svg" in Path("plan.svg").read_text("utf-8")
