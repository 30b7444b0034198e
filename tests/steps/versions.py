"""The newest and the oldest versions of what dgsi depends on."""

import os
import re

from steps.building import (
    BRIDGE_TESTS,
    PYPROJECT,
    check_r_package,
    compile_packages,
    conda_environment,
    install_dgsi,
    install_r_package,
    name_of,
    oldest_allowed,
    pip_install,
    requirements,
    run_pytest,
)
from steps.commands import (
    BUILD,
    ROOT,
    CheckError,
    empty_folder,
    need_programs,
    once,
    output_of,
    run,
    say,
    step_by_name,
)

R_CHECK_TOOLS = ("r-testthat", "r-knitr", "r-markdown")
# What the test extra holds for other steps than the Python tests.
LINTERS = ("clang-format", "import-linter", "mypy", "ruff")
# The first line of each paragraph that CRAN's own check may add to its note about a new package.
EXPECTED_NOTES = ("Maintainer:", "New submission", "NB: need Internet access", "unable to verify")
USE_PY_REQUIRE = """
options(dgsi.source = commandArgs(TRUE)[1])
library(dgsi)
reticulate::py_require(python_version = commandArgs(TRUE)[2])
law <- list(a = marginal("normal"), b = marginal("normal"))
result <- analyze(function(x) x[, "a"], law, rng = 1)
stopifnot(abs(result$total["a", "value"] - 1) < 0.01)
stopifnot(isTRUE(reticulate::py_config()$ephemeral))
"""


def needed_by_tests():
    return [each for each in requirements("test") if name_of(each) not in LINTERS]


def first_on_path(*folders):
    return os.pathsep.join([*(str(folder / "bin") for folder in folders), os.environ["PATH"]])


def say_python_versions(python, listed):
    names = {name_of(each) for each in [*listed, *requirements("all")]}
    frozen = output_of(python, "-m", "pip", "freeze").replace("_", "-").split()
    say(output_of(python, "--version").strip(), *(x for x in frozen if x.split("==")[0] in names))


def say_r_versions(**env):
    code = "cat(R.version.string, 'with reticulate', format(packageVersion('reticulate')))"
    say(output_of("Rscript", "-e", code, **env))


def virtual_environment(base):
    """Make one from the Python of a conda environment, and return its folder."""
    folder = base.with_name("venv")
    output_of(base / "bin" / "python", "-m", "venv", folder)
    return folder


def python_with_dgsi(folder, name, listed):
    """Install these requirements and dgsi for the Python in `folder`, and return that."""
    python = folder / "bin" / "python"
    pip_install(python, "--no-compile", *listed)
    compile_packages(python, folder)
    install_dgsi(python, BUILD / f"{name}-core", PATH=first_on_path(folder))
    say_python_versions(python, listed)
    return python


@once
def newest_python():
    """Install the newest Python and R. reticulate may not be built for that R yet."""
    folder = conda_environment("newest", "python", "pip", "r-base")
    return folder, python_with_dgsi(folder, "newest", needed_by_tests())


@once
def newest_reticulate():
    """Return the environment variables under which R has the newest reticulate."""
    # reticulate loads Python as a shared library, which the newest Python may not have yet.
    library = next(conda_environment("libpython", "libpython").glob("lib/libpython3.*.so"))
    version = library.stem.removeprefix("libpython")
    pythons = f"python={version}", f"libpython={version}", "pip", "uv"
    folder = conda_environment("newest-reticulate", "r-reticulate", *pythons, *R_CHECK_TOOLS)
    listed = [*requirements("all"), *PYPROJECT["build-system"]["requires"], "pytest-xdist"]
    # As install_dgsi() does. reticulate would spend seconds on activating a conda environment.
    own = virtual_environment(folder)
    python = python_with_dgsi(own, "newest-reticulate", [*listed, "cmake", "ninja"])
    env = {"PATH": first_on_path(folder), "RETICULATE_PYTHON": python}
    say_r_versions(**env)
    return env


@step_by_name
def newest():
    """Run the Python tests on the newest Python and libraries."""
    folder, python = newest_python()
    run_pytest(python=python, PATH=first_on_path(folder))


