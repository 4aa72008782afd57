"""Designs the access roads of a site, for one layout after another."""

from collections.abc import Iterator, Sequence
from copy import copy
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
import shapely

from gisfarm.core.arrays import Bools, Floats
from gisfarm.core.effort import Effort
from gisfarm.costs.civil import CivilRates
from gisfarm.geo.surface import Surface
from gisfarm.project.roads import RoadSettings
from gisfarm.roads.access import obstacles_to, reachable_land
from gisfarm.roads.aligning import Aligner
from gisfarm.roads.centrelines import Centreline, centrelines
from gisfarm.roads.checks import Flaw, find_flaws
from gisfarm.roads.destinations import Destination, Pose, Stop
from gisfarm.roads.entrances import Entrances, entry_shape
from gisfarm.roads.forest import forest_of
from gisfarm.roads.lines import as_xy
from gisfarm.roads.network import Link, Node, links_of, nodes_of
from gisfarm.roads.open_tree import open_tree
from gisfarm.roads.plan import Plan, Task, spanning_graph
from gisfarm.roads.posing import CORNER_M, Ground, Posing
from gisfarm.roads.settling import settle
from gisfarm.roads.terrain_tree import terrain_spanning_tree, terrain_tree
from gisfarm.routing.fields import Cheapest, Distance, Surcharged
from gisfarm.routing.router import Router, TerrainRouter
from gisfarm.routing.rules import RouteRules
from gisfarm.site.model import NOTHING, Site

STAGE = "Roads"
TRACK_M = 2.0  # how closely a road follows a track to get its whole discount
WIDENING_M = 4.0  # kept free beside a road where that is cheap, for the trailer on a bend
BEND_M = 6.0  # a bend must save this much road to be worth setting out
ATTEMPTS = 12
BOLD_SHARE, BOLD_ATTEMPTS = 1.1, 3
FIRST_PENALTY_M = 80.0
NEAR_FLAW_M = 70.0


class RoadLayout(NamedTuple):
    """The roads in plan, and the pose of each destination that they serve. `unserved` says why the others have none."""

    roads: list[Centreline]
    poses: dict[int, Pose]
    flaws: list[Flaw]
    unserved: dict[int, str]


class _Trial(NamedTuple):
    entrances: list[Node]
    roads: list[Centreline]
    flaws: list[Flaw]

    @classmethod
    def of(cls, ground: Ground, entrances: list[Node]) -> "_Trial":
        roads, cramped = centrelines(entrances, ground.destinations, ground.rules)
        if not ground.built:
            return cls(entrances, roads, find_flaws(ground, entrances, roads, cramped))
        # The flaws of the roads that are built already are not for this search to mend.
        whole = forest_of([*ground.built, *roads], ground.entrances.main_roads, Distance(ground.entrances.entry))
        new = shapely.MultiLineString([road.xy for road in roads])
        flaws = find_flaws(ground, entrances, whole, cramped)
        return cls(
            entrances, roads, [f for f in flaws if new.distance(shapely.Point(as_xy(f.place))) < NEAR_FLAW_M / 2]
        )

    def rank(self) -> tuple[int, int]:
        return -sum(node.serves >= 0 for node in nodes_of(self.entrances)), len(self.flaws)


