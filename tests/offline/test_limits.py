"""Input past each stated limit, with 1 GiB of address space. `-s` prints what each one cost."""

import os
import resource
import sqlite3
import struct
import subprocess
import zlib
from pathlib import Path

import bags
import pytest
import zstandard

GIB = 1 << 30
CONFIG = "detectors: {legs: {topic: /legs}}"
HEADER = "time,detector,x,y\n"
CHECK = ["check", "in"]
TRACK = ["track", "in", "--config", "in.yaml", "--out", "out.csv"]
MOT = ["mot", ".", "--out", "out"]


def sparse(name, size):
    Path(name).parent.mkdir(exist_ok=True)
    with open(name, "wb") as file:
        file.truncate(size)


def write(name, content):
    Path(name).parent.mkdir(exist_ok=True)
    Path(name).write_bytes(content if isinstance(content, bytes) else content.encode())


def squeezed(start, mebibytes):
    """A few kilobytes of zstd that unpack to `start` and then zeros."""
    return zstandard.compress(start) + zstandard.compress(bytes(1 << 20)) * mebibytes


def sqlite_bag(message):
    bag = bags.write(Path("in"), [("/legs", 1, bags.poses(1, "odom", []))], "SQLITE3")
    with sqlite3.connect(next(bag.glob("*.db3"))) as db:
        db.execute("UPDATE messages SET data = ?", [message])
    return db


def endless_table():
    sqlite_bag(b"").executescript("""DROP TABLE messages; CREATE VIEW messages AS
        WITH RECURSIVE n(i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n)
        SELECT i AS id, 1 AS topic_id, i AS timestamp, x'' AS data FROM n""")


def mcap_chunk():
    def record(opcode, body):
        return struct.pack("<BQ", opcode, len(body)) + body

    def text(words):
        return struct.pack("<I", len(words)) + words

    packed = squeezed(struct.pack("<BQ", 5, 4 * GIB), 4096)
    schema = b"\1\0" + text(b"geometry_msgs/msg/PoseArray") + text(b"ros2msg") + text(b"")
    channel = b"\1\0\1\0" + text(b"/legs") + text(b"cdr") + text(b"")
    chunk = struct.pack("<3QI", 0, 0, 4 * GIB + 9, 0) + text(b"zstd")
    chunk += struct.pack("<Q", len(packed)) + packed
    records = record(1, text(b"ros2") + text(b"")), record(3, schema), record(4, channel)
    write("in", b"\x89MCAP0\r\n" + b"".join(records) + record(6, chunk))


def metadata_aliases():
    sqlite_bag(b"")
    paths = f"[&a {'a' * 2_000_000}{', *a' * 300_000}]"
    about = f"{{relative_file_paths: {paths}, topics_with_message_count: []}}"
    write("in/metadata.yaml", f"rosbag2_bagfile_information: {about}")


def huge_picture():
    def chunk(body):
        return struct.pack(">I", len(body) - 4) + body + struct.pack(">I", zlib.crc32(body))

    about = chunk(b"IHDR" + struct.pack(">2I5B", 60_000, 60_000, 8, 2, 0, 0, 0))
    write("img1/1.png", b"\x89PNG\r\n\x1a\n" + about + chunk(b"IDAT" + zlib.compress(b"0")))
    write("det/det.txt", "1,-1,1,1,5,5,1\n")


def laughs():
    lines = [f"a{n + 1}: &a{n + 1} [{f'*a{n},' * 9}]" for n in range(12)]
    write("in", "\n".join(["a0: &a0 [ha]", *lines]))


def long_keys():
    leaves = ",".join(f"k{n}: " for n in range(90_000))
    write("in", f"{'k' * 200}: {{" * 30 + leaves + "}" * 30)


def crowds():
    rows = (f"0,legs,{n % 100 * 3},{n // 100 * 3}\n" for n in range(10_000))
    write("in", HEADER + "".join(rows) + "0.01,legs,-50,-50\n")


