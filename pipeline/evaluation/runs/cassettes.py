"""One cassette group's sample (Method 14A): which cassettes count, their volume and their fluoride."""

from dataclasses import dataclass, field
from math import ceil
from statistics import fmean

from expectations.acceptance import CASSETTE_RUN
from pipeline.base.text import figure, fold, listed
from pipeline.evaluation.context import Context
from pipeline.evaluation.facts.records import Cassette, LabResult, RunSheet, required
from pipeline.evaluation.outcomes import BatchDetail, CassetteDetail
from pipeline.evaluation.runs import metering
from pipeline.evaluation.runs.lab_masses import COMBINED, FRACTIONS, NON_DETECT_SHARE, Lab, counted_ug
from pipeline.evaluation.runs.lab_qc import judge_batch
from pipeline.evaluation.runs.metering import Sample
from pipeline.evaluation.runs.roof_air import barometric_pressure
from pipeline.evaluation.working import Term, Working
from pipeline.intake.values.lab_notation import LOST, NON_DETECT
from pipeline.methods import gas
from pipeline.methods.cassette import concentration_ug_per_dscf
from pipeline.methods.units import percent_off, settled
from pipeline.rules.findings import Said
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
        recorded = {c.cassette_id: c.volume_ft3 for c in self._cassettes if c.volume_ft3}
        self._recorded_ft3 = recorded if len(recorded) == len(self._cassettes) else {}  # all, or none
        self.gaseous_pads = self._lab.most_pads("gaseous")
        analyzed = [result for result in results if result.qualifier != LOST]
        self._batch_ids = sorted({fold(result.batch_id): result.batch_id for result in analyzed}.values())
        self.working.rests_on(row.fact for row in (*self._cassettes, *results))
        sampled_rooms = sum(room.sampled for room in self.source.roofs)
        self._minimum = max(MIN_CASSETTES_PER_ROOM, ceil(MIN_CASSETTES[self.source.kind] / sampled_rooms))

    def _own_rows(self) -> tuple[list[Cassette], list[LabResult]]:
        """A row that names no room is this group's only if it can be no other's."""
        records = self.context.rows
        run = fold(self.sheet.run_id)
        cassettes = records.cassettes.get(run, [])
        results = records.lab_results.get(run, [])
        room = fold(self.sheet.room or "")
        if sum(roof.sampled for roof in self.source.roofs) == 1:
            return cassettes, results
        elsewhere = {fold(c.cassette_id) for c in cassettes if fold(c.room or "") != room} | {COMBINED}
        return [c for c in cassettes if fold(c.room or "") == room], [
            r for r in results if (fold(r.room) == room if r.room else fold(r.cassette_id) not in elsewhere)
        ]

    def sample(self) -> Sample:
        context = self.context
        working = self.working
        sheet = self.sheet
        minutes, metered = metering.time_and_volume(context, working, sheet)
        volume = mass = dscf = concentration = None
        if self._cassettes and sheet.cassette_count in (None, len(self._cassettes)):
            self.kept = self._keep()
            volume = self._volume(self.kept, minutes, metered)
            mass = self._mass(self.kept)
        else:
            working.flag(
                "cassette.missing", expected=sheet.cassette_count or "nothing of its", found=len(self._cassettes)
            )
        if how := context.rows.how_lab_results_were_joined.get(fold(sheet.run_id)):
            working.flag("lab.joined", how=how)
        factor = metering.meter_factor(context, working, sheet)
        pressure = barometric_pressure(context, working, self.source, sheet)
        if volume and factor and pressure:
            dscf = metering.standard_volume(context, working, sheet, volume, factor, pressure)
        if dscf and mass is not None:
            value = concentration_ug_per_dscf(fluoride_ug=mass, sample_dscf=dscf)
            concentration = working.step(
                "C", f"{self._name} concentration", value, "µg/dscf", f"{mass} / {dscf}", _MASS
            )
        self._judge()
        return Sample(
            sheets=[sheet],
            hours=sheet.sampled_min / 60,
            dscf=dscf,
            concentration_ug_per_dscf=concentration,
            pressure_inhg=pressure,
        )

    def _judge(self) -> None:
        volumes = list(self._recorded_ft3.values())
        balance_known = self.kept is not None and self._lab.combined and volumes
        facts = {
            "hours": self.sheet.sampled_min / 60,
            "cycle_hours": self.source.operating_cycle_hours,
            "cassettes_kept": None if self.kept is None else len(self.kept),
            "cassettes_required": self._minimum,
            "volume_spread_pct": max(percent_off(v, fmean(volumes)) for v in volumes) if balance_known else None,
        }
        self.working.accept(CASSETTE_RUN, f"{self.sheet.run_id} {self.sheet.room or ''}".strip(), facts)
        weighed = self.sheet.pollutant != FLUORIDE  # and so has no curve, audits or blanks
        self.batches = [
            judge_batch(self.context, self.working, self.source, batch) for batch in self._batch_ids if not weighed
        ]

    def _share_ft3(self, cassette: Cassette) -> float:
        volumes = self._recorded_ft3
        share = volumes[cassette.cassette_id] / sum(volumes.values()) if volumes else 1 / len(self._cassettes)
        return self.sheet.metered_ft3 * share

    def _allowed_cfm(self, cassette: Cassette) -> float:
        return gas.allowed_leak_cfm(volume_ft3=self._share_ft3(cassette), duration_min=self.sheet.sampled_min)

    def _leaks(self, cassette: Cassette) -> bool:
        leak_cfm = cassette.leak_rate_cfm
        return leak_cfm is not None and settled(leak_cfm) > settled(self._allowed_cfm(cassette))

    def _flag_leak(self, cassette: Cassette, outcome: str, *, void: bool = False) -> None:
        facts = {"leak_cfm": cassette.leak_rate_cfm, "allowed_cfm": self._allowed_cfm(cassette), "outcome": outcome}
        self.working.flag("leak.rate", "void" if void else None, what=f"Cassette {cassette.cassette_id}", **facts)

    def _keep(self) -> list[Cassette]:
        """Return the cassettes that count (§8.3.2).

        Lost ones are left out. Leaking ones are then discarded, the highest leak first, while more than the minimum
        remain. None can be discarded if the lab has analysed the cassettes together.
        """
        lost = [cassette for cassette in self._cassettes if self._lab.is_lost(cassette.cassette_id)]
        kept = [cassette for cassette in self._cassettes if not self._lab.is_lost(cassette.cassette_id)]
        if lost:
            self.working.flag("cassette.lost", cassettes=[cassette.cassette_id for cassette in lost])
        leaking = sorted(filter(self._leaks, kept), key=lambda cassette: -required(cassette.leak_rate_cfm))
        spare_count = 0 if self._lab.combined else max(len(kept) - self._minimum, 0)
        for cassette in leaking[:spare_count]:
            kept.remove(cassette)
            self._flag_leak(cassette, "It is discarded, as enough others remain.")
        if unchecked := [cassette.cassette_id for cassette in kept if cassette.leak_rate_cfm is None]:
            self.working.flag("leak.unchecked", what=unchecked)
        self._flag_vacuums([cassette for cassette in kept if cassette.leak_rate_cfm is not None])

        kept_ids, lost_ids = ({cassette.cassette_id for cassette in group} for group in (kept, lost))
        names = [(cassette.cassette_id, cassette.leak_rate_cfm) for cassette in self._cassettes]
        if self._lab.combined:
            names.append((COMBINED, None))
        for name, leak_cfm in names:
            parts = [self._lab.part(name, fraction) for fraction in (*FRACTIONS, "total")]
            particulate, gaseous, total = (counted_ug(part, self.source.non_detect) if part else None for part in parts)
            if total is None and particulate is not None and gaseous is not None:
                total = particulate + gaseous
            label = f"{self.sheet.room or ''} {name}".strip()
            dropped = name not in kept_ids and name != COMBINED
            fate = "lost" if name in lost_ids else "leaking" if dropped else "kept"
            self.details.append(
                CassetteDetail(
                    id=label,
                    fate=fate,
                    particulate_ug=particulate,
                    gaseous_ug=gaseous,
                    total_ug=total,
                    leak_rate_cfm=leak_cfm,
                )
            )
        return kept

    def _flag_vacuums(self, checked: list[Cassette]) -> None:
        if self.sheet.max_vacuum_inhg is None:
            if checked:
                unknown = Said("The run's highest vacuum is not recorded, so the leak checks cannot be held against it")
                self.working.flag("leak.vacuum", cassettes=[c.cassette_id for c in checked], max_inhg=None, why=unknown)
            return
        highest_inhg = settled(self.sheet.max_vacuum_inhg)
        weak = [c for c in checked if c.leak_vacuum_inhg is None or settled(c.leak_vacuum_inhg) <= highest_inhg]
        blank = [cassette.cassette_id for cassette in weak if cassette.leak_vacuum_inhg is None]
        low = [cassette.cassette_id for cassette in weak if cassette.leak_vacuum_inhg is not None]
        highest = f"the run's highest vacuum, {figure(highest_inhg)} inHg"
        why = []
        if blank:
            why.append(f"No vacuum is recorded for the leak check of {listed(blank)}")
        if low:
            why.append(f"The leak check of {listed(low)} was not above {highest}")
        if weak:
            names = [cassette.cassette_id for cassette in weak]
            self.working.flag("leak.vacuum", cassettes=names, max_inhg=highest_inhg, why=Said(". ".join(why)))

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
        recorded = {
            c.cassette_id: working.given(
                "vr", "Recorded volume", required(c.volume_ft3), "ft³", c.fact, of=c.cassette_id
            )
            for c in self._cassettes
        }
        whole = working.total("Σvr", "Recorded volumes", list(recorded.values()), "ft³", citation)
        return {
            name: working.step(
                "v", "Share", metered * term / whole, "ft³", f"{metered} * {term} / {whole}", citation, of=name
            )
            for name, term in recorded.items()
        }

    def _volume(self, kept: list[Cassette], minutes: Term, metered: Term) -> Term | None:
        working = self.working
        shares = self._shares(metered)
        volumes = []
        for cassette in kept:
            name = cassette.cassette_id
            volume = shares[cassette.cassette_id]
            if self._leaks(cassette):
                leak = working.given("Lp", "Leak rate", required(cassette.leak_rate_cfm), "cfm", cassette.fact, of=name)
                allowed = metering.allowed_leak(working, volume, minutes, name)
                volume = metering.leak_corrected(working, volume, leak, allowed, minutes, name)
                if round(volume, 9) <= 0:
                    self._flag_leak(cassette, "That is all of its volume, so the run is void.", void=True)
                elif self.source.leak_policy == "void":
                    self._flag_leak(cassette, "Under the plant's leak_policy the run is void.", void=True)
                else:
                    self._flag_leak(cassette, "Its volume is corrected.")
            volumes.append(volume)
        if not volumes or round(sum(volumes), 9) <= 0:
            return None
        return working.total("Σv", "Volume of the cassettes kept", volumes, "ft³", "Method 14A §12.3.1")

    def _mass(self, kept: list[Cassette]) -> Term | None:
        working = self.working
        lab = self._lab
        non_detect = self.source.non_detect
        own = {cassette.cassette_id: lab.results_for(cassette.cassette_id) for cassette in kept}
        if lab.unmatched:
            working.flag("lab.unmatched", cassettes=lab.unmatched)
        if missing := [name for name, results in own.items() if results is None]:
            strays = f" The lab reports {listed(lab.unmatched)}, which the field sheet does not have."
            working.flag(
                "lab.missing", what=f"cassette {listed(missing, 12)}", unmatched=strays if lab.unmatched else ""
            )
            return None
        self.counted = lab.combined_results() + [result for results in own.values() for result in results or []]
        if not kept:
            return None
        unclear = {name: why for name in (*own, COMBINED) if (why := lab.ambiguity(name))}
        if unclear:
            facts = {"why": "; ".join(dict.fromkeys(unclear.values())), "max_pct": LAB_SUM_TOLERANCE_PCT}
            masses = [row.fluoride_ug for name in unclear for row in lab.by_cassette[name]]
            working.flag("lab.ambiguous", cassettes=list(unclear), masses=masses, **facts)
        if self.gaseous_pads == 1:
            working.flag("lab.single_pad")
        if below := sorted({result.cassette_id for result in self.counted if result.qualifier == NON_DETECT}):
            working.flag("lab.non_detect", cassettes=below, share=_SHARE_WORDS[non_detect])
        parts = []
        for result in self.counted:
            is_limit = result.qualifier == NON_DETECT
            of = f"{result.cassette_id} {result.fraction}{f' pad {result.pad}' if result.pad else ''}"
            name = "Detection limit, for a non-detect" if is_limit else self._name
            term = working.given("m", name, required(result.fluoride_ug), "µg", result.fact, of=of)
            parts.append(f"{NON_DETECT_SHARE[non_detect]:g} * {term}" if is_limit else f"{term}")
        total_ug = counted_ug(self.counted, non_detect)
        return working.step("Σm", f"{self._name} in the cassettes kept", total_ug, "µg", " + ".join(parts), _MASS)
