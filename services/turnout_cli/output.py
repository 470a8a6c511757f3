"""The files that `--out` names."""

from pathlib import Path

from turnout.errors import InputError


def make_folder_of(out: Path) -> None:
    try:
        out.parent.mkdir(parents=True, exist_ok=True)
    except (FileExistsError, NotADirectoryError):
        raise InputError(f"{out}: a file stands where its folder would be") from None
