"""The paragraphs that differ between a potline, a bake furnace and a group."""

from typing import NamedTuple

PERMIT = "the plant's permit"
GROUP = "40 CFR 63.846(b)(1)"
SUBPART_S_MONTHS = "40 CFR 60.192; 60.194"


class Citations(NamedTuple):
    total: str
    stack_mean: str
    production: str
    half_year: str
    subpart_s_testing: str
    subpart_ll_testing: str


POTLINE = Citations(
    total="40 CFR 60.195(b)(1); 63.847(e)(1)",
    stack_mean="40 CFR 60.195(b)(1); 63.847(d)(3)",
    production="40 CFR 60.195(b)(4)(i); 63.847(e)(6)",
    half_year="40 CFR 63.847(d)(1)",
    subpart_s_testing="40 CFR 60.194(c), (d)",
    subpart_ll_testing="40 CFR 63.848(a)",
)
FURNACE = Citations(
    total="40 CFR 60.195(b)(2); 63.847(e)(3)",
    stack_mean="40 CFR 60.195(b)(2); 63.847(d)(4)",
    production="40 CFR 60.195(b)(4)(ii); 63.847(e)(7)",
    half_year="40 CFR 63.847(d)(4)",
    subpart_s_testing=POTLINE.subpart_s_testing,
    subpart_ll_testing="40 CFR 63.848(c)",
)
