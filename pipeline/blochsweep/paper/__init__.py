"""The convergence tables of Lechleiter and Zhang's paper, computed through the same pipeline as any case."""

from blochsweep.paper.report import report

__all__ = ["report"]
