"""Lists a source's obligations in a month or a half-year. Every limit in the settings becomes one."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from datetime import date

from pipeline.base.periods import HalfYear, Month
from pipeline.evaluation.determinations.month_facts import MonthFacts
from pipeline.evaluation.determinations.obligation import Obligation, Period
from pipeline.evaluation.determinations.schedules import main_limit
from pipeline.evaluation.determinations.viewpoints import Viewpoint
from pipeline.rules.citations import GROUP, PERMIT, SUBPART_S_MONTHS
from pipeline.rules.limits import GROUP_SIZES, Limit, group_limit
from pipeline.rules.pollutants import FLUORIDE
from pipeline.settings.limits import ExtraLimit
from pipeline.settings.plant import AveragingGroup


def obligations_of(viewpoint: Viewpoint, source_id: str, period: Month | HalfYear) -> list[Obligation]:
    """Return the obligations of every pollutant that a source lists. Each pollutant's main one comes first."""
    source = viewpoint.settings.source(source_id)
    months = period.months if isinstance(period, HalfYear) else [period]
    listed = [name for month in months for name in source.on(month.first_day).pollutants]
    found = []
    for pollutant in dict.fromkeys([FLUORIDE, *listed]):
        found += obligations_for(viewpoint, source_id, pollutant, period)
    return found


def obligations_for(viewpoint: Viewpoint, source_id: str, pollutant: str, period: Month | HalfYear) -> list[Obligation]:
    """Return one pollutant's obligations, with the main one first."""
    if isinstance(period, Month):
        return list(_in_a_month(viewpoint, source_id, pollutant, period))
    main = _main_in_a_half_year(viewpoint, source_id, pollutant, period)
    groups = _groups_of(viewpoint, source_id, pollutant, period)
    return [main, *(_of_a_group(viewpoint, group, period) for group in groups)]


def _in_a_month(viewpoint: Viewpoint, source_id: str, pollutant: str, month: Month) -> Iterator[Obligation]:
    source = viewpoint.facts(source_id, pollutant, month).source
    stated = main_limit(source, month.first_day)
    main = Obligation(
        subject_id=source_id,
        source_ids=(source_id,),
        pollutant=pollutant,
        period=Period.of_month(month),
        limit=stated.limit if stated else None,
        is_rounded=source.rounding == "limit_digits",
        needs_a_limit=stated is not None or _needs_a_limit(viewpoint, source_id, pollutant, month),
    )
    yield main

    times_named: Counter[str] = Counter()
    for extra in source.extra_limits:
        period = _period_of(extra, month) if extra.pollutant == pollutant and extra is not stated else None
        if period is None:
            continue
        times_named[extra.name] += 1
        yield replace(
            main,
            source_ids=_everyone_with(viewpoint, pollutant) if extra.scope == "plant" else (source_id,),
            period=period,
            limit=extra.limit,
            scope=extra.scope,
            label=f"limit {extra.name} {times_named[extra.name]}",
            extra_limit=extra,
            needs_a_limit=True,
        )


def _needs_a_limit(viewpoint: Viewpoint, source_id: str, pollutant: str, month: Month) -> bool:
    """Return whether a source with no main limit is at fault. It is not if another of the plant's limits covers it."""
    for source in viewpoint.settings.for_pollutant(pollutant).sources:
        for extra in source.on(month.first_day).further_limits(month.first_day):
            if extra.scope == "plant" or (source.id == source_id and pollutant != FLUORIDE):
                return False
    return True


def _period_of(extra: ExtraLimit, month: Month) -> Period | None:
    """Return the period of a further limit that ends with a month, cut to the limit's dates. None if it is outside."""
    if extra.period == "month":
        if extra.since > month.last_day or extra.until < month.first_day:
            return None
        period = Period.of_month(month)
    else:
        if not extra.since <= month.first_day <= extra.until:
            return None
        period = Period.rolling(month)
        if extra.period == "calendar_year":
            period = Period(
                reported_in=month,
                months=tuple(Month(month.year, 1).through(month)),
                averaging="by_tonnage",
                name=extra.period,
                citation=PERMIT,
                is_over=month.number == 12 or extra.until <= month.last_day,
            )
        period = replace(
            period, months=tuple(included for included in period.months if included.first_day >= extra.since)
        )
    return replace(period, averaging="by_tonnage", citation=PERMIT) if extra.scope == "plant" else period


def _everyone_with(viewpoint: Viewpoint, pollutant: str) -> tuple[str, ...]:
    """Return the sources that a limit on the whole plant covers, in an order that plant.toml does not decide."""
    sources = viewpoint.store.context.plant_settings.sources
    return tuple(sorted(source.id for source in sources if pollutant in source.pollutants_ever))


