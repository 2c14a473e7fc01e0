"""Thresholds that steer the calculation, each with its source. "Decision" marks a point where the rules are silent.

The acceptance criteria that Great Expectations judges are in `expectations.acceptance`, and the
calibration tolerances in `pipeline.rules.calibration`.
"""

MIN_CASSETTES = {"potline": 8, "potroom_group": 4}  # Method 14A §8.2
MIN_CASSETTES_PER_ROOM = 4  # 40 CFR 63.849(d)
MIN_RUNS = 3  # Method 14A §8.2; 40 CFR 63.848(a)
MIN_RUNS_WITH_APPROVAL = 2  # 40 CFR 60.8(f)
METER_DRIFT_MAX_PCT = 5  # Method 5, post-test calibration
TRAILING_DAYS = 30  # 40 CFR 60.195(b)(4)(i)
YEARLY_WINDOW_MONTHS = 12  # 40 CFR 63.847(d)(3)
SPACING_MID_MONTH_DAY = 15  # 40 CFR 63.847(b)(8)
SPACING_MIN_HOURS = 144  # 40 CFR 63.847(b)(8)
INITIAL_CHECK_DAYS = 60  # Method 14 §10.3
ALUMINUM_TONS_PER_ANODE_TON = 2  # 40 CFR 60.195(b)(4)(ii)

SLOT_MIN = {"anemometer": 15, "temperature": 120, "barometer": 120}  # Method 14 §8.1.2, §8.2
STUCK_HOURS = 6  # decision: zeros this long are a dead anemometer, and one value this long is flat
SUSPECT_SHARE_OF_MEDIAN = 0.5  # decision
SUSPECT_UNDER_POSITIVE_PCT = 5  # decision
STAMP_JITTER_S = 2  # decision: a stamp this near its interval is on it
SKIPPED_TIME_MAX_PCT = 25  # decision: more time than this in skips shorter than a slot is uneven sampling
SEA_LEVEL_MARGIN_INHG = 0.5  # decision: weather alone seldom moves a barometer further
REPORTED_RATE_TOLERANCE_PCT = 2  # decision: room for a contractor's rounding
LAB_SUM_TOLERANCE_PCT = 2  # decision: room for a lab's rounding

SPAN_MIN_SHARE = 0.08  # Method 14A §2.1; Method 14 §6.2.1.3
ANEMOMETER_MAX_DISTANCE_M = 10  # Method 14 §6.1.2.3; Method 14A §8.3.3
MANIFOLD_MIN_LENGTH_M = 35  # Method 14 §6.2.1.3
MANIFOLD_NOZZLE_M = (0.40, 0.50)  # Method 14 §6.2.1.2
MANIFOLD_DUCT_M = (0.30, 0.40)  # Method 14 §6.2.1.4
PORTS_MIN_DIAMETERS_AFTER = 10  # Method 14 §6.2.1.8
PORTS_MIN_DIAMETERS_BEFORE = 3  # Method 14 §6.2.1.8
NOZZLE_BALANCE_MAX_PCT = 20  # Field Data Sheet 14a
RUN_LENGTH_MAX_PCT = 10  # Method 14 §8.5.2

FIRST_TEST_NOTICE_DAYS = 30  # 40 CFR 60.8(d)
LATER_TEST_NOTICE_DAYS = 15  # 40 CFR 60.194(c)
SUBPART_LL_NOTICE_DAYS = 60  # 40 CFR 63.7(b)(1), 63.850(a)(5)
RESULTS_DAYS = 60  # 40 CFR 63.850(b)
EXCESS_REPORT_DAYS = 30  # 40 CFR 63.10(e)(3)
EXEMPLARY_REPORT_DAYS = 30  # 40 CFR 60.192(b)
STACK_TEST_GAP_DAYS = 7  # decision: stack runs this close together are one test, across the end of a month too
