"""One cassette group's sample (Method 14A): which cassettes count, their volume and their fluoride.

The cassettes share the metered volume equally, or by their recorded volumes if every one has one. Only those, in a
sample that the lab has combined, are judged for their balance. `own_meters.py` has the case of a meter for each.

Lost cassettes are left out, and leaking ones are discarded, or corrected by `cassette_leaks.py`.
The mass is the plain sum of the kept cassettes' results, from which no blank is subtracted. A kept cassette without a
result leaves the run pending, and a result for no known cassette is only noted. The time sampled is the end less the
start and any downtime. A run that is too short, or keeps too few cassettes, is void by the bounds in
`expectations/acceptance.py`.
"""

from dataclasses import dataclass, field
from math import ceil
from statistics import fmean

from expectations.acceptance import CASSETTE_RUN
from pipeline.base.text import fold, listed
from pipeline.evaluation.context import Context
from pipeline.evaluation.facts.records import Cassette, LabResult, RunSheet, required
from pipeline.evaluation.outcomes import BatchDetail, CassetteDetail
from pipeline.evaluation.runs import metering, own_meters
from pipeline.evaluation.runs.cassette_leaks import LeakChecks
from pipeline.evaluation.runs.lab_masses import COMBINED, NON_DETECT_SHARE, Lab, counted_ug, flag_low_masses
from pipeline.evaluation.runs.lab_qc import judge_batch
from pipeline.evaluation.runs.metering import Sample
from pipeline.evaluation.runs.roof_air import barometric_pressure
from pipeline.evaluation.working import Term, Working
from pipeline.intake.values.lab_notation import LOST, NON_DETECT
from pipeline.methods.cassette import concentration_ug_per_dscf
from pipeline.methods.units import percent_off
from pipeline.rules.pollutants import FLUORIDE, short_name
from pipeline.rules.thresholds import LAB_SUM_TOLERANCE_PCT, MIN_CASSETTES, MIN_CASSETTES_PER_ROOM
from pipeline.settings.source import Source

_SHARE_WORDS = {"limit": "the detection limit", "half": "half the detection limit", "zero": "zero"}
_MASS = "Method 14A §12.3.2"


