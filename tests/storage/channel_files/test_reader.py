"""The values that channel files are read as, their limits, and what any input gives."""

import io
import pickle
import struct
import zipfile
import zlib
from contextlib import suppress
from itertools import count, permutations

import h5py
import numpy as np
import pytest
import scipy.io
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra import numpy as arrays

from fiveshades import study
from fiveshades.basics import InputError
from fiveshades.oracle import make_drop_generator, open_source
from fiveshades.scenario import (
    channel_file_notes,
    load_scenario,
    network_of,
    tensors_of,
    with_settings,
)
from helpers import gaussian
from processes import fiveshades

MEMBERS = {"serving_bs": np.array([0, 0, 0, 1, 1, 2, 2]), "operator": np.array([0, 0, 1])}
QUICK = settings(derandomize=True, database=None, deadline=None, max_examples=50)


def plane_waves(prbs=10, rows=3, columns=4, turn=0.2):
    """Return one path on each link, whose phase turns by up to `turn` from PRB to PRB."""
    rng, links = np.random.default_rng(0), (3, 7, 1, 1, 1)
    prb, column, row = np.ogrid[:prbs, :columns, :rows]
    delay, across, up = rng.uniform(0, turn, links), *rng.uniform(-3, 3, (2, *links))
    waves = np.exp(1j * (across * column + up * row - delay * prb))
    return (10 ** rng.uniform(-6, -4.5, links) * waves).reshape(3, 7, prbs, -1).astype("c8")


H = plane_waves()


def save_v73(path, content, **options):
    with h5py.File(path, "w", userblock_size=512, libver="earliest") as file:
        for name, array in content.items():
            if callable(array):
                array(file)
                continue
            pairs = np.rec.fromarrays([array.real.T, array.imag.T], names="real,imag")
            file.create_dataset(name, data=pairs if np.iscomplexobj(array) else array, **options)
    with path.open("r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\x00\x02IM")


WRITERS = {
    "a.npz": lambda path, content: np.savez(path, **content),
    "packed.npz": lambda path, content: np.savez_compressed(path, **content),
    "a.mat": scipy.io.savemat,
    "packed.mat": lambda path, content: scipy.io.savemat(path, content, do_compression=True),
    "v73.mat": save_v73,
}


@pytest.fixture
def saved(tmp_path):
    def save(channel, name="a.npz", **more):
        WRITERS[name](tmp_path / name, MEMBERS | {"channel": channel} | more)
        return tmp_path / name

    return save


def scenario(path, **changes):
    named = {name.replace("__", "."): value for name, value in changes.items()}
    return with_settings(load_scenario(path), named)


def read(path, **changes):
    return tensors_of(scenario(path, **changes))


SIONNA, DEEPMIMO = H.transpose(1, 0, 3, 2)[:, None, :, :, None], H.swapaxes(2, 3)[:, :, None]


@pytest.mark.parametrize("name", WRITERS)
def test_every_format_gives_the_same_values(saved, name):
    assert np.array_equal(read(saved(SIONNA, name)).channel, H)


def test_known_layouts_are_told_by_their_shape(saved):
    for channel in (H, SIONNA, SIONNA[None], SIONNA[..., 0, :], DEEPMIMO, DEEPMIMO[..., None]):
        assert np.array_equal(read(saved(channel)).channel, H)


def test_the_setting_names_any_order(saved):
    for order in permutations(range(4)):
        axes = ",".join(np.array(["bs", "ue", "prb", "antenna"])[list(order)])
        path = saved(H.transpose(order), estimate=1.1 * H.transpose(order))
        tensors = read(path, channels__axes=axes)
        assert np.array_equal(tensors.channel, H)
        assert np.array_equal(tensors.estimate, 1.1 * H)
        assert not tensors.warnings


def test_a_ue_antenna_and_a_time_step_are_the_users_choice(saved):
    path = saved(SIONNA * np.array([[1, 2, 3], [4, 5, 6]], "f4")[:, None, None, :, None])
    with pytest.raises(InputError, match=r"2 UE antennas.*channels.ue_antenna=0"):
        read(path)
    with pytest.raises(InputError, match=r"3 time steps.*channels.time_step=0"):
        read(path, channels__ue_antenna=1, channels__time_step=3)
    assert np.array_equal(read(path, channels__ue_antenna=1, channels__time_step=0).channel, 4 * H)


