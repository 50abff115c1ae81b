# `paris` for simulated time: UEs walk, and BSs learn their MCSs from acknowledgements.
version: 1
name: paris-traffic
scene:
  source: etoile
  credit: >-
    Geometry: Sionna RT's etoile scene, from data (c) OpenStreetMap contributors, ODbL.
    Site positions: Ville de Paris, "antennes relais", ODbL.
ues:
  x_m: [-400, 250]
  y_m: [-280, 300]
  speed_kmh: 3
link:
  model: nr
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
