"""Who may use a service, and the caps that it holds them to."""

import socket
import ssl
from contextlib import closing
from types import SimpleNamespace

import psutil
import pytest
import trustme

import streamentropy as se
from tests.serving import Server
from tests.streaming import noise
from tests.support import run_cli

TOKEN = "correct-horse-battery"
CAPS = ["--max-streams", 3, "--max-subscribers", 2, "--max-memory", "128M", "--keep-events", 5]
ROUTES = [
    *[("GET", path) for path in ("/", "/metrics", "/v1/streams", "/nothing", "/healthz/x")],
    *[(method, "/v1/streams/a") for method in ("GET", "PUT", "PATCH", "DELETE")],
    *[("GET", f"/v1/streams/a/{tail}") for tail in ("estimate", "running", "events", "history")],
    *[("GET", f"/v1/streams/a/{tail}") for tail in ("series", "alerts", "inputs")],
    ("POST", "/v1/streams/a/symbols"),
    ("POST", "/v1/batches"),
]


@pytest.fixture(scope="module")
def pem(tmp_path_factory):
    folder, authority = tmp_path_factory.mktemp("pem"), trustme.CA()
    files = SimpleNamespace(ca=folder / "ca", cert=folder / "cert", key=folder / "key")
    issued = authority.issue_cert("127.0.0.1")
    authority.cert_pem.write_to_path(files.ca)
    issued.cert_chain_pems[0].write_to_path(files.cert)
    issued.private_key_pem.write_to_path(files.key)
    return files


@pytest.fixture(scope="module")
def locked(tmp_path_factory, pem):
    """A service with a token, TLS and small caps."""
    flags = ["--tls-cert", pem.cert, "--tls-key", pem.key, *CAPS]
    trust = ssl.create_default_context(cafile=pem.ca)
    with Server(tmp_path_factory.mktemp("locked"), *flags, token=TOKEN, tls=trust) as running:
        yield running
    assert "Traceback" not in running.log()


@pytest.fixture
def holder(locked, pem, monkeypatch):
    """A client that holds the token, and leaves no stream behind."""
    monkeypatch.setenv("SSL_CERT_FILE", str(pem.ca))
    monkeypatch.setenv("STREAMENTROPY_TOKEN", TOKEN)
    with se.connect(locked.url) as client:
        yield client
        for stream in client.streams():
            client.delete(stream["name"])


def test_everything_listens_on_loopback(server):
    processes = [psutil.Process(server.process.pid), *server.children()]
    ends = [end for process in processes for end in process.net_connections()]
    addresses = {end.laddr.ip for end in ends if end.status == psutil.CONN_LISTEN}
    assert {address.removeprefix("::ffff:") for address in addresses} == {"127.0.0.1"}


@pytest.mark.parametrize("host", ["0.0.0.0", "::", ""])
def test_any_other_host_needs_a_token(tmp_path, host, monkeypatch):
    monkeypatch.setenv("STREAMENTROPY_TOKEN", " ")
    done = run_cli("serve", "--host", host, "--port", 0, "--data-dir", tmp_path / "data")
    assert (done.returncode, "needs a token" in done.stderr) == (2, True)
    assert not (tmp_path / "data").exists()


@pytest.mark.parametrize(
    "headers",
    [
        {"Origin": "https://other.example"},
        {"Origin": "http://127.0.0.1:1"},
        {"Origin": "null"},
        {"Origin": "https://other.example", "Upgrade": "websocket", "Connection": "Upgrade"},
        {"Sec-Fetch-Site": "cross-site", "Sec-Fetch-Dest": "script"},
        {"Host": "other.example"},
        {"Host": "other.example", "Origin": "http://other.example"},
        {"Host": "127.0.0.1.other.example"},
    ],
)
def test_another_site_can_neither_read_nor_write(server, headers):
    assert {server.request(*route, None, headers)[0] for route in ROUTES} == {403}


def test_the_services_own_page_can(server):
    for host in f"localhost:{server.port}", f"127.0.0.1:{server.port}", f"[::1]:{server.port}":
        headers = {"Host": host, "Origin": f"http://{host}", "Sec-Fetch-Site": "same-origin"}
        assert server.request("GET", "/v1/streams", None, headers)[0] == 200


@pytest.mark.parametrize(
    "shown",
    [None, "Bearer", f"Bearer {TOKEN[:-1]}", f"Bearer {TOKEN}x", f"Basic {TOKEN}", "Bearer é"],
)
def test_without_the_token_only_the_probes_are_open(locked, shown):
    headers = {"Authorization": shown}
    assert {locked.request(*route, None, headers)[0] for route in ROUTES} == {401}
    for probe in "/healthz", "/readyz":
        assert locked.request("GET", probe, None, headers)[0] == 200


def test_a_client_needs_the_token_and_trust(locked, pem, monkeypatch):
    with (
        pytest.raises(se.StreamEntropyError, match="certificate"),
        se.connect(locked.url) as client,
    ):
        client.streams()
    monkeypatch.setenv("SSL_CERT_FILE", str(pem.ca))
    with pytest.raises(se.StreamEntropyError, match="token"), se.connect(locked.url, "x") as client:
        client.streams()


def test_the_token_is_never_logged_or_repeated(locked):
    answers = b""
    for line in f"Bearer {TOKEN}\0", f"Bearer {TOKEN}{'x' * 10_000}", f"Bearer {TOKEN}\r\n bad":
        plain = socket.create_connection(("127.0.0.1", locked.port))
        with closing(locked.tls.wrap_socket(plain, server_hostname="127.0.0.1")) as connection:
            request = f"GET /metrics HTTP/1.1\r\nHost: x\r\nAuthorization: {line}\r\n\r\n"
            connection.sendall(request.encode())
            answers += connection.recv(12)
    assert answers.count(b" 400") == 3
    locked.request("GET", f"/v1/streams?token={TOKEN}")
    assert TOKEN not in locked.log()
    assert TOKEN not in " ".join(word for child in locked.children() for word in child.cmdline())
    assert TOKEN.encode() not in b"".join(file.read_bytes() for file in locked.data_dir.iterdir())


def test_caps(holder):
    holder.stream("a", window=2_500_000)
    with pytest.raises(se.SettingsError, match=r"window.*--max-memory.*stride"):
        holder.stream("b", window=2_500_000)
    holder.stream("b")
    holder.stream("c")
    with pytest.raises(se.StreamEntropyError, match="--max-streams"):
        holder.stream("d")
    refusal = pytest.raises(se.StreamEntropyError, match="--max-subscribers")
    with holder.subscribe("a"), holder.subscribe("b"), refusal:
        holder.subscribe("c")


def test_a_subscriber_is_told_how_many_events_it_missed(holder):
    stream = holder.stream("a", alphabet=4, window=1_000, alert_change=False)
    stream.send(noise(2_000))
    stream.flush()
    with holder.subscribe("a", after=3) as events:
        assert (next(events).seq, next(events).seq, events.missed) == (16, 17, 12)


def test_a_certificate_that_cannot_be_used(tmp_path, pem):
    for flags in (
        ("--tls-cert", pem.cert),
        ("--tls-cert", tmp_path / "none"),
        ("--tls-key", pem.key),
    ):
        done = run_cli("serve", "--port", 0, "--data-dir", tmp_path, *flags)
        assert (done.returncode, "--tls-cert" in done.stderr) == (2, True)
