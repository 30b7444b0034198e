"""Other processors and systems, by cross-compiling on x86-64 Linux and emulating."""

import re
import shutil
from collections import Counter, defaultdict

from steps.building import (
    PYPROJECT,
    PYTHON,
    RELEASE,
    build_with_cmake,
    compile_packages,
    conda_environment,
    need_package,
    need_tools,
    oldest_allowed,
    pip_install,
    requirements,
)
from steps.commands import (
    BUILD,
    PYTEST_ARGUMENTS,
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

# Relative to 1 + |value|. Platforms differ in their exp and log, and in fused multiply-adds.
ROUNDING = 1e-12
TOOLCHAINS = ROOT / "cmake" / "toolchains"
WHEELS = PYPROJECT["tool"]["cibuildwheel"]
MINGW = "x86_64-w64-mingw32-g++-posix"
WINE = {"WINEPREFIX": BUILD / "wine", "WINEDEBUG": "-all"}


def cross_compile(toolchain):
    need_tools()
    folder = BUILD / toolchain
    file = TOOLCHAINS / f"{toolchain}.cmake"
    build_with_cmake(
        ROOT, folder, f"CMAKE_TOOLCHAIN_FILE={file}", "DGSI_TESTS=ON", "DGSI_WERROR=ON"
    )
    return folder


def say_versions(*programs, **env):
    for program in programs:
        say(output_of(program, "--version", **env).strip().splitlines()[-1 if env else 0])


def compare_points(printed):
    """Compare what dgsi_points printed on another platform with what it prints here."""
    need_package()
    here, there = (
        re.findall(r"^([a-z]+) (\S+)$", text, re.MULTILINE)
        for text in (output_of(RELEASE / "dgsi_points"), printed)
    )
    if not here or len(here) != len(there):
        raise CheckError(f"{len(there)} numbers were printed, against {len(here)} here")
    gaps = defaultdict(list)
    for (name, ours), (_, theirs) in zip(here, there, strict=True):
        gaps[name].append(abs(float(ours) - float(theirs)) / (1 + abs(float(ours))))
    for name, column in gaps.items():
        say(f"{name:<10}{len(column):6} numbers differ by at most {max(column):.1e}")
    if not all(gap <= ROUNDING for column in gaps.values() for gap in column):
        raise CheckError("the same seed gives other points")


@step_by_name
def arm():
    """Run the C++ tests for aarch64 under QEMU, and compare its points with this machine's."""
    tools = ("aarch64-linux-gnu-g++", "qemu-aarch64")
    need_programs("Debian's g++-aarch64-linux-gnu and qemu-user", *tools)
    say_versions(*tools)
    folder = cross_compile("aarch64")
    compare_points(output_of("qemu-aarch64", folder / "dgsi_points"))
    run("qemu-aarch64", folder / "dgsi_tests")


def vectoriser_report(name, *definitions):
    """Count GCC's verdicts on the core's loops, by line. A template has one for each use."""
    flags = "CMAKE_CXX_FLAGS=-fopt-info-vec-optimized-missed"
    report = build_with_cmake(ROOT, empty_folder(name), flags, *definitions)
    place = r"cpp/src/(\S+:\d+):\d+: "
    # A loop that is too short to gain is no fault.
    missed = place + r"missed: couldn't vectorize loop\n(?!.*costings)"
    done = place + r"optimized: loop vectorized using (\d+) byte"
    return Counter(re.findall(done, report)), Counter(re.findall(missed, report))


@step_by_name
def arm_vectors():
    """Check that the hot loops that AVX2 vectorises are vectorised for aarch64 too."""
    need_programs("Debian's g++-aarch64-linux-gnu", "aarch64-linux-gnu-g++")
    need_tools()
    done_here, missed_here = vectoriser_report("vectors-x86")
    toolchain = f"CMAKE_TOOLCHAIN_FILE={TOOLCHAINS / 'aarch64.cmake'}"
    done, missed = vectoriser_report("vectors-aarch64", toolchain)
    hot = sorted(place for place, width in done_here if width == "64")
    # x86-64 compiles each loop three times. One that two of them miss needs AVX-512's masks or
    # scattered stores, which Arm's Neon lacks too.
    lost = [place for place in hot if missed[place] > missed_here[place] // 2]
    count = sum(done[place, "16"] > 0 for place in hot if place not in lost)
    say(f"{count} of {len(hot)} hot loops are vectorised for aarch64")
    say(
        "too short to gain, or in need of AVX-512:",
        *(p for p in hot if not done[p, "16"] and p not in lost),
    )
    if lost or not count:
        raise CheckError(f"not vectorised for aarch64: {', '.join(lost) or 'all'}")


@once
def windows_build():
    need_programs("Debian's g++-mingw-w64-x86-64-posix", MINGW)
    need_programs("Debian's wine and wine64", "wine")
    say_versions(MINGW)
    say_versions("wine", **WINE)
    return cross_compile("mingw")


@step_by_name
def windows():
    """Run the C++ tests for Windows under Wine, and compare its points with this machine's."""
    folder = windows_build()
    compare_points(output_of("wine", folder / "dgsi_points.exe", **WINE))
    run("wine", folder / "dgsi_tests.exe", **WINE)


@step_by_name
def windows_python():
    """Run the wheels' Python tests with a Python for Windows, under Wine."""
    library = windows_build() / "libdgsi.a"
    home = conda_environment("windows-python", "--platform", "win-64", "python=3.11")
    packages = home / "Lib" / "site-packages"
    # NumPy 1's integers have 32 bits on Windows, which makes the oldest versions the harder test.
    listed = oldest_allowed(requirements(*WHEELS["test-extras"]))
    target = ["--target", packages, "--platform", "win_amd64", "--python-version", "3.11"]
    tools = ["colorama", *WHEELS["test-requires"]]
    pip_install(PYTHON, "--no-compile", "--only-binary=:all:", *target, *listed, *tools)

    # CMake cannot ask a Python for another system where its files are.
    shutil.copytree(ROOT / "python" / "dgsi", packages / "dgsi")
    compile_packages(PYTHON, home / "Lib")
    source = home / "bindings.cpp"
    source.write_text("".join(f'#include "{x}"\n' for x in ROOT.glob("cpp/bindings/*.cpp")))
    pybind11 = output_of(PYTHON, "-c", "import pybind11; print(pybind11.get_include())").strip()
    includes = [f"-I{folder}" for folder in (ROOT / "cpp/include", home / "include", pybind11)]
    flags = ["-std=c++20", "-O1", "-DMS_WIN64", "-Wa,-mbig-obj", "-shared", "-static", *includes]
    run(MINGW, *flags, source, library, home / "python311.dll", "-o", packages / "dgsi/_core.pyd")

    command = WHEELS["test-command"].replace("{project}/", "").split()
    python = ["wine", home / "python.exe"]
    say(output_of(*python, "--version", **WINE).strip(), *listed)
    # Under Wine 8, ProcessPoolExecutor and Dask's LocalCluster hang even without dgsi.
    options = ["-p", "no:cacheprovider", "-k", "not pool_of_processes and not dask_cluster"]
    say(output_of(*python, "-m", *command, *options, *PYTEST_ARGUMENTS, **WINE))


@step_by_name
def workflow():
    """Check the workflow that builds the wheels, with actionlint."""
    tools = conda_environment("actionlint", "actionlint") / "bin"
    say_versions(tools / "actionlint")
    run(tools / "actionlint", *(ROOT / ".github" / "workflows").iterdir())
