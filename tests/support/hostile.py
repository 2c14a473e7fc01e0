"""The example with markup, a formula and Typst code wherever a user's text goes."""

HOSTILE = '=1+1 <script>alert(1)</script><img src=x><b>#import "x" {0}$'


def with_hostile_text(example):
    example.top["name"] = HOSTILE
    example.source["id"] = source = f"../{HOSTILE}"
    for row in (*example.runs, *example.production, *example.instruments.values()):
        row["source"] = source
    for row in (*example.runs, *example.cassettes, *example.lab):
        row |= {name: HOSTILE for name, plain in (("run_id", "R1"), ("cassette_id", "C1")) if row.get(name) == plain}
    example.change(example.qc, {"batch_id": "BR1", "kind": "blank"}, found_ug_per_ml=1)
    example.take()
    example.send("<b>=1+1.csv", HOSTILE)
    example.plant.waive("lab.blank", run=HOSTILE, reason=HOSTILE)
    return example.plant
