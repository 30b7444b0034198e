"""Installing the tools and dgsi, and the commands that several steps run."""

import os
import re
import subprocess
import tomllib
import venv

from steps.commands import (
    BUILD,
    PYTEST_ARGUMENTS,
    ROOT,
    CheckError,
    MissingToolError,
    empty_folder,
    need_programs,
    once,
    output_of,
    run,
    say,
)

PYPROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))
RELEASE = BUILD / "release"
BRIDGE_TESTS = ROOT / "tests" / "bridges"
VENV = ROOT / ".venv"
TOOLS = VENV / ("Scripts" if os.name == "nt" else "bin")
PYTHON = TOOLS / ("python.exe" if os.name == "nt" else "python")


def requirements(*extras):
    """List what dgsi needs with these extras. dgsi itself is built here, not fetched."""
    listed = list(PYPROJECT["project"]["dependencies"])
    for extra in extras:
        for item in PYPROJECT["project"]["optional-dependencies"][extra]:
            listed += requirements(*item[5:-1].split(",")) if item.startswith("dgsi[") else [item]
    return list(dict.fromkeys(listed))


def name_of(requirement):
    return re.match(r"[\w-]+", requirement)[0]


def oldest_allowed(listed):
    return [requirement.replace(">=", "==") for requirement in listed]


def pip_install(python, *arguments, **env):
    output_of(python, "-m", "pip", "install", "--disable-pip-version-check", *arguments, **env)


def compile_packages(python, folder):
    """Compile what was installed with --no-compile, or each new process may have to."""
    # pip would compile on one core, and the packages' own tests too. Some files are not Python.
    command = [python, "-m", "compileall", "-qq", "-j0", "-x", r"[/\\]tests[/\\]", folder]
    subprocess.run(command, check=False, stderr=subprocess.DEVNULL)


@once
def need_tools():
    if not PYTHON.exists():
        venv.create(VENV, with_pip=True, symlinks=os.name != "nt")
    pip_install(PYTHON, "--no-compile", *requirements("test"))
    compile_packages(PYTHON, VENV)


def install_dgsi(python, folder, *definitions, **env):
    """Install dgsi as users do, but keep the build in `folder` for the next time."""
    settings = [f"build-dir={folder}", *(f"cmake.define.{each}" for each in definitions)]
    options = [f"--config-settings={setting}" for setting in settings]
    pip_install(
        python, "--no-build-isolation", "--no-deps", "--force-reinstall", *options, ROOT, **env
    )


@once
def need_package():
    """Install dgsi in .venv. The C++ tests and the installed library come from this build."""
    need_tools()
    install_dgsi(PYTHON, RELEASE, "DGSI_TESTS=ON", "DGSI_WERROR=ON")


def run_pytest(*arguments, python=PYTHON, **env):
    options = ["-q", "-n", "2", "-p", "no:cacheprovider"]
    run(python, "-m", "pytest", *options, *arguments, *PYTEST_ARGUMENTS, **env)


def build_with_cmake(source, folder, *definitions):
    """Return what the compiler printed."""
    generator = [] if os.name == "nt" else ["-G", "Ninja"]
    settings = [f"-D{each}" for each in (f"Python_EXECUTABLE={PYTHON}", *definitions)]
    output_of("cmake", "-S", source, "-B", folder, *generator, *settings)
    return output_of("cmake", "--build", folder, "--config", "Release")


def run_ctest(folder):
    run("ctest", "--test-dir", folder, "-C", "Release", "--output-on-failure", "--no-tests=error")


def need_r(*packages):
    need_programs("R", "Rscript")
    for package in packages:
        if not output_of("Rscript", "-e", f"cat(system.file(package = '{package}'))"):
            raise MissingToolError(f"the R package {package} is not installed")


def install_r_package(name, **env):
    """Install the R package in a library of its own, and return that."""
    library = empty_folder(name)
    output_of("R", "CMD", "INSTALL", f"--library={library}", ROOT / "r_bridge", **env)
    return library


def check_r_package(name, *options, **env):
    """Run R CMD check, fail on a warning, and return its log."""
    folder = empty_folder(name)
    output_of("R", "CMD", "build", ROOT / "r_bridge", cwd=folder, **env)
    # The check would otherwise ask CRAN about cyclic dependencies, and fail where it cannot.
    (folder / "src" / "contrib").mkdir(parents=True)
    (folder / "src" / "contrib" / "PACKAGES").touch()
    (folder / "profile").write_text(f'options(repos = c(CRAN = "{folder.as_uri()}"))\n')
    env["R_PROFILE_USER"] = folder / "profile"
    run("R", "CMD", "check", *options, *folder.glob("*.tar.gz"), cwd=folder, **env)
    tested = (folder / "dgsi.Rcheck/tests/testthat.Rout").read_text("utf-8")
    say(*re.findall(r"\[ FAIL.*", tested)[-1:])
    report = (folder / "dgsi.Rcheck/00check.log").read_text("utf-8")
    if re.search(r"^Status:.*WARNING", report, re.MULTILINE):
        raise CheckError("R CMD check gave a warning")
    return report


def conda_environment(name, *packages):
    """Install packages from conda-forge in a new folder, and return it."""
    need_programs("conda-forge", "micromamba")
    folder = empty_folder(name) / "conda"
    channel = ["--override-channels", "--channel", "conda-forge"]
    output_of("micromamba", "create", "--yes", "--quiet", "--prefix", folder, *channel, *packages)
    return folder