@pytest.mark.parametrize(
    "channel", [plane_waves(columns=12, rows=1), plane_waves(turn=6)], ids=["close", "planar"]
)
def test_swapped_axes_stop(saved, channel):
    assert np.array_equal(read(saved(channel)).channel, channel)
    path = saved(channel.swapaxes(2, 3))
    with pytest.raises(InputError, match=r"channels.axes=bs,ue,antenna,prb for 12 antennas"):
        read(path)
    assert "Check channels.axes" in read(path, channels__axes="bs,ue,prb,antenna").warnings[0]


def test_an_ambiguous_shape_stops(saved):
    with pytest.raises(InputError, match="PRBs or antennas"):
        read(path := saved(H[:, :, 0]))
    assert np.array_equal(read(path, channels__axes="bs,ue,antenna").channel, H[:, :, :1])
    assert np.array_equal(read(saved(H[..., 0], "a.mat")).channel, H[..., :1])
    path = saved(gaussian(np.random.default_rng(0), 3, 3, 3, 4, 5), serving_bs=np.arange(3))
    with pytest.raises(InputError, match="ambiguous"):
        read(path)


def test_subcarriers_are_sampled_and_do_not_widen_the_band(saved):
    channel = plane_waves(prbs=640, turn=0.01)
    chosen = scenario(path := saved(channel))
    assert network_of(chosen).bandwidth_hz == 273 * 360e3
    links = make_drop_generator(chosen, open_source(chosen)).drop(0)
    assert np.array_equal(links.true(1, slice(None)), channel[1, :, 10::20])
    assert "of which 32 evenly spaced" in channel_file_notes(chosen)[1]
    radio = scenario(path, radio__prbs=24, radio__array_rows=6).radio
    assert (radio.simulated_prbs, radio.array_rows, radio.array_columns) == (24, 6, 2)


@pytest.mark.parametrize(
    "normalized",
    [H / abs(H), H / np.linalg.norm(H, axis=(2, 3), keepdims=True) / 9, H / abs(H).max()],
)
def test_normalized_channels_stop_until_they_get_a_gain(saved, normalized):
    with pytest.raises(InputError, match=r"normalized.*channels.gain_db"):
        read(path := saved(normalized))
    assert np.allclose(read(path, channels__gain_db=-80).channel * 1e4, normalized, atol=0)


@pytest.mark.parametrize(
    ("more", "warning"),
    [
        ({"channel": H**2}, "not powers"),
        ({"channel": 1e-5 * gaussian(np.random.default_rng(0), 3, 7, 8, 51)}, "count of PRBs"),
        ({"channel": H * 0.5 ** np.arange(10)[:, None]}, "paths or taps"),
        ({"channel": H * (np.arange(10) > 1)[:, None]}, "2 frequencies are empty"),
        ({"channel": H.real}, "is real"),
        ({"channel": H * (np.arange(7) > 1)[:, None, None]}, "2 of 7 UEs"),
        ({"channel": H, "estimate": 100 * H}, "100 times"),
        ({"channel": H, "estimate": H[..., ::-1]}, "another order"),
    ],
)
def test_doubtful_values_are_warned_of(saved, more, warning):
    assert warning in " ".join(read(saved(**more)).warnings)


def test_either_sign_of_the_phase_gives_the_same_rates_but_not_a_mix(saved):
    def rates(path):
        return [ue.rate_mbps for ue in study.run(path, shades="S3")["S3"].ues]

    plain = rates(saved(H, estimate=H))
    assert rates(saved(H.conj(), estimate=H.conj())) == pytest.approx(plain, rel=1e-3)
    with pytest.raises(InputError, match="conjugate"):
        read(saved(H, estimate=H.conj()))


def test_positions_may_be_in_columns(saved):
    position_m = np.arange(21.0).reshape(7, 3)
    assert np.array_equal(read(saved(H, ue_position_m=position_m.T)).position_m, position_m)


