"""Generated logs whose true templates are known, shared with `benchmarks/templates.py`.

In the two text files, "= " names a style, "> " gives one of its headers, and any other line is a
template, which has no header if it starts with "! ". `<name>` is one of `VARIABLES`, and `<a|b>` a
choice. In a header, `<=a|b>` is a choice that goes with the template, as a component does. The
learner's rules are fitted to `TUNING`; keep `HELD_OUT` for measuring.
"""

import random
import re
import string
import uuid
import zlib
from collections import Counter
from pathlib import Path
from typing import NamedTuple


def one_of(words):
    return lambda rng: rng.choice(words.split())


def filled(*texts):
    return lambda rng: fill(rng.choice(texts), rng)


def several(text, separator):
    return lambda rng: separator.join(fill(text, rng) for _ in range(rng.randint(1, 6)))


VARIABLES = {
    "n": lambda rng: str(int(10 ** rng.uniform(0, 5))),
    "ms": lambda rng: f"{rng.randrange(1000):03}",
    "float": lambda rng: f"{rng.expovariate(0.1):.2f}",
    "hex": lambda rng: rng.choice(["", "0x"]) + f"{rng.getrandbits(32):08x}",
    "uuid": lambda rng: str(uuid.UUID(int=rng.getrandbits(128))),
    "mac": lambda rng: rng.randbytes(6).hex(":"),
    "ip": lambda rng: ".".join(map(str, rng.randbytes(4))),
    "epoch": lambda rng: str(1_798_000_000 + rng.randrange(10**6)),
    "clock": lambda rng: ":".join(f"{rng.randrange(most):02}" for most in (24, 60, 60)),
    "compact": lambda rng: f"{rng.randrange(240000):06}",
    "user": one_of("root alice bob deploy postgres git mei www-data jsmith backup ops2"),
    "guess": one_of("admin test oracle support user guest pi 1234 ftp default Cisco test9 a"),
    "host": one_of("atlas web-1 web-2 localhost db01 Orion mail.example.org build-box"),
    "word": one_of("orders users search billing default images audit events cart main geo_index"),
    "daemon": one_of("sshd crond ntpd cupsd xinetd portmap klogd irqbalance rpc.statd smartd"),
    "app": filled("<Mail|Safari|Photo Booth|Print Spooler|Backup|Disk Image Helper>"),
    "reason": filled("<Permission denied|Connection reset by peer|timed out|Broken pipe>"),
    "token": lambda rng: "".join(rng.choices(string.ascii_letters + string.digits, k=16)),
    "ipv6": filled("fe80::<n>:<a2ff|1c>:<beef|7d01>", "2001:db8:0:0:<n>:ff:fe00:<ab|12>"),
    "spaced": filled("<path>", "/Users/<user>/<My Files|Application Support>/<word>.db"),
    "winpath": filled(r"C:\<Windows|Program Files|Program Files (x86)>\<word>\<word>.dll"),
    "package": filled("<Package_for_KB12|Vendor-Media-Base>~<hex>~amd64~<|en-US>~<ip>"),
    "level": one_of("info info info warn error debug"),
    "LEVEL": one_of("INFO INFO INFO WARN ERROR DEBUG"),
    "signed": filled("<n>", "-<n>"),
    "date": filled("2026-12-<23|24>"),
    "slashed": filled("2026/12/<23|24>"),
    "month": filled("<Nov 30|Dec  1|Dec 24>"),
    "iso": filled("<date>T<clock>.<ms>Z"),
    "id": filled("<job|part>_<signed>", "<word>-<hex>"),
    "fqdn": filled("<word>.example.<com|org>", "ec-<n>.<word>.example.net"),
    "remote": filled("<ip>", "<fqdn>"),
    "email": filled("<user>@<fqdn>"),
    "path": filled("/<word>", "/var/<word>/<user>/", "/srv/<word>/<id>.dat"),
    "url": filled("https://<fqdn><path>", "http://<host>:<n>/<word>?page=<n>"),
    "class": filled("org.example.<word>.<Manager|Client|RpcServer>"),
    "size": filled("<float> <B|KB|MB|GiB>"),
    "traffic": filled("<n> bytes", "<n> bytes (<float> <KB|MB>)"),
    "time": filled("<n>ms", "<float>s", "<n> <ms|seconds>"),
    "ids": several("<id>", " "),
    "ips": several("<ip>", ","),
    "paths": several("<path>", " "),
    "addresses": several("@<hex>", " "),
    "numbers": several("<n>", ", "),
    "users": several("<user>", ","),
    "words": several("<word>", ", "),
    "pid": lambda rng: str(rng.randrange(300, 32768)),
    "padded": lambda rng: f"{int(10 ** rng.uniform(2.5, 4.4)):5}",
    "digit": lambda rng: str(rng.randrange(10)),
    "micro": lambda rng: f"{rng.randrange(10**6):06}",
    "hex4": lambda rng: f"{rng.getrandbits(16):04x}",
    "hex8": lambda rng: f"{rng.getrandbits(32):08x}",
    "weekday": filled("<Wed Dec 23|Thu Dec 24>"),
    "mailbox": one_of("INBOX INBOX Sent Drafts Trash Junk Archive/2026 Lists.dev"),
    "device": one_of("laptop Pixel-8 kitchen-tv printer MacBookPro thermostat iPhone nas"),
    "iface": one_of("lan wan guest br-lan eth0 eth1 wlan0 phy1-ap0"),
    "node": one_of("es-data-0 es-data-1 es-master hot-a warm-b coordinator"),
    "index": filled("<word>", "<word>-2026.12.<22|23|24>", ".ds-logs-<word>-<micro>"),
    "shards": several("[<index>][<digit>]", ", "),
    "operator": filled("<Map|Filter|Window|Enrich>", "<Source|Sink>: <word>"),
    "bundle": filled("com.example.<maps|player|mail|camera>", "org.demo.<notes|reader>"),
    "codec": filled("c2.<android|vendor>.<avc|hevc|aac|opus>.decoder"),
    "service": filled("<Spooler|BITS|WinRM|Netlogon>", "<Windows Time|Print Workflow|DNS Client>"),
    "account": filled("<CORP|LAB>\\<user>", "NT AUTHORITY\\SYSTEM"),
    "datapath": filled("<C|D>:\\<Data|Temp|Program Files>\\<word>\\<id>.<dat|log|bak>"),
    "hresult": filled("0x8007<hex4>", "0x8024<hex4>"),
    "erlang": filled("&lt;0.<n>.0>"),
    "peer": filled("<ip>:<pid>"),
    "channel": filled("PJSIP/<user>-<hex8>", "PJSIP/trunk-<hex8>", "Local/<n>@<word>-<hex8>;1"),
    "entity": filled("<sensor|light|switch|climate>.<kitchen|hall|garage_door|bedroom_2|porch>"),
    "entities": several("<entity>", ", "),
    "integration": one_of("mqtt zha hue sonos esphome shelly cast recorder"),
}
SLOT = re.compile(r"<([^<>]+)>")
TIED = re.compile(r"<=([^<>]+)>")


