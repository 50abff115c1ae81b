# IMT-2020's dense urban eMBB case, in configuration A with channel model A: FDD, 32 x 4 MU-MIMO.
#
# The standards' values are as the simulator HelloSYQ/NR_DL_SLS quotes them:
#   M.2412     Report ITU-R M.2412, table 5 b
#   TR 37.910  3GPP TR 37.910, table 5.4.1.2.1-1 (a)
#   RP-180524  3GPP's calibration for that report, table 2
# What they leave open follows that simulator's own choice (NR_DL_SLS), or is ours.
version: 1
name: imt2020
scene:
  source: tr38901-uma
uma:
  wrap_around_isd_m: 200  # M.2412
  floors: true  # M.2412. Below 6 GHz a wall costs 20 dB, as in channel model A
  min_distance_m: 10  # RP-180524
ues:
  x_m: [-500, 500]
  y_m: [-462, 462]
  per_sector: 10  # M.2412
  indoor_share: 0.8  # M.2412. The others are in cars, whose loss of 9 dB we lack
  speed_kmh: 30  # and 3 indoors: M.2412
  antennas: 4  # TR 37.910
  polarizations: 2  # RP-180524
  streams: 2  # NR_DL_SLS
  min_path_gain_db: -250  # no UE is left out
radio:
  carrier_hz: 4.0e+9  # M.2412
  prbs: 52  # 10 MHz at a subcarrier spacing of 15 kHz: TR 37.910
  prb_hz: 180.0e+3
  simulated_prbs: 52
  array_rows: 8  # (8, 8, 2, 1, 1; 2, 8), which is 128 elements on 32 chains: TR 37.910
  array_columns: 8
  polarizations: 2
  subarray_rows: 4
  row_spacing: 0.8  # RP-180524
  electrical_tilt_deg: 12  # NR_DL_SLS
  tx_power_dbm: 41  # M.2412
  noise_figure_db: 7  # M.2412
sounding:  # Soundings stand for the Type II reports of TR 37.910.
  age_s: 0.0065  # the mean age of a report that comes every 5 ms and 4 ms late: NR_DL_SLS
  repetitions: 12  # ours: one SRS symbol has the energy of a PRB's 12 subcarriers
  antenna_switching: true  # ours: a report tells of all UE antennas
reports:
  delay_s: 0  # it is part of sounding.age_s
link:
  model: nr
  overhead: 0.34  # 111 of a PRB's 168 resource elements carry data: NR_DL_SLS
scheduler:
  layers: 6  # 12 streams: NR_DL_SLS
operators:
  - name: A
    sites:  # 19 masts of 25 m: M.2412
      - position_m: [0, 0, 25]
        sectors: &sectors  # RP-180524
          - {azimuth_deg: 30, tilt_deg: 0}
          - {azimuth_deg: 150, tilt_deg: 0}
          - {azimuth_deg: 270, tilt_deg: 0}
      - {position_m: [200, 0, 25], sectors: *sectors}
      - {position_m: [100, 173.2, 25], sectors: *sectors}
      - {position_m: [-100, 173.2, 25], sectors: *sectors}
      - {position_m: [-200, 0, 25], sectors: *sectors}
      - {position_m: [-100, -173.2, 25], sectors: *sectors}
      - {position_m: [100, -173.2, 25], sectors: *sectors}
      - {position_m: [400, 0, 25], sectors: *sectors}
      - {position_m: [300, 173.2, 25], sectors: *sectors}
      - {position_m: [200, 346.4, 25], sectors: *sectors}
      - {position_m: [0, 346.4, 25], sectors: *sectors}
      - {position_m: [-200, 346.4, 25], sectors: *sectors}
      - {position_m: [-300, 173.2, 25], sectors: *sectors}
      - {position_m: [-400, 0, 25], sectors: *sectors}
      - {position_m: [-300, -173.2, 25], sectors: *sectors}
      - {position_m: [-200, -346.4, 25], sectors: *sectors}
      - {position_m: [0, -346.4, 25], sectors: *sectors}
      - {position_m: [200, -346.4, 25], sectors: *sectors}
      - {position_m: [300, -173.2, 25], sectors: *sectors}
