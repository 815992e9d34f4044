"""The convergence tables of Lechleiter and Zhang's paper, computed through the same pipeline as any case."""

from blochsweep.paper.report import check_options, report

__all__ = ["check_options", "report"]
