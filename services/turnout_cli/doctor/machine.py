"""Checks of this machine's licence, kernel cache and railway folder."""

import tempfile
from datetime import UTC, datetime
from pathlib import Path

from turnout.cache import cache_folder
from turnout.errors import InputError
from turnout.railway import Catalogue, load_railway
from turnout.railway.fit import running_out
from turnout.solving import Engine
from turnout_cli.doctor.finding import Finding

_PAST_THE_EVALUATION_LIMIT = 2001


def check_licence(engine: Engine) -> Finding:
    if engine == "highs":
        return Finding("ok", "licence", "the engine is HiGHS, which needs none")
    remedy = "Set TURNOUT_ENGINE=highs, or point GRB_LICENSE_FILE at a full licence."
    try:
        import gurobipy
    except ImportError:
        if engine == "auto":
            return Finding("ok", "licence", "Gurobi is not installed, so HiGHS is used")
        return Finding("error", "licence", "Gurobi is not installed", "Set TURNOUT_ENGINE=highs.")
    try:
        with gurobipy.Env(params={"OutputFlag": 0}) as env, gurobipy.Model(env=env) as model:
            model.addVars(_PAST_THE_EVALUATION_LIMIT)
            model.optimize()
    except gurobipy.GurobiError as error:
        text = f"Gurobi refuses to work: {error}"
        if error.errno == gurobipy.GRB.Error.SIZE_LIMIT_EXCEEDED:
            text = "Gurobi's licence is for evaluation, and not for production"
        return Finding("error" if engine == "gurobi" else "warning", "licence", text, remedy)
    return Finding("ok", "licence", "Gurobi has a licence with no limit of size")


def check_cache() -> Finding:
    folder = cache_folder() / "kernels"
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError as error:
        text = f"{folder}: {error.strerror}, so solvers compile at every start"
        return Finding("warning", "cache", text, "Set TURNOUT_CACHE_DIR to a writable folder.")
    return Finding("ok", "cache", f"compiled kernels can be kept in {folder}")


def check_railway(folder: Path) -> Finding:
    try:
        catalogue = Catalogue(load_railway(folder))
    except InputError as error:
        return Finding(
            "error", "railway", error.problems[0], "`turnout validate` lists every error."
        )
    if warning := running_out(catalogue, datetime.now(UTC)):
        return Finding(
            "warning", "timetable", warning, "Edit the folder, and `turnout publish` it."
        )
    return Finding("ok", "timetable", "it is not about to run out")