@step_by_name
def newest_r():
    """Test both bridges with the newest R, rpy2 and reticulate, and installing by py_require."""
    folder, python = newest_python()
    path = first_on_path(folder)
    pip_install(python, *requirements("r"), PATH=path)
    say(output_of("R", "--version", PATH=path).splitlines()[0])
    say(output_of(python, "-c", "import importlib.metadata as m; print('rpy2', m.version('rpy2'))"))
    # pip builds no compiled interface for conda's R, and rpy2 would say so in every worker.
    run_pytest(BRIDGE_TESTS / "test_rpy2.py", python=python, PATH=path, RPY2_CFFI_MODE="ABI")

    env = newest_reticulate()
    env = env | {"R_LIBS": install_r_package("newest-r-library", **env)}
    run_pytest(BRIDGE_TESTS / "test_r_package.py", python=env["RETICULATE_PYTHON"], **env)
    scratch = empty_folder("py-require")
    (scratch / "use.R").write_text(USE_PY_REQUIRE)
    version = output_of(env["RETICULATE_PYTHON"], "--version").split()[1]
    env |= {"RETICULATE_PYTHON": "managed", "R_USER_CACHE_DIR": scratch}
    # uv is to take conda's Python, and download none. It would stop at an inactive shim of pyenv's.
    folders = [each for each in env["PATH"].split(os.pathsep) if not each.endswith("shims")]
    env |= {"UV_PYTHON_PREFERENCE": "only-system", "PATH": os.pathsep.join(folders)}
    run("Rscript", "use.R", ROOT, version, cwd=scratch, **env)


@step_by_name
def cran():
    """Run R CMD check --as-cran with the newest reticulate, and allow only a newcomer's notes."""
    need_programs("Debian's texlive-latex-recommended and texlive-fonts-recommended", "pdflatex")
    need_programs("Debian's qpdf and tidy", "qpdf", "tidy")
    # The manual's usual typewriter font would take another gigabyte of TeX.
    report = check_r_package("cran", "--as-cran", R_RD4PDF="times,hyper", **newest_reticulate())
    for note in re.findall(r"^\* [^\n]*NOTE\n(.*?)(?=^\* )", report, re.MULTILINE | re.DOTALL):
        for paragraph in note.strip().split("\n\n"):
            if not paragraph.startswith(EXPECTED_NOTES):
                raise CheckError(f"R CMD check notes: {paragraph.splitlines()[0]}")


@once
def oldest_python():
    version = PYPROJECT["project"]["requires-python"].removeprefix(">=")
    folder = virtual_environment(conda_environment("oldest", f"python={version}"))
    # pyvinecopulib and the tests' peers ask for a newer NumPy than dgsi does. They come first, as
    # pip then only warns when NumPy is replaced.
    vine = [each for each in oldest_allowed(requirements("vine")) if "vine" in each]
    cmake = next(each for each in requirements("test") if name_of(each) == "cmake")
    listed = oldest_allowed([*requirements("all"), *PYPROJECT["build-system"]["requires"], cmake])
    tools = [each for each in needed_by_tests() if name_of(each) not in map(name_of, listed)]
    # The oldest matplotlib calls what later releases of pyparsing warn of.
    pip_install(folder / "bin" / "python", "--no-compile", *tools, *vine, "pyparsing<3.3")
    return folder, python_with_dgsi(folder, "oldest", [x for x in listed if x not in vine])


@step_by_name
def oldest():
    """Build and run the Python tests with the oldest versions that pyproject.toml allows."""
    folder, python = oldest_python()
    run_pytest(python=python, PATH=first_on_path(folder))


@step_by_name
def oldest_r():
    """Run R CMD check with the oldest R and reticulate that the R package allows."""
    description = (ROOT / "r_bridge" / "DESCRIPTION").read_text("utf-8")
    least = dict(re.findall(r"(\w+) \(>= ([\d.]+)\)", description))
    packages = f"r-base={least['R']}", f"r-reticulate={least['reticulate']}", *R_CHECK_TOOLS
    folder = conda_environment("oldest-r", *packages)
    env = {"PATH": first_on_path(folder), "RETICULATE_PYTHON": oldest_python()[1]}
    say_r_versions(**env)
    check_r_package("oldest-r-check", "--no-manual", **env)