class RoadPlanner:
    """Plans what joins what, chooses poses and courses together, and then draws them as straights and arcs.

    `room_m` is the radius of the clear circle that a hardstand needs, `head_m` the length of a turning head, and
    `trailer_m` the wheelbase of the blade trailer.
    """

    def __init__(
        self, site: Site, settings: RoadSettings, room_m: float = 40.0, head_m: float = 60.0, trailer_m: float = 0.0
    ) -> None:
        self.settings, self.rates, self.room_m = settings, CivilRates.of(settings), room_m
        has_works = not settings.through_towers
        self.entry = entry_shape(site.main_roads, site.entrances, clear_of_junctions=has_works)
        self.existing = site.main_roads if site.entrances.is_empty else shapely.union(site.main_roads, self.entry)
        self.locked = shapely.MultiLineString([each.line for each in site.drawn.roads if each.locked])
        self.entrances = Entrances(self.entry, site.main_roads, held=has_works)
        rules = replace(
            RouteRules.of(site, "roads", settings.cost_per_km),
            bearing_kpa=site.bearing_kpa,
            favoured_m=TRACK_M,
            clearance_m=settings.width_m / 2 + WIDENING_M * has_works,
            max_grade=settings.max_grade_pct / 100,
            radius_m=settings.min_turn_radius_m,
            bench=settings.width_m**2 * settings.earthworks_per_m3 * 1000 / settings.cost_per_km,
            bend_m=BEND_M * has_works,
            widening_m=trailer_m**2 / 8 / settings.width_m * has_works,  # a chord L long cuts L² / 8R into a bend
            head_m=head_m,
        )
        self.entrance_m = self.rates.entrance / self.rates.road_per_m
        self.router = Router.under(rules).favouring(site.tracks, self.rates.upgrade_share)
        self._terrain = self.router if isinstance(self.router, TerrainRouter) else TerrainRouter(rules)

    @property
    def yard_radius_m(self) -> float:
        """Return the circle round a substation that holds its yard, whichever way that faces."""
        settings = self.settings
        return 0.0 if settings.through_towers else float(np.hypot(settings.yard_length_m, settings.yard_width_m) / 2)

    @cached_property
    def access_cost(self) -> Surface:
        """Return the equivalent metres from the roads that exist or are locked; infinite where no road can go."""
        if self.locked.is_empty:
            return self.from_main_road
        return Cheapest(self.router.cost_field(self.locked), self.from_main_road)

    @cached_property
    def from_main_road(self) -> Surface:
        """Return the equivalent metres from the main roads, with the entrance."""
        return Surcharged(self.router.cost_field(self.entry), self.entrance_m)

    def ground_for(
        self,
        destinations: Sequence[Destination],
        built: Sequence[Centreline] = (),
        rooted: Sequence[Centreline] = (),
        stops: Sequence[Stop] = (),
    ) -> Ground:
        settings, lattice = self.settings, self._terrain.lattice
        choices = settings.width_m / 2, settings.through_towers, settings.method == "auto", self.entrance_m
        return Ground(self.router.rules, lattice, self.entrances, destinations, *choices, built, rooted, stops)

    def reachable(self, land: shapely.Geometry) -> shapely.Geometry:
        """Return the part of the land that a road can surely reach, and on which a hardstand has room."""
        if land.is_empty or not isinstance(self.router, TerrainRouter):
            return land
        main_roads = self.entrances.main_roads if self.entrances.held else NOTHING
        return reachable_land(self.router, self.entry, land, self.room_m, main_roads)

    def design(
        self,
        destinations: Sequence[Destination],
        effort: Effort,
        built: Sequence[Centreline] = (),
        rooted: Sequence[Centreline] = (),
        stops: Sequence[Stop] = (),
    ) -> RoadLayout:
        """Return new roads to every destination that can be reached. `Ground` explains the last three arguments."""
        effort.progress(STAGE, 0.0)
        xy = as_xy(np.array([each.centre for each in destinations], complex))
        reached = np.flatnonzero(self._reached(xy)).tolist()
        roads, flaws, poses = list[Centreline](), list[Flaw](), dict[int, Pose]()
        if reached:
            entrances, roads, flaws = self._best(
                self.ground_for([destinations[i] for i in reached], built, rooted, stops), xy[reached], effort
            )
            poses = {reached[node.serves]: node.pose for node in nodes_of(entrances) if node.serves >= 0 and node.pose}
        unserved = {i: "there is no room for a road beside it" for i in reached if i not in poses}
        if missed := sorted(set(range(len(xy))) - set(reached)):
            unserved |= dict(zip(missed, obstacles_to(self._terrain, self.entry, xy[missed]), strict=True))
        effort.progress(STAGE, 1.0)
        return RoadLayout(roads, poses, flaws, dict(sorted(unserved.items())))

    def _reached(self, xy: Floats) -> Bools:
        if not isinstance(self.router, TerrainRouter) or not len(xy):
            return np.ones(len(xy), bool)
        ports = self.router.lattice.usable(self.router.point_ports(xy))
        reached = np.isfinite(self.router.labels_from(self.entry).cost[ports.node])
        return np.isin(np.arange(len(xy)), ports.point[reached])

    def _best(self, ground: Ground, xy: Floats, effort: Effort) -> _Trial:
        destinations, built = ground.destinations, shapely.MultiLineString([road.xy for road in ground.rooted])
        entry, access = self.entry, self.from_main_road
        if not built.is_empty:
            entry = shapely.GeometryCollection([entry, built])
            access = access if isinstance(self.router, TerrainRouter) else Cheapest(access, Distance(built))
        task = Task(self.router, entry, access, xy, self.entrance_m, self.entrances.main_roads, built)
        solved = []
        for plan in self._plans(task, effort.share(0.5)):
            posing = Posing(ground, plan)
            cost, entrances = posing.solve()
            served = sum(node.serves >= 0 for node in nodes_of(entrances))
            solved.append(((-served, cost), posing, entrances))
            effort.progress(STAGE, 0.15 * len(solved))
        aligner, trials = Aligner(ground, effort), []
        solved.sort(key=lambda each: each[0])
        for _, posing, entrances in solved:
            trials.append(_without_flaws(posing, entrances, aligner, effort))
            if not trials[-1].flaws or effort.spent:
                break
        if effort.draft:
            return trials[0]
        if ground.rules.graded and any(map(_winds, links_of(trials[-1].entrances))) and not effort.spent:
            # Few of the lattice's directions climb at just the limit, so a long climb may do better from steeper ones.
            bold = Posing(ground, solved[0][1].plan, BOLD_SHARE)
            trials.append(_without_flaws(bold, bold.solve()[1], aligner, effort, BOLD_ATTEMPTS))
        effort.progress(STAGE, 0.8)
        return _settled(ground, min(trials, key=lambda each: (*each.rank(), self._cost_m(each, destinations))), effort)

    def _cost_m(self, trial: _Trial, destinations: Sequence[Destination]) -> float:
        cost = sum(self.router.price(road.xy) + CORNER_M * (road.kind == "turning_head") for road in trial.roads)
        for node in nodes_of(trial.entrances):
            if node.serves >= 0 and node.pose:
                cost += destinations[node.serves].works_m(node.pose.drawing, np.array([node.pose.heading]))[0]
        return cost + self.entrance_m * len(trial.entrances)

    def _plans(self, task: Task, effort: Effort) -> Iterator[Plan]:
        """Yield the trees that are compared. The last is the Mil Nader paper's: a minimum spanning tree."""
        router = task.router if isinstance(task.router, TerrainRouter) else None
        if self.settings.method == "auto":
            yield terrain_tree(task, router, effort.share(0.5)) if router else open_tree(task)
            if effort.draft or effort.spent or not router:
                return
            if router.lattice.graph.turning:
                yield terrain_tree(task, router, effort.share(0.5), turning=False)
        if router:
            yield terrain_spanning_tree(task, router)
        else:
            yield Plan.of_straights(task, spanning_graph(task), dict(enumerate(task.xy)))


