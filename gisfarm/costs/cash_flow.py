"""A farm's yearly cash flow with inflation, tax and debt, and the owner's return from it.

Money is nominal. Capital is spent and the loan drawn in year 0, and year 1 is not inflated. The rules are those of
the single-owner model of NREL's SAM, which does not carry losses forward or size a loan on the P90.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.optimize import brentq

from gisfarm.core.arrays import Floats
from gisfarm.costs.finance import Investment
from gisfarm.project.costs import FinanceSettings

MOST_DEBT_PCT = 90.0
"""A loan that is sized by its cover ratio stops at this share of the capital, so that there is equity to earn on."""
USUAL_TENOR_YEARS, USUAL_DEPRECIATION_YEARS = 15, 20
_RATES = np.geomspace(0.05, 101, 400) - 1


class CashFlow(NamedTuple):
    """Each array has an entry for each year from 0. `dscr` is NaN in a year without debt service."""

    year: Floats
    energy_mwh: Floats
    revenue: Floats
    opex: Floats
    end_of_life: Floats
    depreciation: Floats
    interest: Floats
    principal: Floats
    debt_balance: Floats
    tax: Floats
    equity_cash: Floats
    dscr: Floats


class Swing(NamedTuple):
    """The owner's return when one input is changed for the worse and for the better. NaN is no rate of return."""

    item: str
    change: str
    worse_irr_pct: float
    better_irr_pct: float
    worse_npv: float
    better_npv: float


