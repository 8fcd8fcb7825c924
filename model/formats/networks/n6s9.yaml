version: 1
name: n6s9
description: >-
  Six nodes and nine links, with the lengths in exactasmache/RSAinstances (MIT).
  These are not the lengths of the APPF paper's network of the same name.
  Positions are schematic (x to the right, y upwards), and not to scale.
  The links' noise is what `lightgrove topology design` gives with GNPy 3.0.1 and its example equipment.
nodes:
  - {name: 1, position: [0, 2]}
  - {name: 2, position: [3, 4]}
  - {name: 3, position: [3, 0]}
  - {name: 4, position: [7, 4]}
  - {name: 5, position: [7, 0]}
  - {name: 6, position: [10, 2]}
links:
  - {a: 1, b: 2, km: 390, gsnr_db: 22.94, split_osnr_db: 32}
  - {a: 1, b: 3, km: 410, gsnr_db: 23.95, split_osnr_db: 32}
  - {a: 2, b: 3, km: 590, gsnr_db: 22.49, split_osnr_db: 32}
  - {a: 2, b: 4, km: 750, gsnr_db: 20.54, split_osnr_db: 32}
  - {a: 3, b: 4, km: 900, gsnr_db: 20.39, split_osnr_db: 32}
  - {a: 3, b: 5, km: 730, gsnr_db: 21.13, split_osnr_db: 32}
  - {a: 4, b: 5, km: 440, gsnr_db: 23.31, split_osnr_db: 32}
  - {a: 4, b: 6, km: 710, gsnr_db: 21.45, split_osnr_db: 32}
  - {a: 5, b: 6, km: 600, gsnr_db: 22.34, split_osnr_db: 32}