def _main_in_a_half_year(viewpoint: Viewpoint, source_id: str, pollutant: str, half: HalfYear) -> Obligation:
    all_months = [viewpoint.facts(source_id, pollutant, month) for month in half.months]
    months = [facts for facts in all_months if _belongs_to_the_half_year(facts)] or all_months
    limit = _strictest_limit(months)
    is_in_a_group = bool(_groups_of(viewpoint, source_id, pollutant, half))

    period = Period(reported_in=half, months=tuple(facts.month for facts in months), name="half_year")
    if _is_averaged_over_the_half_year(months, is_in_a_group=is_in_a_group):
        period = replace(period, citation=months[-1].source.citations.half_year)
    elif pollutant == FLUORIDE:
        period = replace(period, averaging="each_month", citation=SUBPART_S_MONTHS)
    else:
        period = replace(period, averaging="each_month", citation=limit.citation if limit else PERMIT)

    deciding_months = [facts for facts in months if facts.counted_runs or facts is months[-1]]
    months_need_a_limit = (_needs_a_limit(viewpoint, source_id, pollutant, facts.month) for facts in months)
    return Obligation(
        subject_id=source_id,
        source_ids=(source_id,),
        pollutant=pollutant,
        period=period,
        limit=limit,
        is_rounded=all(facts.source.rounding == "limit_digits" for facts in deciding_months),
        needs_a_limit=limit is not None or any(months_need_a_limit),
    )


def _is_averaged_over_the_half_year(months: list[MonthFacts], *, is_in_a_group: bool) -> bool:
    """Return whether a half-year has one figure. Otherwise each of its months must comply by itself."""
    is_tested_half_yearly = any(facts.schedule.roof == "half_yearly" for facts in months)
    is_under_subpart_ll = any(facts.subpart == "LL" for facts in months)
    return months[-1].source.has_runs and (is_tested_half_yearly or is_under_subpart_ll or is_in_a_group)


def _belongs_to_the_half_year(facts: MonthFacts) -> bool:
    """Return whether a month is judged, or is before the start and has runs that were made under a limit."""
    if not facts.is_before_the_start:
        return True
    return bool(facts.counted_runs) and facts.source.answers_on(facts.month.first_day)


def _strictest_limit(months: list[MonthFacts]) -> Limit | None:
    """Return the strictest limit that was in force in a month with a counted run, or else in any month."""
    tested = [facts for facts in months if (facts.counted_runs if facts.takes_roof_runs else facts.stack_runs_made)]
    limits = [facts.main_limit for facts in tested if facts.main_limit]
    limits = limits or [facts.main_limit for facts in months if facts.main_limit]
    return min(limits, key=lambda limit: (limit.value, limit.band_top or limit.value), default=None)


def _groups_of(viewpoint: Viewpoint, source_id: str, pollutant: str, half: HalfYear) -> list[AveragingGroup]:
    present = viewpoint.store.context.plant_settings
    groups = []
    for group in viewpoint.settings.for_pollutant(pollutant).averaging_groups:
        is_whole = all(present.find_source(line) for line in group.sources)
        if source_id in group.sources and is_whole and _months_in_force(viewpoint, group, half):
            groups.append(group)
    return sorted(groups, key=lambda group: group.id)


def _months_in_force(viewpoint: Viewpoint, group: AveragingGroup, half: HalfYear) -> list[Month]:
    first_day: date = viewpoint.settings.for_pollutant(group.pollutant).group_start(group)
    return [month for month in half.months if first_day <= month.first_day <= group.until]


def _of_a_group(viewpoint: Viewpoint, group: AveragingGroup, half: HalfYear) -> Obligation:
    in_force = _months_in_force(viewpoint, group, half)
    months = set()
    running_lines = set()
    for line in group.sources:
        for month in in_force:
            facts = viewpoint.facts(line, group.pollutant, month)
            if _belongs_to_the_half_year(facts):
                months.add(month)
                if facts.state != "idle":
                    running_lines.add(line)
    line_count = max(len(running_lines), GROUP_SIZES[0]) if months else len(group.sources)
    return Obligation(
        subject_id=group.id,
        source_ids=group.sources,
        pollutant=group.pollutant,
        period=Period(reported_in=half, months=tuple(sorted(months) or in_force), name="half_year", citation=GROUP),
        limit=group_limit(group.rule, line_count, group.pollutant, group.lb_per_ton),
        label=f"group {group.id}",
    )
