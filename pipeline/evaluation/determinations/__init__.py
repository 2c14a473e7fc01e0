"""Lists the plant's obligations, and answers each one.

The modules are best read in this order:

1. `obligations` lists the limits that apply in a month or a half-year, and `schedules` says how often each is tested.
2. `gathering` collects one month of a source into `month_facts`, before any limit is applied.
3. `evidence` picks an obligation's months and says whether there is anything to judge. `figures` works out its figure.
4. `carried` finds what is missing or held in the months that a figure uses.
5. `doubts`, `doubt_holds` and `removed_sources` try the figure again with what was left out or edited away.
   `ledger` finds the rows that nothing read.
6. `determine` puts these together into one flat `determination`. The figure meets its limit in `Limit.verdict`, in
   `pipeline/rules/limits.py`.
7. `half_years` answers a half-year, and lists its excesses and its deviations.
8. `released_months` and `released_half_years` give determinations the shapes of the JSON and the closed months.
"""