def test_commands_say_how_they_read_and_keep_it(saved, tmp_path):
    plain = fiveshades("run", "--shade", "S1", "--json", "--scenario", saved(H, "a.npz"))
    assert "[3 bs, 7 ue, 10 prb, 12 antenna]; --set channels.axes=" in plain.stderr
    assert "3 rows by 4 columns" in plain.stderr
    path, named = saved(H.swapaxes(2, 3), "a.mat"), ("--set", "channels.axes=deepmimo")
    yaml, exported = tmp_path / "sub/a.yaml", tmp_path / "out.npz"
    fiveshades("scenario", "new", "--channels", path, "-o", yaml, status=2)
    made = fiveshades("scenario", "new", "--channels", path, "-o", yaml, *named)
    assert "[3 bs, 7 ue, 12 antenna, 10 prb]" in made.stdout
    for source in ((path, *named), (yaml,)):
        again = fiveshades("run", "--shade", "S1", "--json", "--scenario", *source)
        assert again.stdout == plain.stdout
    fiveshades("export", "--scenario", yaml, "-o", exported)
    assert np.array_equal(read(exported).channel, H)


def zipped(name, data):
    with zipfile.ZipFile(buffer := io.BytesIO(), "w") as archive:
        archive.writestr(name, data)
    return buffer.getvalue()