def headed(header, template):
    """The template behind the header, whose tied choices are the same for it every time."""
    pick = zlib.crc32(template.encode())
    header = TIED.sub(lambda slot: (each := slot[1].split("|"))[pick % len(each)], header)
    return header.replace("<message>", template)


def fill(text, rng):
    def value(slot):
        name = slot[1]
        return rng.choice(name.split("|")) if "|" in name else VARIABLES[name](rng)

    return SLOT.sub(value, text).replace("&lt;", "<")


class Style(NamedTuple):
    headers: list[str]
    templates: list[str]

    def log(self, seed, length=2000):
        """Lines, and the true template of each. Templates' frequencies follow Zipf's law."""
        rng = random.Random(seed)
        ranked = rng.sample(self.templates, len(self.templates))
        truth = rng.choices(ranked, [rank**-1.2 for rank in range(1, len(ranked) + 1)], k=length)
        forms = (
            each[2:] if each.startswith("! ") else headed(rng.choice(self.headers), each)
            for each in truth
        )
        return [fill(form, rng) for form in forms], truth


def styles(file):
    found = {}
    for block in Path(__file__).with_name(file).read_text(encoding="utf-8").split("\n\n"):
        name, *lines = block.splitlines()
        headers = [line[2:] for line in lines if line.startswith("> ")]
        found[name[2:]] = Style(headers, lines[len(headers) :])
    return found


TUNING, HELD_OUT = styles("tuning.txt"), styles("held_out.txt")


def grouping_accuracy(groups, truth):
    """The share of lines whose group has exactly the lines of their true template."""
    found, wanted = Counter(groups), Counter(truth)
    pairs = Counter(zip(groups, truth, strict=True))
    return sum(n for (a, b), n in pairs.items() if found[a] == n == wanted[b]) / len(truth)
