# `paris` under field conditions. docs/model/radios.md has the models, and how sure each source is.
version: 1
name: paris-field
scene:
  source: etoile
  credit: >-
    Geometry: Sionna RT's etoile scene, from data (c) OpenStreetMap contributors, ODbL.
    Site positions: Ville de Paris, "antennes relais", ODbL.
ues:
  x_m: [-400, 250]
  y_m: [-280, 300]
  indoor_share: 0.8  # 3GPP TR 38.901, table 7.2-1
  high_loss_share: 0.2  # ITU-R M.2412, table 5 b
  speed_kmh: 30  # outdoors, and 3 indoors: 3GPP TR 38.913, table 6.1.2-1
  antennas: 4  # the least in band n104: 3GPP TS 38.101-1, clause 7.2
tracing:  # docs/model/channels.md
  rays: 1000000
  shared_rays: true
  edge_diffraction: true
  scattering: 0.4  # walls with windows: Degli-Esposti et al., IEEE Trans. Antennas Propag. 55(1)
radio:
  tx_power_dbm: 51  # 44 dBm in each 20 MHz: ITU-R M.2412, table 5 b
  calibration_error_deg: 5  # our assumption
  calibration_error_db: 0.5  # our assumption
sounding:
  age_s: 0.12  # our assumption: 1 m in a car
  # An SRS symbol holds 4 combs of 12 cyclic shifts: 3GPP TS 38.211, clause 6.4.1.4. With two such
  # symbols in each DDDSU pattern of 2.5 ms, 120 ms hold 96 of them.
  sequences: 4608
  repetitions: 12  # one SRS symbol has the energy of a PRB's 12 subcarriers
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
