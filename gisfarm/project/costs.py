"""The table `[costs]`. docs/costs.md gives the reasoning behind each default."""

from gisfarm.project.base import Count, NonNegative, Percent, Positive, Settings


class CostSettings(Settings):
    currency: str = "USD"
    """A label only. The default rates are in US dollars and are not converted."""
    discount_rate_pct: Percent = 6.0
    """Real, a year."""
    lifetime_years: Count = 25
    """Years of operation."""
    energy_price_per_mwh: Positive = 60.0
    """What energy sells for: it values electrical losses, and gives the net present value."""
    turbine_per_kw: NonNegative = 600.0
    """The part of a turbine's cost that follows its rating."""
    rotor_per_m2: NonNegative = 90.0
    """The part that follows its swept area."""
    tower_per_m3: NonNegative = 0.45
    """The part that follows its swept area times its hub height."""
    foundation_per_m3: NonNegative = 0.25
    """A foundation on firm ground, by swept area times hub height, to which overturning is proportional."""
    firm_bearing_kpa: Positive = 300.0
    """Below this bearing capacity, foundations cost more."""
    weak_soil_exponent: NonNegative = 0.7
    """On weaker ground a foundation's cost is multiplied by (firm / bearing) to this power."""
    development_per_kw: NonNegative = 80.0
    """Permits, engineering, management and contingency."""
    fixed_cost: NonNegative = 1_500_000.0
    """Whatever the farm's size: mobilising cranes, the mast, the operations building."""
    dismantling_per_kw: NonNegative = 58.0
    """Taking down a turbine of `layout.existing`, less what it sells for."""
    operation_per_kw_year: NonNegative = 42.0
    """Operation and maintenance."""
