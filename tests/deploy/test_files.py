"""The files fit their schemas, and agree with each other, the package and the docs."""

import json
import os
import re
import shlex
import shutil
import subprocess
import sys
from importlib.metadata import version
from pathlib import Path

import kubernetes_validate
import pytest
import yaml
from packaging.requirements import Requirement
from packaging.version import Version

from streamentropy._cli.main import build_parser
from streamentropy._cluster import runtime
from streamentropy._protocol import DEFAULT_PORT
from tests.deploy import files
from tests.deploy.files import (
    COMPOSE,
    CONTAINER,
    DEPLOY,
    MANIFESTS,
    POD,
    RAY,
    RAY_GROUPS,
    ROOT,
    flags_of,
)

KUBERNETES = "1.33"
DOCS = "".join(page.read_text() for page in ROOT.glob("docs/*/deploy*.md"))
RAY_PODS = [group["template"]["spec"] for group in RAY_GROUPS]


def output(*command, **options):
    done = subprocess.run(command, capture_output=True, text=True, check=False, **options)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout + done.stderr


def test_compose_fits_its_schema():
    check = sys.executable, "-m", "check_jsonschema", "--builtin-schema", "vendor.compose-spec"
    assert "ok" in output(*check, DEPLOY / "compose.yaml")


def test_manifests_and_ray_pods_fit_the_kubernetes_schemas():
    pods = [{"apiVersion": "v1", "kind": "Pod", "spec": spec} for spec in RAY_PODS]
    for manifest in [*pods, *(each for each in MANIFESTS.values() if each is not RAY)]:
        assert kubernetes_validate.validate(manifest, KUBERNETES, strict=True) == KUBERNETES


def test_the_manifests_use_the_secrets_that_the_docs_create():
    created = set(re.findall(r"create secret generic (\S+) --from-literal=(\w+)=", DOCS))
    used = {
        variable["name"]: (reference["name"], reference["key"])
        for variable in CONTAINER["env"]
        if (reference := variable.get("valueFrom", {}).get("secretKeyRef"))
    }
    rays = RAY["spec"]["authOptions"]["secretName"], "auth_token"  # the key that KubeRay reads
    assert used["RAY_AUTH_TOKEN"] == rays
    assert created == {rays, used["STREAMENTROPY_TOKEN"]}


def test_the_service_joins_the_head_and_keeps_its_store_on_the_volume():
    (mounted,) = COMPOSE["services"]["service"]["volumes"]
    claim = {"claimName": MANIFESTS["PersistentVolumeClaim"]["metadata"]["name"]}
    (volume,) = (v["name"] for v in POD["volumes"] if v.get("persistentVolumeClaim") == claim)
    (path,) = (m["mountPath"] for m in CONTAINER["volumeMounts"] if m["name"] == volume)
    for node, serve, head, folder in (
        (files.COMPOSE_NODE, files.COMPOSE_SERVE, "head", mounted.split(":")[1]),
        (files.POD_NODE, files.POD_SERVE, f"{RAY['metadata']['name']}-head-svc", path),
    ):
        assert f"--address={head}:6379" in node
        assert flags_of(serve)["--ray-address"] == f"{head}:6379"
        assert flags_of(serve)["--data-dir"] == folder == flags_of(files.IMAGE_SERVE)["--data-dir"]
    assert files.portable_flags(files.POD_SERVE) == files.portable_flags(files.COMPOSE_SERVE)


def test_every_file_names_the_default_port():
    config = yaml.safe_load((DEPLOY / "prometheus/prometheus.yml").read_text())
    assert config["scrape_configs"][0]["static_configs"] == [
        {"targets": [f"service:{DEFAULT_PORT}"]}
    ]
    assert COMPOSE["services"]["service"]["ports"] == [f"127.0.0.1:{DEFAULT_PORT}:{DEFAULT_PORT}"]
    assert CONTAINER["ports"] == [{"name": "http", "containerPort": DEFAULT_PORT}]
    assert files.instruction("EXPOSE") == str(DEFAULT_PORT)


def test_versions_are_those_of_the_package():
    texts = [DOCS, *(path.read_text() for path in DEPLOY.rglob("*.yaml")), files.DOCKERFILE]
    tags = set(re.findall(r"streamentropy:(\d+\.\S+)", "\n".join(texts)))
    assert tags == {version("streamentropy")}
    assert Version(version("ray")) in Requirement(f"ray~={RAY['spec']['rayVersion']}").specifier


def test_nothing_runs_as_root():
    user = int(files.instruction("USER").split(":")[0])
    assert {pod["securityContext"]["runAsUser"] for pod in [POD, *RAY_PODS]} == {user} != {0}
    assert f"--no-create-home {files.directive('User')}\n" in DOCS


def test_the_command_takes_every_flag_used():
    for command in files.IMAGE_SERVE, files.UNIT_SERVE, files.COMPOSE_SERVE, files.POD_SERVE:
        args = build_parser().parse_args(command[1:])
        assert args.data_dir.is_absolute()
        assert args.port is None


@pytest.mark.ray
def test_ray_takes_every_flag_used():
    """`make_context` parses a command line, and runs nothing."""
    commands = [files.COMPOSE_NODE, files.POD_NODE]
    commands += [shlex.split(COMPOSE["services"][name]["command"]) for name in ("head", "worker")]
    for group in RAY_GROUPS:
        commands.append(
            ["ray", "start", *(f"--{k}={v}" for k, v in group["rayStartParams"].items())]
        )
    script = """import json, sys
from ray.scripts.scripts import start
for command in json.loads(sys.argv[1]):
    print("cpus", start.make_context("start", command[2:]).params["num_cpus"])"""
    said = output(sys.executable, "-c", script, json.dumps(commands))
    assert re.findall(r"cpus (\w+)", said) == ["0", "0", "0", "2", "0", "None"]


def test_the_image_and_the_unit_compile_the_kernels():
    _, *arguments = shlex.split(files.instruction("RUN"))
    assert shlex.split(files.directive("ExecStartPre"))[1:] == arguments
    assert output(sys.executable, *arguments) == ""


def test_the_images_kernel_cache_is_not_tied_to_a_host():
    cpu = files.instruction("ARG").removeprefix("CPU=")
    env = dict(
        word.split("=") for word in shlex.split(files.instruction("ENV").replace("$CPU", cpu))
    )
    script = """from numba.core.registry import cpu_target
print(cpu_target.target_context.codegen().magic_tuple()[1:])"""
    chosen = {name: value for name, value in env.items() if name.startswith("NUMBA_CPU")}
    assert str((cpu, "")) in output(sys.executable, "-c", script, env={**os.environ, **chosen})


def test_the_images_ray_nodes_rotate_their_logs_as_embedded_ray_does():
    assert f"RAY_ROTATION_MAX_BYTES={runtime._LOG_BYTES}" in shlex.split(files.instruction("ENV"))


@pytest.mark.skipif(not shutil.which("systemd-analyze"), reason="systemd is not installed")
def test_systemd_finds_no_fault_in_the_unit(tmp_path):
    unit = tmp_path / "streamentropy.service"
    unit.write_text(re.sub(r"/opt/streamentropy/bin/\w+", sys.executable, files.UNIT))
    assert unit.name not in output("systemd-analyze", "verify", unit)


def test_the_rules_pass_their_unit_tests():
    tests = Path(__file__).with_name("rules_test.yml")
    assert "SUCCESS" in output(files.program("promtool"), "test", "rules", tests)
    for rule in files.RULES:
        assert f"alertname: {rule['alert']}\n" in tests.read_text()
        assert f"`{rule['alert']}`" in DOCS
