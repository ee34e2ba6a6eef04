"""Discount and forwarding curves: from ORE's curves report if it is given, or else from quotes."""

from datetime import date, timedelta
from functools import cache, partial

import numpy as np

from engine.files.importers.elements import UnsupportedError
from engine.files.importers.legs import Row
from engine.files.importers.ore import quoted_curves
from engine.files.importers.ore.inputs import Inputs
from engine.files.importers.ore.long_end import later_quotes
from engine.files.importers.ore.report import Report
from engine.market import dates
from engine.scenario.curves import rough_years

_GIVE_THE_REPORT = "Give the curves.csv that ORE's curves analytic writes, too."
_MOST_EXTRAPOLATED_DAYS = 366


class Curves:
    """An `index` of None stands for the currency's discount curve. Raises `UnsupportedError`."""

    def __init__(self, inputs: Inputs) -> None:
        self._inputs, lines = inputs, inputs.report()
        self.report = Report(*lines, inputs) if lines else None
        self._discounting = inputs.assignments("DiscountingCurves")
        self._forwarding = inputs.assignments("IndexForwardingCurves")
        self._own_rows, self._last_day = cache(self._read), cache(self._find_last_day)

    def _column(self, report: Report, currency: str, index: str | None) -> str:
        if index is None:
            return report.column(currency, self._discounting.get(currency))
        name = self._inputs.ore_name(index, self._forwarding | report.columns)
        return report.column(name or index, self._forwarding.get(name or ""))

    def _quoted(self, currency: str, index: str | None) -> list[Row]:
        inputs, discount = self._inputs, self._discounting.get(currency)
        name = inputs.ore_name(index, self._forwarding) if index else None
        specification = self._forwarding.get(name or "") if index else discount
        if discount is None or specification is None:
            raise UnsupportedError("no todaysmarket.xml says which curve that is")
        if index and specification == discount:
            return []
        if (config := inputs.curve_config(specification, "YieldCurves")) is None:
            raise UnsupportedError(f"no curveconfig.xml defines {specification}")
        if quoted_curves.interpolation(config) != self.settings(currency)["interpolation"]:
            raise UnsupportedError("it is not interpolated as the discount curve is")
        rows = quoted_curves.quotes_of(inputs, config, discount.split("/")[-1])
        if other := next(
            (r["index"] for r in rows if index and r.get("index", index) != index), None
        ):
            raise UnsupportedError(f"its quotes are on {other}")
        return rows

    def _reported(self, report: Report, currency: str, index: str | None) -> list[Row]:
        own, discount = (self._column(report, currency, each) for each in (index, None))
        if index and report.are_same(own, discount):
            return []
        titles = (t for t in report.columns if t.startswith(f"{currency}-"))
        projected = (self._inputs.find_index(t) for t in titles if report.are_same(t, own))
        factors = partial(report.factor, own), partial(report.factor, discount)
        for each in (each for each in projected if each and index in (None, each.name)):
            if later := later_quotes(self._inputs, each, report.days[-1], *factors):
                self._inputs.notes.append(
                    f"After {report.name} ends, on {report.days[-1]}, each curve follows the "
                    "market file's longer swaps, if it has any that agree with the report."
                )
                return report.zero_rates(own) + later
        return report.zero_rates(own)

    def _read(self, currency: str, index: str | None) -> list[Row]:
        """A curve's rows. An index that projects on the discount curve has none."""
        if self.report:
            return self._reported(self.report, currency, index)
        try:
            return self._quoted(currency, index)
        except UnsupportedError as error:
            problem = f"The curve of {index or currency} cannot be built from quotes"
            raise UnsupportedError(
                f"{problem}: {str(error).rstrip('.')}. {_GIVE_THE_REPORT}"
            ) from None

    def _find_last_day(self, currency: str, index: str | None) -> date:
        rows = self._own_rows(currency, index) or self._own_rows(currency, None)
        years = max(rough_years(row["tenor"], self._inputs.today) for row in rows)
        return self._inputs.today + timedelta(round(years * dates.YEAR))

    def require(self, currency: str, index: str | None, until: date) -> list[str]:
        """Stops a trade that needs a curve which the files lack, or which the report cuts short.

        Gives a note for the trade if it outlasts the report by a little.
        """
        last = self._last_day(currency, index)
        if self.report is None or until <= last:
            return []
        problem = f"It outlasts the curve of {index or currency}, which ends on {last}"
        if (until - last).days > _MOST_EXTRAPOLATED_DAYS:
            raise UnsupportedError(
                f"{problem}. Lengthen the grid of {self.report.name} in ore.xml."
            )
        return [f"{problem}: its last forward rate is carried on."]

    def rows(self, currency: str, indices: list[str]) -> list[Row]:
        """The rows of `curves` for a currency's discount curve and for these indices."""
        rows = [{"curve": "discount"} | row for row in self._own_rows(currency, None)]
        for index in indices:
            rows += [
                row | {"curve": "forward", "index": index}
                for row in self._own_rows(currency, index)
            ]
        return [{"currency": currency} | row for row in rows]

    def settings(self, currency: str) -> Row:
        """The keys of a [rates] section that say how its curves are interpolated."""
        config = self._inputs.curve_config(self._discounting.get(currency), "YieldCurves")
        if self.report or config is None:
            return {"interpolation": "log-linear"}
        return {"interpolation": quoted_curves.interpolation(config)}

    def is_discount_curve(self, currency: str, curve_id: str) -> bool:
        """Whether the curve with this id in curveconfig.xml discounts the currency."""
        return self._discounting.get(currency, "").split("/")[-1] == curve_id.split("/")[-1]

    def discount(self, currency: str, day: date, curve_id: str | None = None) -> float:
        """A discount factor: on the currency's discount curve, or on the curve with this id."""
        if self.report is None:
            raise UnsupportedError(f"Its forward price needs discount factors. {_GIVE_THE_REPORT}")
        if curve_id is None or self.is_discount_curve(currency, curve_id):
            return self.report.factor(self._column(self.report, currency, None), day)
        specification = f"Yield/{currency}/{curve_id.split('/')[-1]}"
        return self.report.factor(self.report.column(curve_id, specification), day)

    def rough_forward(self, currency: str, expiry: int, term: int) -> float:
        """About the rate of a swap of `term` months that starts in `expiry` months.

        Every quote is taken as a zero rate, which serves to tell whether that rate is positive.
        """
        today, rows = self._inputs.today, self._own_rows(currency, None)
        years, rates = zip(
            *sorted((rough_years(r["tenor"], today), r["rate"]) for r in rows), strict=True
        )
        ends = np.array([expiry, expiry + term]) / 12
        return float(np.diff(ends * np.interp(ends, years, rates))[0] * 12 / term)
