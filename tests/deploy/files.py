"""The deployment files, and the commands in them."""

import json
import os
import re
import shlex
import shutil
from pathlib import Path

import pytest
import yaml

ROOT = Path(__file__).parents[2]
DEPLOY = ROOT / "deploy"

DOCKERFILE = (DEPLOY / "Dockerfile").read_text().replace("\\\n", "")
UNIT = (DEPLOY / "systemd/streamentropy.service").read_text()
COMPOSE = yaml.safe_load((DEPLOY / "compose.yaml").read_text())
MANIFESTS = {
    manifest["kind"]: manifest
    for path in (DEPLOY / "kubernetes").iterdir()
    for manifest in yaml.safe_load_all(path.read_text())
}
POD = MANIFESTS["Deployment"]["spec"]["template"]["spec"]
(CONTAINER,) = POD["containers"]
RAY = MANIFESTS["RayCluster"]
RAY_GROUPS = [RAY["spec"]["headGroupSpec"], *RAY["spec"]["workerGroupSpecs"]]
DASHBOARD = json.loads((DEPLOY / "grafana/dashboard.json").read_text())
QUERIES = [target["expr"] for panel in DASHBOARD["panels"] for target in panel["targets"]]
RULES = [
    rule
    for group in yaml.safe_load((DEPLOY / "prometheus/rules.yml").read_text())["groups"]
    for rule in group["rules"]
]


def instruction(name):
    """What follows the Dockerfile's last instruction of this kind."""
    return re.findall(rf"^{name} (.*)", DOCKERFILE, re.MULTILINE)[-1]


def directive(name):
    (value,) = re.findall(rf"^{name}=(.*)", UNIT, re.MULTILINE)
    return value


def joining(command):
    """The two halves of `sh -c "ray start ... && exec streamentropy ..."`."""
    assert command[:2] == ["sh", "-c"]
    return [shlex.split(half) for half in command[2].split(" && exec ")]


COMPOSE_NODE, COMPOSE_SERVE = joining(COMPOSE["services"]["service"]["command"])
POD_NODE, POD_SERVE = joining(CONTAINER["args"])
IMAGE_SERVE = json.loads(instruction("CMD"))
UNIT_SERVE = shlex.split(directive("ExecStart"))


def flags_of(command):
    """A `serve` command's flags, each of which has a value."""
    assert (Path(command[0]).name, command[1]) == ("streamentropy", "serve")
    return dict(zip(command[2::2], command[3::2], strict=True))


def portable_flags(command):
    """Those that name no address or folder, and so can be used in a test."""
    places = "--host", "--port", "--data-dir", "--ray-address"
    return [word for pair in flags_of(command).items() if pair[0] not in places for word in pair]


def program(name):
    """The path of a program from Debian's `prometheus`, which CI must have."""
    if path := shutil.which(name):
        return path
    (pytest.fail if os.environ.get("CI") else pytest.skip)(f"{name} is not installed")
