# Three operators over the whole old town of Munich: 90 BSs, 256 antennas, 900 UEs.
# It is traced on first use. The buildings are real. The sites are made up: each operator's lie
# on the taller roofs, near the centres of ten even shares of the town.
version: 1
name: munich-city
scene:
  source: munich
  credit: "Geometry: Sionna RT's munich scene, from data (c) OpenStreetMap contributors, ODbL."
ues:
  x_m: [-675, 600]
  y_m: [-470, 340]
tracing:  # docs/model/channels.md
  pool_points: 4000
  shared_rays: true
  edge_diffraction: true
precoder:
  engine: fast
reach:
  min_snr_db: -10
  radius_m: 600
# Antennas are 5 m above the tallest roof within 15 m, and at least 25 m high.
operators:
  - name: A
    sites:
      - position_m: [-502, -254, 25]
      - position_m: [-493, 43, 26.4]
      - position_m: [-231, 208, 25]
      - position_m: [-204, -64, 25]
      - position_m: [-114, -264, 25]
      - position_m: [151, 273, 26.8]
      - position_m: [191, -30, 25.6]
      - position_m: [265, -290, 25.7]
      - position_m: [423, -151, 25]
      - position_m: [433, 162, 25]
  - name: B
    sites:
      - position_m: [-526, 47, 26.4]
      - position_m: [-508, -216, 25]
      - position_m: [-251, 2, 26]
      - position_m: [-170, -278, 25]
      - position_m: [-71, 185, 25]
      - position_m: [6, -164, 33]
      - position_m: [240, -406, 25]
      - position_m: [281, -30, 27.3]
      - position_m: [334, 191, 25]
      - position_m: [439, -107, 25.7]
  - name: C
    sites:
      - position_m: [-569, 59, 28.2]
      - position_m: [-435, -181, 25]
      - position_m: [-411, -451, 27.6]
      - position_m: [-373, 69, 25]
      - position_m: [-82, -33, 25.7]
      - position_m: [-43, 215, 25]
      - position_m: [12, -404, 29.3]
      - position_m: [181, 131, 25]
      - position_m: [303, -207, 25.4]
      - position_m: [495, 82, 27.4]
