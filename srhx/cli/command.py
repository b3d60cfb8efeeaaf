"""The flags of the command line, and what each leads to."""

import argparse
import shlex
import textwrap
from collections.abc import Sequence
from typing import NoReturn

from srhx.cli import console, listing, single, sweep
from srhx.errors import ProblemError
from srhx.experiments.command import Command
from srhx.experiments.execute import one_command
from srhx.experiments.job import Exit
from srhx.experiments.overrides import literal
from srhx.files import templates
from srhx.hookspecs import KINDS
from srhx.version import __version__

_HELP = """\
choices (--plugins lists their options, such as instance.m=30 or heuristic.seed=2):
{choices}

options:
  time_limit=SECONDS, node_limit=N   stop early, with the best solution and a valid bound
  gap=1e-6, threads=1                the relative gap that counts as optimal; threads to use
  solver=cbc|highs|scip|gurobi       the MIP solver under the paper's methods
  solver_log=true|FILE, solver_parameters.NAME=VALUE
                                     that solver's own log and parameters
  today=[a,b], ranked=5, curve=true  compare with today's choice; runners-up; vary a limit
  within=0.01                        list every choice within 1% of the best
  stability=20                       solve again for 20 resamples of the customers
  output=FILE.json|.csv|.xlsx|.html  write the result
  export=FILE.lp|.mps                write the formulation's model before solving
  plugins=[my.py]                    load plugin files
  tracking.uri=URI, tracking.experiment=srhx, tracking=none
                                     where MLflow logs the run: by default, mlflow.db here
  resume=true                        skip runs that have already finished
  hydra/launcher=joblib              run a sweep in parallel (submitit_slurm: on a cluster)
  suite.match=PATTERN                only some of a suite; SRHX_DATA is the folder of its clone
  hydra/sweeper=optuna target=seconds|nodes|gap|primal_integral|objective
                                     tune options for the mean over the instances

examples:
  srhx instance=file instance.path=problem.json output=result.json
  srhx formulation=lin3 strategy=custom_bb instance.m=5 instance.n=20
  srhx -m formulation=lin1,lin3 'instance.seed=range(5)' hydra/launcher=joblib
  srhx -m instance=file 'instance.path=problems/*.json'
  srhx -m +experiment=table5
  SRHX_DATA=clones srhx -m +suite=sen strategy=native
  python -m srhx.report --output report.html

exit status: 0 for any answer, 2 for bad input, 130 when interrupted, 1 otherwise
"""


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise ProblemError(f"{message}. Options are written key=value; see srhx --help")


def run(arguments: Sequence[str]) -> Exit:
    """Do what `arguments` ask."""
    flags = parser().parse_intermixed_args(arguments)
    if flags.version:
        console.say(f"srhx {__version__}")
        return Exit.ANSWERED
    if flags.compile:
        return _compile()
    if flags.template:
        model, path = flags.template
        return _write_template(model, path, flags.overrides)
    if flags.rerun is not None and (flags.config_name or flags.config_path):
        raise ProblemError(
            "--rerun takes its configuration from the run; leave out --config-name and --config-path"
        )
    with one_command():
        return _carry_out(Command(flags, arguments), flags)


def _carry_out(command: Command, flags: argparse.Namespace) -> Exit:
    """All that needs the plugins and the configuration."""
    if flags.help:
        console.say(*parser().format_help().splitlines(), "", *_help(command).splitlines())
    elif flags.plugins:
        console.say(*listing.lines(command.registry))
    elif flags.cfg or flags.info or flags.hydra_help or flags.shell_completion:
        console.verbatim(command.shown())
    elif command.is_sweep():
        return sweep.run(command.sweep())
    else:
        return single.run(command)
    return Exit.ANSWERED


def _compile() -> Exit:
    from srhx.native.units import compile_for_this_machine

    compile_for_this_machine()
    console.say("the native search is compiled for this processor")
    return Exit.ANSWERED


def _write_template(model: str, path: str, overrides: Sequence[str]) -> Exit:
    if overrides:
        raise ProblemError(f"--template takes a model and a file, and no options such as {overrides[0]}")
    templates.write(model, path)
    solving = shlex.join(["srhx", "instance=file", f"instance.path={literal(path)}"])
    console.say(f"wrote {path}; its sheet Help explains it. To solve it: {solving}")
    return Exit.ANSWERED


def parser() -> argparse.ArgumentParser:
    """The flags, which are Hydra's, --plugins, --rerun, --template and --compile."""
    parser = _Parser(
        prog="srhx",
        usage="srhx [-m] [key=value ...]",
        description="Maximise or minimise a sum of ratios over 0/1 variables, with proof.",
        add_help=False,
        allow_abbrev=False,
    )
    parser.add_argument("overrides", nargs="*", help=argparse.SUPPRESS)
    flags = parser.add_argument_group("flags")
    add = flags.add_argument
    either = flags.add_mutually_exclusive_group().add_argument
    either("-m", "--multirun", action="store_true", help="sweep over values given as a,b,c or range(5)")
    either("-r", "--run", action="store_true", help="run one job, which is the default")
    add(
        "--template",
        nargs=2,
        metavar=("MODEL", "FILE"),
        help=f"write a workbook to fill in: {', '.join(templates.TEMPLATES)}",
    )
    add("--rerun", metavar="RUN", help="run a logged run again, by its id or its link")
    add("--plugins", action="store_true", help="list the installed plugins and their options")
    add("-cd", "--config-dir", metavar="DIR", help="a folder with your own experiment/NAME.yaml")
    add("-cp", "--config-path", metavar="DIR", help="the folder of the configuration to start from")
    add("-cn", "--config-name", metavar="NAME", help="its name or file, such as a saved config.yaml")
    add("-c", "--cfg", choices=["job", "hydra", "all"], help="print the configuration and stop")
    add("--resolve", action="store_true", help="with --cfg, replace each ${...}")
    add("-p", "--package", metavar="KEY", help="with --cfg, print only this key")
    topics = ["all", "config", "defaults", "defaults-tree", "plugins", "searchpath"]
    add(
        "-i",
        "--info",
        nargs="?",
        const="all",
        choices=topics,
        metavar="TOPIC",
        help="print Hydra's own state",
    )
    add(
        "-sc",
        "--shell-completion",
        action="store_true",
        help='tab completion: eval "$(srhx -sc install=bash)"',
    )
    add("--hydra-help", action="store_true", help="print Hydra's own help")
    add(
        "--compile",
        action="store_true",
        help="compile the native search for this processor, once; it may then be faster",
    )
    add("--version", action="store_true", help="print the version")
    add("-h", "--help", action="store_true", help="print this help")
    return parser


def _help(command: Command) -> str:
    groups = {f"{kind}=": command.choices(kind) for kind in KINDS}
    groups["+suite="] = command.choices("suite")
    groups["+experiment="] = command.choices("experiment")
    rows = (
        textwrap.fill(", ".join(names), 100, initial_indent=f"  {key:<14}", subsequent_indent=" " * 16)
        for key, names in groups.items()
    )
    return _HELP.format(choices="\n".join(rows))