POSES = struct.pack("<4siII8sI", b"\0\1\0\0", 1, 0, 5, b"odom", 4_000_000)
CLOUD = "FIELDS x y z\nPOINTS 400000000\nDATA binary_compressed\n"
PCAP = struct.pack("<10I", 0xA1B2C3D4, 0x40002, 0, 0, 65535, 1, 0, 0, GIB, GIB)
DETECT, DECODE = (["lidar", action, "in", "--out", "out.csv"] for action in ("detect", "decode"))
CASES = {
    "YAML size": (lambda: sparse("in", 8 * GIB), CHECK, 2, "limit of 1048576 bytes"),
    "YAML stream": (lambda: os.symlink("/dev/zero", "in"), CHECK, 2, "1048576 bytes"),
    "YAML brackets": (lambda: write("in", "[" * 1_000_000), CHECK, 2, "nested deeper"),
    "YAML blocks": (lambda: write("in", "a:\n" + "- " * 500_000), CHECK, 2, "nested deeper"),
    "YAML aliases": (laughs, CHECK, 2, "limit"),
    "YAML keys": (long_keys, CHECK, 2, "expands past the limit"),
    "CSV line": (
        lambda: (write("in", HEADER), os.truncate("in", 8 * GIB)),
        TRACK,
        2,
        "a row is longer than",
    ),
    "CSV row": (lambda: write("in", HEADER + '0,"' + "a\n" * 20_000_000), TRACK, 2, "left open"),
    "CSV poses": (lambda: write("in", HEADER + "0,legs,1,2\n" * 10**6), TRACK, 2, "limit is 10000"),
    "tracks": (crowds, TRACK, 0, "limit of 10000 tracks"),
    "truth size": (lambda: sparse("in", 8 * GIB), ["eval", "in", "in"], 2, "larger than the limit"),
    "message poses": (lambda: sqlite_bag(squeezed(POSES, 220)), TRACK, 2, "4000000 detections"),
    "message unpacked": (lambda: sqlite_bag(squeezed(POSES, 4096)), TRACK, 2, "past the limit"),
    "file unpacked": (lambda: write("in", squeezed(b"\x89MCAP0\r\n", 4096)), TRACK, 2, "zstd -d"),
    "chunk unpacked": (mcap_chunk, TRACK, 2, "cut short or damaged"),
    "bag view": (endless_table, TRACK, 2, "cut short or damaged"),
    "bag metadata": (metadata_aliases, TRACK, 2, "it is not CDR"),
    "cloud points": (lambda: write("in", CLOUD), DETECT, 2, "over the limit"),
    "cloud size": (lambda: sparse("in", 8 * GIB), DETECT, 2, "larger than the limit"),
    "capture record": (lambda: write("in", PCAP + bytes(1 << 20)), DECODE, 2, "byte 24"),
    "INI size": (lambda: sparse("seqinfo.ini", 8 * GIB), MOT, 2, "larger than the limit"),
    "boxes size": (lambda: sparse("det/det.txt", 8 * GIB), MOT, 2, "larger than the limit"),
    "array size": (lambda: sparse("det/det.npy", 9 * GIB), MOT, 2, "larger than the limit"),
    "picture": (huge_picture, MOT, 2, "60000x60000 is more than"),
}


@pytest.mark.parametrize("name", CASES)
def test_input_past_a_limit_is_refused_within_the_memory_cap(cli, tmp_path, monkeypatch, name):
    make, command, status, cause = CASES[name]
    monkeypatch.chdir(tmp_path)
    write("in.yaml", CONFIG)
    make()
    with cli.start(
        *command,
        stdout=subprocess.DEVNULL,
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_AS, (GIB, GIB)),
    ) as process:
        log = process.stderr.read()
        _, ending, used = os.wait4(process.pid, 0)
    print(f"{name}: {used.ru_utime + used.ru_stime:.2f} s, {used.ru_maxrss / 1e3:.0f} MB")
    assert os.waitstatus_to_exitcode(ending) == status and cause in log, log
