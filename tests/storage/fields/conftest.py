"""Random fields, and files built from the formats' definitions without the code under test."""

import struct
import zlib

import numpy as np
import pytest

from tadcli.storage.fields import FieldInfo, open_field, write_field


def rotated_sums(words):
    sums = [0, 0]
    for index, word in enumerate(map(int, words)):
        for which, period in enumerate((29, 31)):
            shift = index % period
            sums[which] ^= (word << shift | word >> (32 - shift)) & 0xFFFFFFFF
    return sums


class Sample:
    """A random field (t, z, y, x, μ, N, N), and its bytes in each foreign format."""

    def __init__(self, size=(4, 3, 2, 5), colours=3, seed=1):
        self.size, self.colours = size, colours
        gaussian = np.random.default_rng(seed).normal(size=(*size[::-1], 4, colours, colours, 2))
        unitary = np.linalg.qr(gaussian @ [1, 1j]).Q
        self.links = unitary / np.linalg.det(unitary)[..., None, None] ** (1 / colours)

    @property
    def plaquette(self):
        u = np.moveaxis(self.links, 4, 0)
        loops = [
            u[mu]
            @ np.roll(u[nu], -1, 3 - mu)
            @ (u[nu] @ np.roll(u[mu], -1, 3 - nu)).conj().swapaxes(-1, -2)
            for mu in range(4)
            for nu in range(mu)
        ]
        return np.einsum("...ii", loops).real.mean() / self.colours

    @property
    def link_trace(self):
        return np.einsum("...ii", self.links).real.mean() / self.colours

    def smoothed(self, spread=0.35, seed=1):
        """Links with plaquettes near 0.5, in a random gauge."""
        n, u = self.colours, self.links
        noise = np.random.default_rng(seed).normal(size=(*u.shape, 2)) @ [1, 1j]
        left, _, right = np.linalg.svd(np.eye(n) + spread * noise / n**0.5)
        near_unit, gauge = left @ right, u[..., 0, :, :].copy()
        near_unit /= np.linalg.det(near_unit)[..., None, None] ** (1 / n)
        for mu in range(4):
            ahead = np.roll(gauge, -1, 3 - mu).conj().swapaxes(-1, -2)
            u[..., mu, :, :] = gauge @ near_unit[..., mu, :, :] @ ahead
        return self

    def info(self, **more):
        return FieldInfo(self.size, self.colours, **more)

    def write(self, path, format, **more):
        write_field(path, format, self.info(**more), iter(self.links))
        return path

    def data(self, dtype, rows=None):
        return self.links[..., :rows, :].astype(dtype).tobytes()

    def nersc(self, dtype=">c16", rows=3, newline="\n", **changes):
        data, n = self.data(dtype, rows), self.colours
        entries = {
            "DATATYPE": f"4D_SU{n}_GAUGE" + (f"_{n}x{n}" if rows == n else ""),
            **{f"DIMENSION_{mu}": extent for mu, extent in enumerate(self.size, 1)},
            "CHECKSUM": f"{sum(np.frombuffer(data, dtype[0] + 'u4').tolist()) % 2**32:x}",
            "PLAQUETTE": f"{self.plaquette:.10f}",
            "LINK_TRACE": f"{self.link_trace:.10f}",
            "FLOATING_POINT": f"IEEE{4 * int(dtype[2:])}{'BIG' if dtype[0] == '>' else 'LITTLE'}",
        } | changes
        lines = [f"{key} = {value}" for key, value in entries.items() if value is not None]
        return newline.join(["BEGIN_HEADER", *lines, "END_HEADER", ""]).encode() + data

    def milc(self, dtype="<c8", site_list=None, magic=20103):
        order, listed = dtype[0], site_list is not None
        sites = self.links.reshape(-1, 4, 3, 3)
        data = (sites[site_list] if listed else sites).astype(dtype).tobytes()
        words = np.frombuffer(data, order + "u4")
        if magic == 20104:
            words = words.reshape(-1, 2).sum(axis=1) % 2**32
        return b"".join(
            [
                struct.pack(order + "5i64si", magic, *self.size, b"today", listed),
                np.array(site_list if listed else [], order + "i4").tobytes(),
                struct.pack(order + "2I", *rotated_sums(words)),
                data,
            ]
        )

    def openqcd(self):
        lx, ly, lz, lt = self.size
        parts = [struct.pack("<4id", lt, lx, ly, lz, 3 * self.plaquette)]
        for t, x, y, z in np.ndindex(lt, lx, ly, lz):
            for mu in (3, 0, 1, 2) if (t + x + y + z) % 2 else ():
                behind = np.array([x, y, z, t]) - np.eye(4, dtype=int)[mu]
                for site in ((t, z, y, x), behind[::-1]):
                    parts.append(self.links[*site, mu].astype("<c16").tobytes())
        return b"".join(parts)

    def records(self, standard="ildg", dtype=">c16", rows=None):
        """The records of an ILDG or a SciDAC file, by type."""
        data, double = self.data(dtype, rows), dtype.endswith("16")
        step = len(data) // np.prod(self.size)
        a, b = rotated_sums(zlib.crc32(data[i : i + step]) for i in range(0, len(data), step))
        if standard == "ildg":
            extents = "".join(f"<l{x}> {n} </l{x}>" for x, n in zip("xyzt", self.size, strict=True))
            described = {
                "ildg-format": f"<ildgFormat><field>su{self.colours}gauge</field>"
                + (f"<rows>{rows}</rows>" if rows else "")
                + f"<precision>{64 if double else 32}</precision>{extents}</unclosed>\0"
            }
        else:
            described = {
                "scidac-private-file-xml": "<dims>{} {} {} {} </dims>".format(*self.size)
                + "<volfmt>0</volfmt>",
                "scidac-private-record-xml": f"<precision>{'D' if double else 'F'}</precision>"
                f"<colors>{self.colours}</colors><datacount>4</datacount>",
            }
        checksum = f"<suma>{a:x}</suma><sumb>{b:x}</sumb>"
        return described | {f"{standard}-binary-data": data, "scidac-checksum": checksum}

    @staticmethod
    def lime(*messages):
        parts = []
        for message in messages:
            for kind, content in message.items():
                data = content.encode() if isinstance(content, str) else content
                header = struct.pack(">IHHQ128s", 0x456789AB, 1, 0, len(data), kind.encode())
                parts += [header, data, bytes(-len(data) % 8)]
        return b"".join(parts)

    @staticmethod
    def links_in(field):
        return np.array([field.timeslice(t) for t in range(field.info.size[3])])

    def is_in(self, field):
        """Whether a file holds this field, at least to single precision."""
        return field.info.size == self.size and abs(self.links_in(field) - self.links).max() < 3e-7


@pytest.fixture(scope="session")
def make_sample():
    return Sample


@pytest.fixture
def sample():
    return Sample()


@pytest.fixture
def open_bytes(tmp_path):
    """Open bytes as a file whose name says nothing of its format."""

    def opened(data, **options):
        (tmp_path / "cfg.100").write_bytes(data)
        return open_field(tmp_path / "cfg.100", **options)

    return opened
