"""The detector's forecast of a run as a TrainRunningForecastMessage."""

import re
import uuid
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from datetime import datetime

from lxml import etree
from lxml.builder import ElementMaker

from turnout.contracts.forecasts import ForecastCall, TrainForecast
from turnout.errors import InputError
from turnout.files.xml import Schema

NAMESPACE, VERSION = "http://www.era.europa.eu/schemes/TAFTSI/3.5", "3.5.2"
COMPANY_CODE = re.compile("[0-9A-Z]{4}")

_LOCATION = re.compile("([A-Z]{2})0*([1-9][0-9]{0,4})")
_TRAIN_NUMBER = re.compile("[!-~]{1,8}")
_MESSAGE_TYPE, _CREATION = "4004", "1"
_AT_DESTINATION, _FROM_ORIGIN, _ARRIVAL, _DEPARTURE, _PASS = "01", "02", "03", "04", "05"
_E = ElementMaker(namespace=NAMESPACE, nsmap={None: NAMESPACE})


@dataclass(frozen=True)
class ForecastMessage:
    id: str
    """It comes from the content, so a message that is sent again has the same."""
    xml: bytes


@dataclass(frozen=True)
class ForecastWriter:
    sender: str
    recipient: str
    codes: Mapping[str, str] = field(default_factory=dict)
    """Each place's country and primary code, such as SE01234, unless that is its id."""
    schema: Schema | None = None

    def message(self, forecast: TrainForecast) -> ForecastMessage | None:
        """None if the train has no place with a code ahead of it."""
        if forecast.state not in ("due", "running"):
            return None
        if not (reports := list(self._reports(forecast.calls))):
            return None
        if not _TRAIN_NUMBER.fullmatch(forecast.number):
            raise InputError(
                f"train {forecast.train}: TAF TSI has train numbers of up to 8 characters, and "
                f"this one is {forecast.number!r:.40}; give it a number in trains.csv"
            )
        content = f"{self.sender}/{self.recipient}/{forecast.model_dump_json()}"
        identifier = str(uuid.uuid5(uuid.NAMESPACE_URL, content))
        root = _E.TrainRunningForecastMessage(
            _E.MessageHeader(
                _E.MessageReference(
                    _E.MessageType(_MESSAGE_TYPE),
                    _E.MessageTypeVersion(VERSION),
                    _E.MessageIdentifier(identifier),
                    _E.MessageDateTime(forecast.time.isoformat()),
                ),
                _E.Sender(self.sender),
                _E.Recipient(self.recipient),
            ),
            _E.MessageStatus(_CREATION),
            _E.OperationalTrainNumberIdentifier(
                _E.OperationalTrainNumber(forecast.number),
                *_time("ScheduledTimeAtHandover", forecast.calls[0].published_departure),
            ),
            *reports,
        )
        if self.schema:
            self.schema.check(root, f"the forecast of train {forecast.train}")
        xml = etree.tostring(root, xml_declaration=True, encoding="UTF-8", pretty_print=True)
        return ForecastMessage(identifier, xml)

    def _reports(self, calls: list[ForecastCall]) -> Iterator[etree._Element]:
        for call in calls:
            if location := _LOCATION.fullmatch(self.codes.get(call.place, call.place).upper()):
                for status, expected, booked in _expected(call):
                    yield _E.TrainLocationReport(
                        _E.Location(
                            _E.CountryCodeISO(location[1]), _E.LocationPrimaryCode(location[2])
                        ),
                        _E.LocationDateTime(expected.isoformat()),
                        _E.TrainLocationStatus(status),
                        *_time("BookedLocationDateTime", booked),
                        *(
                            [_E.TrainDelay(_E.AgainstBooked(_delay(expected, booked)))]
                            if booked
                            else []
                        ),
                    )


def _expected(call: ForecastCall) -> Iterator[tuple[str, datetime, datetime | None]]:
    """What the train has yet to do at a place: its status code, expected and booked time."""
    if call.state == "ahead" and call.arrival:
        if call.arrival == call.departure and not call.stop:
            yield _PASS, call.arrival, call.published_departure
            return
        yield _ARRIVAL if call.departure else _AT_DESTINATION, call.arrival, call.published_arrival
    if call.state in ("ahead", "arrived") and call.departure:
        yield _DEPARTURE if call.arrival else _FROM_ORIGIN, call.departure, call.published_departure


def _time(name: str, time: datetime | None) -> list[etree._Element]:
    return [_E(name, time.isoformat())] if time else []


def _delay(expected: datetime, booked: datetime) -> str:
    """A sign, and the minutes in four digits."""
    return f"{max(-9999, min(9999, round((expected - booked).total_seconds() / 60))):+05}"
