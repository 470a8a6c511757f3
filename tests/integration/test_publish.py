"""`turnout publish` and restarts on real Kafka, with a catalogue in the detector's place."""

import asyncio
from contextlib import asynccontextmanager

import pytest
from click.testing import CliRunner

from tests.unit.railway import weekly
from tests.unit.railway.weekly import local
from turnout.contracts.topics import SCHEDULES
from turnout.errors import InputError
from turnout.railway import Catalogue
from turnout.streaming.clients import follow
from turnout.streaming.editions import accepted_changes, adopt
from turnout.streaming.publisher import Publisher
from turnout_cli.commands.publish import command


@asynccontextmanager
async def running(folder, kafka):
    catalogue = await restarted(folder, kafka)

    async def accept(changes):
        async with Publisher(kafka, "test") as publisher:
            async for change in changes:
                await publisher.publish(catalogue.apply(change).accepted)

    async with follow(kafka, [SCHEDULES], from_start=False) as changes:
        task = asyncio.create_task(accept(changes))
        yield catalogue
        assert not task.done(), task.result()
        task.cancel()
        await asyncio.wait([task])


async def restarted(folder, kafka):
    catalogue = Catalogue(await adopt(folder, kafka, keep=True))
    catalogue.restore(await accepted_changes(kafka))
    return catalogue


def leaves_berg(catalogue):
    return catalogue.run("out@2026-03-04").calls[1].departure


async def test_an_edit_takes_effect_and_survives_restarts(kafka, tmp_path):
    async def publish(*flags):
        arguments = [str(tmp_path), *flags]
        return await asyncio.to_thread(
            CliRunner().invoke, command, arguments, env=kafka.environment()
        )

    weekly.write(tmp_path, timetable=("06:25", "soon"))
    with pytest.raises(InputError):
        await adopt(tmp_path, kafka, keep=True)
    weekly.write(tmp_path)
    assert "no detector has stored" in str((await publish()).exception)

    async with running(tmp_path, kafka) as catalogue:
        weekly.write(tmp_path, timetable=("06:25", "06:30"), lots=("W1,10", "W1,11"))
        assert "Nothing was sent" in (await publish("--dry-run")).output
        assert catalogue.dump() == []
        result = await publish("--wait", "15")
        assert (result.exit_code, result.output.splitlines()[-1]) == (0, "In effect: 2 changed.")
        assert leaves_berg(catalogue) == local("03-04 06:30")
        assert "up to date" in (await publish()).output
        weekly.write(tmp_path, timetable=("06:25", "06:35"), lots=("W1,10", "W9,10"))
        assert isinstance((await publish()).exception, InputError)

    assert leaves_berg(await restarted(tmp_path, kafka)) == local("03-04 06:30")
    weekly.write(tmp_path, timetable=("06:25", "06:35"))
    result = await publish("--wait", "0.1")
    assert (result.exit_code, "not yet confirmed" in result.output) == (1, True)
    await asyncio.sleep(1)  # Editions are whole seconds.
    assert leaves_berg(await restarted(tmp_path, kafka)) == local("03-04 06:35")
