"""The detector's settings, from `TURNOUT_*` variables."""

from typing import Literal

from pydantic import Field
from pydantic_settings import BaseSettings, SettingsConfigDict


class DetectorSettings(BaseSettings):
    model_config = SettingsConfigDict(env_prefix="TURNOUT_", env_ignore_empty=True, frozen=True)

    clock: Literal["wall", "feed"] = "wall"
    """With `feed`, time moves only with the feeds' events and ticks, as a replay needs."""
    checkpoint_s: float = Field(default=10, gt=0, le=3600)
    """How much of its log a detector reads again after a crash."""
    feed_stale_s: float = Field(default=600, gt=0)
    """After how long without a train's report the console calls that feed stale."""

    @property
    def live(self) -> bool:
        return self.clock == "wall"