@dataclass
class CassetteGroup:
    context: Context
    working: Working
    source: Source
    sheet: RunSheet
    kept: list[Cassette] | None = None  # None while the cassette rows are incomplete
    details: list[CassetteDetail] = field(default_factory=list)
    batches: list[BatchDetail] = field(default_factory=list)
    counted: list[LabResult] = field(default_factory=list)

    def __post_init__(self) -> None:
        self._name = short_name(self.sheet.pollutant)
        self._cassettes, results = self._own_rows()
        self._lab = Lab.of(self._cassettes, results)
        recorded = {cassette.cassette_id: cassette.volume_ft3 for cassette in self._cassettes if cassette.volume_ft3}
        self._recorded_ft3 = recorded if len(recorded) == len(self._cassettes) else {}  # all, or none
        self._has_own_meters = any(cassette.own_meter_end_ft3 for cassette in self._cassettes)
        if self._has_own_meters:
            self._recorded_ft3 = {cassette.cassette_id: cassette.volume_ft3 or 0 for cassette in self._cassettes}
        self._checks = LeakChecks(self.working, self.sheet, self._cassettes, self._shares_ft3())
        self._kept_volumes: list[tuple[Cassette, Term]] = []
        self.gaseous_pads = self._lab.most_pads("gaseous")
        analyzed = [result for result in results if result.qualifier != LOST]
        self._batch_ids = sorted({fold(result.batch_id): result.batch_id for result in analyzed}.values())
        self.working.rests_on(row.fact for row in (*self._cassettes, *results))
        sampled_rooms = sum(room.sampled for room in self.source.roofs)
        self._minimum = max(MIN_CASSETTES_PER_ROOM, ceil(MIN_CASSETTES[self.source.kind] / sampled_rooms))

    def _own_rows(self) -> tuple[list[Cassette], list[LabResult]]:
        """Return this group's cassettes and results. A result that names no room is its own if it can be no other's."""
        run = fold(self.sheet.run_id)
        cassettes = self.context.rows.cassettes.get(run, [])
        results = self.context.rows.lab_results.get(run, [])
        if sum(roof.sampled for roof in self.source.roofs) == 1:
            return cassettes, results

        room = fold(self.sheet.room or "")
        here = [cassette for cassette in cassettes if fold(cassette.room or "") == room]
        ids_elsewhere = {fold(cassette.cassette_id) for cassette in cassettes if fold(cassette.room or "") != room}

        def is_of_this_room(result: LabResult) -> bool:
            if result.room:
                return fold(result.room) == room
            return fold(result.cassette_id) not in (*ids_elsewhere, COMBINED)

        return here, list(filter(is_of_this_room, results))

    def sample(self) -> Sample:
        """Return the volume that the kept cassettes sampled, and the concentration in it."""
        context = self.context
        working = self.working
        sheet = self.sheet
        minutes, metered = metering.time_and_volume(context, working, sheet)
        volume, mass = self._volume_and_mass(minutes, metered)
        if sheet.warning:
            working.flag("run.remark", what="the run", words=sheet.warning)
        how_joined = context.rows.how_lab_results_were_joined.get(fold(sheet.run_id))
        if how_joined:
            working.flag("lab.joined", how=how_joined)

        if volume and any(cassette.own_meter_id for cassette in self._cassettes):
            factor = own_meters.weighted_factor(context, working, sheet, self._kept_volumes, volume)
        else:
            factor = metering.meter_factor(context, working, sheet)
        pressure = barometric_pressure(context, working, self.source, sheet)
        dscf = None
        if volume and factor and pressure:
            dscf = metering.standard_volume(context, working, sheet, volume, factor, pressure)
        concentration = None
        if dscf and mass is not None:
            value = concentration_ug_per_dscf(fluoride_ug=mass, sample_dscf=dscf)
            name = f"{self._name} concentration"
            concentration = working.step("C", name, value, "µg/dscf", f"{mass} / {dscf}", _MASS)
        self._judge()
        return Sample(
            sheets=[sheet],
            hours=sheet.sampled_min / 60,
            dscf=dscf,
            concentration_ug_per_dscf=concentration,
            pressure_inhg=pressure,
        )

    def _volume_and_mass(self, minutes: Term, metered: Term) -> tuple[Term | None, Term | None]:
        """Neither is known until every cassette that was hung has its row."""
        hung_count = self.sheet.cassette_count
        if not self._cassettes or hung_count not in (None, len(self._cassettes)):
            self.working.flag("cassette.missing", expected=hung_count or "nothing of its", found=len(self._cassettes))
            return None, None
        self.kept = self._keep()
        self.details = self._details(self.kept)
        return self._volume(self.kept, minutes, metered), self._mass(self.kept)

    def _judge(self) -> None:
        facts = {
            "hours": self.sheet.sampled_min / 60,
            "cycle_hours": self.source.operating_cycle_hours,
            "cassettes_kept": None if self.kept is None else len(self.kept),
            "cassettes_required": self._minimum,
            "volume_spread_pct": self._farthest_from_the_mean_volume_pct(),
        }
        # The suite raises `run.duration`, `run.cycle`, `run.cassette_count` and `run.volume_balance`.
        self.working.judge(CASSETTE_RUN, f"{self.sheet.run_id} {self.sheet.room or ''}".strip(), facts)
        if self.sheet.pollutant == FLUORIDE:  # the others are weighed, and so have no curve, audits or blanks
            self.batches = [judge_batch(self.context, self.working, self.source, batch) for batch in self._batch_ids]

    def _farthest_from_the_mean_volume_pct(self) -> float | None:
        """Return None unless the lab has combined the cassettes, and each has a recorded volume."""
        volumes_ft3 = list(self._recorded_ft3.values())
        if self.kept is None or not self._lab.combined or not volumes_ft3:
            return None
        return max(percent_off(volume_ft3, fmean(volumes_ft3)) for volume_ft3 in volumes_ft3)

    def _shares_ft3(self) -> dict[str, float]:
        weights = self._recorded_ft3 or {cassette.cassette_id: 1.0 for cassette in self._cassettes}
        whole = sum(weights.values())
        return {name: self.sheet.metered_ft3 * (weight / whole) for name, weight in weights.items()}

    def _is_lost(self, cassette: Cassette) -> bool:
        """The field sheet can discard a cassette, unless the lab has put its sample in with the others."""
        return self._lab.is_lost(cassette.cassette_id) or (bool(cassette.discarded) and not self._lab.combined)

    def _keep(self) -> list[Cassette]:
        """Return the cassettes that count (§8.3.2). Lost ones are left out, and then leaking ones if they can be."""
        lost_ids = [cassette.cassette_id for cassette in self._cassettes if self._is_lost(cassette)]
        if lost_ids:
            self.working.flag("cassette.lost", cassettes=lost_ids)
        kept = self._without_spare_leakers(
            [cassette for cassette in self._cassettes if cassette.cassette_id not in lost_ids]
        )
        self._checks.flag_doubtful_checks(kept)
        for cassette in kept:
            words = cassette.discarded or cassette.warning
            if words and not self._checks.leaks(cassette):  # a leak explains a `fail`, and is dealt with
                self.working.flag("run.remark", what=f"cassette {cassette.cassette_id}", words=words)
        return kept

    def _without_spare_leakers(self, cassettes: list[Cassette]) -> list[Cassette]:
        """Discard leaking cassettes, the highest leak first, while more than the minimum remain.

        None can be discarded if the lab has analysed the cassettes together. `_volume` corrects for those that stay.
        """
        spare_count = 0 if self._lab.combined else max(len(cassettes) - self._minimum, 0)
        leaking = sorted(filter(self._checks.leaks, cassettes), key=lambda cassette: -required(cassette.leak_rate_cfm))
        kept = list(cassettes)
        for cassette in leaking[:spare_count]:
            kept.remove(cassette)
            self._checks.flag(cassette, "It is discarded, as enough others remain.")
        return kept

    def _details(self, kept: list[Cassette]) -> list[CassetteDetail]:
        """Return what the pages show of each cassette, and of a combined sample."""
        kept_ids = {cassette.cassette_id for cassette in kept}
        details = []
        for cassette in self._cassettes:
            name = cassette.cassette_id
            fate = "kept"
            if name not in kept_ids:
                fate = "lost" if self._is_lost(cassette) else "leaking"
            details.append(self._detail(name, fate, self._checks.rate_cfm(cassette)))
        if self._lab.combined:
            details.append(self._detail(COMBINED, "kept", None))
        return details

    def _detail(self, name: str, fate: str, leak_cfm: float | None) -> CassetteDetail:
        def mass_ug(fraction: str) -> float | None:
            results = self._lab.part(name, fraction)
            return counted_ug(results, self.source.non_detect) if results else None

        particulate_ug = mass_ug("particulate")
        gaseous_ug = mass_ug("gaseous")
        total_ug = mass_ug("total")
        if total_ug is None and particulate_ug is not None and gaseous_ug is not None:
            total_ug = particulate_ug + gaseous_ug
        return CassetteDetail(
            id=f"{self.sheet.room or ''} {name}".strip(),
            fate=fate,
            particulate_ug=particulate_ug,
            gaseous_ug=gaseous_ug,
            total_ug=total_ug,
            leak_rate_cfm=leak_cfm,
        )

    def _shares(self, metered: Term) -> dict[str, Term]:
        working = self.working
        citation = "Method 14A §12.3.2"
        if not self._recorded_ft3:
            name = "Cassettes hung" if self.sheet.cassette_count else "Cassettes hung, counted from their rows"
            origin = self.sheet.fact if self.sheet.cassette_count else "the rows of the run's cassettes"
            count = working.given("N", name, len(self._cassettes), "", origin, columns=["cassette_count"])
            share = working.step(
                "v", "Volume of each cassette", metered / count, "ft³", f"{metered} / {count}", citation
            )
            return {cassette.cassette_id: share for cassette in self._cassettes}
        recorded = {cassette.cassette_id: self._recorded_volume(cassette) for cassette in self._cassettes}
        whole = working.total("Σvr", "Recorded volumes", list(recorded.values()), "ft³", citation)
        return {
            name: working.step(
                "v", "Share", metered * term / whole, "ft³", f"{metered} * {term} / {whole}", citation, of=name
            )
            for name, term in recorded.items()
        }

    def _recorded_volume(self, cassette: Cassette) -> Term:
        if self._has_own_meters:
            return own_meters.metered_volume(self.working, cassette)
        volume_ft3 = required(cassette.volume_ft3)
        return self.working.given("vr", "Recorded volume", volume_ft3, "ft³", cassette.fact, of=cassette.cassette_id)

    def _volume(self, kept: list[Cassette], minutes: Term, metered: Term) -> Term | None:
        working = self.working
        shares = self._shares(metered)
        volumes = []
        for cassette in kept:
            volume = shares[cassette.cassette_id]
            if self._checks.leaks(cassette):
                volume = self._checks.corrected(cassette, volume, minutes, self.source.leak_policy)
            volumes.append(volume)
        self._kept_volumes = list(zip(kept, volumes, strict=True))
        if self._has_own_meters and kept:
            own_ft3 = {cassette.cassette_id: self._recorded_ft3[cassette.cassette_id] for cassette in kept}
            own_meters.flag_unlike_volumes(working, own_ft3)
        if not volumes or round(sum(volumes), 9) <= 0:
            return None
        return working.total("Σv", "Volume of the cassettes kept", volumes, "ft³", "Method 14A §12.3.1")

    def _mass(self, kept: list[Cassette]) -> Term | None:
        """Return the mass on the kept cassettes, or None while the lab lacks a result for one."""
        lab = self._lab
        if lab.unmatched:
            self.working.flag("lab.unmatched", cassettes=lab.unmatched)
        results_by_id = {cassette.cassette_id: lab.results_for(cassette.cassette_id) for cassette in kept}
        missing_ids = [name for name, results in results_by_id.items() if results is None]
        if missing_ids:
            self._flag_missing_results(missing_ids)
            return None
        self.counted = list(lab.combined_results())
        for results in results_by_id.values():
            self.counted += results or []
        if not kept:
            return None
        self._flag_unclear_sums([*results_by_id, COMBINED])
        flag_low_masses(self.working, results_by_id)
        if self.gaseous_pads == 1:
            self.working.flag("lab.single_pad")
        return self._sum_of(self.counted)

    def _flag_missing_results(self, cassette_ids: list[str]) -> None:
        strays = ""
        if self._lab.unmatched:
            strays = f" The lab reports {listed(self._lab.unmatched)}, which the field sheet does not have."
        self.working.flag("lab.missing", what=f"cassette {listed(cassette_ids, 12)}", unmatched=strays)

    def _flag_unclear_sums(self, cassette_ids: list[str]) -> None:
        reasons = {name: why for name in cassette_ids if (why := self._lab.ambiguity(name))}
        if reasons:
            self.working.flag(
                "lab.ambiguous",
                cassettes=list(reasons),
                masses=[row.fluoride_ug for name in reasons for row in self._lab.by_cassette[name]],
                why="; ".join(dict.fromkeys(reasons.values())),
                max_pct=LAB_SUM_TOLERANCE_PCT,
            )

    def _sum_of(self, results: list[LabResult]) -> Term:
        """A non-detect counts at the share of its detection limit that the source's settings give."""
        working = self.working
        policy = self.source.non_detect
        undetected_ids = sorted({result.cassette_id for result in results if result.qualifier == NON_DETECT})
        if undetected_ids:
            working.flag("lab.non_detect", cassettes=undetected_ids, share=_SHARE_WORDS[policy])
        parts = []
        for result in results:
            is_a_limit = result.qualifier == NON_DETECT
            name = "Detection limit, for a non-detect" if is_a_limit else self._name
            sample = f"{result.cassette_id} {result.fraction}"
            if result.pad:
                sample += f" pad {result.pad}"
            term = working.given("m", name, required(result.fluoride_ug), "µg", result.fact, of=sample)
            parts.append(f"{NON_DETECT_SHARE[policy]:g} * {term}" if is_a_limit else f"{term}")
        total_ug = counted_ug(results, policy)
        return working.step("Σm", f"{self._name} in the cassettes kept", total_ug, "µg", " + ".join(parts), _MASS)
