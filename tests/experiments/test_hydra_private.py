"""Names each undocumented thing of Hydra's that srhx uses, to show which one an update has changed."""

import ast
import inspect
import pkgutil
from pathlib import Path

import pytest
from hydra.core.plugins import Plugins
from hydra.core.utils import JobReturn, JobStatus
from hydra.types import RunMode

import srhx
from srhx.experiments import hydra_private
from srhx.experiments.config import Composer
from srhx.experiments.launchers import JoblibLauncher
from srhx.experiments.plugins import Extras
from srhx.experiments.saved import Source

LOADER = "hydra._internal.config_loader_impl"
PARAMETERS = {
    "hydra._internal.callbacks:Callbacks": "config",
    f"{LOADER}:ConfigLoaderImpl": "config_search_path",
    f"{LOADER}:ConfigLoaderImpl._apply_overrides_to_config": "overrides cfg",
    f"{LOADER}:ConfigLoaderImpl.validate_sweep_overrides_legal": "overrides run_mode from_shell",
    f"{LOADER}:get_overrides_dirname": "overrides exclude_keys item_sep kv_sep",
    "hydra._internal.config_repository:ConfigRepository": "config_search_path",
    "hydra._internal.config_repository:ConfigRepository.group_exists": "self config_path",
    "hydra._internal.hydra:Hydra": "task_name config_loader",
    "hydra._internal.hydra:Hydra.hydra_help": "self config_name args_parser args",
    "hydra._internal.hydra:Hydra.shell_completion": "self config_name overrides",
    "hydra._internal.hydra:Hydra.show_cfg": "self config_name overrides cfg_type package resolve",
    "hydra._internal.hydra:Hydra.show_info": "self info config_name overrides",
    "hydra._internal.utils:create_config_search_path": "search_path_dir",
    "hydra._internal.utils:get_args_parser": "",
}
ATTRIBUTES_OF_SINGLETONS = {
    "hydra.core.config_store:ConfigStore": "repo",
    "hydra.core.global_hydra:GlobalHydra": "hydra",
    "hydra.core.hydra_config:HydraConfig": "cfg",
    "hydra.core.plugins:Plugins": "class_name_to_class",
    "hydra.core.utils:JobRuntime": "conf",
    "hydra.version:VersionBase": "version_base",
}


@pytest.mark.parametrize(("name", "parameters"), PARAMETERS.items())
def test_a_private_function_takes_what_it_is_given(name, parameters):
    wanted = parameters.split()
    assert list(inspect.signature(pkgutil.resolve_name(name)).parameters)[: len(wanted)] == wanted


@pytest.mark.parametrize(("name", "attribute"), ATTRIBUTES_OF_SINGLETONS.items())
def test_a_singleton_has_its_state_where_it_is_looked_for(name, attribute):
    assert attribute in vars(pkgutil.resolve_name(name).instance())


def test_the_loader_reads_through_its_attribute_repository():
    loader = pkgutil.resolve_name(f"{LOADER}:ConfigLoaderImpl")(hydra_private.search_path("pkg://srhx.conf"))
    assert loader.get_sources() is loader.repository.get_sources()


def test_a_failed_job_keeps_its_error_in_return_value():
    returned = JobReturn(status=JobStatus.FAILED)
    returned.return_value = error = ValueError()
    assert hydra_private.error_of(returned) is error


def test_hydra_instantiates_a_launcher_from_outside_hydra_plugins():
    composer = Composer(Source(), Extras())
    composer.offer(None)
    config = composer.compose(["hydra/launcher=joblib", "hydra.launcher.n_jobs=3"], RunMode.MULTIRUN)
    config.hydra.launcher._target_ = hydra_private.target_for(JoblibLauncher)
    context = hydra_private.context_for(composer.loader, config)
    launcher = Plugins.instance().instantiate_launcher(context, print, config)
    assert (type(launcher), launcher.options["n_jobs"]) == (JoblibLauncher, 3)


def private_imports(file):
    for node in ast.walk(ast.parse(file.read_text())):
        if isinstance(node, ast.ImportFrom):
            names = [f"{node.module}:{alias.name}" for alias in node.names]
        elif isinstance(node, ast.Import):
            names = [alias.name for alias in node.names]
        else:
            continue
        yield from (name for name in names if name.startswith(("hydra._", "hydra_plugins", "submitit.")))


def test_one_file_has_all_the_private_imports_and_each_is_named_here():
    files = Path(srhx.__file__).with_name("experiments").rglob("*.py")
    found = {file.name: names for file in files if (names := set(private_imports(file)))}
    assert found == {"hydra_private.py": {name for name in PARAMETERS if "." not in name.partition(":")[2]}}
