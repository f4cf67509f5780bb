"""What each link of a signal shows in each phase.

SUMO's dual-ring controller listens only to the detectors of lanes that a phase gives priority. So a lane
that only ever waits for gaps gets a further link, closed to everyone, which has priority in its place.
"""

from collections import defaultdict
from collections.abc import Iterable, Sequence

from cosim.building.corridor import Movement, Note, PhaseTiming, Timing, Way, crosses_traffic
from cosim.building.network import Link, Network

_PRECEDENCE = "rsgG"
_TURN_OF = {"s": "T", "l": "L", "L": "L", "r": "R", "R": "R"}  # by SUMO's letter; the others turn round


def together(states: Iterable[str]) -> str:
    return "".join(max(letters, key=_PRECEDENCE.index) for letters in zip(*states, strict=True))


def are_concurrent(one: PhaseTiming, other: PhaseTiming) -> bool:
    return one is other or (one.barrier == other.barrier and one.ring != other.ring)


class Lights:
    def __init__(self, timing: Timing, ways: Sequence[Way], network: Network, notes: list[Note]) -> None:
        self._timing, self._network, self._notes = timing, network, notes
        self._layout = network.layout(timing.signal)
        self.links = [link for link in network.links[timing.signal] if not link.is_closed]
        by_edges = {(way.from_edge, way.to_edge): way.movement for way in ways}
        self.movements: dict[int, Movement] = {
            link.number: by_edges[ends]
            for link in self.links
            if (ends := (link.from_edge, link.to_edge)) in by_edges
        }
        self._foes: defaultdict[int, set[int]] = defaultdict(set)
        for one, other in self._layout.foes:
            self._foes[one].add(other)
            self._foes[other].add(one)
        self._turns = {link.number: self._turn(link) for link in self.links}
        self.at_rest = ["r"] * self._layout.links  # what a link shows outside its phases
        self._served = self._serve()  # by phase and link: whether it is protected
        self.crossings = self._place_crossings()  # the phase, by link
        self.states = {phase.number: self._state(phase) for phase in timing.phases}

    def _turn(self, link: Link) -> str:
        movement = self.movements.get(link.number)
        return movement.turn[0] if movement else _TURN_OF.get(link.direction, "U")

    def _serve(self) -> dict[int, dict[int, bool]]:
        served: dict[int, dict[int, bool]] = {phase.number: {} for phase in self._timing.phases}
        for number, movement in self.movements.items():
            key = movement.junction, movement.name
            self.at_rest[number] = "g" if movement.is_free else "s" if movement.turns_on_red else "r"
            for phase in self._timing.phases if not movement.is_free else ():
                if key in phase.protected + phase.permitted:
                    served[phase.number][number] = key in phase.protected
        named = {number: set(links) for number, links in served.items()}
        for link in self.links:
            if self.at_rest[link.number] == "g" or any(link.number in links for links in named.values()):
                continue
            beside = {other.number for other in self.links if other.from_edge == link.from_edge}
            ahead = {number for number in beside if self._turns[number] == "T"}
            phases = [n for n in named if named[n] & ahead] or [n for n in named if named[n] & beside]
            for number in phases:
                served[number][link.number] = False
            if not phases:
                self.at_rest[link.number] = "s"
            if (lacking := self.movements.get(link.number)) and lacking.counted_vph:
                how = f"gives way in phase {phases[0]}" if phases else "stops, and then gives way"
                text = f"{lacking.name} has traffic, but no phase. It {how}."
                self._notes.append(Note(text, self._timing.place, lacking.junction))
        return served

    def _rank(self, link: int, is_protected: bool) -> tuple[bool, bool, bool, bool]:
        """Of two that cross, the lower gives way."""
        turn = self._turns[link]
        return turn == "T", is_protected, not crosses_traffic(turn, self._network.left_hand), turn != "U"

    def _beside(self, phase: PhaseTiming) -> list[tuple[int, bool]]:
        """The links that can be green during a phase."""
        others = (other for other in self._timing.phases if are_concurrent(phase, other))
        return [served for other in others for served in self._served[other.number].items()]

    def _place_crossings(self) -> dict[int, int]:
        """People walk beside the traffic that turns over their crossing, or else in a phase of their own."""
        found = {}
        for number, crossed in self._network.crossings[self._timing.signal].items():
            over = {link.number for link in self.links if {link.from_edge, link.to_edge} & crossed}
            into = {
                link.number
                for link in self.links
                if link.to_edge in crossed and self._turns[link.number] != "T"
            }

            def merit(phase: PhaseTiming, over: set[int] = over, into: set[int] = into) -> tuple[float, ...]:
                beside, own = self._beside(phase), self._served[phase.number]
                return (
                    not any(link in over - into for link, _ in beside),
                    phase.walk_s is not None,
                    not any(link in into and is_protected for link, is_protected in beside),
                    any(not crosses_traffic(self._turns[n], self._network.left_hand) for n in into & {*own}),
                    phase.max_green_s,
                )

            if merit(best := max(self._timing.phases, key=merit))[0]:
                found[number] = best.number
        return found

    def _state(self, phase: PhaseTiming) -> str:
        state, beside = list(self.at_rest), self._beside(phase)
        walked = {
            link
            for crossing, number in self.crossings.items()
            if any(other.number == number and are_concurrent(phase, other) for other in self._timing.phases)
            for link in self._layout.crossings[crossing].driven_over_by
        }
        entered: set[tuple[str, str, int]] = set()
        for link in sorted(self.links, key=lambda link: self._turns[link.number] != "T"):
            if (is_protected := self._served[phase.number].get(link.number)) is None:
                continue
            rank, lane = self._rank(link.number, is_protected), (link.from_edge, link.to_edge, link.to_lane)
            foes = [(self._rank(*other), other[0]) for other in beside if other[0] in self._foes[link.number]]
            gives_way = any(rank < other or (rank == other and not is_protected) for other, _ in foes)
            for other_rank, other in foes if not gives_way and rank[0] else ():
                if other_rank == rank and other < link.number:
                    gives_way = True
                    self._note_clash(phase, link.number, other)
            state[link.number] = "g" if gives_way or link.number in walked or lane in entered else "G"
            entered.add(lane)
        for link in self._network.links[self._timing.signal]:
            if link.is_closed and any(n in self._served[phase.number] for n in self._from_the_lane_of(link)):
                state[link.number] = "G"
        for crossing, number in self.crossings.items():
            state[crossing] = "G" if number == phase.number else "r"
        return "".join(state)

    def _from_the_lane_of(self, link: Link) -> list[int]:
        lane = link.from_edge, link.from_lane
        return [other.number for other in self.links if (other.from_edge, other.from_lane) == lane]

    def _note_clash(self, phase: PhaseTiming, link: int, other: int) -> None:
        if (one := self.movements.get(link)) and (two := self.movements.get(other)):
            text = f"{one.name} and {two.name} cross, but are green together. {one.name} gives way."
            self._notes.append(Note(text, phase.place, one.junction))

    def serves(self, phase: PhaseTiming) -> set[int]:
        return set(self._served[phase.number])

    def is_unheard(self, phase: PhaseTiming) -> bool:
        """Whether it is the only hope of traffic on a lane that cannot call it."""
        links = self._network.links[self._timing.signal]
        heard = {
            (k.from_edge, k.from_lane) for k in links for s in self.states.values() if s[k.number] == "G"
        }
        return any(
            link.number in self._served[phase.number]
            and self.at_rest[link.number] == "r"
            and (link.from_edge, link.from_lane) not in heard
            and getattr(self.movements.get(link.number), "counted_vph", 0)
            for link in self.links
        )
