"""The tables `[costs]` and `[finance]`. docs/costs.md gives the source of each default."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from gisfarm.project.base import Count, NonNegative, Number, Percent, Positive, Settings

Growth = Annotated[Number, Field(ge=-20, le=100)]


class CostSettings(Settings):
    currency: str = "USD"
    """A label only. The default rates are in US dollars and are not converted."""
    discount_rate_pct: Percent = 6.0
    """Real, a year."""
    lifetime_years: Count = 25
    """Years of operation."""
    energy_price_per_mwh: Positive = 60.0
    """What energy sells for, unless there is a `[market]`. It also values the losses by which cables are sized."""
    price_index: Positive = 1.0
    """Multiplies every capital cost but a turbine's own `cost`. Set it to 1 if your rates are today's."""
    turbine_per_kw: NonNegative = 600.0
    """The part of a turbine's cost that follows its rating."""
    rotor_per_m2: NonNegative = 90.0
    """The part that follows its swept area."""
    tower_per_m3: NonNegative = 0.45
    """The part that follows its swept area times its hub height, for a hub at 100 m."""
    tower_exponent: Annotated[Number, Field(ge=1, le=3)] = 1.0
    """That part grows with the hub height to this power."""
    erection_per_turbine: NonNegative = 0.0
    """Erecting a turbine that has no `cost` of its own."""
    foundation_per_m3: NonNegative = 0.25
    """The part of a foundation's cost, on firm ground, that follows swept area times hub height."""
    firm_bearing_kpa: Positive = 300.0
    """Below this bearing capacity, that part costs more."""
    weak_soil_exponent: NonNegative = 0.7
    """On weaker ground that part is multiplied by (firm / bearing) to this power."""
    foundation_per_m2: NonNegative = 0.0
    """The part that follows the area of the base as it is drawn."""
    foundation_fixed_cost: NonNegative = 0.0
    """The part that is the same for any base."""
    piles_per_foundation: NonNegative = 0.0
    """The cost of piles, where the ground is too weak for the widest base."""
    development_per_kw: NonNegative = 80.0
    """Permits, engineering, management and contingency on the works."""
    development_per_turbine: NonNegative = 0.0
    """The part of those that follows the number of turbines."""
    commissioning_per_kw: NonNegative = 0.0
    """Testing the farm and starting it up."""
    fixed_cost: NonNegative = 1_500_000.0
    """Whatever the farm's size: mobilising cranes, the mast, the operations building."""
    turbine_contingency_pct: Percent = 0.0
    """A reserve, as a share of the turbines' cost."""
    construction_finance_pct: Percent = 0.0
    """Interest and fees during building, as a share of all other capital."""
    dismantling_per_kw: NonNegative = 58.0
    """Taking down a turbine of `layout.existing`, less what it sells for."""
    operation_per_kw_year: NonNegative = 42.0
    """The part of operation and maintenance that follows the capacity."""
    operation_per_mwh: NonNegative = 0.0
    """The part that follows the net energy."""
    rent_pct: Percent = 0.0
    """Rent for the land, as a share of the revenue."""
    decommissioning_per_kw: NonNegative = 0.0
    """Taking the farm down, paid in its last year."""


class FinanceSettings(Settings):
    inflation_pct: Growth = 0.0
    """The yearly rise in costs, from the second year on."""
    price_escalation_pct: Growth | None = None
    """The yearly rise in the price of energy. 0 is a fixed price. Default: `inflation_pct`."""
    opex_escalation_pct: Growth = 0.0
    """The yearly rise in operating costs, on top of inflation."""
    insurance_pct: Percent = 0.0
    """Insurance each year, as a share of the capital, if the operating rates leave it out."""
    yearly_ageing_pct: Annotated[Number, Field(ge=0, le=10)] | None = None
    """The yearly fall in energy. It takes the place of `losses.ageing_pct`. Default: the fall that has that mean."""
    salvage_pct: Percent = 0.0
    """What the farm is sold for in its last year, as a share of the capital."""
    tax_pct: Percent = 0.0
    """Tax on profit."""
    depreciation_years: Count | None = None
    """The capital is written off in equal parts over these years. Default: 20, or the farm's life if that is less."""
    tax_losses: Literal["carried", "refunded"] = "carried"
    """A loss is `carried` forward against later profit, or `refunded` at once, as for an owner with other profits."""
    debt_pct: Percent | None = None
    """The loan, as a share of the capital."""
    dscr: Annotated[Number, Field(ge=1, le=10)] | None = None
    """Instead of `debt_pct`: the debt service cover ratio. The loan is the largest that keeps it in every year."""
    debt_sized_on: Literal["p90", "p50"] = "p90"
    """The energy at which `dscr` must hold."""
    repayment: Literal["annuity", "equal_principal"] = "annuity"
    """How a loan of `debt_pct` is paid back."""
    interest_pct: Percent = 5.0
    """The loan's yearly interest, with inflation in it."""
    tenor_years: Count | None = None
    """The years in which the loan is paid back. Default: 15, or the farm's life if that is less."""
    target_irr_pct: Percent | None = None
    """The return on equity that the break-even price gives. Default: the discount rate, with inflation."""

    @model_validator(mode="after")
    def _one_loan(self) -> Self:
        if self.debt_pct is not None and self.dscr is not None:
            raise ValueError("debt_pct and dscr each set the size of the loan. Keep one")
        if self.dscr and "repayment" in self.model_fields_set:
            raise ValueError("with dscr, each year's payment follows that year's earnings. Remove repayment")
        return self

    def check_years(self, lifetime_years: int) -> None:
        for key in ("tenor_years", "depreciation_years"):
            if (years := getattr(self, key) or 0) > lifetime_years:
                raise ValueError(
                    f"finance.{key} is {years}, but the farm runs for only {lifetime_years} years. "
                    "Shorten it, or raise costs.lifetime_years"
                )