@pytest.mark.parametrize(
    ("name", "data", "kind"),
    [
        ("h.npy", b"\x93NUMPY\x01\x00", "single NumPy array"),
        ("h.npz", b"\x93NUMPY\x01\x00", "single NumPy array"),
        ("h.h5", b"\x89HDF\r\n\x1a\n", "HDF5"),
        ("h.dat", pickle.dumps([1]), "pickle"),
        ("h.pt", zipped("h/data.pkl", ""), "PyTorch"),
        ("h.npz", zipped("h/data.pkl", ""), "PyTorch"),
        ("h.npz", zipped("arr_0.npy", ""), "it has 'arr_0'"),
        ("h.mat", b"# Created by Octave 9", "Octave"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_another_format_is_named(tmp_path, name, data, kind):
    (tmp_path / name).write_bytes(data)
    with pytest.raises(InputError, match=f"{kind}.*`serving_bs`"):
        load_scenario(tmp_path / name)


def test_a_declared_size_is_refused_before_it_is_read(saved, tmp_path):
    shape = {"descr": "<c8", "fortran_order": False, "shape": (3, 7, 4000, 1000)}
    np.lib.format.write_array_header_1_0(header := io.BytesIO(), shape)
    (tmp_path / "b.npz").write_bytes(zipped("channel.npy", header.getvalue()))
    mat = saved(H, "a.mat").read_bytes()
    huge = mat.replace(struct.pack("<4i", *H.shape), struct.pack("<4i", *shape["shape"]))
    (tmp_path / "b.mat").write_bytes(huge)
    sparse = saved(lambda file: file.create_dataset("channel", shape["shape"], "c8"), "v73.mat")
    for path in (tmp_path / "b.npz", tmp_path / "b.mat", sparse):
        with pytest.raises(InputError, match="672 MB or more, and the limit is 256 MB"):
            load_scenario(path)


def test_an_hdf5_chunk_cannot_outgrow_its_shape(saved):
    def chunk(file):
        stored = file.create_dataset("channel", (300, 3), "f4", chunks=(300, 3), compression="gzip")
        stored.id.write_direct_chunk((0, 0), zlib.compress(bytes(300_000), 0))

    with pytest.raises(InputError, match="more than it declares"):
        load_scenario(saved(chunk, "v73.mat"))


def test_hdf5_cannot_lead_to_another_file(saved, tmp_path):
    other, raw = str(tmp_path / "other.h5"), tmp_path / "raw"
    with h5py.File(other, "w") as file:
        file["h"] = H.T
    raw.write_bytes(H.T.tobytes())
    layout = h5py.VirtualLayout(H.T.shape, "c8")
    layout[:] = h5py.VirtualSource(other, "h", H.T.shape)
    for write in (
        lambda f: f.update(channel=h5py.ExternalLink(other, "h")),
        lambda f: f.update(way=h5py.ExternalLink(other, "/"), channel=h5py.SoftLink("/way/h")),
        lambda f: f.create_dataset("channel", H.T.shape, "c8", external=[(raw, 0, H.nbytes)]),
        lambda f: f.create_virtual_dataset("channel", layout),
    ):
        with pytest.raises(InputError, match="another file"):
            load_scenario(saved(write, "v73.mat"))


def test_a_crash_of_the_hdf5_library_is_a_refusal(saved, tmp_path, monkeypatch):
    (tmp_path / "h5py.py").write_text("import os\nos.kill(os.getpid(), 9)")
    monkeypatch.setenv("PYTHONPATH", str(tmp_path), prepend=":")
    with pytest.raises(InputError, match="HDF5 library fails"):
        load_scenario(saved(H, "v73.mat"))


def assert_a_value_or_a_refusal(path, **changes):
    with suppress(InputError):
        chosen = scenario(path, **changes)
        channel = tensors_of(chosen).channel
        assert channel_file_notes(chosen)
        assert np.isfinite(channel).all()
        assert channel.shape[::3] == (
            len(network_of(chosen).bs_names),
            network_of(chosen).most_antennas,
        )


@pytest.fixture(scope="module")
def fresh(tmp_path_factory):
    folder, numbers = tmp_path_factory.mktemp("any"), count()
    return lambda name: folder / f"{next(numbers)}{name}"


SHAPES = arrays.array_shapes(min_dims=0, max_dims=6, min_side=0, max_side=3)
ANY_ARRAY = arrays.arrays(arrays.scalar_dtypes() | arrays.unicode_string_dtypes(max_len=4), SHAPES)
LINKS = arrays.arrays("c8", SHAPES.map(lambda shape: (3, 7, *shape)))
NAMES = ["channel", "estimate", "serving_bs", "operator", "ue_position_m", "scenario", "version"]


@QUICK
@given(
    st.dictionaries(st.sampled_from(NAMES), ANY_ARRAY | LINKS, max_size=2),
    st.sampled_from([None, "sionna", "deepmimo", "bs,ue,antenna", "bs,ue,_,time,prb"]),
    st.none() | st.floats(-300, 300),
)
def test_any_arrays_give_channels_or_a_refusal(fresh, changed, axes, gain_db):
    np.savez(path := fresh(".npz"), **MEMBERS | {"channel": H} | changed)
    assert_a_value_or_a_refusal(path, channels__axes=axes, channels__gain_db=gain_db)


@pytest.mark.slow
@QUICK
@given(
    st.sampled_from(list(WRITERS)[:-1] * 3 + ["v73.mat"]),  # that one starts a process
    st.lists(st.tuples(st.floats(0, 1), st.binary(min_size=1, max_size=4)), min_size=1, max_size=3),
)
def test_any_damage_gives_channels_or_a_refusal(fresh, name, damage):
    WRITERS[name](path := fresh(name), MEMBERS | {"channel": H[:, :, :1, :2]})
    data = bytearray(path.read_bytes())
    for place, new in damage:
        at = int(place * len(data))
        data[at : at + len(new)] = new
    path.write_bytes(data)
    assert_a_value_or_a_refusal(path)


@pytest.mark.parametrize(("value", "what"), [(np.nan, "NaN: "), (np.inf, "infinity")])
def test_links_that_are_no_numbers_are_counted_and_named(saved, value, what):
    damaged = H.copy()
    damaged[2, 4, 1, 0] = damaged[0, 6] = value
    cause = f"2 of the 21 links .*{what}.*BS 0 to UE 6, BS 2 to UE 4, .*write 0"
    with pytest.raises(InputError, match=cause) as caught:
        tensors_of(scenario(saved(damaged), channels__gain_db=-3))
    assert "gain" not in str(caught.value).rpartition("a.npz")[2]


def test_arrays_that_are_not_read_are_listed(saved):
    notes = channel_file_notes(scenario(saved(H, estimates=H, tx_power=np.ones(3))))
    assert "Did not read its estimates, tx_power." in " ".join(notes)
