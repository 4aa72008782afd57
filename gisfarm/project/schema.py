"""The project file as a whole."""

from pathlib import Path
from typing import Any, Self

from pydantic import Field, ModelWrapValidatorHandler, PrivateAttr, field_validator, model_validator

from gisfarm.project import editions
from gisfarm.project.base import Settings
from gisfarm.project.calibration import CalibrationSettings
from gisfarm.project.costs import CostSettings, FinanceSettings
from gisfarm.project.drawing import DrawingSettings
from gisfarm.project.electrical import CollectorSettings, GridSettings, SubstationSettings, connection_conflict
from gisfarm.project.energy import LossSettings, WakeSettings
from gisfarm.project.flow import FlowSettings, flow_needs
from gisfarm.project.hub_heights import one_type_for_each_height
from gisfarm.project.impacts import FlickerSettings, NoiseSettings, VisibilitySettings
from gisfarm.project.layout import LayoutSettings
from gisfarm.project.long_term import LongTermSettings, UncertaintySettings
from gisfarm.project.operation import CurtailmentSettings, MarketSettings, check_operation
from gisfarm.project.permit_rules import PermitRules
from gisfarm.project.roads import RoadSettings
from gisfarm.project.site import ExclusionSettings, SiteSettings, SoilSettings
from gisfarm.project.suitability import SuitabilitySettings
from gisfarm.project.wind import TurbineSettings, WindSettings


class Project(Settings):
    """A validated, read-only project, with an attribute for each key. Make one with `load_project`."""

    edition: int = 1
    """Which set of default values fills the keys that are left out: 1 or 2."""
    name: str = "Wind farm"
    """The title on maps and reports."""
    crs: str | None = None
    """The working CRS. Default: the boundary's (or layout's) if it is in metres and true to scale within
    0.1 % there, else its UTM zone."""
    permit_rules: PermitRules | None = None
    """Switches `[noise]` and `[flicker]` on, with that country's method, heights, margin, reach and limits as their
    defaults."""
    site: SiteSettings = SiteSettings()
    soil: SoilSettings = SoilSettings()
    exclusions: tuple[ExclusionSettings, ...] = ()
    wind: WindSettings
    flow: FlowSettings | None = None
    long_term: LongTermSettings | None = None
    calibration: CalibrationSettings | None = None
    turbines: tuple[TurbineSettings, ...] = Field(min_length=1)
    wake: WakeSettings = WakeSettings()
    losses: LossSettings = LossSettings()
    curtailment: tuple[CurtailmentSettings, ...] = ()
    uncertainty: UncertaintySettings = UncertaintySettings()
    suitability: SuitabilitySettings | None = None
    layout: LayoutSettings = LayoutSettings()
    noise: NoiseSettings | None = None
    flicker: FlickerSettings | None = None
    visibility: VisibilitySettings | None = None
    collector: CollectorSettings | None = None
    substation: SubstationSettings = SubstationSettings()
    grid: GridSettings | None = None
    roads: RoadSettings | None = None
    costs: CostSettings = CostSettings()
    market: MarketSettings | None = None
    finance: FinanceSettings | None = None
    drawing: DrawingSettings | None = None

    _path: Path = PrivateAttr(Path("project.toml"))
    _has_file: bool = PrivateAttr(True)
    _overrides: dict[str, Any] = PrivateAttr(default_factory=dict)

    @model_validator(mode="wrap")
    @classmethod
    def _in_its_edition(cls, stated: Any, validate: ModelWrapValidatorHandler[Self]) -> Self:
        stated = one_type_for_each_height(stated)
        project = validate(editions.with_defaults(cls, stated) if isinstance(stated, dict) else stated)
        editions.mark_stated(project, stated)
        return project

    @field_validator("edition", mode="before")
    @classmethod
    def _known_edition(cls, value: Any) -> Any:
        if type(value) is not int or value not in editions.DEFAULTS:
            raise ValueError(
                f"{value!r} is not an edition that this gisfarm knows. Write {' or '.join(map(str, editions.DEFAULTS))}"
                ", with no quotes. If the project was made by a newer gisfarm, update this one"
            )
        return value

    @model_validator(mode="after")
    def _whole_flow(self) -> Self:
        if missing := flow_needs(self.flow, self.site, self.wind):
            raise ValueError(missing)
        return self

    @model_validator(mode="after")
    def _one_connection(self) -> Self:
        if conflict := connection_conflict(self.collector, self.substation, self.grid):
            raise ValueError(conflict)
        return self

    @model_validator(mode="after")
    def _long_term_has_a_mast(self) -> Self:
        if self.long_term and not self.wind.series:
            raise ValueError("[long_term] corrects a wind.series, and a wind.table has no times to match. Remove it")
        return self

    @model_validator(mode="after")
    def _calibration_has_data(self) -> Self:
        fit = self.calibration
        if fit and not (fit.turbines or (fit.exposure and self.wind.masts)):
            raise ValueError(
                "[calibration] has nothing to fit. Give calibration.turbines, or [[wind.masts]] for the exposure"
            )
        return self

    @model_validator(mode="after")
    def _suitability_has_classes(self) -> Self:
        if self.suitability and (names := [repr(t.name) for t in self.turbines if not t.iec_class]):
            raise ValueError(
                f"[suitability] needs each type's class, and there is none for {', '.join(names)}. "
                'Add it to [[turbines]] from the data sheet, such as iec_class = "IIA"'
            )
        return self

    @model_validator(mode="after")
    def _wind_can_decide_rules(self) -> Self:
        check_operation(self.curtailment, self.market, self.wind)
        return self

    @model_validator(mode="after")
    def _finance_ends_in_time(self) -> Self:
        if self.finance:
            self.finance.check_years(self.costs.lifetime_years)
        return self

    @model_validator(mode="after")
    def _distinct_types(self) -> Self:
        names = [turbine.name for turbine in self.turbines]
        if twice := {name for name in names if names.count(name) > 1}:
            raise ValueError(f"two [[turbines]] are named {min(twice)!r}: give each its own name")
        return self
