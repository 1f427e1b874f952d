"""Consistent drivers as the paper's model has them."""

from dataclasses import replace

from symgap import limits
from symgap.scenario.profile import Profile
from symgap.scenario.scenario import Scenario, unchecked


def one_profile_per_gap(scenario: Scenario) -> tuple[Scenario, list[int]]:
    """The same road, with a profile of its own for each listed gap that consistent drivers keep.

    That is how the paper's model has such drivers. The list gives the original place of each profile.
    """
    if not any(profile.keeps_gap or profile.law for profile in scenario.profiles):
        return scenario, [*range(len(scenario.profiles))]
    profiles, owners = [], []
    for index, profile in enumerate(scenario.profiles):
        parts = [profile]
        if profile.law and not profile.share:
            parts = [Profile(merging_time=profile.merging_time, critical_gaps=profile.ends()[0], share=0)]
        elif profile.keeps_gap and not profile.law:
            parts = [
                Profile(
                    merging_time=profile.merging_time,
                    critical_gaps=[[gap] for gap in gaps],
                    impatience=profile.impatience,
                    share=profile.share * chance,
                )
                for chance, *gaps in zip(profile.probabilities[0], *profile.critical_gaps, strict=True)
            ]
        profiles += parts
        owners += [index] * len(parts)
    named = (
        replace(x, name=scenario.label(r)[: limits.NAME_LENGTH])
        for x, r in zip(profiles, owners, strict=True)
    )
    return unchecked(scenario, profiles=tuple(named)), owners