@dataclass(frozen=True, eq=False)
class BusinessCase:
    """An investment with its terms. `net_mwh` is the mean over the farm's life, after a loss of `ageing_pct`.

    `agreed_loan` is what is owed after each year, as a share of the capital. Without it the terms size the loan.
    """

    investment: Investment
    terms: FinanceSettings
    net_mwh: float
    p90_share: float = 1.0
    ageing_pct: float = 0.0
    agreed_loan: Floats | None = None

    @cached_property
    def cash_flow(self) -> CashFlow:
        terms, capex, year = self.terms, self.investment.capex, self._year
        energy_mwh = self._energy_mwh
        revenue, opex = self._revenue_and_opex(energy_mwh)
        removal = self.investment.rates.decommissioning_per_kw * self.investment.capacity_kw
        end_of_life = (year == year[-1]) * (
            terms.salvage_pct / 100 * capex - removal * self._growth(terms.inflation_pct)
        )
        written_off_in = terms.depreciation_years or min(USUAL_DEPRECIATION_YEARS, year[-1])
        depreciation = ((year > 0) & (year <= written_off_in)) * capex / written_off_in

        balance = self._debt_balance() if self.agreed_loan is None else capex * self.agreed_loan
        opening = np.append(0, balance[:-1])
        interest, principal = terms.interest_pct / 100 * opening, (year > 0) * (opening - balance)
        service, earnings = interest + principal, revenue - opex + end_of_life
        profit = earnings - interest - depreciation
        if terms.tax_losses == "carried":  # only profit beyond the highest total so far is new
            profit = np.diff(np.maximum.accumulate(profit.cumsum()), prepend=0)
        tax = terms.tax_pct / 100 * profit
        equity_cash = earnings - service - tax + (year == 0) * (balance[0] - capex)
        dscr = (revenue - opex) / np.where(service > 1e-9 * capex, service, np.nan)
        by_year = energy_mwh, revenue, opex, end_of_life, depreciation, interest, principal, balance, tax
        return CashFlow(year, *by_year, equity_cash, dscr)

    @property
    def debt(self) -> float:
        return float(self.cash_flow.debt_balance[0])

    @property
    def nominal_rate(self) -> float:
        """The discount rate with inflation in it, as a share."""
        return (1 + self.investment.rates.discount_rate_pct / 100) * (1 + self.terms.inflation_pct / 100) - 1

    @property
    def equity_npv(self) -> float:
        return self._value_at(self.nominal_rate)

    @property
    def equity_irr_pct(self) -> float:
        """The highest rate at which the equity's value falls through zero, or NaN if there is none above −95 %."""
        with np.errstate(over="ignore", invalid="ignore"):
            values = (1 + _RATES[:, None]) ** -self._year @ self.cash_flow.equity_cash
        falls = np.flatnonzero((values[:-1] > 0) & (values[1:] <= 0))
        return 100 * brentq(self._value_at, *_RATES[falls[-1] : falls[-1] + 2]) if falls.size else np.nan

    @property
    def min_dscr(self) -> float:
        return float(np.fmin.reduce(self.cash_flow.dscr))

    @property
    def p90_min_dscr(self) -> float:
        """The least cover ratio of the same loan, if the energy turns out to be the P90."""
        flow = self.cash_flow
        service = np.where(np.isnan(flow.dscr), np.nan, flow.interest + flow.principal)
        return float(np.fmin.reduce(self._earnings(self.p90_share) / service))

    @property
    def break_even_price_per_mwh(self) -> float:
        """The first year's mean price at which the equity earns its target rate, or NaN if no price gives that."""
        target_pct = self.terms.target_irr_pct
        rate = self.nominal_rate if target_pct is None else target_pct / 100

        def value(price: float) -> float:
            return self._with(price_per_mwh=price)._value_at(rate)

        highest = 100 * self.investment.lcoe(self.net_mwh) if self.net_mwh > 0 else 0.0
        return float(brentq(value, 0, highest, xtol=1e-9)) if value(0) < 0 < value(highest) else np.nan

    def swings(self) -> list[Swing]:
        """Change each main input in turn under the same loan, and list the results with the widest swing first."""
        investment, rates, terms = self.investment, self.investment.rates, self.terms

        def with_opex(factor: float) -> BusinessCase:
            scaled = {key: factor * getattr(rates, key) for key in ("operation_per_kw_year", "operation_per_mwh")}
            return self._with(rates=rates.model_copy(update=scaled))

        def with_interest(points: float) -> BusinessCase:
            return replace(self, terms=terms.model_copy(update={"interest_pct": max(terms.interest_pct + points, 0)}))

        # Each takes −1 for the worse and 1 for the better.
        changes: dict[tuple[str, str], Callable[[int], BusinessCase]] = {
            ("Price of energy", "10 %"): lambda to: self._with(price_per_mwh=investment.price_per_mwh * (1 + to / 10)),
            ("Energy", "P90, P10"): lambda to: replace(self, net_mwh=self.net_mwh * (1 + to * (1 - self.p90_share))),
            ("Capital cost", "10 %"): lambda to: self._with(capex=investment.capex * (1 - to / 10)),
            ("Operating cost", "10 %"): lambda to: with_opex(1 - to / 10),
        }
        if self.debt:
            changes["Interest", "1 point"] = lambda to: with_interest(-to)
        found, loan = [], self.cash_flow.debt_balance / (investment.capex or 1)
        for names, changed in changes.items():
            worse, better = (replace(changed(to), agreed_loan=loan) for to in (-1, 1))
            found.append(
                Swing(*names, worse.equity_irr_pct, better.equity_irr_pct, worse.equity_npv, better.equity_npv)
            )
        return sorted(found, key=lambda swing: -abs(swing.better_npv - swing.worse_npv))

    def _with(self, **changes: object) -> "BusinessCase":
        return replace(self, investment=replace(self.investment, **changes))  # type: ignore[arg-type]

    def _value_at(self, rate: float) -> float:
        return float((1 + rate) ** -self._year @ self.cash_flow.equity_cash)

    @cached_property
    def _year(self) -> Floats:
        return np.arange(self.investment.rates.lifetime_years + 1.0)

    def _growth(self, yearly_pct: float) -> Floats:
        """Return 0 for year 0, 1 for year 1, and then growth at this rate."""
        return np.append(0, (1 + yearly_pct / 100) ** self._year[:-1])

    @cached_property
    def _energy_mwh(self) -> Floats:
        mean_share, yearly_pct = 1 - self.ageing_pct / 100, self.terms.yearly_ageing_pct
        if yearly_pct is None:
            if not self.ageing_pct or mean_share * self._year[-1] <= 1:
                return self.net_mwh * self._growth(0)
            yearly_pct = brentq(lambda pct: self._growth(-pct)[1:].mean() - mean_share, 0, 100)
        return self.net_mwh / mean_share * self._growth(-yearly_pct)

    def _revenue_and_opex(self, energy_mwh: Floats) -> tuple[Floats, Floats]:
        terms, farm, rates = self.terms, self.investment, self.investment.rates
        escalation_pct = terms.inflation_pct if terms.price_escalation_pct is None else terms.price_escalation_pct
        revenue = energy_mwh * farm.price_per_mwh * self._growth(escalation_pct)
        operation = rates.operation_per_kw_year * farm.capacity_kw + rates.operation_per_mwh * energy_mwh
        operation = operation * self._growth(terms.inflation_pct + terms.opex_escalation_pct)
        insurance = terms.insurance_pct / 100 * farm.capex * self._growth(terms.inflation_pct)
        return revenue, operation + insurance + rates.rent_pct / 100 * revenue

    def _earnings(self, energy_share: float) -> Floats:
        return np.subtract(*self._revenue_and_opex(energy_share * self._energy_mwh))

    def _debt_balance(self) -> Floats:
        """Return what is owed at the end of each year: the value then of the payments that are still to come."""
        terms, year, capex = self.terms, self._year, self.investment.capex
        tenor = terms.tenor_years or min(USUAL_TENOR_YEARS, year[-1])
        debt = capex * (terms.debt_pct or 0) / 100
        if not terms.dscr and (terms.repayment == "equal_principal" or not debt):
            return debt * np.maximum(1 - year / tenor, 0)
        service = ((year > 0) & (year <= tenor)).astype(float)
        if terms.dscr:
            service *= np.maximum(self._earnings(self.p90_share if terms.debt_sized_on == "p90" else 1), 0) / terms.dscr
        discount = (1 + terms.interest_pct / 100) ** -year
        balance = np.append((service * discount)[:0:-1].cumsum()[::-1], 0) / discount
        if terms.dscr:
            debt = min(balance[0], capex * MOST_DEBT_PCT / 100)
        return balance * debt / balance[0] if debt else 0 * balance
