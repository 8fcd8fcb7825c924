"""Regenerate the gRPC stubs in proto/v1, or with --check fail if they are stale."""

import os
import re
import subprocess
import sys
import tempfile
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
STUBS = ROOT / "proto" / "v1"
# A newer generator writes its own version, which does not make the stubs stale.
VERSION = re.compile(r"Protobuf Python Version: .*|GRPC_GENERATED_VERSION = .*|Domain\.PUBLIC,[\d,\s]+")


def generate() -> dict[str, str]:
    with tempfile.TemporaryDirectory() as out:
        sources = [f"lightgrove/proto/v1/{path.name}" for path in sorted(STUBS.glob("*.proto"))]
        outputs = [f"--{kind}_out={out}" for kind in ("python", "grpc_python")]
        outputs += [f"--{kind}_out=quiet:{out}" for kind in ("mypy", "mypy_grpc")]
        command = [sys.executable, "-m", "grpc_tools.protoc", "-Ilightgrove/proto=proto"]
        plugins = {**os.environ, "PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"}
        subprocess.run([*command, *outputs, *sources], cwd=ROOT, env=plugins, check=True)
        return {path.name: path.read_text() for path in Path(out).rglob("*_pb2*")}


def main() -> int:
    fresh = generate()
    if "--check" not in sys.argv:
        for name, text in fresh.items():
            (STUBS / name).write_text(text)
        return 0
    present = {path.name: path.read_text() for path in STUBS.glob("*_pb2*")}
    stale = [
        name
        for name in sorted(fresh | present)
        if VERSION.sub("", fresh.get(name, "")) != VERSION.sub("", present.get(name, ""))
    ]
    if stale:
        print(f"stale stubs: {', '.join(stale)}; run `make stubs`", file=sys.stderr)
    return bool(stale)


if __name__ == "__main__":
    raise SystemExit(main())
