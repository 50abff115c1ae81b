# `paris` with macro BSs, the calibration errors of `paris-field`, and four made-up incumbents.
# docs/model/incumbents.md has the method, and the source of each figure.
version: 1
name: paris-incumbents
scene:
  source: etoile
  origin_deg: [48.873449, 2.296768]
  credit: >-
    Geometry: Sionna RT's etoile scene, from data (c) OpenStreetMap contributors, ODbL.
    Site positions: Ville de Paris, "antennes relais", ODbL.
ues:
  x_m: [-400, 250]
  y_m: [-280, 300]
radio:
  tx_power_dbm: 51
  calibration_error_deg: 5
  calibration_error_db: 0.5
incumbents:
  - name: roof-link  # among the BSs, 5 m above a roof, and facing out of the city
    kind: fixed-link
    position_m: [-200, -200, 24.3]
    azimuth_deg: 225
    gain_dbi: 42
    noise_figure_db: 4.5
    centre_hz: 6.965e9
    bandwidth_hz: 7e6
  - name: hill-link  # 20 km to the west, in sight of the city, and pointing 20 degrees past it
    kind: fixed-link
    position_m: [-20000, 0, 150]
    azimuth_deg: 20
    gain_dbi: 42
    noise_figure_db: 4.5
    centre_hz: 6.99e9
    bandwidth_hz: 28e6
  - name: teleport  # 15 km to the north, behind terrain, and pointing south over the city
    kind: earth-station
    position_m: [0, 15000, 60]
    azimuth_deg: 270
    elevation_deg: 34
    gain_dbi: 50
    diameter_m: 5
    noise_temperature_k: 150
    loss_db: 20
    centre_hz: 7.028e9
    bandwidth_hz: 36e6
  - name: low-orbit  # 600 km up, with a wide beam, on the whole carrier
    kind: satellite
    limit_db: -10.5
    g_over_t_db_per_k: 0
    after: 2026-01-01T08:00Z
    tle: |
      1 99999U 26001A   26001.00000000  .00000000  00000-0  00000-0 0  9993
      2 99999  97.8000  80.0000 0001000  90.0000 270.0000 14.89000000    11
protection:
  eirp_mask: [[0, 27], [5, 23], [10, 19], [15, 18], [20, 16], [30, 15], [60, 15]]
# Antennas are 5 m above the tallest roof within 15 m, and at least 25 m high.
operators:
  - name: A
    sites:
      - position_m: [69, 85, 25]
      - position_m: [-304, 162, 28]
      - position_m: [77, -165, 27]
  - name: B
    sites:
      - position_m: [57, 40, 32]
      - position_m: [-169, 243, 25]
      - position_m: [-403, -67, 25]
  - name: C
    sites:
      - position_m: [26, -73, 25]
      - position_m: [-382, -78, 25]
      - position_m: [-138, 233, 28]
