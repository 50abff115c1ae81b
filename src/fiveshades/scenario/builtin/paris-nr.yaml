# `paris-field` on the radios that are planned for 7 GHz. docs/model/nr-radios.md has the models,
# and how sure each source is.
version: 1
name: paris-nr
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
  streams: 4  # the most in one codeword: 3GPP TS 38.211, table 7.3.1.3-1
tracing:  # docs/model/channels.md
  rays: 1000000
  shared_rays: true
  edge_diffraction: true
  scattering: 0.4  # walls with windows: Degli-Esposti et al., IEEE Trans. Antennas Propag. 55(1)
radio:
  # The BS of the ITU's sharing studies at 7.3 GHz, as the simulator SHARC has it: 8 x 16 sub-arrays
  # of 3 elements in each polarization. That is 768 elements on 256 chains.
  array_rows: 24
  array_columns: 16
  row_spacing: 0.7
  subarray_rows: 3
  electrical_tilt_deg: 3
  polarizations: 2
  tdd_pattern: DDDSU  # with 10:2:2 symbols in S, FR1.30-2 of 3GPP TS 38.521-4, table A.1.2-2
  aclr_db: 45  # 3GPP TS 38.104, clause 6.6.3
  acs_db: 33  # 3GPP TS 38.101-1, clause 7.5
  tx_power_dbm: 51  # 44 dBm in each 20 MHz: ITU-R M.2412, table 5 b
  calibration_error_deg: 5  # our assumption
  calibration_error_db: 0.5  # our assumption
sounding:
  age_s: 0.12  # our assumption: 1 m in a car
  # An SRS symbol holds 4 combs of 12 cyclic shifts: 3GPP TS 38.211, clause 6.4.1.4. With two such
  # symbols in each DDDSU pattern of 2.5 ms, 120 ms hold 96 of them.
  sequences: 4608
  repetitions: 12  # one SRS symbol has the energy of a PRB's 12 subcarriers
  antenna_switching: true  # 1T4R: 3GPP TS 38.214, clause 6.2.1.2
reports:
  weak_sounding_db: 10  # ours: there a sounding's noise costs a beam about what the codebook does
link:
  model: nr
# Antennas are 5 m above the tallest roof within 15 m, and at least 25 m high.
operators:
  - name: A
    sites:
      - position_m: [69, 85, 25]
        sectors: &sectors  # the ITU's mechanical tilt
          - {azimuth_deg: 0, tilt_deg: 6}
          - {azimuth_deg: 120, tilt_deg: 6}
          - {azimuth_deg: 240, tilt_deg: 6}
      - position_m: [-304, 162, 28]
        sectors: *sectors
      - position_m: [77, -165, 27]
        sectors: *sectors
  - name: B
    sites:
      - position_m: [57, 40, 32]
        sectors: *sectors
      - position_m: [-169, 243, 25]
        sectors: *sectors
      - position_m: [-403, -67, 25]
        sectors: *sectors
  - name: C
    sites:
      - position_m: [26, -73, 25]
        sectors: *sectors
      - position_m: [-382, -78, 25]
        sectors: *sectors
      - position_m: [-138, 233, 28]
        sectors: *sectors
