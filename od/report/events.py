"""The table of what the data showed, and the scenario did not list."""

from collections.abc import Sequence

from od.notation import amount
from od.records.events import Event
from od.report.page import Table


def events_table(events: Sequence[Event]) -> Table:
    rows = [
        [event.kind.replace("_", " ").capitalize(), event["time_utc"][:19], *_place_and_size(event)]
        for event in sorted(events, key=lambda event: event["time_utc"])
    ]
    caption = "The time of a manoeuvre is the spacecraft's, and that of the others a station's."
    return Table("Events in the data", ["Event", "Time (UTC)", "Of", "Size"], rows, caption, prose=True)


def _place_and_size(event: Event) -> tuple[str, str]:
    if event.kind == "manoeuvre":
        return "the spacecraft", f"{amount(event['size_m_s'], 'm/s')} ± {amount(event['sigma_m_s'], 'm/s', 2)}"
    if event.kind == "range_step":
        return event["station"], f"{amount(event['size_m'], 'm', signed=True)} ± {amount(event['sigma_m'], 'm', 2)}"
    sender = f" from {event['transmitter']}" if event["transmitter"] != event["station"] else ""
    size = f"{event['observations']:,} observations in {event['size_s'] / 60:.0f} min"
    return f"{event['observable']} of {event['station']}{sender}", size
