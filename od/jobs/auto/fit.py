"""The steps of `--auto`: choose, try, choose again from the trial, and then fit the scenario that has come of it."""

from dataclasses import replace

import numpy as np

from fitting.estimator import Estimate
from models.errors import notices
from models.parameters import STATE
from models.signal.tracking import Tracking
from od.diagnosis.events import find_events, once_modelled
from od.formats.tracking.records import TrackingFiles
from od.jobs import comparison
from od.jobs.auto.after import (
    trying_the_delay,
    with_delay,
    with_events,
    with_limit,
    with_mask,
    with_noise,
    with_plasma,
    with_priors,
)
from od.jobs.auto.before import before_fitting
from od.jobs.auto.draft import Draft
from od.jobs.auto.orbit import with_orbit
from od.jobs.auto.toml import commented_toml, value_text
from od.jobs.idle_keys.needs import Job
from od.jobs.idle_keys.warning import warn_of_unused
from od.keys.tables import extras_of, input_paths, with_extras
from od.planning.fit_plan import FitPlan, plan_fit
from od.planning.selection import selected
from od.recording.outcome import Outcome
from od.records.auto import Automatic, Choice
from od.records.events import Event
from od.records.record import plain
from od.scenario.scenario import Scenario

_TRIALS, _MOST_SEARCHES = 2, 3


def fit_automatically(start: Scenario, data: TrackingFiles) -> Outcome:
    with notices.muted():  # whatever still holds of the trials, the last fit says
        draft, events = _completed(start, data.tracking)
    edits = [key for key in extras_of(start).edits if not key.startswith("orbit")]
    warn_of_unused(Job("fit", with_extras(draft.scenario, edits=tuple(edits)), data))
    done = comparison.fit(draft.scenario, data)
    choices = [Choice(key=key, value=value_text(value), reason=why) for key, (value, why) in draft.chosen.items()]
    record = Automatic(choices=choices, scenario_toml=commented_toml(draft.scenario, draft.chosen))
    listed = [*({**plain(event), "message": once_modelled(event)} for event in events), *done.document["events"]]
    document = {**done.document, "events": listed, "auto": plain(record)}
    return replace(done, document=document, inputs=(*done.inputs, *input_paths(start)))


def _completed(start: Scenario, tracking: Tracking) -> tuple[Draft, list[Event]]:
    """A trial that shows events is made again with them, before anything else is learnt from it."""
    kept = selected(start, tracking)
    draft = trying_the_delay(before_fitting(with_orbit(start, kept), kept), kept)
    last: Estimate | None = None
    events: list[Event] = []
    trials = searches = 0
    while trials < _TRIALS:
        plan, last = _tried(draft, tracking, last)
        found = find_events(plan, last) if searches < _MOST_SEARCHES else []
        draft, events, searches = with_events(draft, found), events + found, searches + bool(found)
        if any(event.kind != "lost_lock" for event in found):  # the trial has rejected those counts already
            continue
        if last.failure:
            break
        for choosing in (with_delay, with_plasma, with_mask, with_limit, with_noise, with_priors):
            draft = choosing(draft, last)
        draft, trials = _starting_from(draft, plan, last), trials + 1
    return draft, events


def _tried(draft: Draft, tracking: Tracking, last: Estimate | None) -> tuple[FitPlan, Estimate]:
    """From the last trial's solution, as far as the two have the same parameters."""
    plan = plan_fit(draft.scenario, tracking)
    if last and not last.failure:
        own = {parameter.name for parameter in plan.arc.estimated}
        plan = replace(plan, guess=plan.guess | {name: last.values[name] for name in last.arc.names if name in own})
    return plan, plan.solve()


def _starting_from(draft: Draft, plan: FitPlan, fit: Estimate) -> Draft:
    """The priors stay about the first guess."""
    offset = np.array([fit.values[name] - plan.model.values[name] for name in STATE])
    why = "where the trial fit ended, which only saves time"
    draft = draft.overrule("fit.position_offset_m", offset[:3].round(3).tolist(), why)
    return draft.overrule("fit.velocity_offset_m_s", offset[3:].round(6).tolist(), why)
