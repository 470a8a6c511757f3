"""The manual's pages on input say what the code does."""

import re
import tomllib
from pathlib import Path

from tests.unit.railway import weekly
from turnout.railway import Railway, UnreadableLine, read_events
from turnout.railway.config import RailwayConfig
from turnout.railway.schema import TABLES
from turnout_feeds.movements import load_mapping

DOCS = Path(__file__).parents[3] / "docs"
PAGE = (DOCS / "railway-data.md").read_text("utf-8")


def block(language, page=PAGE):
    return re.search(rf"```{language}\n(.*?)```", page, re.DOTALL)[1]


def test_every_column_is_described_and_the_needed_ones_are_bold():
    for table in TABLES:
        for name, column in table.columns.items():
            assert (f"**`{name}`**" if column.required else f"`{name}`") in PAGE, table.name


def test_the_settings_shown_are_all_the_defaults():
    defaults = RailwayConfig().model_dump(exclude={"thresholds", "files"}, exclude_none=True)
    assert tomllib.loads(block("toml")) == defaults


def test_the_events_shown_can_be_read(tmp_path):
    (tmp_path / "e").write_text(block("json"), "utf-8")
    kinds = {type(event) for event in read_events(tmp_path / "e", Railway())}
    assert len(kinds - {UnreadableLine}) == 5


def test_the_changes_shown_are_accepted(tmp_path):
    catalogue = weekly.catalogue(tmp_path)
    page = (DOCS / "daily-running.md").read_text("utf-8")
    (tmp_path / "e").write_text("".join(re.findall(r"```json\n(.*?)```", page, re.DOTALL)), "utf-8")
    changes = read_events(tmp_path / "e", catalogue.railway)
    assert [bool(catalogue.apply(change).accepted) for change in changes] == [True] * 5


def test_the_mapping_shown_can_be_read(tmp_path):
    (tmp_path / "m").write_text(block("toml", (DOCS / "mappings.md").read_text("utf-8")), "utf-8")
    assert load_mapping(str(tmp_path / "m")).columns.run == "Journey"
