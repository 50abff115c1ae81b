"""Generate the stubs from the .proto files. With --check, fail if the stored ones differ."""

import os
import subprocess
import sys
import tempfile
from pathlib import Path

ROOT = Path(__file__).parent
PACKAGE = Path("fiveshades/wire/v1")


def generate(out: Path) -> None:
    """Run protoc on every .proto file, and write the stubs under a folder."""
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"  # for mypy-protobuf
    for source in sorted((ROOT / PACKAGE).glob("*.proto")):
        kinds = ["python_out=", "mypy_out=quiet:"]
        if "\nservice " in source.read_text():
            kinds += ["grpc_python_out=", "mypy_grpc_out=quiet,only_async:"]
        command = [sys.executable, "-m", "grpc_tools.protoc", f"-I{ROOT}", str(source)]
        command += [f"--{kind}{out}" for kind in kinds]
        subprocess.run(command, check=True, env={**os.environ, "PATH": path})


def stubs(root: Path) -> dict[str, bytes]:
    """Return the generated files' contents, by name."""
    return {file.name: file.read_bytes() for file in (root / PACKAGE).glob("*_pb2*.py*")}


if __name__ == "__main__":
    if "--check" not in sys.argv:
        generate(ROOT)
    with tempfile.TemporaryDirectory() as folder:
        generate(Path(folder))
        stale = sorted({name for name, _ in stubs(Path(folder)).items() ^ stubs(ROOT).items()})
    if stale:
        sys.exit(f"Out of date: {', '.join(stale)}. Run `make proto`.")
