"""Do the tests notice one-line faults? python faults.py COMMIT COUNT [NUMBER ...]

It draws faults at random from the lines that changed since a commit. Each is put into
the source in turn, and the tests of its package are run. Numbers choose among them.
"""

import random
import re
import subprocess
import sys
import tokenize
from pathlib import Path

ROOT = Path(__file__).parents[2]
PAIRS = "+ -", "* /", "< >=", "> <=", "== !=", "and or", "min max", "any all", "& |"
SWAPS = dict(x.split()[::way] for x in (*PAIRS, "True False", "0 1") for way in (1, -1))
# The tests of these packages lie with those of their callers.
FOLDERS = {
    "_tiling": "tiling estimators",
    "_native": "native",
    "_shared": "shared",
    "feature": "feature estimators",
    "lattice": "lattice filters",
    "metrics": "metrics estimators",
    "plot": "plot estimators",
    "restoration": "estimators filters restoration",
}


def candidates(commit):
    """Yield each file and token that could be swapped, in a changed line of a body."""
    for path in sorted(ROOT.glob("skorbit/**/*.py")):
        command = "git", "diff", "-U0", commit, "--", path
        diff = subprocess.run(command, cwd=ROOT, capture_output=True, text=True).stdout
        hunks = re.findall(r"^@@ \S+ \+(\d+),?(\d*)", diff, re.MULTILINE)
        lines = {int(a) + i for a, n in hunks for i in range(int(n or 1))}
        with tokenize.open(path) as file:
            for token in tokenize.generate_tokens(file.readline):
                is_annotation = re.search(r"^\s*(def |\w+: |\*,|\) ->)", token.line)
                if (
                    token.string in SWAPS
                    and token.start[0] in lines
                    and not is_annotation
                ):
                    yield path, token


def with_fault(source, token):
    lines, (row, start) = source.splitlines(keepends=True), token.start
    line = lines[row - 1]
    lines[row - 1] = line[:start] + SWAPS[token.string] + line[token.end[1] :]
    return "".join(lines)


def is_noticed(path):
    package = path.relative_to(ROOT).parts[1]
    folders = [ROOT / "tests" / x for x in FOLDERS.get(package, package).split()]
    command = sys.executable, "-m", "pytest", "-xq", path, *filter(Path.exists, folders)
    try:
        return subprocess.run(command, capture_output=True, timeout=300).returncode != 0
    except subprocess.TimeoutExpired:
        return True


def compiles(path, token):
    try:
        return compile(with_fault(path.read_text(), token), path, "exec")
    except SyntaxError:
        return False


if __name__ == "__main__":
    commit, count, *chosen = sys.argv[1:]
    faults = list(candidates(commit))
    random.Random(0).shuffle(faults)
    faults = [x for x in faults[: 3 * int(count)] if compiles(*x)][: int(count)]
    for number in map(int, chosen) if chosen else range(len(faults)):
        path, token = faults[number]
        source = path.read_text()
        path.write_text(faulty := with_fault(source, token))
        try:
            verdict = "noticed" if is_noticed(path) else "SURVIVED"
        finally:
            path.write_text(source)
        line = faulty.splitlines()[token.start[0] - 1].strip()
        print(
            number,
            verdict,
            f"{path.relative_to(ROOT)}:{token.start[0]}",
            line,
            flush=True,
        )
