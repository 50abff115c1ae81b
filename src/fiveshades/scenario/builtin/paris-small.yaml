# A part of `paris` that runs in a second, for trying things out: 6 BSs, 16 antennas, 18 UEs.
version: 1
name: paris-small
scene:
  source: etoile
  credit: >-
    Geometry: Sionna RT's etoile scene, from data (c) OpenStreetMap contributors, ODbL.
    Site positions: Ville de Paris, "antennes relais", ODbL.
ues:
  x_m: [-400, 250]
  y_m: [-280, 300]
  per_sector: 3
radio:
  array_rows: 4
  array_columns: 4
  simulated_prbs: 4
scheduler:
  layers: 2
operators:
  - name: A
    sites:
      - position_m: [69, 85, 25]
        sectors: [{azimuth_deg: 120}, {azimuth_deg: 240}]
  - name: B
    sites:
      - position_m: [57, 40, 32]
        sectors: [{azimuth_deg: 120}, {azimuth_deg: 240}]
  - name: C
    sites:
      - position_m: [26, -73, 25]
        sectors: [{azimuth_deg: 120}, {azimuth_deg: 240}]
