"""One manifold's sample (Method 14): its trains, and the factor for drawing faster than the roof's air."""

from dataclasses import replace

from pipeline.base.text import fold
from pipeline.evaluation.context import Context
from pipeline.evaluation.facts.records import Train
from pipeline.evaluation.runs import roof_air
from pipeline.evaluation.runs.metering import Sample
from pipeline.evaluation.runs.trains import TrainResult, all_of, evaluate_trains, name_of
from pipeline.evaluation.working import SETTINGS, Term, Working
from pipeline.methods import manifold as method_14
from pipeline.methods.units import FT_PER_M
from pipeline.settings.source import Manifold, Source

_M_PER_FT = 1 / FT_PER_M


def manifold_sample(
    context: Context, working: Working, source: Source, manifold: Manifold, trains: list[Train]
) -> Sample:
    """Return the trains' sample, with the factor F. It is above 1 if the duct drew much faster than the roof's air.

    That only raises the note `manifold.factor`. Each train's own isokinetic rate is judged in `trains.py`.
    """
    results, sample = evaluate_trains(context, working, source, trains)
    nozzle = working.given("Ddn", "Manifold nozzle diameter", manifold.nozzle_diameter_m, "m", SETTINGS)
    duct = working.given("Dd", "Manifold duct diameter", manifold.duct_diameter_m, "m", SETTINGS)
    ratios = all_of([_ratio_pct(context, working, manifold, result, nozzle, duct) for result in results])
    if not ratios:
        return sample
    ratio = (
        working.mean("Im", "Manifold isokinetic ratio", ratios, "%", "Method 14 §12.2.4.1")
        if len(ratios) > 1
        else ratios[0]
    )
    formula = f"1 + MAX({ratio} - {method_14.ISOKINETIC_MAX_PCT}, 0) / 200"
    factor = working.step(
        "F", "Isokinetic factor", method_14.isokinetic_factor(ratio), "", formula, "Method 14, Eq. 14-2"
    )
    if factor > 1:
        working.flag("manifold.factor", ratio_pct=ratio, factor=factor)
    return replace(sample, isokinetic_factor=factor)


def _ratio_pct(
    context: Context, working: Working, manifold: Manifold, result: TrainResult, nozzle: Term, duct: Term
) -> Term | None:
    train = result.train
    anemometer = context.instruments[fold(manifold.anemometer)]
    (window,) = roof_air.read(context, working, [anemometer], [(train.start, train.end)])
    if window.summary.mean is None or window.summary.mean <= 0:
        working.flag("manifold.velocity", sensor=anemometer.id, what=name_of(train))
        return None
    if result.velocity_ft_per_s is None:
        return None
    of = f"sub-run {train.sub_run}" if train.sub_run else ""
    mean = roof_air.sensor_mean(context, working, window, "vi")
    formula = f"{_M_PER_FT:g} * {mean}"
    roof = working.step(
        "vm", "Manifold anemometer velocity", _M_PER_FT * mean, "m/min", formula, "Method 14 §12.2.1", of=of
    )
    value = method_14.desired_duct_velocity_m_per_s(
        nozzle_diameter_m=nozzle, duct_diameter_m=duct, roof_velocity_m_per_min=roof
    )
    formula = f"{method_14.NOZZLES} * {nozzle} ^ 2 * {roof} / (60 * {duct} ^ 2)"
    desired = working.step("vd", "Desired duct velocity", value, "m/s", formula, "Method 14, Eq. 14-1", of=of)
    value = 100 * _M_PER_FT * result.velocity_ft_per_s / desired
    formula = f"100 * {_M_PER_FT:g} * {result.velocity_ft_per_s} / {desired}"
    return working.step("Im", "Manifold isokinetic ratio", value, "%", formula, "Method 14 §12.2.4", of=of)
