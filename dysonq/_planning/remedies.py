"""What to advise when a circuit is too costly, given what the user has already tried."""

from __future__ import annotations

from dysonq._survey.survey import IMBALANCE, Survey


def remedy(survey: Survey, is_automatic: bool) -> str:
    """A sentence with the changes that would make the circuit smaller."""
    if survey.imbalance > IMBALANCE:
        further = "" if is_automatic else ", and try the method auto"
        return f"The unknowns differ widely in scale, so use the choice balance{further}."
    cures = [] if is_automatic else ["try the method auto"]
    if survey.basis["growth"] == "bounded" and survey.growth > 1:
        cures.append("give growth under [bounds]")
    return f"To shrink the circuit, {' or '.join([*cures, 'shorten T'])}."
