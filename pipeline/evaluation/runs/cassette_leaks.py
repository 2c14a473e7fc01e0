"""The leak checks of one group of cassettes (Method 14A §8.3.2): which leak, and what that does to their volumes.

Each cassette is held to its own allowed rate. `cassettes.py` discards those that leak, while enough others remain.
"""

from dataclasses import dataclass
from functools import cached_property

from pipeline.base.text import figure, listed
from pipeline.evaluation.facts.records import Cassette, RunSheet, required
from pipeline.evaluation.runs import metering
from pipeline.evaluation.working import Term, Working
from pipeline.methods import gas
from pipeline.methods.units import settled
from pipeline.rules.findings import Said


@dataclass
class LeakChecks:
    working: Working
    sheet: RunSheet
    cassettes: list[Cassette]  # all that were hung
    shares_ft3: dict[str, float]  # each one's share of the metered volume, by its id

    @cached_property
    def _is_one_check(self) -> bool:
        """Return whether the leak rates of several cassettes were all read from one cell of their form."""
        checked = [cassette for cassette in self.cassettes if cassette.leak_rate_cfm is not None]
        places = set()
        for cassette in checked:
            origin = cassette.fact.origin
            cell = (origin.payload.cells or {}).get("leak_rate_cfm") or cassette.cassette_id
            places.add((origin.file_sha256, origin.payload.sheet, cell))
        return len(checked) > 1 and len(places) == 1

    def rate_cfm(self, cassette: Cassette) -> float | None:
        """One figure for all the cassettes is the leak of the whole train, and each has an equal share of it."""
        if cassette.leak_rate_cfm is not None and self._is_one_check:
            return cassette.leak_rate_cfm / len(self.cassettes)
        return cassette.leak_rate_cfm

    def _allowed_cfm(self, cassette: Cassette) -> float:
        share_ft3 = self.shares_ft3[cassette.cassette_id]
        return gas.allowed_leak_cfm(volume_ft3=share_ft3, duration_min=self.sheet.sampled_min)

    def _is_too_much(self, leak_cfm: float | None, cassette: Cassette) -> bool:
        return leak_cfm is not None and settled(leak_cfm) > settled(self._allowed_cfm(cassette))

    def leaks(self, cassette: Cassette) -> bool:
        return self._is_too_much(self.rate_cfm(cassette), cassette)

    def flag(self, cassette: Cassette, outcome: str, *, void: bool = False) -> None:
        """Say that a cassette leaks, and what is done about it."""
        facts = {"leak_cfm": self.rate_cfm(cassette), "allowed_cfm": self._allowed_cfm(cassette), "outcome": outcome}
        self.working.flag("leak.rate", "void" if void else None, what=f"Cassette {cassette.cassette_id}", **facts)

    def corrected(self, cassette: Cassette, volume: Term, minutes: Term, leak_policy: str) -> Term:
        """Return the volume of a leaking cassette that is kept, less what leaked beyond the allowed rate."""
        name = cassette.cassette_id
        leak = self._rate(cassette)
        allowed = metering.allowed_leak(self.working, volume, minutes, name)
        volume = metering.leak_corrected(self.working, volume, leak, allowed, minutes, name)
        if round(volume, 9) <= 0:
            self.flag(cassette, "That is all of its volume, so the run is void.", void=True)
        elif leak_policy == "void":
            self.flag(cassette, "Under the plant's leak_policy the run is void.", void=True)
        else:
            self.flag(cassette, "Its volume is corrected.")
        return volume

    def _rate(self, cassette: Cassette) -> Term:
        working = self.working
        name = cassette.cassette_id
        written_cfm = required(cassette.leak_rate_cfm)
        if not self._is_one_check:
            return working.given("Lp", "Leak rate", written_cfm, "cfm", cassette.fact, of=name)
        whole = working.given("Lt", "Leak rate of the whole train", written_cfm, "cfm", cassette.fact, of=name)
        count = len(self.cassettes)
        return working.step("Lp", "Leak rate", whole / count, "cfm", f"{whole} / {count}", "potwatch decision", of=name)

    def flag_doubtful_checks(self, kept: list[Cassette]) -> None:
        """Hold the run for a check that is missing, may not be the whole train's, or had too weak a vacuum."""
        unchecked_ids = [cassette.cassette_id for cassette in kept if cassette.leak_rate_cfm is None]
        if unchecked_ids:
            self.working.flag("leak.unchecked", what=unchecked_ids)
        checked = [cassette for cassette in kept if cassette.leak_rate_cfm is not None]
        if self._is_one_check and any(self._is_too_much(cassette.leak_rate_cfm, cassette) for cassette in checked):
            self.working.flag("leak.shared", leak_cfm=checked[0].leak_rate_cfm)
        self._flag_vacuums(checked)

    def _flag_vacuums(self, checked: list[Cassette]) -> None:
        if self.sheet.max_vacuum_inhg is None:
            if checked:
                unknown = Said("The run's highest vacuum is not recorded, so the leak checks cannot be held against it")
                self.working.flag(
                    "leak.vacuum", cassettes=[cassette.cassette_id for cassette in checked], max_inhg=None, why=unknown
                )
            return
        highest_inhg = settled(self.sheet.max_vacuum_inhg)
        weak = [
            cassette
            for cassette in checked
            if cassette.leak_vacuum_inhg is None or settled(cassette.leak_vacuum_inhg) <= highest_inhg
        ]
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
