"""The best outputs of composed or intersected weighted transducers, without their product."""

from factored_astar.transducer.composition import Composition
from factored_astar.transducer.intersection import Intersection, read_projection
from factored_astar.transducer.result import Transduction
from factored_astar.transducer.transducer import Transducer

__all__ = ["Composition", "Intersection", "Transducer", "Transduction", "read_projection"]
