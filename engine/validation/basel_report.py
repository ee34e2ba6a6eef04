"""The examples and tables of the report on counterparty risk under Basel III."""

from engine.analyses.capital.analysis import capital
from engine.analyses.xva.wrong_way.formulas import forward_tables
from engine.files.loading import load_example
from engine.scenario.formulas import Forward
from engine.validation.cases import PUBLISHED, SEPARATE, Findings, Source

_REPORT = Source(PUBLISHED, "A Portuguese report on counterparty risk under Basel III")
_SCRIPT = Source(SEPARATE, "A separate script")
# The counterparty's spread and ρ, and then the bank's.
_CASES = {"A": (0.05, 0.8, 0.025, 0.2), "B": (0.025, 0.2, 0.05, 0.8)}
# CVA, DVA and BCVA in per cent.
_TABLE_4_5 = {"A": ("1.48", "0.83", "0.64"), "B": ("0.83", "1.48", "-0.64")}
_TABLE_4_7 = {"A": (2.20, 1.07, 1.12), "B": (1.50, 1.53, -0.03)}
_SEPARATE = {
    "A": {"cva_independent": "1.47743", "dva_independent": "0.54765", "cva": "2.66632"},
    "B": {"cva_independent": "0.83409", "dva_independent": "0.97604", "cva": "1.08336"},
}
_NAMES = {"cva_independent": "CVA", "dva_independent": "DVA", "cva": "wrong-way CVA"}
_NO_DRIFT = "It takes ENE to equal EE, which ignores the forward's drift."
_ILLEGIBLE = "Its formulas are illegible in the copy consulted, so the method may differ."
_TWENTY_SWAPS = (
    "0.90 0.92 -0.30 1.76 0.91 0.34 0.01 0.13 -1.38 -1.69 -1.41 -0.20 -0.44 -0.32 0.54 0.36 -0.64 "
    "-1.21 -0.79 -0.85"
)
# In per cent, and in the order of the engine's own list.
_PARAMETERS = {
    "CEM add-on": "0 0.5 1.5 1 5 7.5 6 8 10 7 7 8 10 12 15",
    "Standardised Method CCF": "0.2 0.3 0.6 2.5 4 5 7 8.5 10",
    "2011 standardised CVA weight": "0.7 0.7 0.8 1 2 3 10",
}


def textbook_forward() -> Findings:
    """The cases and errata for the textbook forward's PFE, CVA and DVA."""
    peak = 100 * forward_tables(Forward())["forward_profile"]["pfe"].iloc[-1]
    yield _SCRIPT.digits("Example 2: the forward's PFE at 5 years, %", "41.780", peak)
    for case, (spread, rho, own_spread, own_rho) in _CASES.items():
        terms = Forward(spread=spread, rho=rho, own_spread=own_spread, own_rho=own_rho)
        row = 100 * forward_tables(terms)["forward_cva"].iloc[0]
        for column, text in _SEPARATE[case].items():
            yield _SCRIPT.digits(
                f"The forward's {_NAMES[column]}, %, case {case}", text, row[column]
            )
        cva, dva, bcva = _TABLE_4_5[case]
        yield _REPORT.digits(f"The forward's CVA, %, case {case}", cva, row["cva_independent"])
        net = row["cva_independent"] - row["dva_independent"]
        for name, text, ours in (("DVA", dva, row["dva_independent"]), ("BCVA", bcva, net)):
            yield _REPORT.erratum(
                f"Table 4.5: {name}, %, case {case}", float(text), ours, _NO_DRIFT
            )
        for name, printed in zip(("CVA", "DVA", "BCVA"), _TABLE_4_7[case], strict=True):
            title = f"Table 4.7: wrong-way {name}, %, case {case}"
            yield _REPORT.erratum(title, printed, row[name.lower()], _ILLEGIBLE, proven=False)


def twenty_swaps() -> Findings:
    """The cases and errata for the book of twenty swaps: values, CEM and CVA charges."""
    tables = capital(load_example("basel-portfolio").edit("simulation", paths=1000))
    values = zip(_TWENTY_SWAPS.split(), tables["cem_trades"]["mtm"], strict=True)
    for number, (text, ours) in enumerate(values, 1):
        yield _REPORT.digits(f"Table 4.2: value of swap {number}, %", text, ours)
    cem = tables["cem_netting_sets"].iloc[0]
    gross = cem["gross_replacement_cost"] + cem["gross_add_on"]
    yield _SCRIPT.digits("CEM of twenty swaps, no netting", "13.870", gross)
    yield _SCRIPT.digits("CEM of twenty swaps, netted", "3.200", cem["ead"])

    charges = tables["cva_capital"].drop_duplicates("method").set_index("method")["capital"]
    reason = "The swaps' directions and rates are not given. Ours are capital charges on receivers."
    for method, printed in (("standardised", 4.00), ("advanced", 0.47)):
        title, ours = f"Example 10: {method} CVA, %", charges[f"{method}-2011"]
        yield _REPORT.erratum(title, printed, ours, reason, proven=False)

    listed = tables["capital_parameters"]
    for name, figures in _PARAMETERS.items():
        rows = listed[listed["parameter"] == name].to_dict("records")
        for text, row in zip(figures.split(), rows, strict=False):
            title = f"Tables 4.1, 4.3 and 4.8: {name}, %, {row['case'].replace('_', ' ')}"
            yield _REPORT.within(title, float(text), 100 * row["value"], 1e-9, "exact")
