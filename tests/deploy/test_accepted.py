"""A real Kubernetes API server accepts the manifests, and Compose its file. Nothing is started.

Each test runs where its programs are on PATH. KUBERAY_CRDS names the folder of KubeRay's
definitions, `ray-operator/config/crd/bases` in its repository.
"""

import json
import os
import re
import secrets
import shutil
import subprocess
from contextlib import ExitStack

import pytest
import trustme
import yaml

from tests.deploy.files import DEPLOY, MANIFESTS, RAY, RAY_GROUPS, ROOT
from tests.support import wait_for

pytestmark = pytest.mark.slow


def need(*programs):
    if missing := [name for name in programs if not shutil.which(name)]:
        pytest.skip(f"not installed: {', '.join(missing)}")


def run(*command, **options):
    return subprocess.run(command, capture_output=True, text=True, check=False, **options)


@pytest.fixture(scope="module")
def kubectl(tmp_path_factory):
    """Talks to an API server in a network namespace that holds nothing but loopback."""
    need("etcd", "kube-apiserver", "kubectl", "unshare", "nsenter", "ip")
    if "KUBERAY_CRDS" not in os.environ:
        pytest.skip("KUBERAY_CRDS names no folder")
    if run("unshare", "--map-root-user", "--net", "true").returncode:
        pytest.skip("this machine allows no network namespace")
    folder, token, authority = tmp_path_factory.mktemp("api"), secrets.token_hex(), trustme.CA()
    issued = authority.issue_cert("127.0.0.1")
    authority.cert_pem.write_to_path(folder / "ca.pem")
    issued.cert_chain_pems[0].write_to_path(folder / "cert.pem")
    issued.private_key_pem.write_to_path(folder / "key.pem")
    (folder / "tokens.csv").write_text(f"{token},admin,1,system:masters\n")
    place = {"cwd": folder, "env": {"PATH": os.environ["PATH"], "HOME": str(folder)}}

    def start(*command):
        process = stack.enter_context(subprocess.Popen(command, stdout=log, stderr=log, **place))
        stack.callback(process.kill)
        return process

    def call(*arguments, manifest=None):
        server = "--server=https://127.0.0.1:6443", "--certificate-authority=ca.pem"
        command = *inside, "kubectl", *server, f"--token={token}", *arguments
        return run(*command, input=json.dumps(manifest), **place)

    def ready():
        assert api.poll() is None, (folder / "log").read_text()[-2_000:]
        return not any(call("get", *it).returncode for it in (["--raw=/readyz"], ["ns/default"]))

    with ExitStack() as stack:
        log = stack.enter_context((folder / "log").open("w"))
        alone = "unshare", "--map-root-user", "--net", "sh", "-c"
        etcd = start(*alone, "ip link set lo up && exec etcd --data-dir=etcd")
        wait_for((folder / "etcd").exists)
        inside = "nsenter", f"--target={etcd.pid}", "--user", "--net", "--preserve-credentials"
        api = start(
            *inside,
            "kube-apiserver",
            "--etcd-servers=http://127.0.0.1:2379",
            "--bind-address=127.0.0.1",
            "--advertise-address=127.0.0.1",
            "--endpoint-reconciler-type=none",
            "--service-cluster-ip-range=10.0.0.0/24",
            "--tls-cert-file=cert.pem",
            "--tls-private-key-file=key.pem",
            "--token-auth-file=tokens.csv",
            "--authorization-mode=RBAC",
            "--service-account-issuer=https://127.0.0.1:6443",
            "--service-account-key-file=key.pem",
            "--service-account-signing-key-file=key.pem",
        )
        wait_for(ready, 120)
        levels = [f"pod-security.kubernetes.io/{mode}=restricted" for mode in ("enforce", "warn")]
        for step in (
            ["create", "-f", os.path.abspath(os.environ["KUBERAY_CRDS"])],
            ["wait", "--for=condition=Established", "crd/rayclusters.ray.io"],
            ["label", "namespace", "default", *levels],
            ["create", "serviceaccount", "default"],  # as the controllers would
        ):
            accepted(call(*step))
        yield call


def accepted(done):
    assert done.returncode == 0, done.stderr
    return done.stdout


def test_the_documented_commands_create_every_manifest_with_no_warning(kubectl):
    guide = (ROOT / "docs/how-to/deploy.md").read_text()
    for secret, key in re.findall(r"create secret generic (\S+) --from-literal=(\w+)", guide):
        accepted(kubectl("create", "secret", "generic", secret, f"--from-literal={key}=x"))
    strictly = "--validate=strict", "--warnings-as-errors"
    said = accepted(kubectl("apply", *strictly, "-f", DEPLOY / "kubernetes"))
    created = re.findall(r"^([a-z]+)\S* created$", said, re.MULTILINE)
    assert sorted(created) == sorted(kind.lower() for kind in MANIFESTS)


@pytest.mark.parametrize("owner", [MANIFESTS["Deployment"]["spec"], *RAY_GROUPS])
def test_each_pod_is_admitted_under_the_restricted_standard(kubectl, owner):
    def create(**changes):
        spec = owner["template"]["spec"] | changes
        pod = {"apiVersion": "v1", "kind": "Pod", "metadata": {"name": "one"}, "spec": spec}
        return kubectl("create", "--dry-run=server", "-f", "-", manifest=pod)

    accepted(create())
    assert "violates PodSecurity" in create(securityContext={}).stderr


@pytest.mark.parametrize("change", [{"authOption": {}}, {"authOptions": {"mode": "tokn"}}])
def test_a_faulty_ray_cluster_is_refused(kubectl, change):
    faulty = {**RAY, "metadata": {"name": "faulty"}, "spec": RAY["spec"] | change}
    done = kubectl("create", "--dry-run=server", "-f", "-", manifest=faulty)
    assert (done.returncode, "spec.authOption" in done.stderr) == (1, True)


def test_compose_resolves_its_file_and_asks_for_each_token():
    def config(**tokens):
        files = "--env-file", os.devnull, "-f", DEPLOY / "compose.yaml"
        return run("docker-compose", *files, "config", env={"PATH": os.environ["PATH"], **tokens})

    need("docker-compose")
    tokens = {"STREAMENTROPY_TOKEN": "ours", "RAY_AUTH_TOKEN": "rays"}
    done = config(**tokens)
    services = yaml.safe_load(accepted(done))["services"]
    assert done.stderr == ""
    assert services["service"]["environment"] == {**tokens, "RAY_AUTH_MODE": "token"}
    published = [port for each in services.values() for port in each.get("ports", [])]
    assert {port["host_ip"] for port in published} == {"127.0.0.1"}
    for name in tokens:
        assert f"{name} is missing a value: set it" in config(**{**tokens, name: ""}).stderr
