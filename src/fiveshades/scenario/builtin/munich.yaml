# Three operators in the old town of Munich, at the paper's size. It is traced on first use.
# The sites are made up: `fiveshades scenario new --scene munich` put them on rooftops.
version: 1
name: munich
scene:
  source: munich
  credit: "Geometry: Sionna RT's munich scene, from data (c) OpenStreetMap contributors, ODbL."
ues:
  x_m: [-417.9, 282.1]
  y_m: [-435.8, 264.2]
operators:
  - name: A
    sites:
      - position_m: [196.5, -171.7, 25.0]
      - position_m: [-323.2, -109.1, 25.6]
      - position_m: [66.9, 138.2, 25.0]
  - name: B
    sites:
      - position_m: [33.5, 150.0, 25.6]
      - position_m: [-309.2, -291.8, 26.7]
      - position_m: [46.1, -19.0, 31.0]
  - name: C
    sites:
      - position_m: [7.5, -142.4, 27.1]
      - position_m: [-223.6, 144.3, 25.0]
      - position_m: [141.8, 70.6, 25.0]
