"""The testbed under all field conditions at once."""

import pytest

from processes import Up, assert_same_result, run_results

SETTINGS = [
    *("ues.speed_kmh=30", "sounding.age_s=0.12", "ues.indoor_share=0.3", "ues.antennas=2"),
    *("radio.calibration_error_deg=5", "radio.calibration_error_db=0.5", "link.model=nr"),
    *("sounding.sequences=8", "operators.B.array_rows=2", "operators.C.tx_power_dbm=40"),
]
FLAGS = [part for setting in SETTINGS for part in ("--set", setting)]


@pytest.mark.slow
def test_the_testbed_gives_what_run_gives(tmp_path):
    with Up(tmp_path, *FLAGS) as up:
        up.wait_ready()
        for shade, options, flags in (
            ("S3", {}, []),
            ("S0", {}, []),
            ("S0", {"robust": True, "adaptive": True}, ["--robust", "--adaptive"]),
            ("S4", {"robust": True, "inr_cap_db": 10}, ["--robust", "--inr-cap", 10]),
            (
                "S3",
                {"robust": True, "objective": "proportional-fair", "cheaters": ["A"]},
                ["--robust", "--objective", "proportional-fair", "--cheater", "A"],
            ),
        ):
            answer = up.result(up.put_shade(shade, **options))
            assert_same_result(answer, run_results("--shade", shade, *flags, *FLAGS)[shade])
        assert up.get("/v1/cells/B-1-1")["ues"]