def _winds(link: Link) -> bool:
    """Tell whether a link has a switchback, or goes a long way round."""
    return len(link.line.stretches) > 1 or link.line.length_m > 1.25 * abs(link.end.entry - link.start.exit) + 200


def _without_flaws(
    posing: Posing, entrances: list[Node], aligner: Aligner, effort: Effort, attempts: int = ATTEMPTS
) -> _Trial:
    """Draw the network. While it has flaws, make their places and poses dearer, and choose again."""
    trials: list[_Trial] = []
    failed: list[complex] = []
    while True:
        aligner.align(entrances)
        trials.append(_Trial.of(posing.ground, entrances))
        if not trials[-1].flaws or len(trials) == attempts or effort.draft or effort.stop.is_set():
            return min(trials, key=_Trial.rank)
        stops = posing.ground.stops_of(entrances).items()
        for flaw in trials[-1].flaws:
            price_m = FIRST_PENALTY_M * 2.5 ** min(sum(abs(flaw.place - place) < 150 for place in failed), 5)
            failed.append(flaw.place)
            own = next((node for node, stop in stops if stop == flaw.stop and isinstance(node, Node)), None)
            if own is None:
                posing.penalise_place(flaw.place, price_m)
            for node in nodes_of(entrances):
                near = min(abs(flaw.place - end) for end in (node.entry, node.exit)) < NEAR_FLAW_M
                if node.serves >= 0 and node.pose and (near if own is None else node is own):
                    posing.penalise_pose(node.serves, node.pose, price_m)
        entrances = posing.solve()[1]


def _settled(ground: Ground, trial: _Trial, effort: Effort) -> _Trial:
    """Settle a copy of the network. If that adds a flaw, start again with the nodes near it left as they are."""
    avoided: list[complex] = []
    for _ in range(3):
        entrances = _copied(trial.entrances)
        fixed = [node for node in nodes_of(entrances) if any(abs(node.exit - place) < 250 for place in avoided)]
        settle(ground, entrances, fixed, effort)
        settled = _Trial.of(ground, entrances)
        if len(settled.flaws) <= len(trial.flaws):
            return settled
        avoided += [flaw.place for flaw in settled.flaws]
    return trial


def _copied(entrances: list[Node]) -> list[Node]:
    twins = {node: copy(node) for node in nodes_of(entrances)}
    for twin in twins.values():
        twin.links = [copy(link) for link in twin.links]
        for link in twin.links:
            link.start, link.end = twin, twins[link.end]
    return [twins[node] for node in entrances]
