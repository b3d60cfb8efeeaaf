"""Maximise a sum of ratios over 0/1 variables, with proof."""

from srhx.answers import compare, curve, evaluate, explain, ranked, stability, within
from srhx.base.stability import Stability
from srhx.bounds import Bounds, Domain
from srhx.errors import NotApplicable, PluginError, ProblemError
from srhx.experiments import sweep
from srhx.exporting import export
from srhx.files import read, read_result, write
from srhx.findings import Answer, Comparison, Step
from srhx.hookspecs import hookimpl
from srhx.linear_model import LinearModel
from srhx.milp.matrices import Matrices
from srhx.milp.messages import SolverReport, SolverTask
from srhx.models.algebra.model import Model
from srhx.models.location import location
from srhx.models.logit import assortment, capture
from srhx.models.pricing import pricing
from srhx.models.product_line import product_line
from srhx.pipeline import generate, solve
from srhx.problem import Constraint, Problem
from srhx.report import runs
from srhx.result import Progress, Result, SolverClaim
from srhx.run import Outcome, Run
from srhx.standard import StandardForm
from srhx.version import __version__ as __version__

__all__ = [
    "Answer",
    "Bounds",
    "Comparison",
    "Constraint",
    "Domain",
    "LinearModel",
    "Matrices",
    "Model",
    "NotApplicable",
    "Outcome",
    "PluginError",
    "Problem",
    "ProblemError",
    "Progress",
    "Result",
    "Run",
    "SolverClaim",
    "SolverReport",
    "SolverTask",
    "Stability",
    "StandardForm",
    "Step",
    "assortment",
    "capture",
    "compare",
    "curve",
    "evaluate",
    "explain",
    "export",
    "generate",
    "hookimpl",
    "location",
    "pricing",
    "product_line",
    "ranked",
    "read",
    "read_result",
    "runs",
    "solve",
    "stability",
    "sweep",
    "within",
    "write",
]
