# 3GPP's urban macro layout with wrap-around, for one operator: 57 BSs and 570 UEs.
# Its rays are drawn on first use, which needs the `sionna` extra. docs/model/channels.md says how
# to add operators. Tables are those of 3GPP TR 38.901, release 19.
version: 1
name: 3gpp-uma
scene:
  source: tr38901-uma
uma:
  wrap_around_isd_m: 500  # tables 7.2-1 and 7.8-1
  floors: true  # table 7.2-1
  min_distance_m: 35  # table 7.2-1
ues:
  x_m: [-1250, 1250]  # the 19 cells just fit
  y_m: [-1155, 1155]
  height_m: 1.5  # outdoors: table 7.2-1
  per_sector: 10  # ITU-R M.2412, table 5 b
  indoor_share: 0.8  # table 7.2-1
  high_loss_share: 0.5  # table 7.8-1
  min_path_gain_db: -250  # the lowest allowed, since 3GPP leaves out no UE for lack of coverage
radio:
  carrier_hz: 7.0e+9  # table 7.8-1A
  prbs: 51  # the 20 MHz of table 7.8-1, at a subcarrier spacing of 30 kHz
  tx_power_dbm: 49  # table 7.8-1
  noise_figure_db: 9  # table 7.8-1
  array_rows: 16  # the paper's array: table 7.8-1 has a single port, which can form no null
  array_columns: 16
# 19 sites with masts of 25 m: table 7.2-1. The sectors' azimuths and tilt: table 7.8-1, whose tilt
# is an electrical one.
operators:
  - name: A
    sites:
      - position_m: [0, 0, 25]
        sectors: &sectors
          - {azimuth_deg: 30, tilt_deg: 12}
          - {azimuth_deg: 150, tilt_deg: 12}
          - {azimuth_deg: 270, tilt_deg: 12}
      - {position_m: [500, 0, 25], sectors: *sectors}
      - {position_m: [250, 433, 25], sectors: *sectors}
      - {position_m: [-250, 433, 25], sectors: *sectors}
      - {position_m: [-500, 0, 25], sectors: *sectors}
      - {position_m: [-250, -433, 25], sectors: *sectors}
      - {position_m: [250, -433, 25], sectors: *sectors}
      - {position_m: [1000, 0, 25], sectors: *sectors}
      - {position_m: [750, 433, 25], sectors: *sectors}
      - {position_m: [500, 866, 25], sectors: *sectors}
      - {position_m: [0, 866, 25], sectors: *sectors}
      - {position_m: [-500, 866, 25], sectors: *sectors}
      - {position_m: [-750, 433, 25], sectors: *sectors}
      - {position_m: [-1000, 0, 25], sectors: *sectors}
      - {position_m: [-750, -433, 25], sectors: *sectors}
      - {position_m: [-500, -866, 25], sectors: *sectors}
      - {position_m: [0, -866, 25], sectors: *sectors}
      - {position_m: [500, -866, 25], sectors: *sectors}
      - {position_m: [750, -433, 25], sectors: *sectors}
